"""A result in a few plain sentences. They hold users' names as written, unescaped."""

from rfq_core.analysis.held_out import HeldOut, Scores, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.analysis.scoring import DEVIANCE
from rfq_core.model.registry import method_label
from rfq_core.model.settings import Settings
from rfq_core.text import wording
from rfq_core.text.answers import answers, predicts_nothing
from rfq_core.text.cautions import cautions, choices_made, short_window
from rfq_core.text.phrases import percent

__all__ = ["cautions", "counts_phrase", "explained_reading", "scope", "summary_lines"]


def counts_phrase(settings: Settings) -> str:
    """What follows the response's name; empty unless it is fitted as counts."""
    if not settings.model.counts:
        return ""
    if exposure := settings.model.exposure:
        return f" (as counts, in proportion to {settings.name(exposure)})"
    return " (as counts, with no population)"


def scope(result: Result) -> str:
    model = result.settings.model
    response = result.label(result.settings.response) + counts_phrase(result.settings)
    noun = "simulated " * result.dataset.simulated + result.settings.subject_noun
    return (
        f"{method_label(model.method)} fit of {response} for {len(result.subjects):,} {noun} at "
        f"{result.y.shape[1]:,} times, {wording.window(result)}."
    )


def explained_reading(result: Result, score: HeldOut) -> str:
    """The share explained in subjects that the fit did not see, saying whom each figure covers."""
    everyone, n_flagged = score.everyone, score.everyone.n_subjects - score.unflagged.n_subjects
    who = "all" if everyone.n_subjects == len(result.subjects) else "a sample of"
    lead = f"Over {who} {wording.subjects(result, everyone.n_subjects)}, held out, the model"
    if predicts_nothing(score):
        return f"{lead} predicts no better than the mean curve."
    what = "deviance" if score.measure == DEVIANCE else "variation"
    (whole, within), rest = _shares(everyone), _shares(score.unflagged)
    shares = f"{whole} of the {what}, and {within}"
    if short_window(result):  # the whole share would only say that the subjects differ in size
        shares, rest = f"{within} of the {what}", rest[1:]
    aside = f" ({' and '.join(rest)} without the {n_flagged:,} flagged)" if n_flagged else ""
    return f"{lead} explains {shares} beyond each one's own level{aside}."


def _shares(scores: Scores) -> list[str]:
    shares = scores.explained, scores.explained_within
    return [percent(share) if share > 0 else "none" for share in shares]


def summary_lines(result: Result, *, scored: bool = True) -> list[str]:
    """What was fitted, how well it predicts if that is known by now, and the four answers.

    A page is not `scored` here, since its heading may give a score by another measure.
    """
    lines = [" ".join([scope(result), *choices_made(result)])]
    if scored and (score := known_held_out(result)) is not None:
        lines.insert(0 if predicts_nothing(score) else 1, explained_reading(result, score))
    for one in answers(result).values():
        lines.append(f"{one.topic}: {one.headline}. {one.detail} {one.more}".strip())
    return lines
