"""`rfq compare`: cross-validate the methods over subjects."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations, write_tables
from rfq_core.cli.options import add_analysis_options
from rfq_core.model.registry import BASELINES, METHODS

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        usage="rfq compare FILE... [--response NAME] [--predictors NAME...] [options]",
        help="cross-validate the methods against each other",
        description="Cross-validate over subjects, with subject i in fold i mod k. "
        "The model options describe one more model to compare.",
    )
    add_analysis_options(parser)
    add = parser.add_argument_group("comparison").add_argument
    add(
        "--methods",
        nargs="+",
        metavar="METHOD",
        help=f"any of {' '.join([*METHODS, *BASELINES])} (default: all)",
    )
    add("--folds", type=int, default=5, metavar="K", help="default: 5")
    add("--jobs", type=int, default=1, metavar="N", help="worker processes; -1 for one a core")
    add("--scheduler", metavar="ADDRESS", help="send the folds to this Dask cluster instead")
    add("--json", action="store_true", help="print one JSON object in place of the table")
    add("--out", type=Path, metavar="DIR", help="write the errors there as CSV")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.analysis.compare import candidates_for, compare
    from rfq_core.cli.request import requested
    from rfq_core.cluster import workers
    from rfq_core.report.tables import comparison_tables

    check_destinations(args.files, folder=args.out)
    dataset, settings = requested(args)
    candidates = candidates_for(dataset, settings, args.methods)
    with workers(args.jobs, args.scheduler), output.progress_line() as progress:
        comparison = compare(
            dataset,
            settings,
            candidates,
            folds=args.folds,
            progress=progress,
        )
    output.note(*comparison.notes)
    if args.out:
        write_tables(args.out, comparison_tables(comparison), "compare", args.files)
    if args.json:
        output.print_json(_as_json(comparison))
    else:
        print(_as_text(comparison))
    return 0


def _as_json(comparison: "Comparison") -> dict[str, Any]:
    methods = {candidate.label: candidate.method for candidate in comparison.candidates}
    models = [
        {
            "label": label,
            "method": methods[label],
            "mean_error": None if label in comparison.failures else row["mean error"],
            "trimmed_error": None if label in comparison.failures else row["trimmed error"],
            "failure": comparison.failures.get(label),
        }
        for label, row in comparison.table.iterrows()
    ]
    return {
        "n_subjects": len(comparison.by_subject),
        "n_points": len(comparison.by_time),
        "folds": comparison.folds,
        "measure": comparison.measure,
        "models": models,
        "best": comparison.best,
        "tied": comparison.tied[1:],
        "verdict": comparison.verdict,
    }


def _as_text(comparison: "Comparison") -> str:
    width = max(map(len, comparison.table.index))
    lines = [
        comparison.heading,
        "",
        f"{'':{width}}  {'mean':>10}  {'trimmed':>10}",
    ]
    for label, row in comparison.table.iterrows():
        errors = f"{row['mean error']:#10.4g}  {row['trimmed error']:#10.4g}  "
        shown = "" if label in comparison.failures else errors
        lines.append(f"{label:{width}}  {shown}{row['status']}".rstrip())
    return "\n".join([*lines, "", comparison.verdict])
