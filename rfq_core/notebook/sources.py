"""Whatever a notebook has in hand, as a dataset."""

import os
from pathlib import Path
from typing import Any

from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints, read_curves
from rfq_core.datasets.dataset import Dataset


def as_list(data: Any) -> list[Any]:
    return list(data) if isinstance(data, list | tuple) else [data]


def as_dataset(data: Any, response: str | None = None) -> Dataset:
    """A column that is named as the `response` is a measure, and no subject."""
    if isinstance(data, Curves):
        return Dataset.around(data)
    sources = as_list(data)
    curves = read_curves(*sources, response=response)
    if all(isinstance(source, str | os.PathLike) for source in sources):
        return Dataset.from_files(
            curves, [Path(source).name for source in sources], Hints(response=response)
        )
    return Dataset.around(curves)
