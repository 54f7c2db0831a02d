"""What one user has loaded, chosen and fitted. It lives as long as her browser tab."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING

import streamlit as st

from rfq_core.analysis.run import Result, prepare_for
from rfq_core.dashboard.background import forget, ticket_for
from rfq_core.dashboard.upload import Upload
from rfq_core.data.preparation import Prepared
from rfq_core.data.reading import TableReading
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import Settings

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

# The names of the background jobs that belong to a workspace.
LOADING, FITTING, COMPARING = "load", "fit", "compare"

_serial_numbers = count()


@dataclass
class Workspace:
    """One dataset and all that belongs to it. Loading other data makes a new workspace."""

    dataset: Dataset
    settings: Settings
    result: Result | None = None
    upload: Upload | None = None
    tables: tuple[TableReading, ...] = ()
    comparisons: dict[Hashable, "Comparison"] = field(default_factory=dict)
    editions: Counter[str] = field(default_factory=Counter)  # of each bound widget
    serial: int = field(default_factory=lambda: next(_serial_numbers))
    _previews: dict[Hashable, Prepared] = field(default_factory=dict)
    _callbacks: dict[str, Callable[[], None]] = field(default_factory=dict)

    def open(self) -> None:
        """Make this the user's workspace, and stop the work on her last one."""
        for job in (FITTING, COMPARING):
            forget(job)
        if (last := st.session_state.get("workspace")) is not None:
            last._callbacks.clear()  # they refer back to it, which would delay its release
        st.session_state["workspace"] = self

    def callback(self, name: str, function: Callable[[], None]) -> Callable[[], None]:
        """Stand in for a widget's callback, so that what it refers to goes with this workspace.

        Streamlit keeps the callback of every key it has seen, for as long as the tab is open.
        """
        self._callbacks[name] = function
        return partial(_call_back, self.serial, name)

    def key(self, name: str) -> str:
        """A widget key that is new for each dataset, so that no choice outlives its options."""
        return f"{name}-{self.serial}"

    def prepared(self) -> Prepared:
        """The curves under the current settings, prepared again only when those change."""
        choices = data_choices(self.settings)
        if self.result is not None and data_choices(self.result.settings) == choices:
            self._previews.clear()
            return self.result.prepared
        if choices not in self._previews:
            self._previews = {choices: prepare_for(self.dataset, self.settings)}
        return self._previews[choices]


def workspace() -> Workspace:
    """This user's workspace, which starts on an example."""
    if "workspace" not in st.session_state:
        Workspace(*_first_example()).open()
    return st.session_state["workspace"]


def _call_back(serial: int, name: str) -> None:
    if (space := workspace()).serial == serial:
        space._callbacks[name]()


@cache
def _first_example() -> tuple[Dataset, Settings]:
    return next(iter(EXAMPLES.values())).load()


def is_loading() -> bool:
    """Whether other data is on its way, or has arrived and is not open yet."""
    ticket = ticket_for(LOADING)
    return ticket is not None and not ticket.cancelled and ticket.job.error is None


def analysis_key(dataset: Dataset, settings: Settings) -> Hashable:
    """Identify an analysis by content, to key jobs on."""
    origin = dataset.title, dataset.credit, dataset.example, dataset.files, repr(dataset.hints)
    return dataset.fingerprint, origin, settings


def result_key(result: Result) -> Hashable:
    return analysis_key(result.dataset, result.settings)


def comparison_for(result: Result) -> "Comparison | None":
    """The last comparison of methods on the data that `result` was fitted to, if there is one."""
    return workspace().comparisons.get(data_choices(result.settings))


def data_choices(settings: Settings) -> Hashable:
    return settings.response, settings.predictors, settings.preparation
