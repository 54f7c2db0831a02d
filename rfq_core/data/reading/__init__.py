"""One reader for the dashboard, the library and the command line."""

from rfq_core.data.reading.guesses import Candidate, Guess, Offer, ReadingQuestion
from rfq_core.data.reading.hints import (
    ABSENT,
    DATE_ORDERS,
    DUPLICATES,
    HEADERS,
    LAYOUTS,
    WEEKS,
    Hints,
)
from rfq_core.data.reading.pipeline import read_files
from rfq_core.data.reading.sources import load_files, read_curves
from rfq_core.data.reading.understood import Reading, TableReading

__all__ = [
    "ABSENT",
    "DATE_ORDERS",
    "DUPLICATES",
    "HEADERS",
    "LAYOUTS",
    "WEEKS",
    "Candidate",
    "Guess",
    "Hints",
    "Offer",
    "Reading",
    "ReadingQuestion",
    "TableReading",
    "load_files",
    "read_curves",
    "read_files",
]
