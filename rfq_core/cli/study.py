"""`rfq study`: the paper's Monte-Carlo study."""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli.destinations import check_destinations
from rfq_core.errors import InputError
from rfq_core.study.montecarlo.design import METHODS, Design

if TYPE_CHECKING:
    import pandas as pd

    from rfq_core.study.montecarlo.replication import Replication

_RESUME = "What was finished is stored: run the same command to go on."


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "study",
        help="rerun the paper's simulation study, and write its three tables",
        description="Run the paper's simulation study and write table1.csv (RISEE and AD%), "
        "table2.csv (MSPE) and table3.csv (AUC). Each replication is stored as it ends, so the "
        "same command resumes, and a wider one runs only what is new.",
    )
    paper, add = Design(), parser.add_argument
    add("--out", required=True, type=Path, metavar="DIR", help="the study's folder")
    for name, kind, metavar, meaning in (
        ("sizes", int, "N", "numbers of subjects"),
        ("contamination", float, "SHARE", "shares of outliers"),
        ("noise", float, "SD", "standard deviations of the error"),
        ("methods", str, "NAME", "methods"),
    ):
        default = getattr(paper, name)
        text = f"{meaning} (default: {' '.join(map(str, default))})"
        add(f"--{name}", nargs="+", type=kind, default=default, metavar=metavar, help=text)
    count = {"type": int, "metavar": "N"}
    add("--replications", **count, default=paper.replications, help="default: %(default)s")
    add("--seed", **count, default=paper.seed, help="default: %(default)s")
    add("--jobs", **count, default=-1, help="processes on this machine (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, to use its workers instead")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    lists = map(tuple, (args.sizes, args.contamination, args.noise, args.methods))
    sizes, contamination, noise, methods = lists
    design = Design(sizes, contamination, noise, methods, args.replications, args.seed)

    from concurrent.futures import BrokenExecutor

    from rfq_core.cluster import workers
    from rfq_core.storage.writing import lack_of_room, write_together
    from rfq_core.study.montecarlo.journal import FILE_NAME, Journal
    from rfq_core.study.montecarlo.runner import run_study
    from rfq_core.study.montecarlo.tables import summarise, table_files

    try:
        with workers(args.jobs, args.scheduler), _ProgressLine() as progress:
            replications = run_study(design, Journal(args.out), progress)
        cells = summarise(replications)
        tables = table_files(cells)
        check_destinations([args.out / FILE_NAME], [args.out / name for name in tables])
        write_together({args.out / name: text.encode() for name, text in tables.items()})
    except KeyboardInterrupt:
        print(f"Interrupted. {_RESUME}", file=sys.stderr)
        return 130
    except BrokenExecutor:
        raise InputError(f"A worker died, perhaps for lack of memory. {_RESUME}") from None
    except OSError as error:
        mend = lack_of_room(error) or (
            f"{error}. Check that --out names a folder that you can write to."
        )
        raise InputError(f"The study in {args.out} cannot go on. {mend} {_RESUME}") from None
    print(_headline(cells), *_failures(replications), sep="\n")
    print(f"Wrote {', '.join(tables)} to {args.out}")
    return 0


def _headline(cells: "pd.DataFrame") -> str:
    errors = cells[cells["measure"] == "mspe"]
    # A method's last model is the selected one, or the main effects where it has no other.
    last = errors.drop_duplicates(["noise", "contamination", "n", "method"], keep="last")
    table = last.pivot(index=["noise", "contamination", "n"], columns="method", values="value")
    table = table[[method for method in METHODS if method in table]].reset_index()
    return (
        "Median MSPE on simulated data, with selected terms where the method selects:\n"
        + table.rename_axis(columns=None).to_string(index=False, float_format="{:.3g}".format)
    )


def _failures(replications: "list[Replication]") -> list[str]:
    causes = Counter(
        f"{each.task.method}, {model} model, n = {each.task.n}: {error}"
        for each in replications
        for model, error in each.errors.items()
    )
    failed = sum(bool(each.errors) for each in replications)
    lines = [f"{failed:,} of {len(replications):,} replications had a fit that failed."]
    return lines + [f"  {count} × {cause}" for cause, count in causes.most_common(20)]


class _ProgressLine:
    """One line that rewrites itself on a terminal, and a line every few seconds in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._calls = 0
        self._printed = 0.0

    def __enter__(self) -> "_ProgressLine":
        return self

    def __exit__(self, *error: object) -> None:
        if self._terminal:
            print(file=sys.stderr)

    def __call__(self, share: float, message: str) -> None:
        self._calls += 1
        line = f"{share:4.0%}  {message}"
        if self._terminal:
            print(f"\r{line:<72}", end="", file=sys.stderr, flush=True)
        elif self._calls <= 2 or share == 1 or time.monotonic() - self._printed > 10:
            self._printed = time.monotonic()
            print(line, file=sys.stderr, flush=True)
