"""`rfq tidy`, and the options with which every command reads its files."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli.destinations import check_destinations
from rfq_core.errors import InputError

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
    parser.add_argument(
        "--explain", action="store_true", help="list each guess with its rivals and their scores"
    )
    parser.add_argument(
        "--response", metavar="COL", help="a column that holds a measure, and so is no subject"
    )
    add_reading_options(parser)
    parser.set_defaults(run=run)


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of the reader's hints."""
    add = parser.add_argument_group("reading", "Each of these overrides a guess.").add_argument
    add("--variables", nargs="+", metavar="NAME", help="read only these variables")
    add("--subject", nargs="+", metavar="COL", help="the column or columns that name a subject")
    add("--time", metavar="COL", help="the time column, or several as YEAR+MONTH+DAY")
    add("--layout", help="long, stacked, wide, transposed, matrix or attributes")
    add("--variable-column", metavar="COL", help="the column that names each row's variable")
    add("--value-column", metavar="COL", help="the column with that variable's values")
    add("--headers", help="subject+variable, variable+subject or subject: what North_cases names")
    add(
        "--key",
        nargs="+",
        action="extend",
        metavar="[FILE=]COL",
        help="the columns to join files by; each file takes the first that it has",
    )
    add(
        "--where",
        nargs="+",
        action="extend",
        type=_filter,
        metavar="COL=VALUE",
        help="keep only these rows",
    )
    add("--duplicates", help="sum or mean: how to merge rows for one subject and time")
    add("--absent", help="zero or gap: what it means that a subject has no row for a time")
    add("--count-rows", action="store_true", help="each row is a case: count them")
    add("--latest", metavar="COL", help="of each value, read the last revision by this column")
    add("--stack", action="store_true", help="the tables hold one measure for different subjects")
    add("--date-order", help="dmy, mdy or ymd; none reads times as plain numbers")
    add("--weeks", help="iso, cdc (MMWR) or jan1: the calendar of numbered weeks")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--missing", nargs="+", metavar="CODE", help="more codes for a gap, such as -999")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--separator", metavar="CHAR", type=_separator, help="one character, or tab or space")
    add("--header-row", type=int, metavar="N", help="the header's row, from 1; 0 for none")
    add(
        "--table",
        nargs="+",
        action="append",
        metavar=("FILE", "HINT=VALUE"),
        help="any of these for one file or sheet alone, as in: --table a.csv layout=wide",
    )


def hints_from(args: argparse.Namespace) -> "Hints":
    from dataclasses import fields

    from rfq_core.data.reading import Hints

    names = [field.name for field in fields(Hints) if field.name != "tables"]
    keys = [text.rpartition("=") for text in args.key or ()]
    given = {name: getattr(args, name) for name in names if hasattr(args, name)}
    given["key"] = [column for file, _, column in keys if not file]
    hints = Hints(**given)
    own = [(file, f"key={column}") for file, _, column in keys if file]
    for file, *pairs in [*own, *(args.table or ())]:
        table = {Path(file).name if Path(file).is_file() else file: _own_hints(pairs, names)}
        hints = hints.merged({"tables": table})
    return hints


def _own_hints(pairs: list[str], names: list[str]) -> dict[str, Any]:
    """A hint that takes several values is repeated."""
    hints: dict[str, Any] = {}
    for pair in pairs:
        name, sign, value = pair.partition("=")
        name = name.replace("-", "_")
        if not sign or name not in names:
            raise InputError(
                f"--table got {pair!r}. Write HINT=VALUE, with one of: {', '.join(names)}."
            )
        if name in ("variables", "subject", "missing", "key"):
            hints.setdefault(name, []).append(value)
        elif name == "where":
            hints.setdefault(name, {}).update([value.partition("=")[::2]])
        elif name in ("count_rows", "stack"):
            hints[name] = value.lower() not in ("no", "false", "0")
        elif name == "header_row":
            if not value.isdigit():
                raise InputError(f"--table got {pair!r}. Give the row as a whole number.")
            hints[name] = int(value)
        else:
            hints[name] = _separator(value) if name == "separator" else value
    return hints


def run(args: argparse.Namespace) -> int:
    from rfq_core.data.reading import load_files, read_files
    from rfq_core.data.reading.description import describe_guesses
    from rfq_core.data.tidy import tidy_csv

    check_destinations(args.files)
    reading = read_files(load_files(args.files), hints_from(args))
    guesses = describe_guesses(reading.tables) if args.explain else ()
    for line in (*reading.curves.notes, *guesses):
        print(line, file=sys.stderr)
    sys.stdout.writelines(tidy_csv(reading.curves))
    return 0


def _filter(text: str) -> tuple[str, str]:
    column, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f"write {text!r} as COL=VALUE")
    return column, value


def _separator(text: str) -> str:
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
