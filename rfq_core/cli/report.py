"""`rfq report`: a saved analysis as a report, a workbook or a script."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations
from rfq_core.progress import Progress, portion


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write the report of a saved analysis",
        description="Write a saved analysis as one HTML file that opens offline.",
    )
    add = parser.add_argument
    add("saved", type=Path, metavar="FILE.rfq", help="from rfq fit --save, or from the dashboard")
    add("--out", type=Path, metavar="FILE.html", help="default: beside the saved file")
    add("--workbook", type=Path, metavar="FILE.xlsx", help="also write all tables as a workbook")
    add("--script", type=Path, metavar="FILE.py", help="also write a script that repeats the fit")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.report.html import html_report
    from rfq_core.report.script import script
    from rfq_core.report.tables import tables, workbook
    from rfq_core.storage import saved
    from rfq_core.storage.writing import write_atomically

    result = saved.load(args.saved)

    def report(progress: Progress) -> bytes:
        return html_report(result, progress=progress).encode()

    def all_tables(progress: Progress) -> bytes:
        named = tables(result, progress=portion(progress, 0.0, 0.3))
        return workbook(named, portion(progress, 0.3, 1.0))

    products: list[tuple[Path | None, Callable[[Progress], bytes]]] = [
        (args.out or args.saved.with_suffix(".html"), report),
        (args.workbook, all_tables),
        (args.script, lambda _: script(result).encode()),
    ]
    wanted = [(path, make) for path, make in products if path is not None]
    check_destinations([args.saved], [path for path, _ in wanted])
    for path, make in wanted:
        with output.progress_line() as progress:
            content = make(progress)
        write_atomically(path, content)
        output.note(f"Wrote {path}.")
    return 0
