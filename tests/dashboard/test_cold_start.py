"""The first visits to a new server, which import the dashboard in threads of their own."""

import ast
import sys
from pathlib import Path

from benchmarks.driver import LOOPBACK, first_runs, running_server
from rfq_core.dashboard.navigation import PAGES

ROOT = Path(__file__).resolve().parents[2]


def test_every_entry_begins_with_the_same_import():
    for path in [ROOT / "app.py", *ROOT.glob("pages/*.py")]:
        lines = map(ast.unparse, ast.parse(path.read_bytes()).body)
        first = next(line for line in lines if "import" in line and "rfq_core" in line)
        assert first == "import rfq_core.dashboard.preload", path.name


def test_all_routes_open_at_once_on_a_server_that_has_imported_nothing(tmp_path):
    options = ["--server.port={port}", f"--server.address={LOOPBACK}", "--server.headless=true"]
    command = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), *options]
    with running_server(tmp_path, command) as server:
        for route, kinds in first_runs(server, ["", *PAGES]).items():
            assert kinds, route
            assert not {"exception", "alert"} & set(kinds), route
        assert "Traceback" not in server.log.read_text()
