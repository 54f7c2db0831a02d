"""Every method and family through every page in Chromium, on simulated files at the limits.

One user fits the methods in turn, so each press of Fit adds a model to those that she has.
The first press also gives its companion, τ or auto.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.limits import MOST_BYTES, MOST_SECONDS, SHAPES, limit_table
from benchmarks.pages import PATIENCE_MS, walk
from benchmarks.table import Row, print_table
from rfq_core.model.registry import METHODS, method_label

# Each family's response, and the fits in their order. Past-only is of the refined method.
FAMILIES = {
    "gaussian": ("y", ["tau", "auto", "classical", "refined", "past-only"]),
    "count": ("count", ["auto", "refined", "past-only"]),
}


def family_rows(browser: Browser, shape: str, family: str, folder: Path) -> Iterator[Row]:
    *size, terms = SHAPES[shape]
    (table, predictors), (response, fits) = limit_table(*size), FAMILIES[family]
    table[["subject", "date", response, *predictors]].to_parquet(path := folder / "data.parquet")
    with running_server(folder) as server:
        visitor = Visitor(browser, server.url).open("data")
        visitor.context.set_default_timeout(PATIENCE_MS)
        visitor.upload(path).choose("Response", response).add_predictors(predictors)
        for fit in fits:
            _set_controls(visitor, fit, family, terms)
            spent = server.cpu_seconds
            if (button := visitor.page.get_by_role("button", name="Fit ")).count():
                button.first.click()
                visitor.settle()
            spent, text = server.cpu_seconds - spent, visitor.text
            if f"{method_label(_method(fit))} could not be fitted" in text:
                yield Row(f"{fit}: refused, with any other fits of that press", spent, MOST_SECONDS)
            elif "settings have changed" in text or visitor.errors:
                raise RuntimeError(f"{fit} was not fitted:\n{text}")
            else:
                yield Row(f"{fit}: fit", spent, MOST_SECONDS)
                spent, waits = server.cpu_seconds, walk(visitor, switch=False)
                yield Row(f"{fit}: every view", server.cpu_seconds - spent, MOST_SECONDS)
                slowest = max(waits, key=waits.__getitem__)
                yield Row(f"  the longest wait, in seconds: {slowest}", waits[slowest])
        yield Row("Peak memory, MB", server.peak_megabytes, MOST_BYTES / 2**20)
        visitor.close()


def _method(fit: str) -> str:
    return "refined" if fit == "past-only" else fit


def _set_controls(visitor: Visitor, fit: str, family: str, terms: str) -> None:
    page, method = visitor.go("Model").page, _method(fit)
    methods = page.get_by_role("radiogroup", name="Method")
    if not methods.is_visible():
        page.get_by_text("Other methods and settings").click()
    methods.get_by_role("radio").nth(list(METHODS).index(method)).click()
    visitor.settle()
    if terms == "full":
        visitor.click("Full", "radio")
    if family == "count":
        visitor.choose("Family", family)
    if fit == "past-only":
        page.get_by_text("Past only").click()
        visitor.settle()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    arguments = parser.parse_args()
    title = "{:,} subjects × {:,} days × {} predictors, terms {}, {}: CPU seconds of the server"
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        for shape in arguments.shapes:
            for family in arguments.families:
                with tempfile.TemporaryDirectory() as folder:
                    rows = family_rows(browser, shape, family, Path(folder))
                    print_table(title.format(*SHAPES[shape], family), rows)


if __name__ == "__main__":
    main()
