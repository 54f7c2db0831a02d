"""The fitted attributes of the estimator, read from its fit."""

import numpy as np
import pandas as pd
from sklearn.exceptions import NotFittedError

from rfq_core.arrays import Array, Mask
from rfq_core.model.encoders import CategoryEncoder, CurveEncoder
from rfq_core.model.encoding import Encoding
from rfq_core.model.fit import Components, Fit
from rfq_core.model.terms import Term, in_order
from rfq_core.model.training import Trained


class FittedAttributes:
    """Each raises `NotFittedError` before `fit`."""

    _trained: Trained

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_trained")

    def _require_trained(self) -> Trained:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This model is not fitted yet. Call fit(X, y) first.")
        return self._trained

    @property
    def _fit(self) -> Fit:
        return self._require_trained().fit

    @property
    def _encoding(self) -> Encoding:
        return self._require_trained().encoding

    @property
    def terms_(self) -> list[Term]:
        """The fitted terms, such as `("X1",)` and `("X1", "X4")`."""
        return list(map(tuple, in_order(self._fit.effects.terms, list(self._encoding.predictors))))

    @property
    def subjects_(self) -> pd.Index:
        """The training subjects in the order of `y`; row numbers if they had no names."""
        return self._require_trained().subjects

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the entries of `X`. Predictors that had none are X1, X2, …"""
        return np.array(self._encoding.names, object)

    @property
    def n_features_in_(self) -> int:
        """The number of entries of `X`: a curve counts once, however many points it has."""
        return len(self._encoding.names)

    @property
    def k_y_(self) -> int | None:
        """The number of response components; None for a method that does not truncate."""
        return self._fit.truncation.k_y if self._fit.truncation else None

    @property
    def k_x_(self) -> int | None:
        """The number of components a predictor; None for a method that does not truncate."""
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
        steps = [(step.action, tuple(step.term), step.criterion) for step in self._fit.path]
        return pd.DataFrame(steps, columns=["action", "term", "criterion"])

    @property
    def ineligible_terms_(self) -> list[Term]:
        """Terms that looked useful but had too many columns for so few subjects."""
        return list(map(tuple, self._fit.ineligible))

    @property
    def effective_df_(self) -> dict[Term, float]:
        """The effective number of coefficients in each term."""
        return {tuple(term): df for term, df in self._fit.effective_df.items()}

    @property
    def outlier_scores_(self) -> Array:
        """One score a training subject; larger is more outlying, and NaN is for weight 0."""
        return self._require_trained().by_subject(self._fit.scores)

    @property
    def outlier_cutoff_(self) -> float:
        """The score above which a subject is flagged."""
        return self._fit.cutoff

    @property
    def outliers_(self) -> Mask:
        """One flag a training subject."""
        return self.outlier_scores_ > self._fit.cutoff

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
        """Each curve predictor's components; empty for a method that does not truncate."""
        return dict(self._fit.truncation.predictors) if self._fit.truncation else {}

    @property
    def response_components_(self) -> Components | None:
        """The response's principal components; None for a method that does not truncate."""
        return self._fit.truncation.response if self._fit.truncation else None

    @property
    def lagged_(self) -> list[str]:
        """The predictors that have a lagged effect."""
        return self._fit.effects.lagged
