"""The docs' examples run, and their links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest

from rfq_core.cli import main
from rfq_core.datasets.examples import EXAMPLES

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"^(?:\S*/)?rfq ((?:fit|compare|predict|report|tidy) [^>|#\n]*)", re.MULTILINE)
DATA_FILE = re.compile(
    r"us-states-history|london\.csv|time_series_covid19|ecdc-world|\.rda\b|\.RData\b"
)


def examples(page):
    """(language, code) for each Python block and each quick `rfq` command, in order."""
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(
        r"^```(python|sh)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        commands = COMMAND.findall(block.replace("\\\n", " "))
        yield from ((language, code) for code in ([block] if language == "python" else commands))


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, shared):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in examples(page):
        if DATA_FILE.search(code) and not any(map(Path.is_symlink, tmp_path.iterdir())):
            for path in shared("data").iterdir():
                (tmp_path / path.name).symlink_to(path)
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            assert main(shlex.split(code)) == 0, code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_notebook_runs_and_finds_the_planted_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for cell in json.loads((ROOT / "docs/example.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
    assert ("cases", "mobility") in namespace["result"].model.terms_
    backlogs = namespace["result"].episodes().query("kind == 'backlog'")
    assert sorted(backlogs["subject"]) == sorted(EXAMPLES["epidemic"].load()[0].planted)
