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

    def press(self, label):
        next(button for button in self.button if button.label == label).click()
        return self.settle()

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
