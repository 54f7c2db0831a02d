"""What is to be forecast, as a frozen value."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

from rfq_core.data.preparation import Preparation, Steps
from rfq_core.errors import InputError, require_one_of

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MOST_STEPS = 366


@dataclass(frozen=True)
class ForecastSettings:
    """`weekly` sums days into weeks that end on the newest day, or on the weekday that it names.

    Of the `preparation`, only what says which values are meant is kept: the subjects, the window,
    the blanks, and how counts were reported. The forecast has a scale and a smoothing of its own.
    """

    response: str
    predictors: tuple[str, ...] = ()
    horizon: int = 4
    exposure: str | None = None
    weekly: bool | str = False
    preparation: Preparation = field(default_factory=Preparation)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    subject_noun: str = field(default="subjects", compare=False)

    def __post_init__(self) -> None:
        horizon = self.horizon
        if not isinstance(horizon, Real) or not 1 <= horizon <= MOST_STEPS or horizon % 1:
            raise InputError(
                f"The horizon is {horizon!r}. Give a whole number of steps from 1 to {MOST_STEPS}."
            )
        weekly = self.weekly or (self.preparation.steps_for(self.response).weekly and WEEKDAYS[-1])
        if isinstance(weekly, str):
            require_one_of("weekly", weekly := weekly.lower(), WEEKDAYS)
        if self.exposure == self.response:
            raise InputError(f"{self.response} cannot be its own exposure. Name the population.")
        others = (name for name in self.predictors if name != self.response)
        object.__setattr__(self, "horizon", int(horizon))
        object.__setattr__(self, "weekly", weekly)
        object.__setattr__(self, "predictors", tuple(dict.fromkeys(others)))
        object.__setattr__(self, "preparation", _as_reported(self.preparation))

    def name(self, variable: str) -> str:
        return self.labels.get(variable) or variable


def _as_reported(preparation: Preparation) -> Preparation:
    steps = {
        name: Steps(daily=own.daily, batches=own.batches) for name, own in preparation.steps.items()
    }
    return replace(preparation, steps=steps, threshold=None, split=None, max_gap=0, max_missing=1)
