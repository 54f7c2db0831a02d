"""Where the benchmarks find real data: in RFQ_DATA_DIR, or else in ../shared/data."""

import os
from pathlib import Path

from rfq_core import read_curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_CREDIT, US_FILE, US_SETTINGS
from rfq_core.model.settings import Settings

SHARED = Path(__file__).resolve().parents[2] / "shared"


def data_file(name: str) -> Path | None:
    """The file's path, or None after saying that it is missing."""
    path = Path(os.environ.get("RFQ_DATA_DIR") or SHARED / "data", name)
    if path.is_file():
        return path
    print(f"\nSkipped: {name} is not in {path.parent}. Set RFQ_DATA_DIR to its folder.")
    return None


def us_analysis() -> tuple[Dataset, Settings] | None:
    path = data_file(US_FILE)
    if path is None:
        return None
    return Dataset(read_curves(path), US_FILE, US_CREDIT), US_SETTINGS
