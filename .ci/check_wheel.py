"""Install the wheel (or the requirement given) outside the checkout, and use it as a user would."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import Visitor, launch_chromium, running_server
from benchmarks.shared_files import data_file
from benchmarks.uploads import simulated_table
from rfq_core.dashboard.navigation import PAGES

ROOT = Path(__file__).resolve().parents[1]
US_OPTIONS = """--response deathIncrease
    --predictors positiveIncrease hospitalizedCurrently totalTestResultsIncrease
    --exclude AS GU MP PR VI --start 2020-08-01 --end 2021-02-28 --clip-negative --smooth 7 --log"""


def run(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def install(folder: Path, requirement: str | Path | None) -> Path:
    """Returns the new environment's `rfq` command. pip installs it, unless `UV` names uv."""
    if requirement is None:
        run(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)
        (requirement,) = folder.glob("*.whl")
    uv, environment = os.environ.get("UV"), folder / "env"
    venv.create(environment, with_pip=not uv)
    installer: list[str | Path] = [environment / "bin/pip", "install", "--no-compile"]
    if uv:
        installer = [uv, "pip", "install", "--quiet", "--python", environment]
    run(*installer, "-c", ROOT / "requirements.txt", requirement, folder=folder)
    return folder / "env/bin/rfq"


def check_command_line(rfq: Path, folder: Path) -> None:
    if path := data_file("us-states-history.csv"):
        options, shape = US_OPTIONS, (51, 212)
    else:
        path, options, shape = folder / "simulated.csv", "--response Y --predictors X1", (60, 101)
        simulated_table(60).to_csv(path, index=False)
    printed = run(rfq, "fit", path, *options.split(), "--json", "--save", "a.rfq", folder=folder)
    result = json.loads(printed)
    assert (result["n_subjects"], result["n_points"]) == shape, result
    run(rfq, "report", "a.rfq", "--out", "report.html", folder=folder)


def check_dashboard(rfq: Path, folder: Path) -> None:
    theme = tomllib.loads((ROOT / ".streamlit/config.toml").read_text())["theme"]
    colour = tuple(bytes.fromhex(theme["light"]["primaryColor"][1:]))
    with sync_playwright() as playwright, running_server(folder, rfq) as server:
        visitor = Visitor(launch_chromium(playwright), server.url).open()
        button = visitor.page.get_by_role("button", name="Upload your data").first
        assert button.evaluate("b => getComputedStyle(b).backgroundColor") == f"rgb{colour}"
        for title, _ in PAGES.values():
            assert visitor.go(title).errors == [], title
        assert visitor.problems == []
        assert "Traceback" not in server.log.read_text()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        command = install(Path(name), sys.argv[1] if len(sys.argv) > 1 else None)
        check_command_line(command, Path(name))
        check_dashboard(command, Path(name))
    print("The installed package fits, reports and serves every page.")
