"""The four questions that a fit answers. Users' names stand as written, unescaped."""

from dataclasses import dataclass

from rfq_core.analysis.contrasts import roles
from rfq_core.analysis.effects import shares_time
from rfq_core.analysis.evidence import (
    delays,
    evidence,
    fitted_terms,
    has_delay,
    is_clear,
    ranked_pairs,
)
from rfq_core.analysis.run import Result
from rfq_core.listing import counted, listed, listing
from rfq_core.model.terms import Term
from rfq_core.text import wording
from rfq_core.text.cautions import against_lags, lead_over_lags
from rfq_core.text.effects import (
    delay_interval,
    delay_reading,
    drift_reading,
    main_reading,
    no_effect_reading,
    pair_headline,
    pair_reading,
    trend_reading,
)
from rfq_core.text.misfits import misfits_headline, misfits_reading
from rfq_core.text.phrases import capital


@dataclass(frozen=True)
class Answer:
    """A `headline` of a few words and a short `detail`, for a card, and `more` for a summary.

    An answer about a term is `clear` only if a test bears out its headline.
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


def drivers(result: Result) -> Answer:
    topic, mains = "Drivers", fitted_terms(result, pairs=False)
    if not result.model.terms_:
        return Answer(topic, "No clear driver", no_effect_reading(result), False)
    clear = [one.term[0] for one in mains if one.is_clear]
    tied = _first_tie(result, pairs=False)
    tie = (
        f"{capital(listed(tied, 3))} matter, but move together too closely to be told apart."
        if tied
        else ""
    )
    if not clear:
        if tied:
            return Answer(topic, capital(listing(tied, 3, " or ")), tie, False)
        return Answer(topic, "No clear driver", _why_no_driver(result), False)
    first, *others = map(result.name, clear)
    then = listed(others) if len(others) <= 2 else f"{len(others)} others"
    headline = capital(f"{first}, then {then}" if others else first)
    # The delay's answer gives the size of a lagged effect.
    rest = [main_reading(result, name) for name in clear[:3] if not has_delay(result, name)]
    lead = trend_reading(result, clear[:3], shares=len(result.model.terms_) > 1)
    unclear = [name for name in result.settings.predictors if not is_clear(result, (name,))]
    idle = [name for name in map(result.name, unclear) if name not in tied]
    remark = tie or bool(idle) * f"No clear effect: {listed(idle, 3)}."
    if missed := [
        result.name(n) for n in result.settings.predictors if n not in (*clear, *unclear)
    ]:
        rest.append(f"Clear by the test, though this model leaves it out: {listed(missed, 3)}.")
    return Answer(topic, headline, f"{lead}. {remark}".strip(), True, " ".join(rest))


def delay(result: Result) -> Answer:
    topic, found = "Delay", delays(result)
    if not found:
        return Answer(topic, *_no_lags(result), False)
    first, name = found[0], result.name(found[0].name)
    clear, tied = is_clear(result, (first.name,)), _tied(result, (first.name,))[1:]
    if first.half is None:
        return Answer(topic, "No clear delay", delay_reading(result, first, intervals=False), False)
    if not clear and not tied:
        detail = f"The effect of {name} does not pass its test, so no delay is quoted."
        return Answer(topic, "No clear delay", detail, False)
    length = wording.duration(result, first.half.value) + delay_interval(result, first.half)
    detail = delay_reading(result, first, intervals=False)
    if not clear:
        detail += f" It could as well be {listing(tied, 2, ' or ')}."
    others = [one for one in found[1:3] if one.half and is_clear(result, (one.name,))]
    more = [f"{drift_reading(result, first.name)}.", *(delay_reading(result, o) for o in others)]
    return Answer(topic, f"{length} after {name}", detail, clear, " ".join(more))


def interaction(result: Result) -> Answer:
    topic, pairs = "Interaction", ranked_pairs(result)
    clear = [pair for pair in pairs if is_clear(result, pair)]
    if clear:
        others = listed((wording.term_name(result, term) for term in clear[1:]), 4)
        more = bool(others) * f"Also clear: {others}."
        headline = pair_headline(result, *roles(result, clear[0]), short=True)
        return Answer(topic, headline, pair_reading(result, clear[0]), True, more)
    if tied := _first_tie(result, pairs=True):
        detail = f"The data cannot say which of {len(tied)} products and squares is at work."
        more = f"The pairs that cannot be told apart are {listed(tied)}."
        if chosen := [pair for pair in pairs if evidence(result)[pair].tied_with]:
            detail = (
                f"{pair_headline(result, *roles(result, chosen[0]))} in this fit, but the data "
                f"cannot tell that from {counted(len(tied) - 1, 'other pair')}."
            )
            more += f" In this fit: {pair_reading(result, chosen[0])}"
        return Answer(topic, "Not simply additive", detail, True, more)
    if missed := [o.term for o in evidence(result).values() if o.term.is_pair and o.is_clear]:
        names = listed((wording.term_name(result, term) for term in missed), 2)
        detail = f"The test finds {names}, which this model lacks. Add it, or try another method."
        return Answer(topic, "Not in this model", detail, False)
    if pairs:
        names = listed((wording.term_name(result, pair) for pair in pairs), 2)
        detail = f"The model holds {names}, but chance could account for that."
    elif any(one.term.is_pair for one in evidence(result).values()):
        detail = "No product of two predictors, and no square, improved the fit."
    else:
        return Answer(topic, "Not tried", "The chosen terms hold no interaction or square.", False)
    return Answer(topic, "No clear interaction", detail, False)


def misfits(result: Result) -> Answer:
    headline = misfits_headline(result)
    detail = misfits_reading(result)
    return Answer("Does not fit", headline or "None stands out", detail, bool(headline))


def _tied(result: Result, term: Term) -> list[str]:
    """The names of a term and of those that can stand in for it."""
    return [wording.term_name(result, one) for one in (term, *evidence(result)[term].tied_with)]


def _first_tie(result: Result, *, pairs: bool) -> list[str]:
    tied = (one for one in evidence(result).values() if one.tied_with)
    return next((_tied(result, one.term) for one in tied if one.term.is_pair == pairs), [])


def _why_no_driver(result: Result) -> str:
    if missed := [result.name(n) for n in result.settings.predictors if is_clear(result, (n,))]:
        return f"The test finds an effect of {listed(missed, 2)}, which this model leaves out."
    largest = next(iter(evidence(result).values()))
    return (
        f"The largest term is {wording.term_name(result, largest.term)}, but no predictor passes "
        "the test for an effect of its own."
    )


def _no_lags(result: Result) -> tuple[str, str]:
    model = result.settings.model
    if not any(shares_time(result, name) for name in result.settings.predictors):
        response = wording.response_name(result)
        return "Does not apply", f"No predictor is a curve over the same times as {response}."
    if why := lead_over_lags(result):
        return "No clear delay", f"There are signs of one, but surfaces with no lags won: {why}"
    if why := against_lags(result):
        return "No clear delay", f"The model has no lags, as {why}"
    if model.offers.chooses_timing or model.lags is not None or model.past_only:
        return "No clear delay", "No predictor's lags improved the fit, so the model has none."
    return "Not estimated", (
        "This model relates whole curves and has no delays. The automatic method looks for them."
    )
