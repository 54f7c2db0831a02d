"""Every choice of one analysis as a frozen value: a cache key, and what a saved file stores."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from rfq_core.data.preparation import Preparation
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.sample import Term


@dataclass(frozen=True)
class ModelSettings:
    """The arguments of `FunctionOnFunctionRegression`, with tuples for its lists."""

    method: str = "tau"
    terms: str | tuple[Term, ...] = "select"
    lags: str | tuple[int, ...] | None = None
    past_only: bool = False
    k_y: int | None = None
    k_x: int | None = None
    n_basis: int = 20
    alpha: float = 0.8
    random_state: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.terms, str):
            terms = tuple((term,) if isinstance(term, str) else tuple(term) for term in self.terms)
            object.__setattr__(self, "terms", terms)
        if not isinstance(self.lags, str | None):
            object.__setattr__(self, "lags", tuple(int(lag) for lag in self.lags))

    def arguments(self) -> dict[str, Any]:
        fields = asdict(self).items()
        return {key: list(value) if isinstance(value, tuple) else value for key, value in fields}

    def build(self) -> FunctionOnFunctionRegression:
        return FunctionOnFunctionRegression(**self.arguments())

    def with_method(self, method: str) -> "ModelSettings":
        """Switch method, letting go of the settings that the new one does not have."""
        if method == "refined":
            return replace(self, method=method, k_y=None, k_x=None)
        return replace(self, method=method, lags=None, past_only=False)


@dataclass(frozen=True)
class Settings:
    """`predictors` may name variables and, as scalar predictors, attributes of the subjects.

    `labels` are the user's own names for variables ("daily deaths"), and `subject_noun` is her
    plural for the subjects ("states"). They change no fit, so they are no part of the key.
    """

    response: str
    predictors: tuple[str, ...]
    preparation: Preparation = field(default_factory=Preparation)
    model: ModelSettings = field(default_factory=ModelSettings)
    labels: Mapping[str, str] = field(default_factory=dict, compare=False)
    subject_noun: str = field(default="subjects", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "predictors", tuple(dict.fromkeys(self.predictors)))

    @property
    def names(self) -> tuple[str, ...]:
        return (self.response, *self.predictors)

    def name(self, variable: str) -> str:
        return self.labels.get(variable) or variable

    def with_model(self, **changes: Any) -> "Settings":
        return replace(self, model=replace(self.model, **changes))

    def with_preparation(self, **changes: Any) -> "Settings":
        return replace(self, preparation=replace(self.preparation, **changes))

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
        )
