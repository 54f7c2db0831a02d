"""What every estimator returns."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.intervals import Intervals
from rfq_core.model.records import Record, Recorded, restore, store
from rfq_core.model.terms import Term
from rfq_core.progress import Progress


class Uncertainty(Recorded):
    @abstractmethod
    def draws(self, progress: Progress) -> Sequence[Effects]:
        """Effects from the posterior or a bootstrap, the same at every call.

        A band is the estimate ± a normal quantile × the draws' root mean square about it.
        """


@dataclass(frozen=True)
class SelectionStep:
    """One move of the search, and the criterion after it: lower is better."""

    action: Literal["start", "add", "drop"]
    term: Term
    criterion: float


@dataclass(frozen=True, eq=False)
class Components:
    """A centre curve, grid × K orthonormal functions, and each one's share of the variation."""

    centre: Array
    functions: Array
    shares: Array

    def record(self) -> Record:
        return {"centre": self.centre, "functions": self.functions, "shares": self.shares}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["centre"], record["functions"], record["shares"])


@dataclass(frozen=True, eq=False)
class Truncation:
    """The chosen (K_Y, K_X). `rbic[k_y - 1, k_x - 1]` is NaN where a cell is not eligible."""

    k_y: int
    k_x: int
    rbic: Array
    response: Components
    predictors: dict[str, Components]

    def record(self) -> Record:
        return {
            "k_y": self.k_y,
            "k_x": self.k_x,
            "criterion": self.rbic,
            "response": self.response.record(),
            "predictors": [{"name": n, **part.record()} for n, part in self.predictors.items()],
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        parts = {entry["name"]: Components.from_record(entry) for entry in record["predictors"]}
        response = Components.from_record(record["response"])
        return cls(record["k_y"], record["k_x"], record["criterion"], response, parts)


_REASONS = {
    "asked": "asked",
    "little to add": "surfaces would add little to them",
    "no shared times": "no predictor is a curve at the same times as the response",
    "few times": "the curves have too few points",
    "many terms": "there are too many fixed terms to try lags unasked",
}


@dataclass(frozen=True)
class Choice:
    """Which `model` was kept. The `reason` is a key of `_REASONS`, or "error".

    Then `error_ratio` is the held-out error with lags over that with surfaces.
    """

    model: Literal["lags", "surfaces"]
    reason: str
    error_ratio: float | None = None

    @property
    def why(self) -> str:
        if self.error_ratio is None:
            return _REASONS[self.reason]
        share = f"{max(abs(self.error_ratio - 1), 0.01):.0%}"
        if self.model == "surfaces":
            return f"lags raise the held-out error by {share}"
        if self.error_ratio < 1:
            return f"their held-out error is about {share} below that of surfaces"
        return "they predict about as well as surfaces, and say more"

    @property
    def note(self) -> str:
        what = "lags" if self.model == "lags" else "surfaces with no lags"
        return f"The automatic method chose {what}, as {self.why}."


@dataclass(frozen=True, eq=False)
class Fit:
    """A subject is flagged where its score (one a subject) is above `cutoff`.

    `weights` say how far the fit trusted each subject, from 0 to 1. `held_out` are the residual
    curves from fits without the subject (or its group); they are not saved. `warnings` are the
    notes that say that the fit is not quite what was asked for. A method leaves `intervals` out:
    they are learned from `held_out`, or failing that from the plain residuals.
    """

    effects: Effects
    uncertainty: Uncertainty
    scores: Array
    cutoff: float
    effective_df: dict[Term, float]
    path: tuple[SelectionStep, ...] = ()
    ineligible: tuple[Term, ...] = ()
    notes: tuple[str, ...] = ()
    truncation: Truncation | None = None
    weights: Array | None = None
    held_out: Array | None = None
    warnings: tuple[str, ...] = ()
    intervals: Intervals | None = None
    choice: Choice | None = None

    @property
    def has_lag_model(self) -> bool:
        """Whether effects are those within subjects, through lags, even if none was found."""
        return self.choice.model == "lags" if self.choice else bool(self.effects.lagged)

    @property
    def trust(self) -> Array:
        """The `weights`, or else 1 for each subject that is not flagged."""
        return np.asarray(
            self.scores <= self.cutoff if self.weights is None else self.weights, float
        )

    def record(self) -> Record:
        return {
            "effects": self.effects.record(),
            "uncertainty": store(self.uncertainty),
            "intervals": self.intervals and store(self.intervals),
            "outlier_scores": self.scores,
            "outlier_cutoff": self.cutoff,
            "subject_weights": self.weights,
            "effective_df": [{"term": term, "df": df} for term, df in self.effective_df.items()],
            "selection": [
                {"action": step.action, "term": step.term, "criterion": step.criterion}
                for step in self.path
            ],
            "ineligible": self.ineligible,
            "notes": self.notes,
            "truncation": self.truncation and self.truncation.record(),
            "choice": self.choice and asdict(self.choice),
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(
            Effects.from_record(record["effects"]),
            restore(record["uncertainty"]),
            record["outlier_scores"],
            float(record["outlier_cutoff"]),
            {tuple(entry["term"]): float(entry["df"]) for entry in record["effective_df"]},
            tuple(
                SelectionStep(step["action"], tuple(step["term"]), float(step["criterion"]))
                for step in record["selection"]
            ),
            tuple(map(tuple, record["ineligible"])),
            tuple(map(str, record["notes"])),
            record["truncation"] and Truncation.from_record(record["truncation"]),
            record["subject_weights"],
            intervals=record["intervals"] and restore(record["intervals"]),
            choice=Choice(**record["choice"]) if record.get("choice") else None,
        )
