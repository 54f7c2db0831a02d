"""A result in a few plain sentences. They hold users' names as written, unescaped."""

from rfq_core.analysis.held_out import HeldOut, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.model.registry import method_label
from rfq_core.text import wording
from rfq_core.text.answers import answers
from rfq_core.text.cautions import cautions, choices_made, short_window
from rfq_core.text.labels import span_label
from rfq_core.text.phrases import percent

__all__ = ["cautions", "explained_reading", "findings", "scope"]


def scope(result: Result) -> str:
    model, response = result.settings.model, result.label(result.settings.response)
    if model.counts:
        response += " as counts"
    if model.exposure:
        response += f" in proportion to {result.name(model.exposure)}"
    noun = "simulated " * result.dataset.simulated + result.settings.subject_noun
    return (
        f"{method_label(model.method)} fit of {response} for {len(result.subjects):,} {noun} at "
        f"{result.y.shape[1]:,} times, {span_label(result.y.columns)}."
    )


def explained_reading(result: Result, score: HeldOut) -> str:
    """The share explained in subjects that the fit did not see, and beyond their own levels."""
    lead = f"In {result.settings.subject_noun} held out from the fit, the model"
    if not score.explained > 0:
        return f"{lead} predicts no better than the mean curve."
    what = "deviance" if result.settings.model.counts else "variation"
    own = f"each {wording.one_subject(result)}'s own level"
    within = percent(score.explained_within) if score.explained_within > 0 else "none"
    if short_window(result):
        return f"{lead} explains {within} of the {what} beyond {own}."
    overall = percent(score.explained)
    return f"{lead} explains {overall} of the {what}, and {within} of the part beyond {own}."


def findings(result: Result) -> list[str]:
    """What was fitted, how well it predicts if that is known by now, and the four answers."""
    lines = [" ".join([scope(result), *choices_made(result)])]
    if (score := known_held_out(result)) is not None and result.model.terms_:
        lines.append(explained_reading(result, score))
    for one in answers(result).values():
        lines.append(f"{one.topic}: {one.headline}. {one.detail} {one.more}".strip())
    return lines
