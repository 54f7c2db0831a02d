"""Where a fit lets later values into earlier predictions. The sentences are unescaped."""

from rfq_core.analysis.run import Result
from rfq_core.data.preparation import Prepared
from rfq_core.data.preparation.gaps import INTERPOLATED
from rfq_core.listing import counted, listed
from rfq_core.model.settings import Settings
from rfq_core.text.labels import step_noun


def timing_cautions(result: Result) -> list[str]:
    """Whether the fit looks ahead in time, and that it shows no cause."""
    settings, prepared = result.settings, result.prepared
    sentence = "The effects describe association, not cause"
    if not settings.model.past_only and _curve_predictors(settings, prepared):
        sentence += (
            ", and the fit is no forecast: it may draw on the whole of a predictor's curve, "
            "later times included"
        )
    return [f"{sentence}.", *steps_looking_ahead(settings, prepared)]


def steps_looking_ahead(settings: Settings, prepared: Prepared) -> list[str]:
    """A sentence for each step that lets a predictor's later values into its earlier ones."""
    names = _curve_predictors(settings, prepared)
    steps = {name: settings.preparation.steps_for(name) for name in names}
    sentences = []
    centred = {name: step.smooth // 2 for name, step in steps.items() if not step.trailing}
    if ahead := [name for name, points in centred.items() if points]:
        widest = max(ahead, key=centred.__getitem__)
        noun = step_noun(prepared.curves[widest].columns)
        sentences.append(
            f"The centred moving mean of {listed(map(settings.name, ahead))} looks up to "
            f"{counted(centred[widest], noun)} ahead; a trailing mean does not."
        )
    if not settings.model.past_only:
        return sentences
    if spread := [n for n, s in steps.items() if s.spread_spikes or s.negatives == "spread"]:
        sentences.append(
            f"Spreading values of {listed(map(settings.name, spread))} back uses later reports."
        )
    if bridged := [name for name in names if _is_interpolated(prepared, name)]:
        sentences.append(
            f"Interpolating the gaps in {listed(map(settings.name, bridged))} uses the value after "
            "each gap. With the longest gap to interpolate set to 0, they are filled from the past "
            "alone."
        )
    return sentences


def _curve_predictors(settings: Settings, prepared: Prepared) -> list[str]:
    return [name for name in settings.predictors if name in prepared.curves]


def _is_interpolated(prepared: Prepared, name: str) -> bool:
    return bool((prepared.gaps[name].loc[prepared.subjects].to_numpy() == INTERPOLATED).any())
