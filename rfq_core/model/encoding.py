"""From the user's variables to gap-free arrays on the training grids."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.containers import as_mapping
from rfq_core.model.encoders import CurveEncoder, Encoder, learn_curves, learn_predictor
from rfq_core.model.grids import locate
from rfq_core.model.inputs import Kind, Variable, read_predictors
from rfq_core.model.lead_in import Backcast, before
from rfq_core.model.observations import Observations
from rfq_core.model.parameters import ModelSettings
from rfq_core.model.records import Record, restore, store
from rfq_core.model.sample import Predictor, Sample
from rfq_core.model.subjects import aligned, lead_order, same_subjects, subjects_of


@dataclass(frozen=True, eq=False)
class Encoded:
    """New subjects as the model sees them. `variables` are the same rows, still with their gaps."""

    values: dict[str, Array]
    variables: dict[str, Variable]
    subjects: pd.Index | None
    exposure: Array | None = None


@dataclass(frozen=True, eq=False)
class Encoding:
    """How to read new subjects, and the kind of object in which to answer.

    `exposure` names the entry of `X` that holds the population at risk. `backcasts` complete
    the values before the window, for the predictors that may act through lags.
    """

    predictors: dict[str, Encoder]
    response: CurveEncoder
    kind: Kind
    exposure: str | None = None
    backcasts: dict[str, Backcast] = field(default_factory=dict)

    @classmethod
    def learn(cls, given: Observations, settings: ModelSettings) -> Self:
        past_only = bool(settings.past_only)
        encoders = {name: learn_predictor(v, past_only) for name, v in given.predictors.items()}
        response = learn_curves(given.response)
        backcasts = {
            name: Backcast.learn(encoders[name].encode(v), v.earlier, past_only)
            for name, v in given.predictors.items()
            if settings.may_have_lags and v.axis and v.axis.start_of(response.axis) is not None
        }
        return cls(encoders, response, given.response.kind, settings.exposure, backcasts)

    @property
    def names(self) -> list[str]:
        """The entries of `X`."""
        return [*self.predictors, *([self.exposure] if self.exposure else [])]

    def sample(self, given: Observations) -> Sample:
        values = self.encode(given.predictors).values
        predictors = {
            name: Predictor(values[name], variable.axis, values.get(before(name)))
            for name, variable in given.predictors.items()
        }
        observed = ~np.isnan(given.response.values)
        return Sample(
            predictors,
            self.response.encode(given.response),
            self.response.axis,
            None if observed.all() else observed,
            given.weights,
            given.groups,
            None if given.exposure is None else self._at_risk(given.exposure),
        )

    def read(self, X: Any, needed: Sequence[str] = ()) -> dict[str, Variable]:
        """The `needed` entries of `X`, or else all known ones there, in one order of subjects."""
        named = as_mapping(X, self.names)
        present = [name for name in self.names if name in named]
        variables = read_predictors(named, list(needed or present or self.predictors))
        # The answer has the same order of rows whichever predictors the model happens to use.
        order = lead_order([variable.subjects for variable in variables.values()])
        overall = lead_order([subjects_of(named[name]) for name in present])
        rows = aligned(
            list(variables.values()), overall if same_subjects(order, overall) else order
        )
        return dict(zip(variables, rows, strict=True))

    def encode(self, variables: dict[str, Variable]) -> Encoded:
        values = {
            name: self.predictors[name].encode(variable)
            for name, variable in variables.items()
            if name != self.exposure
        }
        for name in values.keys() & self.backcasts.keys():
            variable, encoder = variables[name], self.predictors[name]
            assert isinstance(encoder, CurveEncoder)
            on_grid = variable.axis is not None and variable.axis.matches(encoder.axis)
            earlier = variable.earlier if on_grid else None
            values[before(name)] = self.backcasts[name].complete(values[name], earlier)
        at_risk = self._at_risk(variables[self.exposure]) if self.exposure in variables else None
        return Encoded(values, variables, next(iter(variables.values())).subjects, at_risk)

    def _at_risk(self, exposure: Variable) -> Array:
        """The exposure as subjects × the response's times. It moves slowly, so lines bridge it."""
        values, axis = exposure.values, self.response.axis
        if values.dtype == object:
            raise InputError(f"The exposure {self.exposure!r} is text. Give a population.")
        for row, *_ in np.argwhere(values <= 0)[:1]:
            raise InputError(
                f"The exposure {self.exposure!r} is not positive for {exposure.subject(row)}. "
                "Correct it, or leave that subject out."
            )
        if exposure.axis is None:
            return np.broadcast_to(exposure.known()[:, None], (len(values), len(axis)))
        positions = locate(exposure.axis, axis)[0]
        known = ~np.isnan(values)
        pairs = zip(values, known, strict=True)
        return np.array([np.interp(axis.positions, positions[at], row[at]) for row, at in pairs])

    def record(self) -> Record:
        return {
            "predictors": [{"name": name, **store(one)} for name, one in self.predictors.items()],
            "response": store(self.response),
            "exposure": self.exposure,
            "backcasts": [{"name": name, **one.record()} for name, one in self.backcasts.items()],
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        predictors = {entry["name"]: restore(entry) for entry in record["predictors"]}
        backcasts = {one["name"]: Backcast.from_record(one) for one in record.get("backcasts", ())}
        return cls(predictors, restore(record["response"]), "frame", record["exposure"], backcasts)
