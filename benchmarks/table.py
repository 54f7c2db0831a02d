"""Measured figures printed beside their targets."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    label: str
    value: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def verdict(self) -> str:
        checks = []
        if self.at_least is not None:
            checks.append((f"≥ {self.at_least:g}", self.value >= self.at_least))
        if self.at_most is not None:
            checks.append((f"≤ {self.at_most:g}", self.value <= self.at_most))
        if not checks:
            return ""
        target = " and ".join(text for text, _ in checks)
        return f"{target:<20}{'met' if all(met for _, met in checks) else 'MISSED'}"


def print_table(title: str, rows: Iterable[Row]) -> None:
    print(f"\n{title}", flush=True)
    for row in rows:
        print(f"  {row.label:<66}{row.value:>10.4g}   {row.verdict}".rstrip(), flush=True)
