import json
from dataclasses import replace
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from rfq_core.dashboard.tab import DESKS
from rfq_core.dashboard.workers import Workers

APP = Path(__file__).resolve().parents[2] / "app.py"


class App(AppTest):
    def settle(self):
        """Run, and run again after each background job, as the progress bar would."""
        self.run()
        while self.get("progress"):
            for ticket in self.desk.tickets.values():
                assert ticket.cancelled or ticket.job.finished.wait(120)
            self.run()
        assert not self.exception
        return self

    @property
    def desk(self):
        return DESKS.find(self.session_state["desk"])

    @property
    def space(self):
        return self.desk.kept["workspace"]

    def widget(self, kind, label):
        """The widget with this label, or else the first whose label starts so."""
        found = [widget for widget in self.get(kind) if widget.label.startswith(label)]
        assert found, f"No {kind} {label!r} among {[widget.label for widget in self.get(kind)]}"
        return min(found, key=lambda widget: widget.label != label)

    def press(self, label):
        self.widget("button", label).click()
        return self.settle()

    def enter(self, kind, label, value):
        self.widget(kind, label).set_value(value)
        return self.settle()

    def upload(self, *files):
        self.file_uploader[0].set_value([(*file, "application/octet-stream") for file in files])
        return self.settle()

    def open_tab(self, key, label):
        self.session_state[key] = label
        return self.settle()

    def figures(self):
        shown = (part.proto for part in self.get("bidi_component"))
        charts = (json.loads(part.json) for part in shown if part.component_name == "chart")
        return [json.loads(chart["figure"]) for chart in charts]

    def go(self, name):
        self.switch_page(f"pages/{name}.py")
        return self.settle()


@pytest.fixture(autouse=True)
def one_fold(monkeypatch):
    """Score every fit as a large sample is scored, by one fold, and in this process."""
    monkeypatch.setattr("rfq_core.analysis.held_out._ENOUGH", 1)
    monkeypatch.setattr("rfq_core.dashboard.scorer.WORKERS", Workers(0))


@pytest.fixture
def open_page():
    """Open a page without a browser: from a cold link, or on a given workspace or jobs.

    A workspace's result stays the only fit, which spares most tests the others' time.
    """
    desks = []

    def open_named(name, workspace=None, tickets=(), **session_state):
        desks.append(desk := DESKS.new())
        desk.tickets.update(tickets)
        if workspace is not None:
            workspace.fits = replace(workspace.fits, leaders=tuple(workspace.fits.results))
            desk.kept["workspace"] = workspace
        app = App(str(APP), default_timeout=120)
        for key, value in {"desk": desk.key, **session_state}.items():
            app.session_state[key] = value
        return app.go(name)

    yield open_named
    for desk in desks:
        desk.kept.clear()
        desk.tickets.clear()
