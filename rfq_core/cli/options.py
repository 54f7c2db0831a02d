"""The options that describe an analysis, shared by `rfq fit` and `rfq compare`."""

import argparse
from typing import Any

from rfq_core.cli.tidy import add_reading_options
from rfq_core.model.parameters import DEFAULTS, SETTINGS
from rfq_core.model.registry import METHODS

# Each flag sets one field of Steps to one value.
STEP_FLAGS = {
    "batches": ("batches", "spread", "spread each value over the gap before it (default: a guess)"),
    "no_batches": ("batches", "gaps", "take no value to hold the counts of the gap before it"),
    "daily": ("daily", True, "turn running totals into their increases"),
    "clip_negative": ("negatives", "zero", "set negative values to 0"),
    "spread_negative": ("negatives", "spread", "take negative values off the earlier ones"),
    "spread_spikes": ("spread_spikes", True, "spread backlog spikes over the earlier values"),
    "per_100k": ("per_100k", True, "divide by the population, in units of 100,000"),
    "trailing": ("trailing", True, "let the moving mean look back only"),
    "round": ("whole", True, "round to whole numbers, keeping the total"),
    "weekly": ("weekly", True, "take totals from Monday to Sunday"),
    "log": ("transform", "log", "take log(1 + x)"),
    "sqrt": ("transform", "sqrt", "take the square root"),
    "growth": ("growth", True, "take the change in log(1 + x) over a week"),
}


def add_analysis_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="the data, joined by subject")
    parser.add_argument(
        "--response", metavar="NAME", help="the curve to explain (default: a guess)"
    )
    parser.add_argument(
        "--predictors",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="curves, or attributes of the subjects as scalars (default: a guess)",
    )
    add_reading_options(parser)
    _add_steps(parser)
    _add_subjects_and_times(parser)
    _add_model(parser)


def _add_steps(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "steps",
        "Each applies to every curve, or to those named after it. "
        "They run in this order, however they are typed.",
    ).add_argument
    for flag, (field, _, description) in STEP_FLAGS.items():
        if field == "trailing":
            add(
                "--smooth",
                nargs="+",
                action="append",
                metavar=("N", "NAME"),
                help="take a centred moving mean of N points; may be repeated",
            )
        option = "--" + flag.replace("_", "-")
        add(option, nargs="*", action="append", metavar="NAME", help=description)


def _add_subjects_and_times(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("subjects, times and gaps").add_argument
    add("--exclude", nargs="+", action="extend", metavar="SUBJECT", help="leave these out")
    add("--group-by", metavar="ATTRIBUTE", help="merge the subjects that share this attribute")
    add("--combine", choices=("sum", "mean"), help="how a group is merged (default: sum)")
    add("--population", metavar="NAME", help="for --per-100k (default: found by its name)")
    add("--start", metavar="TIME", help="the window's first date (YYYY-MM-DD) or number")
    add("--end", metavar="TIME", help="its last")
    add(
        "--threshold",
        nargs=2,
        metavar=("NAME", "LEVEL"),
        help="count time from when each subject's NAME first reaches LEVEL",
    )
    add("--threshold-total", action="store_true", help="watch the running total of NAME instead")
    add("--threshold-length", type=float, metavar="DAYS", help="the time to keep from then on")
    add(
        "--split",
        metavar="PIECE",
        help="cut each series into subjects: year, season (July to June), week, day, or N points",
    )
    add("--max-gap", type=int, metavar="N", help="interpolate gaps of up to N points (default: 7)")
    add(
        "--max-missing",
        type=float,
        metavar="SHARE",
        help="drop subjects that lack more of a curve than this (default: 0.5)",
    )


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model").add_argument
    for name, setting in SETTINGS.items():
        flag, default = setting.flag or "--" + name.replace("_", "-"), DEFAULTS[name]
        owners = [key for key, method in METHODS.items() if name in method.settings]
        about = (f"{', '.join(owners)}: " if owners else "") + setting.help
        about += "" if default is None or setting.holds is bool else f" Default: {default}."
        form: dict[str, Any] = {"type": setting.holds, "metavar": setting.metavar}
        if setting.holds is bool:
            form = {"action": "store_true", "default": None}
        elif name == "method" or setting.choices:
            form = {"choices": setting.choices or tuple(METHODS)}
        elif setting.holds is None:
            form["nargs"] = "+"
        add(flag, dest=name, help=about, **form)
    add(
        "--keep-together",
        metavar="ATTRIBUTE",
        help="subjects with the same value, such as one patient's visits, count as one unit",
    )
