"""Install the wheel (or the requirement given) as the Dockerfile does, and use it as a user would.

The environment lies outside the checkout, and has only requirements.txt and the package.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.driver import LOOPBACK, Visitor, first_runs, launch_chromium, running_server
from benchmarks.shared_files import data_file
from benchmarks.uploads import simulated_table
from rfq_core.dashboard.navigation import PAGES

ROOT = Path(__file__).resolve().parents[1]
US_OPTIONS = """--response deathIncrease
    --predictors positiveIncrease hospitalizedCurrently totalTestResultsIncrease
    --exclude AS GU MP PR VI --start 2020-08-01 --end 2021-02-28 --clip-negative --smooth 7 --log"""
# Also the imports inside functions, which a plain import of each module would pass over.
IMPORT_EVERYTHING = """
import ast, importlib, pathlib, sys, rfq_core
root = pathlib.Path(rfq_core.__file__).parent
assert root.is_relative_to(sys.prefix), root
for path in sorted(root.rglob("*.py")):
    parts = path.relative_to(root.parent).with_suffix("").parts
    names = [] if {"_app", "__main__"} & set(parts) else [".".join(parts).removesuffix(".__init__")]
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names.append(node.module)
    for name in names:
        if name.partition(".")[0] not in sys.argv[1:]:
            importlib.import_module(name)
from rfq_core.dashboard.serve import own_hosts
assert len(own_hosts("0.0.0.0")) > len(own_hosts(None))
"""
# Dask is an extra, and scikit-fda is imported only for those who pass its own objects.
OPTIONAL = ("distributed", "skfda")


def run(*command: str | Path, folder: Path) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def install(folder: Path, requirement: str | Path | None) -> Path:
    """Returns the new environment's `rfq` command. pip installs it, unless `UV` names uv."""
    uv, environment = os.environ.get("UV"), folder / "env"
    if requirement is None:
        build = [sys.executable, "-m", "build", "--installer", "uv" if uv else "pip"]
        run(*build, "--outdir", folder, ROOT, folder=folder)
        (requirement,) = folder.glob("*.whl")
    venv.create(environment, with_pip=not uv)

    def pip(*arguments: str | Path) -> None:
        if uv:
            run(uv, "pip", *arguments, "--quiet", "--python", environment, folder=folder)
        else:
            run(environment / "bin/pip", *arguments, folder=folder)

    pip("install", "--no-compile", "-r", ROOT / "requirements.txt")
    pip("install", "--no-compile", "--no-deps", requirement)
    pip("check")
    return environment / "bin/rfq"


def docker_commands(rfq: Path) -> list[list[str]]:
    """The Dockerfile's health check and command, on loopback and on a port to be filled in."""
    found = re.findall(r"CMD (\[.*\])", (ROOT / "Dockerfile").read_text())
    texts = (text.replace("0.0.0.0", LOOPBACK).replace("8501", "{port}") for text in found)
    return [[str(rfq.with_name(program)), *rest] for program, *rest in map(json.loads, texts)]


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
    health, serve = docker_commands(rfq)
    assert LOOPBACK in serve, "The Dockerfile's address could not be replaced by loopback."
    with sync_playwright() as playwright, running_server(folder, serve) as server:
        for route, kinds in first_runs(server, list(PAGES)).items():
            assert kinds, route
            assert not {"exception", "alert"} & set(kinds), route
        port = server.url.rpartition(":")[2]
        run(*(word.replace("{port}", port) for word in health), folder=folder)
        visitor = Visitor(launch_chromium(playwright), server.url).open()
        button = visitor.page.get_by_role("button", name="Upload your data").first
        assert button.evaluate("b => getComputedStyle(b).backgroundColor") == f"rgb{colour}"
        for title, _ in PAGES.values():
            assert visitor.go(title).errors == [], title
        assert visitor.problems == []
        assert "Traceback" not in server.log.read_text()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        os.environ.pop("PYTHONPATH", None)
        command = install(Path(name), sys.argv[1] if len(sys.argv) > 1 else None)
        run(command.with_name("python"), "-c", IMPORT_EVERYTHING, *OPTIONAL, folder=Path(name))
        check_command_line(command, Path(name))
        check_dashboard(command, Path(name))
    print("The installed package fits, reports and serves every page.")
