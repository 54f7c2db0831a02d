"""`rfq fit`: from files to a summary, tables and a saved analysis."""

import argparse
from dataclasses import asdict
from math import inf, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations, write_tables
from rfq_core.cli.options import add_analysis_options

if TYPE_CHECKING:
    from rfq_core.analysis.run import Result


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit",
        usage="rfq fit FILE... [--response NAME] [--predictors NAME...] [options]",
        help="fit a model and summarise it",
        description="Read the files, prepare the curves, fit a model and summarise it.",
    )
    add_analysis_options(parser)
    parser.add_argument(
        "--without-episodes",
        action="store_true",
        help="blank the days of the episodes that a first fit finds, and fit again",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the summary")
    add("--out", type=Path, metavar="DIR", help="write every table there as CSV")
    add("--save", type=Path, metavar="FILE.rfq", help="save the data, settings and fitted model")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.analysis.episodes import find_episodes
    from rfq_core.analysis.held_out import held_out
    from rfq_core.analysis.refit import run_without_episodes
    from rfq_core.analysis.run import run as run_analysis
    from rfq_core.cli.request import requested
    from rfq_core.notebook.summary import Summary
    from rfq_core.progress import portion
    from rfq_core.report.tables import tables
    from rfq_core.storage import saved

    check_destinations(args.files, [args.save], args.out)
    dataset, settings = requested(args)
    with output.progress_line() as progress:
        fit = run_without_episodes if args.without_episodes else run_analysis
        result = fit(dataset, settings, portion(progress, 0.0, 0.3))
        held_out(result, portion(progress, 0.4, 0.8))
        progress(0.8, "Looking for episodes")
        has_backlogs = (find_episodes(result)["kind"] == "backlog").any()
        if args.save:  # before the tables, so that no failure there can lose the fit
            saved.save(result, args.save)
        written = tables(result, progress=portion(progress, 0.85, 1.0)) if args.out else {}
    if has_backlogs and not args.without_episodes:
        output.note(
            f"{settings.response} has episodes that look like backlogs. --spread-spikes moves them "
            "back, and --without-episodes fits again with every episode left out, real ones too."
        )
    if args.save:
        output.note(f"Saved the analysis as {args.save}.")
    if args.out:
        write_tables(args.out, written, "fit", args.files, [args.save])
    if args.json:
        output.note(*result.notes)
        output.print_json(_as_json(result))
    else:
        print(Summary.of(result))
    return 0


def _as_json(result: "Result") -> dict[str, Any]:
    from rfq_core.analysis.episodes import find_episodes
    from rfq_core.analysis.findings import findings_table
    from rfq_core.analysis.held_out import held_out
    from rfq_core.text.labels import time_label

    model, times = result.model, result.y.columns
    scores, episodes = held_out(result), find_episodes(result)
    return {
        "method": result.settings.model.method,
        "family": result.settings.model.family,
        "response": result.settings.response,
        "predictors": result.settings.predictors,
        "n_subjects": len(result.subjects),
        "n_points": len(times),
        "start": time_label(times[0]),
        "end": time_label(times[-1]),
        "findings": findings_table(result).replace([nan, inf, -inf], None).to_dict("records"),
        "terms": model.terms_,
        "term_shares": [result.term_shares.get(term, 0.0) for term in model.terms_],
        "term_tests": model.term_tests().to_dict("records"),
        "lagged": list(model.lagged_),
        "lag_summaries": {
            name: model.lag_summary(name).replace(float("nan"), None).to_dict("index")
            for name in model.lagged_
        },
        "k_y": model.k_y_,
        "k_x": model.k_x_,
        "explained": result.explained,
        "held_out": scores
        and {
            name: getattr(scores, name)
            for name in ("measure", "error", "explained", "explained_within")
        }
        | {"everyone": asdict(scores.everyone), "unflagged": asdict(scores.unflagged)},
        "episodes": [
            row | {side: time_label(row[side]) for side in ("start", "end")}
            for row in episodes.to_dict("records")
        ],
        "outliers": result.flagged,
        "outlier_scores": result.scores.to_dict(),
        "outlier_cutoff": float(model.outlier_cutoff_),
        "dropped": dict(result.prepared.dropped),
        "notes": result.notes,
    }
