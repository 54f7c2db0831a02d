"""A fitted model as JSON and arrays, and back. Only the classes named here can be rebuilt."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.model import refined, truncated
from rfq_core.model.axis import Axis
from rfq_core.model.completion import MixedModel
from rfq_core.model.effects import FeatureEffects, FeatureMap
from rfq_core.model.encoding import CategoryEncoder, CurveEncoder, NumberEncoder
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.fit import Components, Fit, SelectionStep, Truncation
from rfq_core.model.training import Encoding

# These names and the classes' fields are part of the saved format.
STORED: dict[str, type] = {
    "axis": Axis,
    "category": CategoryEncoder,
    "components": Components,
    "curves": CurveEncoder,
    "effects": FeatureEffects,
    "encoding": Encoding,
    "features": FeatureMap,
    "fit": Fit,
    "mixed_model": MixedModel,
    "number": NumberEncoder,
    "step": SelectionStep,
    "truncation": Truncation,
    **truncated.STORED,
    **refined.STORED,
}
_NAMES = {stored: name for name, stored in STORED.items()}


def export_model(model: FunctionOnFunctionRegression) -> tuple[dict, dict[str, np.ndarray]]:
    writer = _Writer()
    document = {
        "parameters": writer.write(model.get_params()),
        "trained": writer.write(model._require_trained()),
        "objects": writer.objects,
    }
    return document, writer.arrays


def import_model(
    document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> FunctionOnFunctionRegression:
    """Raises KeyError, IndexError, TypeError or ValueError if the document is damaged."""
    objects: list[Any] = []

    def read(node: Any) -> Any:
        match node:
            case list():
                return tuple(map(read, node))
            case {"list": items}:
                return list(map(read, items))
            case {"dict": pairs}:
                return {read(key): read(value) for key, value in pairs}
            case {"array": name}:
                return arrays[name]
            case {"float": text}:
                return float(text)
            case {"index": labels, "name": name, "dtype": dtype}:
                return pd.Index(labels, name=read(name), dtype=dtype)
            case {"object": number}:
                return objects[number]
            case dict():
                raise ValueError(f"unknown entry {list(node)}")
        return node

    # An object refers only to earlier ones, so one pass rebuilds them all.
    for entry in document["objects"]:
        values = {name: read(value) for name, value in entry["fields"].items()}
        objects.append(STORED[entry["class"]](**values))
    fit, encoding = read(document["trained"])
    if not (isinstance(fit, Fit) and isinstance(encoding, Encoding)):
        raise TypeError("no fitted model")
    model = FunctionOnFunctionRegression(**read(document["parameters"]))
    model._trained = fit, encoding
    return model


class _Writer:
    """Arrays and objects that are used twice are written once."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self.objects: list[dict] = []
        self._written: dict[int, dict] = {}

    def write(self, value: Any) -> Any:
        match value:
            case np.generic():
                return self.write(value.item())
            case float() if not np.isfinite(value):
                return {"float": str(value)}
            case None | bool() | int() | float() | str():
                return value
            case tuple():
                return [self.write(item) for item in value]
            case list() | range():
                return {"list": [self.write(item) for item in value]}
            case dict():
                return {
                    "dict": [[self.write(key), self.write(item)] for key, item in value.items()]
                }
            case pd.Index():
                numeric = pd.api.types.is_numeric_dtype(value)
                labels = value.tolist() if numeric else [str(label) for label in value]
                return {"index": labels, "name": self.write(value.name), "dtype": str(value.dtype)}
        if id(value) not in self._written:
            self._written[id(value)] = self._write_shared(value)
        return self._written[id(value)]

    def _write_shared(self, value: Any) -> dict:
        if isinstance(value, np.ndarray):
            name = f"a{len(self.arrays)}"
            self.arrays[name] = value
            return {"array": name}
        values = {field.name: self.write(getattr(value, field.name)) for field in fields(value)}
        self.objects.append({"class": _NAMES[type(value)], "fields": values})
        return {"object": len(self.objects) - 1}
