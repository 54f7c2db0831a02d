"""What could make a result mislead. Each caution stands once."""

from rfq_core.analysis.counting import SMALL_COUNT, share_of_small_counts, wants_counts
from rfq_core.analysis.evidence import lookalikes
from rfq_core.analysis.folds import repeat_notes
from rfq_core.analysis.run import Result
from rfq_core.listing import counted, listed
from rfq_core.model.training import FEW_SUBJECTS
from rfq_core.text import wording
from rfq_core.text.labels import step_noun
from rfq_core.text.phrases import capital, percent
from rfq_core.text.timing import timing_cautions

MODEST_SAMPLE = 60
MANY_FLAGS = 0.15
FEW_TIMES = 8
FEW_DAYS = 28
_FEWEST_SMOOTHED_SPANS = 3


def cautions(result: Result) -> list[str]:
    """The gravest first."""
    notes = [note for note in result.model.notes_ if note not in choices_made(result)]
    sentences = [short_window(result), *notes, _few_subjects(result)]
    if result.settings.together is None:
        sentences += repeat_notes(result.prepared.curves.attributes)
    sentences += [
        _small_counts(result),
        _lookalikes(result),
        _many_flags(result),
        _not_robust(result),
    ]
    if result.model.terms_:
        sentences += [*timing_cautions(result), undone(result)]
    return list(dict.fromkeys(filter(None, sentences)))


def choices_made(result: Result) -> list[str]:
    """The estimator's notes that only say which model it chose."""
    choice = result.model._fit.choice
    return [note for note in result.model.notes_ if choice and note == choice.note]


def short_window(result: Result) -> str:
    """A warning where the curves have too few points of their own to have a shape."""
    grid = result.y.columns
    width = result.settings.preparation.steps_for(result.settings.response).smooth
    daily = step_noun(grid) == "day"
    if len(grid) >= max(FEW_DAYS if daily else FEW_TIMES, _FEWEST_SMOOTHED_SPANS * width):
        return ""
    return (
        f"The window holds only {counted(len(grid), step_noun(grid))}, too short "
        f"to say much: the fit mostly compares the levels of the {result.settings.subject_noun}, "
        "and can show no delay. Widen it if you can."
    )


def _few_subjects(result: Result) -> str:
    count = len(result.subjects)
    if not FEW_SUBJECTS <= count < MODEST_SAMPLE:  # below that, the estimator has its own note
        return ""
    return (
        f"With only {wording.subjects(result, count)}, another sample could well choose other "
        "terms, and weak effects go unseen."
    )


def _small_counts(result: Result) -> str:
    return wants_counts(result) * (
        f"The counts of {wording.response_name(result)} are small: "
        f"{percent(share_of_small_counts(result))} of them are under {SMALL_COUNT}. The count "
        "family suits such numbers, and gives rate ratios and totals that add up."
    )


def _lookalikes(result: Result) -> str:
    used = {name for term in result.model.terms_ for name in term}
    if not (pairs := [pair for pair in lookalikes(result) if used.intersection(pair)]):
        return ""
    (first, second, size), *rest = pairs
    others = {name for pair in rest for name in pair[:2]} - {first, second}
    names = [result.name(name) for name in result.settings.predictors if name in others]
    return (
        capital(
            f"{result.name(first)} and {result.name(second)} move together "
            f"(correlation {size:.2f}), so their parts are hard to "
            "separate. Each effect is with the other held fixed: trust their sum more than their "
            "shares."
        )
        + bool(names) * f" The same goes for {listed(names, 4)}."
    )


def _many_flags(result: Result) -> str:
    if (share := result.flags.mean()) <= MANY_FLAGS:
        return ""
    return (
        f"Many {result.settings.subject_noun} are flagged ({percent(share)}). They may be a group "
        "of their own, or the model may lack a predictor or a transform."
    )


def _not_robust(result: Result) -> str:
    method = result.settings.model.offers
    return (not method.robust) * (
        f"The {method.label.lower()} method is not robust: outliers pull its surfaces towards "
        "themselves, and can hide that way."
    )


def undone(result: Result) -> str:
    transform = result.settings.preparation.steps_for(result.settings.response).transform
    if transform == "none" or result.settings.model.counts:
        return ""
    return (
        f"With the {'logarithm' if transform == 'log' else 'square root'} undone, a prediction of "
        f"{wording.response_name(result)} is a typical value and not a mean, so totals made from "
        "it come out too low. Where totals matter, ask for the mean."
    )
