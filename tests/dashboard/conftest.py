import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

APP = Path(__file__).resolve().parents[2] / "app.py"


class App(AppTest):
    def settle(self):
        """Run, and run again after each background job, as the progress bar would."""
        self.run()
        while self.get("progress"):
            for ticket in self.session_state["tickets"].values():
                assert ticket.cancelled or ticket.job.finished.wait(120)
            self.run()
        assert not self.exception
        return self

    @property
    def space(self):
        return self.session_state["workspace"]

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
        return [json.loads(chart.proto.spec) for chart in self.get("plotly_chart")]

    def go(self, name):
        self.switch_page(f"pages/{name}.py")
        return self.settle()


@pytest.fixture
def open_page():
    """Open a page without a browser, from a cold link or with the given session state."""

    def open_named(name, **session_state):
        app = App(str(APP), default_timeout=120)
        for key, value in session_state.items():
            app.session_state[key] = value
        return app.go(name)

    return open_named
