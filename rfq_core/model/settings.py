"""Every choice of one analysis as a frozen value: a cache key, and what a saved file stores."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rfq_core.data.preparation import Preparation
from rfq_core.model.parameters import ModelSettings
from rfq_core.model.terms import Term

__all__ = ["ModelSettings", "Settings", "Term"]


@dataclass(frozen=True)
class Settings:
    """`predictors` may name variables and, as scalar predictors, attributes of the subjects.

    Subjects that share a value of the attribute `together`, such as one patient's visits, are one
    unit of evidence.

    `labels` are the user's own names for variables ("daily deaths"), and `subject_noun` is her
    plural for the subjects ("states"). They change no fit, so they are no part of the key.
    """

    response: str
    predictors: tuple[str, ...]
    preparation: Preparation = field(default_factory=Preparation)
    model: ModelSettings = field(default_factory=ModelSettings)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    subject_noun: str = field(default="subjects", compare=False)
    together: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "predictors", tuple(dict.fromkeys(self.predictors)))

    @property
    def names(self) -> tuple[str, ...]:
        """What is to be prepared."""
        return (self.response, *self.inputs)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The entries of the estimator's `X`."""
        exposure = self.model.exposure
        return (*self.predictors, *([exposure] if exposure else []))

    def name(self, variable: str) -> str:
        return self.labels.get(variable) or variable

    def with_model(self, **changes: Any) -> "Settings":
        return replace(self, model=replace(self.model, **changes))

    def with_preparation(self, **changes: Any) -> "Settings":
        return replace(self, preparation=replace(self.preparation, **changes))

    def with_response_steps(self, **changes: Any) -> "Settings":
        steps = replace(self.preparation.steps_for(self.response), **changes)
        return self.with_preparation(steps={**self.preparation.steps, self.response: steps})

    def applied(self) -> "Settings":
        """As they are carried out: counts are fitted raw, whatever is done to other curves."""
        if not self.model.counts:
            return self
        preparation, exposure = self.preparation, self.model.exposure
        steps = {self.response: replace(preparation.steps_for(self.response).unscaled(), smooth=1)}
        if exposure:
            steps[exposure] = preparation.steps_for(exposure).unscaled()
        # As a population, an exposure is summed over a group, and may be given by year.
        population = preparation.population or exposure
        raw = replace(preparation, steps={**preparation.steps, **steps}, population=population)
        return self if raw == preparation else replace(self, preparation=raw)

    def without(self, *subjects: str) -> "Settings":
        return self.with_preparation(exclude=(*self.preparation.exclude, *subjects))

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Settings":
        """The inverse of `dataclasses.asdict`, also after a trip through JSON."""
        return cls(
            document["response"],
            document["predictors"],
            Preparation.from_dict(document["preparation"]),
            ModelSettings(**document["model"]),
            document.get("labels", {}),
            document.get("subject_noun", "subjects"),
            document.get("together"),
        )
