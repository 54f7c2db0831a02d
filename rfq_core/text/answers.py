"""The four questions that a fit answers. Users' names stand as written, unescaped."""

from dataclasses import dataclass

from rfq_core.analysis import moves
from rfq_core.analysis.evidence import tied_predictors
from rfq_core.analysis.findings import Finding, findings
from rfq_core.analysis.held_out import HeldOut, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.listing import listed, listing
from rfq_core.text import effects, wording
from rfq_core.text.misfits import misfits_headline, misfits_reading
from rfq_core.text.phrases import capital

_MOST_READ = 6


@dataclass(frozen=True)
class Answer:
    """A `headline` of a few words and a short `detail`, for a card, and `more` for a summary.

    An answer about a term is `clear` only if a finding bears out its headline.
    """

    topic: str
    headline: str
    detail: str
    clear: bool
    more: str = ""


def answers(result: Result) -> dict[str, Answer]:
    """Under the keys "drivers", "delay", "interaction" and "misfits"."""
    return {
        "drivers": drivers(result),
        "delay": delay(result),
        "interaction": interaction(result),
        "misfits": misfits(result),
    }


def early_answers(result: Result) -> dict[str, Answer]:
    """What can be said before the findings have their intervals."""
    topics = {"drivers": "Drivers", "delay": "Delay", "interaction": "Interaction"}
    waiting = {
        key: Answer(topic, "On its way", "The intervals are being worked out.", False)
        for key, topic in topics.items()
    }
    return waiting | {"misfits": misfits(result)}


def predicts_nothing(score: HeldOut) -> bool:
    """Whether it is no better than the mean curve, in level or in shape."""
    both = score.everyone, score.unflagged
    return not any(one.explained > 0 or one.explained_within > 0 for one in both)


def drivers(result: Result) -> Answer:
    found, every = moves.drivers(result), moves.ranked(result)
    led = [one for one in every if moves.response_leads(result, one.name)]
    idle = [one for one in every if one not in (*found, *led)]
    if found:
        first, *others = (result.name(one.name) for one in found)
        then = listed(others) if len(others) <= 2 else f"{len(others)} others"
        doubt = "perhaps " if others and found[1].borderline else ""
        headline = f"{first}, then {doubt}{then}" if others else first
        headline = f"perhaps {listed([first, *others], 2)}" if found[0].borderline else headline
        if found[0].arms:
            headline = effects.effect_headline(result, found[0])
        detail = [effects.effect_reading(result, found[0])]
        detail += [f"{effects.effect_headline(result, one)}." for one in found[1:3]]
    elif not led and (tied := [result.name(name) for name in tied_predictors(result)]):
        detail = [
            f"{capital(listed(tied, 3))} matter, but move together too closely to be told apart."
        ]
        headline, idle = (
            listing(tied, 3, " or "),
            [o for o in idle if result.name(o.name) not in tied],
        )
    else:
        headline, detail = "no clear driver", []
        if not led:
            detail.append(effects.effect_reading(result, idle.pop(0)))
    if led:
        names = listed((result.name(one.name) for one in led), 3)
        detail.append(f"Ruled out, as the response moves first: {names}.")
    apart = [one for one in idle if moves.differs_between(one)][:1]
    detail += [effects.between_reading(result, one) for one in apart]
    if idle := [one for one in idle if one not in apart]:
        names = listed(
            (result.name(o.name) + (" (borderline)" if o.borderline else "") for o in idle), 3
        )
        within = (
            f" within {result.settings.subject_noun}"
            if any(map(moves.differs_between, idle))
            else ""
        )
        detail.append(f"No clear effect{within}: {names}.")
    score = known_held_out(result) or known_held_out(result, counts=True)
    if is_useless := score is not None and predicts_nothing(score):
        unseen = f"The mean curve predicts unseen {result.settings.subject_noun} just as well."
        headline, detail = "no better than the mean", [unseen, *detail]
    told = found[0] if found else None
    rest = [one for one in findings(result) if one.question == "effect" and one is not told]
    more = [effects.effect_reading(result, one) for one in rest if moves.is_telling(result, one)]
    more += filter(
        None, (effects.between_reading(result, one) for one in every if one not in (*led, *apart))
    )
    is_clear = bool(found) and not found[0].borderline and not is_useless
    return Answer(
        "Drivers", capital(headline), " ".join(detail), is_clear, " ".join(more[:_MOST_READ])
    )


def _timings(result: Result) -> list[Finding]:
    """The drivers' delays first, then the leads, and last what is unclear."""
    found = filter(None, (moves.timing_finding(result, one.name) for one in moves.ranked(result)))
    return sorted(found, key=lambda one: (one.verdict == "unclear", one.verdict == "leads"))


def leading_timing(result: Result) -> Finding | None:
    return next(iter(_timings(result)), None)


def delay(result: Result) -> Answer:
    found = _timings(result)
    if not found:
        detail = f"No predictor is a curve over the same times as {wording.response_name(result)}."
        return Answer("Delay", "Does not apply", detail, False)
    first, *others = found
    detail = effects.timing_reading(result, first)
    if first.verdict != "leads":
        detail = f"{detail} {no_lags_reading(result)}".strip()
    more = [effects.timing_reading(result, one) for one in others if one.verdict != "unclear"]
    is_clear = first.verdict not in ("unclear", "too long") and not (
        first.borderline and first.verdict == "follows"
    )
    headline = effects.timing_headline(result, first)
    return Answer("Delay", headline, detail, is_clear, " ".join(more[:_MOST_READ]))


def no_lags_reading(result: Result) -> str:
    """Why the model has no lags; empty if it has."""
    fit = result.model._fit
    if fit.has_lag_model:
        return ""
    if fit.choice and result.settings.model.offers.chooses_timing:
        return f"The model has no lags, as {fit.choice.why}."
    return "This model has no lags; the automatic method looks for them."


def interaction(result: Result) -> Answer:
    topic, pairs = "Interaction", moves.interactions(result)
    if len(result.settings.predictors) < 2:
        return Answer(topic, "Does not apply", "An interaction takes two predictors.", False)
    if clear := [one for one in pairs if moves.is_telling(result, one)]:
        first, others = clear[0], listed((wording.term_name(result, o.term) for o in clear[1:]), 4)
        more = [effects.interaction_evidence(result, first), others and f"Also clear: {others}."]
        headline = effects.interaction_headline(result, first, short=True)
        detail = effects.interaction_reading(result, first)
        return Answer(topic, headline, detail, not first.borderline, " ".join(filter(None, more)))
    if pairs:
        detail = "No predictor's effect clearly depends on another."
    elif result.settings.model.terms == "select":
        detail = "No product of two predictors improved the fit."
    else:
        return Answer(topic, "Not tried", "The chosen terms hold no pair of predictors.", False)
    return Answer(topic, "No clear interaction", detail, False)


def misfits(result: Result) -> Answer:
    headline = misfits_headline(result)
    detail = misfits_reading(result)
    return Answer("Does not fit", headline or "None stands out", detail, bool(headline))
