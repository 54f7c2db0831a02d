"""How long a change of page or view takes in Chromium, from the click to the drawn charts.

Each view is visited three times. The first visit, which also loads code into the server and the
browser, is reported apart from the slower of the other two.
"""

import tempfile
import time
from collections import defaultdict
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.table import Row, print_table
from benchmarks.uploads import simulated_table
from rfq_core.dashboard.syllabus import LESSONS

PAGES = ("Data", "Model", "Effects", "Outliers", "Compare", "Predict", "Report")
VISITS = 3
USABLE_SECONDS = 5.0


def main() -> None:
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        measure_lessons(browser)
        measure(browser, n=500, n_points=101, n_predictors=6, target=1.0)
        measure(browser, n=3000, n_points=1000, n_predictors=5, target=USABLE_SECONDS)


def measure(browser: Browser, n: int, n_points: int, n_predictors: int, target: float) -> None:
    with tempfile.TemporaryDirectory() as folder, running_server(Path(folder)) as server:
        path = Path(folder, "simulated.parquet")
        simulated_table(n, n_points=n_points, n_predictors=n_predictors).to_parquet(path)
        visitor = Visitor(browser, server.url).open()
        started = time.perf_counter()
        visitor.upload(path)
        rows = [Row("Upload and read", time.perf_counter() - started)]
        if f"{n:,} subjects × {n_points:,} times" not in visitor.text:
            raise RuntimeError(f"The file was not loaded:\n{visitor.text}")
        rows.append(Row("Fit, up to the drawn Model page", visitor.click("Fit the model").waited))
        waits: dict[str, list[float]] = defaultdict(list)
        for _ in range(VISITS):
            for view, seconds in _walk(visitor).items():
                waits[view].append(seconds)
        rows += [Row(view, max(times[1:]), at_most=target) for view, times in waits.items()]
        slowest = max(waits, key=lambda view: waits[view][0])
        rows.append(Row(f"Slowest first visit: {slowest}", waits[slowest][0], at_most=target))
        rows.append(Row("The server's memory at the end, MB", server.megabytes))
        visitor.close()
    size = f"{n:,} subjects × {n_points:,} times × {n_predictors} predictors"
    print_table(f"Seconds to change page or view, {size} (simulated)", rows)


def measure_lessons(browser: Browser) -> None:
    """Each lesson's first control, moved to a value that the server has not drawn yet."""
    rows = []
    with tempfile.TemporaryDirectory() as folder, running_server(Path(folder)) as server:
        visitor = Visitor(browser, server.url)
        for name, lesson in LESSONS.items():
            control = lesson.controls[0]
            visitor.open(f"learn?lesson={name}")
            if isinstance(control.default, str):
                visitor.choose(control.label, list(control.options.values())[-1])
            else:
                address = visitor.page.url
                visitor.page.get_by_role("slider").first.press("ArrowRight")
                visitor.page.wait_for_function("old => location.href !== old", arg=address)
            rows.append(Row(lesson.title, visitor.settle().waited))
        visitor.close()
    print_table("Seconds for a lesson to answer its control", rows)


def _walk(visitor: Visitor) -> dict[str, float]:
    waits = {}

    def note(view: str) -> None:
        if visitor.errors or visitor.problems:
            raise RuntimeError(f"{view} failed: {visitor.errors + visitor.problems}")
        waits[view] = visitor.waited

    for title in PAGES:
        visitor.go(title)
        note(title)
        tabs = visitor.tabs()
        for tab in tabs[1:] + tabs[:1]:
            visitor.click(tab, "tab")
            note(f"{title}: {tab}")
    return waits


if __name__ == "__main__":
    main()
