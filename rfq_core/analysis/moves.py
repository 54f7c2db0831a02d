"""The findings by predictor, and their moves as curves in the units that are shown."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.findings import LEVEL, Finding, Move, findings
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, lag_unit
from rfq_core.arrays import Array, thin
from rfq_core.model.contrast import effects_of, lasting_effect, levels_of, usual_value, usual_values
from rfq_core.model.terms import Term
from rfq_core.parallel import single_thread

_CURVE_POINTS, _MOST_TIMES = 61, 200
_TRIFLE = 0.02  # of an effect
_BENT = 0.1  # of a curve's height, its distance from the chord
_TAIL = 0.001  # so that one wild value does not squeeze the curve


def effect_findings(result: Result, name: str) -> list[Finding]:
    """One, or for a category one a level."""
    return [one for one in findings(result) if (one.question, one.name) == ("effect", name)]


def effect_finding(result: Result, name: str) -> Finding:
    """Of a category, the level that differs most among the clear ones."""
    return max(effect_findings(result, name), key=_claim)


def timing_finding(result: Result, name: str) -> Finding | None:
    return next((f for f in findings(result) if (f.question, f.name) == ("timing", name)), None)


def interactions(result: Result) -> list[Finding]:
    """Those that are clear first, and then those of the model."""
    found = [one for one in findings(result) if one.question == "interaction"]
    shares = result.term_shares

    def claim(one: Finding) -> tuple[bool, float, bool]:
        return is_telling(result, one), shares.get(one.term, 0.0), not one.borderline

    return sorted(found, key=claim, reverse=True)


def response_leads(result: Result, name: str) -> bool:
    return (timing := timing_finding(result, name)) is not None and timing.verdict == "leads"


def is_telling(result: Result, finding: Finding) -> bool:
    """Whether it has a verdict, on predictors that the response does not lead."""
    led = any(response_leads(result, name) for name in finding.term)
    return finding.verdict != "unclear" and not led


def ranked(result: Result) -> list[Finding]:
    """An effect a predictor: the drivers first, the firm before the borderline, and by share."""

    def claim(one: Finding) -> tuple[bool, bool, float]:
        share = sum(v for term, v in result.term_shares.items() if set(term) == {one.name})
        is_driver = is_telling(result, one)
        return is_driver, is_driver and not one.borderline, share

    effects = (effect_finding(result, name) for name in result.settings.predictors)
    return sorted(effects, key=claim, reverse=True)


def drivers(result: Result) -> list[Finding]:
    return [one for one in ranked(result) if is_telling(result, one)]


def _claim(finding: Finding) -> tuple[bool, float]:
    return finding.verdict != "unclear", abs(finding.shown.estimate)


def move_of(finding: Finding) -> Move:
    assert finding.move is not None
    return finding.move


def levels(result: Result, name: str) -> list[Any]:
    """Those of a category or of a number with two values; none for any other predictor."""
    return levels_of(result.model._require_trained(), name)


def seen_values(result: Result, name: str) -> Array:
    """Sorted, on the prepared scale: what the exposure-response curve is over."""
    return usual_values(result.model._require_trained(), name)


def curve_values(
    result: Result, name: str, count: int = _CURVE_POINTS, tail: float = _TAIL
) -> Array:
    low, high = np.quantile(seen_values(result, name), [tail, 1 - tail])
    return np.linspace(low, high, count)


def usual_reference(result: Result, name: str) -> Any:
    """The turning point of a U, and otherwise the median or the first level."""
    arms = effect_finding(result, name).arms
    return arms[0].reference if arms else usual_value(result.model._require_trained(), name)


def response_curve(result: Result, name: str, reference: Any) -> pd.DataFrame:
    """`effect`, `lower` and `upper`, by prepared value or by level."""
    at = levels(result, name) or np.union1d(curve_values(result, name), [reference])
    return _shown(result, result.model.exposure_response(name, at, reference))


@once_per_fit
def is_bent(result: Result, name: str) -> bool:
    """Whether the effect bends enough to see, over all but the rarest values."""
    finding = effect_finding(result, name)
    if finding.arms or not finding.bends:
        return finding.bends
    values = curve_values(result, name, 15, 0.01)
    curve = result.model.exposure_response(name, values)["effect"].to_numpy()
    return bool(
        np.abs(curve - np.linspace(curve[0], curve[-1], len(curve))).max() > _BENT * np.ptp(curve)
    )


def flat_bottom(result: Result, finding: Finding) -> Array:
    """The ends of the stretch about a U's turning point that cannot be told from it."""
    turn = move_of(finding).reference
    curve = response_curve(result, finding.name, turn)
    values, differs = curve.index.to_numpy(), (curve["lower"] * curve["upper"] > 0).to_numpy()
    # Close to the reference the band narrows to nothing, so a trifle does not count either.
    differs = differs & (curve["effect"].abs() > _TRIFLE * curve["effect"].abs().max()).to_numpy()
    stretch = differs.cumsum() == differs[values <= turn].sum()
    return values[stretch & ~differs][[0, -1]]


def differs_between(finding: Finding) -> bool:
    """Whether subjects differ by the predictor otherwise than its changes within them say."""
    between = finding.between
    if between is None or not between.is_clear or finding.arms:
        return False
    return finding.verdict != ("rises" if between.estimate > 0 else "falls")


def changes_with_time(result: Result, finding: Finding) -> bool:
    effect = by_time(result, finding)["effect"]
    return bool(np.ptp(effect) > _TRIFLE * effect.abs().max())


def by_lag(result: Result, name: str, at: float, reference: float, summed: bool) -> pd.DataFrame:
    """The same by lag, in its natural unit."""
    method = result.model.cumulative_effect if summed else result.model.lag_effect
    table = _shown(result, method(name, at=at, reference=reference))
    return table.set_axis(table.index / lag_unit(result.y.columns)[1])


def by_time(
    result: Result, finding: Finding, given: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """The same by the response's time, for the finding's move."""
    trained, move, grid = result.model._require_trained(), move_of(finding), result.y.columns
    times, parts = thin(len(grid), _MOST_TIMES), effects_of(trained, finding.name)
    if not any(part.term == finding.term for part in parts):
        parts += [part for part in trained.omitted if part.term == finding.term]
    picks = (np.arange(len(grid))[:, None] == times).astype(float)
    with single_thread():
        found = lasting_effect(
            trained, finding.name, [move.at], move.reference, given, means=picks, parts=parts
        )
    values = change_of(result)(found.interval(LEVEL)[:, 0].T)
    return pd.DataFrame(values, grid[times], ["effect", "lower", "upper"])


def other_of(finding: Finding) -> str:
    """The predictor on which an interaction's effect depends."""
    return next(name for name in finding.term if name != finding.name)


def finding_of(result: Result, pair: Term | Sequence[str]) -> Finding | None:
    return next((one for one in interactions(result) if set(one.term) == set(pair)), None)


def _shown(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(change_of(result)(table), table.index, table.columns)
