"""The baseline that uses no predictor."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from rfq_core.arrays import Array


class MeanCurve:
    """Predicts the training mean, bridging the times that no training subject has."""

    def fit(self, X: Mapping[str, Any], y: pd.DataFrame) -> Self:
        self.mean_ = y.mean().interpolate(limit_direction="both").to_numpy()
        return self

    def predict(self, X: Mapping[str, Any]) -> Array:
        return np.tile(self.mean_, (len(next(iter(X.values()))), 1))
