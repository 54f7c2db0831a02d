"""A short Python script that repeats an analysis through the public API."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from rfq_core.analysis.run import Result
from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_FILE
from rfq_core.model.settings import ModelSettings, Settings

_WIDTH = 96
_ARGUMENTS = ("curves", "response", "predictors", "preparation=preparation")
_PRINT = """\
model, fitted = result.model, result.fitted
print(result.summary())
"""


def script(result: Result) -> str:
    """Users' text enters the script only through `repr`, so it cannot become code."""
    settings = result.settings
    reader, reading = _reading(result.dataset)
    steps = {name: s for name, s in settings.preparation.steps.items() if name in settings.names}
    shared = len(steps) > 1 and len(set(steps.values())) == 1
    chosen = {key: _literal(value) for key, value in _changed(settings.preparation).items()}
    entries = [f"{name!r}: {'steps' if shared else _literal(s)}" for name, s in steps.items()]
    chosen["steps"] = _bracketed("{", entries, "}", indent=4) if steps else ""
    if "blank" in chosen:
        chosen["blank"] = _bracketed("[", map(_literal, settings.preparation.blank), "]", indent=4)
    preparation = [f"{key}={text}" for key, text in chosen.items() if text]
    defaults = ModelSettings().arguments()
    model = {
        key: value
        for key, value in settings.model.arguments().items()
        if key in ("method", "terms", "random_state") or value != defaults[key]
    }
    names = {name: label for name, label in settings.labels.items() if name in settings.names}
    extras = {"groups": settings.together, "labels": names, "subject_noun": settings.subject_noun}
    model |= {
        key: value for key, value in extras.items() if value and value != Settings.subject_noun
    }
    imports = ["Blank"] * ("blank" in chosen) + ["Preparation"]
    imports += ["Steps"] * bool(steps) + ["Threshold"] * ("threshold" in chosen)
    loaders = ["load_example"] * (result.dataset.example is not None)
    where = "" if reader == "load_example" else " Run it in the folder that holds the data."
    lines = [
        f'"""Repeats an RFQ analysis.{where}"""',
        "",
        f"from rfq_core import {', '.join([*imports, *sorted({'analyse', reader, *loaders})])}",
        "",
        _bracketed(f"curves = {reader}(", reading, ")"),
        f"response = {settings.response!r}",
        _bracketed("predictors = [", map(repr, settings.predictors), "]"),
        *([f"steps = {_literal(next(iter(steps.values())))}"] if shared else []),
        _bracketed("preparation = Preparation(", preparation, ")"),
        _bracketed("result = analyse(", [*_ARGUMENTS, *_keywords(model)], ")"),
        "",
        _PRINT,
    ]
    return "\n".join(lines)


def _reading(dataset: Dataset) -> tuple[str, list[str]]:
    example = [] if dataset.example is None else [repr(dataset.example)]
    files = [repr(name) for name in dataset.files if not (example and name == US_FILE)]
    if example and not files:
        return "load_example", example
    hints = Hints(**dataset.hints).to_dict()  # so that only the reader's own keywords pass
    if len(dataset.curves.subjects) > len(files):  # It only settles a table of one subject.
        hints.pop("response", None)
    return "read_curves", [*(f"load_example({e})" for e in example), *files, *_keywords(hints)]


def _changed(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that are not at their defaults."""
    given = {field.name: (getattr(value, field.name), field.default) for field in fields(value)}
    return {name: now for name, (now, default) in given.items() if now != default}


def _keywords(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_literal(value)}" for name, value in values.items()]


def _literal(value: Any) -> str:
    if is_dataclass(value):
        return f"{type(value).__name__}({', '.join(_keywords(_changed(value)))})"
    if isinstance(value, dict) and value:
        return _bracketed("{", (f"{key!r}: {_literal(one)}" for key, one in value.items()), "}", 4)
    return repr(value.item() if hasattr(value, "item") else value)


def _bracketed(opening: str, items: Iterable[str], closing: str, indent: int = 0) -> str:
    """On one line if that fits, and else an item a line."""
    parts, margin = list(items), " " * indent
    line = opening + ", ".join(parts) + closing
    if len(line) + 3 * indent <= _WIDTH and "\n" not in line:
        return line
    return f"{opening}\n" + "".join(f"{margin}    {part},\n" for part in parts) + margin + closing
