"""`rfq predict`: a saved model's curves for new subjects."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations
from rfq_core.cli.tidy import add_reading_options, hints_from
from rfq_core.errors import InputError, hushed


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "predict",
        usage="rfq predict FILE.rfq FILE... [options]",
        help="predict new subjects from a saved analysis",
        description="Prepare new subjects as the training data was, and print "
        "subject,time,predicted,lower,upper as CSV. Warnings go to standard error.",
    )
    add = parser.add_argument
    add("saved", type=Path, metavar="FILE.rfq", help="from rfq fit --save, or from the dashboard")
    add("files", nargs="+", metavar="FILE", help="the new subjects' predictors")
    add("--level", type=float, default=0.95, help="of the pointwise intervals (default: 0.95)")
    add("--original-scale", action="store_true", help="undo the response's transform and rate")
    add("--mean", action="store_true", help="undo them, and give the mean, not a typical value")
    add(
        "--rename",
        nargs=2,
        action="append",
        metavar=("NEW", "TRAINED"),
        help="take the variable NEW for the model's predictor TRAINED; may be repeated",
    )
    add_reading_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.analysis.new_data import LaterDates, forecast_command, read_new
    from rfq_core.analysis.predict import predict
    from rfq_core.data.reading import load_files
    from rfq_core.data.safe_csv import safe_csv
    from rfq_core.storage import saved

    check_destinations([args.saved, *args.files])
    result = saved.load(args.saved)
    curves = read_new(result, load_files(args.files), hints_from(args))
    output.note(*curves.notes)
    try:
        with hushed():  # the doubts are printed below
            prediction = predict(result, curves, args.level, dict(args.rename or ()))
    except LaterDates as error:
        raise InputError(f"{error}\n  {forecast_command(result, args.files)}") from None
    response = result.settings.response
    table = prediction.table(args.original_scale, args.mean)
    output.note(
        *(f"Warning: {note}" if note in prediction.doubts else note for note in prediction.notes),
        *(f"No prediction for {name}: {reason}." for name, reason in prediction.dropped.items()),
        *prediction.warnings.values(),
        f"The values are {result.label(response, args.original_scale or args.mean)}.",
    )
    if (
        args.original_scale
        and not args.mean
        and result.settings.preparation.steps_for(response).transform != "none"
    ):
        output.note("Each is a typical value, so their total falls short. --mean gives the mean.")
    sys.stdout.write(safe_csv(table))
    return 0
