"""The server's memory while eight users, each with her own data, fit over a hundred models."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.table import Row, print_table
from benchmarks.uploads import simulated_table

USERS = 8
ROUNDS = 13


def main() -> None:
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
    ):
        browser = launch_chromium(playwright)
        visitors = [Visitor(browser, server.url).open() for _ in range(USERS)]
        memory = [server.megabytes]
        failures = 0
        for turn in range(ROUNDS):
            failures += _fit_new_data(visitors, Path(folder), first_seed=turn * USERS)
            memory.append(server.megabytes)
    # The cache of results is full well before half way, so the second half should add little.
    half = ROUNDS // 2
    rows = [
        Row("Before any upload, MB", memory[0]),
        *(Row(f"After {turn * USERS} fits, MB", memory[turn]) for turn in (1, half, ROUNDS)),
        Row("At the end over half way", memory[-1] / memory[half], at_most=1.15),
        Row("Errors, or pages with the wrong data", failures, at_most=0),
    ]
    print_table(
        f"Memory with {USERS} users, each fit on a new file of 250 simulated subjects", rows
    )


def _fit_new_data(visitors: list[Visitor], folder: Path, first_seed: int) -> int:
    """Let all upload a new file and fit it at once. Count those for whom it goes wrong."""
    prefixes = [f"Set{first_seed + number}S" for number in range(len(visitors))]
    for number, (visitor, prefix) in enumerate(zip(visitors, prefixes, strict=True)):
        path = folder / f"user{number}.parquet"
        simulated_table(250, seed=first_seed + number, prefix=prefix).to_parquet(path)
        visitor.go("Data").upload(path)
    for visitor in visitors:
        visitor.page.get_by_role("button", name="Fit the model").click()
    failures = 0
    for visitor, prefix in zip(visitors, prefixes, strict=True):
        visitor.page.get_by_role("heading", name="Model", level=1).wait_for()
        text = visitor.settle().text
        seen = [other for other in prefixes if other in text]
        failures += bool(visitor.errors or visitor.problems or seen != [prefix])
    return failures


if __name__ == "__main__":
    main()
