"""From parsed options to the dataset and settings that they ask for."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rfq_core.analysis.edit import lags_from_text
from rfq_core.analysis.suggest import population_column, suggest_settings
from rfq_core.cli.options import STEP_FLAGS
from rfq_core.cli.output import note
from rfq_core.cli.tidy import hints_from
from rfq_core.data.preparation import (
    Preparation,
    Steps,
    Threshold,
    looks_cumulative,
    suggest_split,
)
from rfq_core.data.preparation.subjects import known_names, unknown_name
from rfq_core.data.reading import read_curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing
from rfq_core.model.parameters import SETTINGS
from rfq_core.model.settings import ModelSettings, Settings, Term


def requested(args: argparse.Namespace) -> tuple[Dataset, Settings]:
    """Read the files, and say on standard error what was understood and what was guessed."""
    hints = hints_from(args)
    curves = read_curves(*args.files, **hints.to_dict())
    dataset = Dataset.from_files(curves, [Path(file).name for file in args.files], hints)
    note(*curves.notes)
    response, predictors = _roles(args, dataset)
    preparation = Preparation(
        threshold=_threshold(args),
        population=args.population or population_column(curves),
        **_given(args, "start end group_by combine exclude max_gap max_missing split"),
    )
    for name in (response, *predictors):
        if name not in (known := known_names(curves, preparation)):
            raise unknown_name("variable", name, known)
    varying = [name for name in (response, *predictors, args.exposure) if name in curves]
    steps = _steps(args, varying, args.exposure)
    preparation = replace(preparation, steps=steps)
    if args.per_100k and not args.population and preparation.population:
        note(f"Taking {preparation.population} as the population; --population names another.")
    parsed: dict[str, Any] = {"terms": _terms(args.terms, predictors), "lags": _lags(args.lags)}
    model = ModelSettings(**_given(args, " ".join(SETTINGS)) | parsed)
    settings = Settings(response, predictors, preparation, model, together=args.keep_together)
    note(*_advice(dataset, settings))
    return dataset, settings


def _given(args: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: value for name in names.split() if (value := getattr(args, name)) is not None}


def _roles(args: argparse.Namespace, dataset: Dataset) -> tuple[str, tuple[str, ...]]:
    if args.response and args.predictors:
        return args.response, tuple(args.predictors)
    if args.predictors:
        raise InputError("Say with --response which curve these predictors are to explain.")
    guess = suggest_settings(dataset, args.response)
    if guess.predictors:
        note(
            f"Explaining {guess.response} by {', '.join(guess.predictors)}. "
            "Choose otherwise with --response and --predictors."
        )
    return guess.response, guess.predictors


def _steps(args: argparse.Namespace, varying: list[str], exposure: str | None) -> dict[str, Steps]:
    """A step given for named variables overrides one given for all, which spares the exposure."""
    uses: list[tuple[str, str, Any, list[str]]] = [
        (flag, field, value, names)
        for flag, (field, value, _) in STEP_FLAGS.items()
        for names in getattr(args, flag) or ()
    ]
    for width, *names in args.smooth or ():
        uses.append(("smooth", "smooth", _number(int, width, "--smooth"), names))
    fields: dict[str, dict[str, Any]] = {name: {} for name in varying}
    setters: dict[tuple[str, str, bool], str] = {}
    for flag, field, value, names in sorted(uses, key=lambda use: bool(use[3])):
        option = "--" + flag.replace("_", "-")
        for name in names or (name for name in varying if name != exposure):
            if name not in varying:
                raise InputError(
                    f"{option} names {name!r}, which is not a curve of this analysis. "
                    f"Choose from: {', '.join(varying)}."
                )
            earlier = setters.get((name, field, bool(names)))
            if earlier and fields[name][field] != value:
                raise InputError(f"{earlier} and {option} disagree about {name}. Keep one.")
            setters[name, field, bool(names)] = option
            fields[name][field] = value
    return {name: Steps(**chosen) for name, chosen in fields.items()}


def _threshold(args: argparse.Namespace) -> Threshold | None:
    if args.threshold is None:
        if args.threshold_total or args.threshold_length is not None:
            raise InputError("Say what to wait for with --threshold NAME LEVEL.")
        return None
    name, level = args.threshold[0], _number(float, args.threshold[1], "--threshold")
    return Threshold(name, level, args.threshold_total, args.threshold_length)


def _terms(texts: list[str] | None, predictors: Sequence[str]) -> str | tuple[Term, ...]:
    if texts is None or texts in (["select"], ["main"], ["full"]):
        return texts[0] if texts else "select"
    # Looked up and not split, because a name may hold a colon.
    known: dict[str, Term] = {f"{a}:{b}": (a, b) for a in predictors for b in predictors}
    known |= {name: (name,) for name in predictors}
    for text in texts:
        if text not in known:
            raise InputError(
                f"--terms names {text!r}. Give select, main or full, or else predictors and "
                f"pairs of them, such as: {listing(reversed(known), 4)}."
            )
    return tuple(known[text] for text in texts)


def _lags(texts: list[str] | None) -> str | tuple[int, ...] | None:
    if texts is None or texts == ["auto"]:
        return "auto" if texts else None
    return tuple(lags_from_text(" ".join(texts)))


def _number(kind: type, text: str, option: str) -> Any:
    try:
        return kind(text)
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise InputError(f"{option} got {text!r} where it needs {wanted}.") from None


def _advice(dataset: Dataset, settings: Settings) -> Iterator[str]:
    """What the dashboard would point out. The command line takes no step unasked."""
    curves, preparation = dataset.curves, settings.preparation
    if not preparation.split and (split := suggest_split(curves, settings.response)):
        yield (
            f"The data has only {counted(len(curves.subjects), 'subject')}. --split {split} cuts "
            "each series into pieces, which then are the subjects."
        )
    for name in (name for name in settings.names if name in curves):
        if not preparation.steps_for(name).daily and looks_cumulative(curves[name]):
            yield f"{name} looks cumulative. If it is, --daily takes its increases."
