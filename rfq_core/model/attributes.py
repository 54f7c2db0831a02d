"""The fitted attributes of the estimator, read from its fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from rfq_core.arrays import Array, Mask
from rfq_core.model.effects import Effects
from rfq_core.model.encoding import CategoryEncoder, CurveEncoder
from rfq_core.model.fit import Components, Fit
from rfq_core.model.sample import Term
from rfq_core.model.training import Encoding


class FittedAttributes:
    """Each raises `NotFittedError` before `fit`."""

    _trained: tuple[Fit, Encoding] | None = None
    _draws: Sequence[Effects] | None = None

    def __sklearn_is_fitted__(self) -> bool:
        return self._trained is not None

    def _require_trained(self) -> tuple[Fit, Encoding]:
        if self._trained is None:
            raise NotFittedError("This model is not fitted yet. Call fit(X, y) first.")
        return self._trained

    @property
    def _fit(self) -> Fit:
        return self._require_trained()[0]

    @property
    def _encoding(self) -> Encoding:
        return self._require_trained()[1]

    @property
    def terms_(self) -> list[Term]:
        """The fitted terms, such as `("X1",)` and `("X1", "X4")`."""
        lagged = [(name,) for name in self.lagged_]
        terms = dict.fromkeys([*self._fit.effects.terms, *lagged])
        names = list(self._encoding.predictors)
        return sorted(terms, key=lambda term: (len(term), [names.index(name) for name in term]))

    @property
    def k_y_(self) -> int | None:
        """The number of response components; None for the refined method."""
        return self._fit.truncation.k_y if self._fit.truncation else None

    @property
    def k_x_(self) -> int | None:
        """The number of components a predictor; None for the refined method."""
        return self._fit.truncation.k_x if self._fit.truncation else None

    @property
    def rbic_(self) -> pd.DataFrame | None:
        """The RBIC by K_Y (rows) and K_X (columns), NaN where a cell is not eligible."""
        if self._fit.truncation is None:
            return None
        table = self._fit.truncation.rbic
        return pd.DataFrame(
            table,
            index=pd.RangeIndex(1, table.shape[0] + 1, name="K_Y"),
            columns=pd.RangeIndex(1, table.shape[1] + 1, name="K_X"),
        )

    @property
    def selection_path_(self) -> pd.DataFrame:
        """Each step's `action`, `term` and `criterion` (lower is better)."""
        steps = [(step.action, step.term, step.criterion) for step in self._fit.path]
        return pd.DataFrame(steps, columns=["action", "term", "criterion"])

    @property
    def ineligible_terms_(self) -> list[Term]:
        """Terms that looked useful but had too many columns for so few subjects."""
        return list(self._fit.ineligible)

    @property
    def effective_df_(self) -> dict[Term, float]:
        """The effective number of coefficients in each term."""
        return dict(self._fit.effective_df)

    @property
    def outlier_scores_(self) -> Array:
        """One score a training subject; larger is more outlying."""
        return self._fit.scores

    @property
    def outlier_cutoff_(self) -> float:
        """The score above which a subject is flagged."""
        return self._fit.cutoff

    @property
    def outliers_(self) -> Mask:
        """One flag a training subject."""
        return self._fit.scores > self._fit.cutoff

    @property
    def notes_(self) -> list[str]:
        """Cautions about this fit, as sentences."""
        return list(self._fit.notes)

    @property
    def grids_(self) -> dict[str, pd.Index | None]:
        """Each predictor's grid; None for a scalar."""
        return {
            name: encoder.axis.labels if isinstance(encoder, CurveEncoder) else None
            for name, encoder in self._encoding.predictors.items()
        }

    @property
    def response_grid_(self) -> pd.Index:
        """The grid of the response and of predictions."""
        return self._encoding.response.axis.labels

    @property
    def scalar_columns_(self) -> dict[str, list[str]]:
        """For each scalar predictor, what the rows of its effect stand for."""
        return {
            name: [f"{level} vs {encoder.baseline}" for level in encoder.levels]
            if isinstance(encoder, CategoryEncoder)
            else [name]
            for name, encoder in self._encoding.predictors.items()
            if not isinstance(encoder, CurveEncoder)
        }

    @property
    def intercept_(self) -> Array:
        """The prediction where every predictor is at its centre."""
        return self._fit.effects.intercept

    @property
    def centres_(self) -> dict[str, Array]:
        """The curve, or coded value, about which each predictor in a term acts."""
        return {name: np.asarray(centre) for name, centre in self._fit.effects.centres.items()}

    @property
    def components_(self) -> dict[str, Components]:
        """Each curve predictor's principal components; empty for the refined method."""
        return dict(self._fit.truncation.predictors) if self._fit.truncation else {}

    @property
    def response_components_(self) -> Components | None:
        """The response's principal components; None for the refined method."""
        return self._fit.truncation.response if self._fit.truncation else None

    @property
    def lagged_(self) -> list[str]:
        """The predictors that have a lagged effect."""
        return list(self._fit.lagged.names) if self._fit.lagged else []
