"""Records as JSON and arrays, and back. docs/saved-files.md lists these forms."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

Arrays = dict[str, np.ndarray]


class Writer:
    """Turns a record into JSON, and collects its `arrays`. Equal ones are kept once."""

    def __init__(self) -> None:
        self.arrays: Arrays = {}
        self._names: dict[tuple, str] = {}

    def __call__(self, value: Any) -> Any:
        match value:
            case np.generic():
                return self(value.item())
            case float() if not np.isfinite(value):
                return {"$number": str(value)}
            case None | bool() | int() | float() | str():
                return value
            case np.ndarray():
                content = value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
                name = self._names.setdefault(content, f"arrays/{len(self.arrays)}")
                self.arrays[name] = value
                return {"$array": name}
            case pd.Index():
                is_text = not isinstance(value.dtype, np.dtype) or value.dtype == object
                labels = list(map(str, value)) if is_text else value.to_numpy()
                return {"$index": self(labels), "name": self(value.name)}
            case Mapping():
                # A key may be a user's name, which must not be taken for a form.
                return {re.sub(r"^\$", "$$", str(key)): self(item) for key, item in value.items()}
        return [self(item) for item in value]


def read(node: Any, arrays: Arrays) -> Any:
    match node:
        case list():
            return [read(item, arrays) for item in node]
        case {"$number": str(text)}:
            return float(text)
        case {"$array": str(name)}:
            return arrays[name]
        case {"$index": labels, "name": name}:
            dtype = str if isinstance(labels, list) else None
            return pd.Index(read(labels, arrays), dtype=dtype, name=name)
        case dict():
            return {key.removeprefix("$"): read(item, arrays) for key, item in node.items()}
    return node
