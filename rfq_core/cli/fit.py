"""`rfq fit`: from files to a summary, tables and a saved analysis."""

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations, write_tables
from rfq_core.cli.options import add_analysis_options

if TYPE_CHECKING:
    from rfq_core.analysis.run import Result

_MOST_LISTED = 20


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        usage="rfq fit FILE... [--response NAME] [--predictors NAME...] [options]",
        help="fit a model and summarise it",
        description="Read the files, prepare the curves, fit a model and summarise it.",
    )
    add_analysis_options(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--out", type=Path, metavar="DIR", help="write every table there as CSV")
    add("--save", type=Path, metavar="FILE.rfq", help="save the data, settings and fitted model")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.analysis.run import run as run_analysis
    from rfq_core.cli.request import requested
    from rfq_core.report.tables import tables
    from rfq_core.storage import saved

    check_destinations(args.files, [args.save], args.out)
    dataset, settings = requested(args)
    with output.progress_line() as progress:
        result = run_analysis(dataset, settings, progress)
    if args.save:
        saved.save(result, args.save)
        output.note(f"Saved the analysis as {args.save}.")
    if args.out:
        write_tables(args.out, tables(result), "fit", args.files, [args.save])
    if args.json:
        output.note(*result.notes)
        output.print_json(_as_json(result))
    else:
        print(_as_text(result))
    return 0


def _as_json(result: "Result") -> dict[str, Any]:
    from rfq_core.text.labels import time_label

    model, times = result.model, result.y.columns
    return {
        "method": result.settings.model.method,
        "response": result.settings.response,
        "predictors": result.settings.predictors,
        "n_subjects": len(result.subjects),
        "n_points": len(times),
        "start": time_label(times[0]),
        "end": time_label(times[-1]),
        "terms": model.terms_,
        "term_shares": [result.term_shares.get(term, 0.0) for term in model.terms_],
        "lagged": list(model.lagged_),
        "k_y": model.k_y_,
        "k_x": model.k_x_,
        "explained": result.explained,
        "outliers": result.flagged,
        "outlier_scores": result.scores.to_dict(),
        "outlier_cutoff": float(model.outlier_cutoff_),
        "dropped": dict(result.prepared.dropped),
        "notes": result.notes,
    }


def _as_text(result: "Result") -> str:
    from rfq_core.text.labels import term_label
    from rfq_core.text.summary import cautions, findings

    model, settings = result.model, result.settings
    sizes = "" if model.k_y_ is None else f" (K_Y = {model.k_y_}, K_X = {model.k_x_})"
    shares = [f"{share:4.0%}  {term_label(term)}" for term, share in result.term_shares.items()]
    dropped = [f"{name}: {reason}" for name, reason in result.prepared.lost.items()]
    sections = {
        "Summary": findings(result),
        f"Terms{sizes}, with their share of the fit": shares or ["none: the intercept alone"],
        "Flagged, the worst first": ["; ".join(_first(result.flagged)) or "nobody"],
        "Preparation": [*settings.preparation.describe(), *result.prepared.notes],
        "Dropped": _first(dropped),
        "Cautions": cautions(result),
    }
    blocks = [f"{title}\n{_indented(lines)}" for title, lines in sections.items() if lines]
    return "\n\n".join(blocks)


def _first(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_LISTED
    return lines[:_MOST_LISTED] + [f"and {rest:,} more, listed by --json and --out"] * (rest > 0)


def _indented(lines: list[str]) -> str:
    wrapper = textwrap.TextWrapper(98, "  ", "    ", break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, lines))
