"""The server's memory while eight users, each with her own data, fit over a hundred models.

A new file gets the τ and the automatic fit, both scored. The rounds between refit τ.
"""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.table import Row, print_table
from benchmarks.uploads import simulated_table

USERS = 8
ROUNDS = 13
ROUNDS_A_FILE = 4
_PATIENCE_MS = 900_000  # eight automatic fits and their folds share one process


def main() -> None:
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
    ):
        browser = launch_chromium(playwright)
        visitors = [Visitor(browser, server.url).open("data") for _ in range(USERS)]
        for visitor in visitors:
            visitor.context.set_default_timeout(_PATIENCE_MS)
        memory = [server.megabytes]
        failures = 0
        for turn in range(ROUNDS):
            if turn % ROUNDS_A_FILE == 0:
                prefixes = _fit_new_files(visitors, Path(folder), first_seed=turn * USERS)
            else:
                _fit_again(visitors, seed=turn)
            failures += _count_failures(visitors, prefixes)
            memory.append(server.megabytes)
        peak = server.peak_megabytes
    # By this round the cache is full, and like the last round it follows an upload.
    full = ROUNDS_A_FILE + 1
    uploads = range(1, ROUNDS + 1, ROUNDS_A_FILE)
    rows = [
        Row("Before any upload, MB", memory[0]),
        *(Row(f"After {n * USERS} presses of Fit, MB", memory[n]) for n in uploads),
        Row(f"The last over that after {full * USERS}", memory[-1] / memory[full], at_most=1.15),
        Row("At the peak, MB", peak),
        Row("Errors, or pages with the wrong data", failures, at_most=0),
    ]
    print_table(f"The server with {USERS} users at once, 250 simulated subjects each", rows)


def _fit_new_files(visitors: list[Visitor], folder: Path, first_seed: int) -> list[str]:
    """Return how the names of each user's subjects begin."""
    prefixes = [f"Set{first_seed + number}S" for number in range(len(visitors))]
    for number, (visitor, prefix) in enumerate(zip(visitors, prefixes, strict=True)):
        path = folder / f"user{number}.parquet"
        simulated_table(250, seed=first_seed + number, prefix=prefix).to_parquet(path)
        visitor.go("Data").upload(path)
        if first_seed:
            visitor.click("Discard the fit")
    for visitor in visitors:
        visitor.page.get_by_role("button", name="Fit the model").click()
    for visitor in visitors:
        visitor.settle().go("Model").click("The paper's τ", "radio")
        visitor.page.get_by_text("Other methods and settings").click()
    return prefixes


def _fit_again(visitors: list[Visitor], seed: int) -> None:
    """A new seed makes it a new fit, which the cache cannot answer."""
    for visitor in visitors:
        box = visitor.page.get_by_role("spinbutton", name="Seed")
        box.fill(str(seed))
        box.press("Enter")
    for visitor in visitors:
        visitor.page.get_by_role("button", name="Fit again").click()


def _count_failures(visitors: list[Visitor], prefixes: list[str]) -> int:
    failures = 0
    for visitor, prefix in zip(visitors, prefixes, strict=True):
        text = visitor.settle().text
        seen = [other for other in prefixes if other in text]
        faults = [*visitor.errors, *visitor.problems]
        faults += [f"It shows the subjects {seen}."] * (seen != [prefix])
        faults += ["Its fit is stale."] * ("settings have changed" in text)
        visitor.problems.clear()
        if faults:
            print(f"The page of {prefix}:", *faults, flush=True)
        failures += bool(faults)
    return failures


if __name__ == "__main__":
    main()
