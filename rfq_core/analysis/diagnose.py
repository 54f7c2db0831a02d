"""How each subject departs from its fitted curve, and the subjects ranked by it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.analysis.departures import KINDS, kind_shares, usual_range
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.predict import UNUSUAL_SCORE
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.data.preparation.timeline import time_label


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The usual range of residuals, and for each subject its shares of KINDS and its z-scores."""

    centre: Array
    half_width: Array
    kinds: pd.DataFrame
    predictor_scores: pd.DataFrame
    counts: bool

    def usual_range(self, fitted: Array) -> tuple[Array, Array]:
        """Where the curve of an ordinary subject with this fit would lie."""
        lower, upper = self.centre - self.half_width, self.centre + self.half_width
        if not self.counts:
            return fitted + lower, fitted + upper
        level = np.log1p(fitted)
        return np.expm1(level + lower).clip(0), np.expm1(level + upper).clip(0)


def comparable_residuals(result: Result) -> pd.DataFrame:
    """Those of counts are taken on the scale log(1 + x), or only large subjects would depart."""
    if not result.settings.model.counts:
        return result.residuals
    return np.log1p(result.completed.clip(lower=0)) - np.log1p(result.fitted)


@once_per_fit
def diagnose(result: Result) -> Diagnosis:
    residuals, flags = comparable_residuals(result).to_numpy(), result.flags.to_numpy()
    ordinary = flags if flags.all() else ~flags
    centre, half_width = usual_range(residuals[ordinary])
    kinds = pd.DataFrame(kind_shares(residuals - centre, ordinary), result.subjects, list(KINDS))
    scores = result.model.predictor_outlyingness(result.X).set_axis(result.subjects)
    return Diagnosis(centre, half_width, kinds, scores, result.settings.model.counts)


def uses_depth(result: Result) -> bool:
    """The paper's score is minus the depth, and people know it as the depth."""
    return result.settings.model.offers.score == "depth"


def shown_scores(result: Result) -> pd.Series:
    """The scores as they are shown, named "depth" or "score"."""
    return (-result.scores).rename("depth") if uses_depth(result) else result.scores


@once_per_fit
def ranking(result: Result) -> pd.DataFrame:
    """A row a subject, the most outlying first."""
    diagnosis = diagnose(result)
    deviations = np.abs(comparable_residuals(result).to_numpy() - diagnosis.centre)
    scores = diagnosis.predictor_scores.fillna(0.0)
    unusual, shown = scores.max(axis=1) > UNUSUAL_SCORE, shown_scores(result)
    columns = {
        "flagged": result.flags,
        str(shown.name): shown,
        "departs by": diagnosis.kinds.idxmax(axis=1).where(result.flags, ""),
        "furthest at": [time_label(time) for time in result.y.columns[deviations.argmax(axis=1)]],
        "unusual predictor": scores.idxmax(axis=1).where(unusual, ""),
    }
    table = pd.DataFrame(columns).rename_axis("subject")
    episodes = departures(result).episodes["subject"].value_counts()
    table.insert(1, "episodes", episodes.reindex(table.index, fill_value=0))
    if result.dataset.planted:
        table["planted"] = table.index.isin(result.dataset.planted)
    return table.iloc[np.argsort(-result.scores.to_numpy(), kind="stable")]
