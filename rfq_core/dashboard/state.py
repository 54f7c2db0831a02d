"""What one user has loaded, chosen and fitted. It lives as long as her browser tab."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING

import streamlit as st

from rfq_core.analysis.dataset import Dataset
from rfq_core.analysis.examples import EXAMPLES
from rfq_core.analysis.run import Result
from rfq_core.analysis.settings import Settings
from rfq_core.dashboard.background import forget

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

_serial_numbers = count()


@dataclass
class Workspace:
    """One dataset and all that belongs to it. Loading other data makes a new workspace."""

    dataset: Dataset
    settings: Settings
    result: Result | None = None
    comparisons: dict[Hashable, "Comparison"] = field(default_factory=dict)
    serial: int = field(default_factory=lambda: next(_serial_numbers))

    def key(self, name: str) -> str:
        """A widget key that is new for each dataset, so that no choice outlives its options."""
        return f"{name}-{self.serial}"


def workspace() -> Workspace:
    """This user's workspace, which starts on the first example."""
    if "workspace" not in st.session_state:
        load(*next(iter(EXAMPLES.values())).load())
    return st.session_state["workspace"]


def load(dataset: Dataset, settings: Settings, result: Result | None = None) -> None:
    forget("fit")
    st.session_state["workspace"] = Workspace(dataset, settings, result)


def analysis_key(dataset: Dataset, settings: Settings) -> Hashable:
    """Identify an analysis by content, to key jobs on."""
    return dataset.curves.fingerprint, dataset.title, dataset.credit, settings


def result_key(result: Result) -> Hashable:
    return analysis_key(result.dataset, result.settings)


def comparison_for(result: Result) -> "Comparison | None":
    """The last comparison of methods on the data that `result` was fitted to, if there is one."""
    return workspace().comparisons.get(data_choices(result.settings))


def data_choices(settings: Settings) -> Hashable:
    return settings.response, settings.predictors, settings.preparation
