"""`rfq forecast`: the next values of every subject, and a check of the newest ones."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.cli import output
from rfq_core.cli.destinations import check_destinations
from rfq_core.cli.tidy import add_reading_options, hints_from

if TYPE_CHECKING:
    import pandas as pd

    from rfq_core.analysis.forecast.backtest import Backtest
    from rfq_core.analysis.forecast.outlook import Outlook
    from rfq_core.analysis.forecast.settings import ForecastSettings
    from rfq_core.datasets.dataset import Dataset


def register(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "forecast",
        usage="rfq forecast FILE... [options]",
        help="forecast the next weeks, and check the newest values",
        description="Forecast every subject's next values, name the newest ones that are "
        'surprising, and test past forecasts against "no change".',
    )
    add = parser.add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("files", nargs="+", metavar="FILE", help="the data, joined by subject")
    add("--response", metavar="NAME", help="the curve to forecast (default: a guess)")
    add("--predictors", metavar="NAME", help="curves that move before it", **several)
    add("--horizon", type=int, default=4, metavar="N", help="steps ahead (default: 4)")
    add("--exposure", metavar="NAME", help="the population, as an attribute or a curve")
    add(
        "--weekly",
        nargs="?",
        const=True,
        default=False,
        metavar="DAY",
        help="sum days into weeks that end on the newest day, or on DAY, such as saturday",
    )
    add("--daily", nargs="*", metavar="NAME", help="turn running totals into their increases")
    add("--exclude", metavar="SUBJECT", help="leave these out", **several)
    add("--group-by", metavar="ATTRIBUTE", help="sum the subjects that share this attribute")
    add("--start", metavar="TIME", help="the first time to use")
    add("--end", metavar="TIME", help="the last, from which to forecast")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--out", type=Path, metavar="FILE.csv", help="write the quantiles")
    add("--hub", type=Path, metavar="FILE.csv", help="write the forecast hubs' submission file")
    add("--target", metavar="NAME", help="its target, such as 'wk inc flu hosp'")
    add("--location", metavar="ATTRIBUTE", help="its codes of places (default: the subjects)")
    add("--report", type=Path, metavar="FILE.html", help="write a report")
    add("--no-backtest", action="store_true", help="skip the backtest, which takes the longest")
    add_reading_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from rfq_core.analysis.forecast.backtest import usual_backtest
    from rfq_core.analysis.forecast.outlook import hub_table, make_outlook
    from rfq_core.notebook.summary import Summary
    from rfq_core.report.tables import csv_bytes
    from rfq_core.storage.writing import write_together
    from rfq_core.text.forecasts import sections

    check_destinations(args.files, [args.out, args.hub, args.report])
    dataset = _read(args)
    outlook = make_outlook(dataset, _settings(args, dataset))
    files = {}
    if args.out:
        files[args.out] = csv_bytes(outlook.table())
    if args.hub:
        files[args.hub] = csv_bytes(hub_table(outlook, args.target, args.location))
        if (day := outlook.times[0].day_name()) != "Saturday":
            output.note(f"The weeks are dated on {day}s, and the CDC's hubs want Saturdays.")
    with output.progress_line() as progress:
        tested = None if args.no_backtest else usual_backtest(outlook, progress)
    if args.report:
        from rfq_core.report.forecasts import forecast_report

        files[args.report] = forecast_report(outlook, tested).encode()
    if files:
        write_together(files)
        output.note(*(f"Wrote {path}." for path in files))
    if args.json:
        output.print_json(_document(outlook, tested))
    else:
        print(Summary.from_sections(sections(outlook, tested)))
    return 0


def _read(args: argparse.Namespace) -> "Dataset":
    from rfq_core.data.reading import ReadingQuestion, load_files, read_files
    from rfq_core.datasets.dataset import Dataset
    from rfq_core.notebook.forecasts import archive_hints

    hints, files = hints_from(args), load_files(args.files)
    try:
        curves = read_files(files, hints).curves
    except ReadingQuestion as question:
        if (answer := archive_hints(question)) is None:
            raise
        curves = read_files(files, hints := hints.merged(answer)).curves
    output.note(*curves.notes)
    return Dataset.from_files(curves, [name for name, _ in files], hints)


def _settings(args: argparse.Namespace, dataset: "Dataset") -> "ForecastSettings":
    from rfq_core.analysis.forecast.settings import ForecastSettings
    from rfq_core.analysis.suggest import population_column, suggest_settings
    from rfq_core.data.preparation import Preparation, Steps
    from rfq_core.data.preparation.subjects import unknown_name

    curves = dataset.curves
    response = args.response or suggest_settings(dataset).response
    if not args.response and len(curves) > 1:
        output.note(f"Forecasting {response}. Choose otherwise with --response.")
    totals = () if args.daily is None else args.daily or (response, *args.predictors)
    for name in args.daily or ():
        if name not in curves:
            raise unknown_name("variable", name, curves)
    preparation = Preparation(
        dict.fromkeys(totals, Steps(daily=True)),
        start=args.start,
        end=args.end,
        population=population_column(curves),
        group_by=args.group_by,
        exclude=args.exclude,
    )
    weekly = "saturday" if args.hub and args.weekly in (True, False) else args.weekly
    return ForecastSettings(
        response, args.predictors, args.horizon, args.exposure, weekly, preparation
    )


def _document(outlook: "Outlook", tested: "Backtest | None") -> dict[str, Any]:
    from rfq_core.analysis.forecast.surface import sources
    from rfq_core.text.forecasts import cautions, sections
    from rfq_core.text.labels import time_label

    def records(table: "pd.DataFrame") -> Any:
        if "time" in table and outlook.past.spacing.dated:
            table = table.assign(
                time=table["time"].map({t: time_label(t) for t in set(table.time)})
            )
        return json.loads(table.to_json(orient="records", double_precision=15))

    return {
        "response": outlook.settings.response,
        "predictors": sources(outlook)[1:],
        "origin": time_label(outlook.reported.columns[-1]),
        "step": outlook.past.spacing.noun,
        "horizon": outlook.settings.horizon,
        "no_change": outlook.is_no_change,
        "summary": sections(outlook, tested)["Forecast"],
        "cautions": list(cautions(outlook, tested)),
        "surprises": records(outlook.surprising),
        "backtest": [] if tested is None else records(tested.by_horizon),
        "quantiles": records(outlook.table()),
    }
