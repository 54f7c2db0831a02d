"""How long a fit, and a change of page, view or model, takes in Chromium, up to the drawn charts.

Each view is visited three times. The first visit, which also loads code into the server and the
browser, is reported apart from the slower of the other two. Name parts to run only those:
`python -m benchmarks.pages us county`.
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import psutil
from playwright.sync_api import Browser, sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.shared_files import data_file
from benchmarks.table import Row, print_table
from benchmarks.uploads import simulated_table
from rfq_core.dashboard.syllabus import LESSONS
from rfq_core.datasets.examples import US_FILE

PAGES = ("Data", "Model", "Effects", "Outliers", "Compare", "Predict", "Report", "Overview")
VISITS = 3
PATIENCE_MS = 600_000  # a slow fit is to be reported, not cut short
_FIRST_CHARTS = """() =>
    document.querySelector('.st-key-views figure[aria-busy=false] .main-svg')
    && (performance.now() - window.clickedAt) / 1000"""


def main(names: list[str]) -> None:
    parts: dict[str, Callable[[Browser], None]] = {
        "us": measure_us,
        "lessons": measure_lessons,
        "usual": partial(measure_simulated, shape=(500, 101, 6), change=1.0),
        "county": partial(
            measure_simulated, shape=(3000, 1000, 5), change=1.5, first_charts=3.9, whole=25
        ),
    }
    with sync_playwright() as playwright:
        browser = launch_chromium(playwright)
        for name in names or parts:
            parts[name](browser)


def measure_us(browser: Browser) -> None:
    if (path := data_file(US_FILE)) is not None:
        rows = _measure(browser, path, change=0.7, first_charts=1.5, whole=3.5, cpu=3.5)
        print_table("Seconds in the dashboard, the US file", rows)


def measure_simulated(
    browser: Browser,
    shape: tuple[int, int, int],
    change: float,
    **bounds: float,
) -> None:
    n, n_points, n_predictors = shape
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.parquet")
        simulated_table(n, n_points=n_points, n_predictors=n_predictors).to_parquet(path)
        rows = _measure(browser, path, change, predictors=n_predictors, **bounds)
    size = f"{n:,} subjects × {n_points:,} times × {n_predictors} predictors"
    print_table(f"Seconds in the dashboard, {size} (simulated)", rows)


def _measure(
    browser: Browser,
    path: Path,
    change: float,
    *,
    predictors: int = 0,
    first_charts: float | None = None,
    whole: float | None = None,
    cpu: float | None = None,
) -> list[Row]:
    """As a new user goes: the root, an upload, Fit, and then every view."""
    with tempfile.TemporaryDirectory() as folder, running_server(Path(folder)) as server:
        visitor = Visitor(browser, server.url).open().go("Data")
        visitor.context.set_default_timeout(PATIENCE_MS)
        started = time.perf_counter()
        visitor.upload(path)
        rows = [Row("Upload and read", time.perf_counter() - started)]
        if path.name not in visitor.text:
            raise RuntimeError(f"The file was not loaded:\n{visitor.text}")
        visitor.add_predictors(f"X{j + 1}" for j in range(predictors))

        spent = server.cpu_seconds
        visitor.page.get_by_role("button", name="Fit the model").click()
        first = visitor.page.wait_for_function(_FIRST_CHARTS, polling=25).json_value()
        rows += [
            Row("From Fit to the first charts", first, at_most=first_charts),
            Row("From Fit to the whole Overview", visitor.settle().waited, at_most=whole),
            Row("  of the server's CPU", server.cpu_seconds - spent, at_most=cpu),
        ]
        waits: dict[str, list[float]] = defaultdict(list)
        for _ in range(VISITS):
            for view, seconds in walk(visitor).items():
                waits[view].append(seconds)
        rows += [Row(view, max(times[1:]), at_most=change) for view, times in waits.items()]
        slowest = max(waits, key=lambda view: waits[view][0])
        rows.append(Row(f"Slowest first visit: {slowest}", waits[slowest][0], at_most=change))
        rows.append(Row("The server's memory, MB", server.megabytes))
        rows.append(Row("The machine's load over the last minute", psutil.getloadavg()[0]))
        visitor.close()
    return rows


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


def walk(visitor: Visitor, switch: bool = True) -> dict[str, float]:
    """The seconds that each view takes, and with `switch` those of the other model."""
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
    for model in ("other", "first") if switch else ():
        visitor.page.locator(".st-key-models [role=radio][aria-checked=false]").click()
        visitor.settle()
        note(f"Overview: the {model} model")
    return waits


if __name__ == "__main__":
    main(sys.argv[1:])
