"""All that is known of some subjects, row for row: what `fit` and `score` are given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.checks import check_predictor_count
from rfq_core.model.containers import as_mapping
from rfq_core.model.inputs import Variable, read_predictors, read_response, read_scalars
from rfq_core.model.lead_in import is_lead_in
from rfq_core.model.subjects import aligned, by_name


@dataclass(frozen=True, eq=False)
class Observations:
    """Everything is in the order of the response's subjects."""

    response: Variable
    predictors: dict[str, Variable]
    exposure: Variable | None = None
    weights: Array | None = None
    groups: Indices | None = None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        exposure: str | None = None,
        sample_weight: Any = None,
        groups: Any = None,
    ) -> Self:
        """`exposure` names the entry of `X` that is no predictor."""
        named = as_mapping(X)
        count = sum(not is_lead_in(name, named) for name in named)
        check_predictor_count(count - (exposure in named))
        if exposure is not None and (exposure not in named or count == 1):
            raise InputError(
                f"X must hold the exposure {exposure!r} beside the predictors. Add it to X."
            )
        return cls.matched(
            read_response(y), read_predictors(named), exposure, sample_weight, groups
        )

    @classmethod
    def matched(
        cls,
        response: Variable,
        variables: Mapping[str, Variable],
        exposure: str | None = None,
        sample_weight: Any = None,
        groups: Any = None,
    ) -> Self:
        if np.isscalar(sample_weight):
            sample_weight = np.full(len(response.values), sample_weight)
        extras = {"sample_weight": sample_weight, "groups": groups}
        given = {title: read_scalars(v, title) for title, v in extras.items() if v is not None}
        response, *others = aligned([response, *variables.values(), *given.values()])
        predictors = dict(zip(variables, others, strict=False))
        given = dict(zip(given, others[len(variables) :], strict=True))
        return cls(
            response,
            {name: variable for name, variable in predictors.items() if name != exposure},
            None if exposure is None else predictors[exposure],
            _weights(given["sample_weight"]) if "sample_weight" in given else None,
            pd.factorize(given["groups"].known())[0] if "groups" in given else None,
        )

    @property
    def subjects(self) -> pd.Index:
        names = self.response.subjects
        return pd.RangeIndex(len(self.response.values)) if names is None else names

    @cached_property
    def rows(self) -> Indices:
        """Those that a fit sees: the ones with weight, in the order of their names.

        Subsamples and bootstraps draw by row, so any other order would let a shuffle of the
        user's table flag other subjects.
        """
        rows = by_name(self.subjects)
        return rows if self.weights is None else rows[self.weights[rows] > 0]

    def weighed(self, rows: Indices | None = None) -> Self:
        """The `rows` that a fit sees, with no weights where those are all alike."""
        rows = self.rows if rows is None else rows
        weights = np.ones(len(rows)) if self.weights is None else self.weights[rows]
        return replace(
            self,
            response=self.response.take(rows),
            predictors={name: variable.take(rows) for name, variable in self.predictors.items()},
            exposure=self.exposure and self.exposure.take(rows),
            weights=weights / weights.mean() if len(rows) and np.ptp(weights) else None,
            groups=None if self.groups is None else pd.factorize(self.groups[rows])[0],
        )


def _weights(variable: Variable) -> Array:
    weights = variable.known()
    if weights.dtype == object and set(weights) <= {"True", "False"}:
        weights = (weights == "True").astype(float)
    if weights.dtype == object or (weights < 0).any() or not weights.any():
        raise InputError(
            "sample_weight must hold a number from 0 up for each subject, and not all weights may "
            "be zero. Correct it, or leave it out."
        )
    return weights
