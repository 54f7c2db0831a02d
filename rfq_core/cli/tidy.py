"""`rfq tidy`, and the options with which every command reads its files."""

import argparse
import sys
from typing import TYPE_CHECKING, Any

from rfq_core.cli.destinations import check_destinations

if TYPE_CHECKING:
    from rfq_core.data.reading import Hints


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "tidy",
        help="print any readable file as subject,time,variable,value",
        description="Print the curves in some files as sorted CSV, with no rows for gaps. "
        "What was understood goes to standard error.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE")
    add_reading_options(parser)
    parser.set_defaults(run=run)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of the reader's hints."""
    add = parser.add_argument_group("reading", "Each of these overrides a guess.").add_argument
    add("--variables", nargs="+", metavar="NAME", help="read only these variables")
    add("--subject", nargs="+", metavar="COL", help="the column or columns that name a subject")
    add("--time", metavar="COL", help="the time column, or several as YEAR+MONTH+DAY")
    add("--layout", help="long, stacked, wide, transposed or matrix")
    add("--variable-column", metavar="COL", help="the column that names each row's variable")
    add("--value-column", metavar="COL", help="the column with that variable's values")
    add(
        "--where",
        nargs="+",
        action="extend",
        type=_filter,
        metavar="COL=VALUE",
        help="keep only these rows",
    )
    add("--duplicates", help="sum or mean: how to merge rows for one subject and time")
    add("--date-order", help="dmy, mdy or ymd; none reads times as plain numbers")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--missing", nargs="+", metavar="CODE", help="more codes for a gap, such as -999")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--separator", metavar="CHAR", type=_separator, help="one character, or tab or space")
    add("--header-row", type=int, metavar="N", help="the header's row, from 1; 0 for none")


def hints_from(args: argparse.Namespace) -> "Hints":
    from dataclasses import fields

    from rfq_core.data.reading import Hints

    names = [field.name for field in fields(Hints) if field.name != "tables"]
    return Hints(**{name: getattr(args, name) for name in names})


def run(args: argparse.Namespace) -> int:
    from rfq_core.data.reading import read_curves
    from rfq_core.data.tidy import tidy_csv

    check_destinations(args.files)
    curves = read_curves(*args.files, **hints_from(args).to_dict())
    for note in curves.notes:
        print(note, file=sys.stderr)
    sys.stdout.writelines(tidy_csv(curves))
    return 0


def _filter(text: str) -> tuple[str, str]:
    column, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"write {text!r} as COL=VALUE")
    return column, value


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
