"""How each subject departs from its fitted curve, and the subjects ranked by it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.analysis.departures import KINDS, kind_shares, usual_range
from rfq_core.analysis.memo import once_per_result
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


@once_per_result
def diagnose(result: Result) -> Diagnosis:
    residuals, flags = result.residuals.to_numpy(), result.flags.to_numpy()
    ordinary = flags if flags.all() else ~flags
    centre, half_width = usual_range(residuals[ordinary])
    kinds = pd.DataFrame(kind_shares(residuals - centre, ordinary), result.subjects, list(KINDS))
    scores = result.model.predictor_outlyingness(result.X).set_axis(result.subjects)
    return Diagnosis(centre, half_width, kinds, scores)


def uses_depth(result: Result) -> bool:
    """The paper's score is minus the depth, and people know it as the depth."""
    return result.settings.model.offers.score == "depth"


def shown_scores(result: Result) -> pd.Series:
    """The scores as they are shown, named "depth" or "score"."""
    return (-result.scores).rename("depth") if uses_depth(result) else result.scores


@once_per_result
def ranking(result: Result) -> pd.DataFrame:
    """A row a subject, the most outlying first."""
    diagnosis = diagnose(result)
    deviations = np.abs(result.residuals.to_numpy() - diagnosis.centre)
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
    if result.dataset.planted:
        table["planted"] = table.index.isin(result.dataset.planted)
    return table.iloc[np.argsort(-result.scores.to_numpy(), kind="stable")]
