"""The four questions that a fit answers. Users' names stand as written, unescaped."""

from dataclasses import dataclass

from rfq_core.analysis.effects import shares_time
from rfq_core.analysis.evidence import (
    delays,
    evidence,
    fitted_terms,
    is_clear,
    lookalikes_of,
)
from rfq_core.analysis.run import Result
from rfq_core.listing import listed, listing
from rfq_core.text import wording
from rfq_core.text.effects import (
    delay_interval,
    delay_reading,
    main_reading,
    no_effect_reading,
    pair_headline,
    pair_reading,
)
from rfq_core.text.misfits import misfits_headline, misfits_reading
from rfq_core.text.phrases import capital, percent


@dataclass(frozen=True)
class Answer:
    """A `headline` of a few words, and a sentence or two of `detail` that stand on their own.

    An answer about a term is `clear` only if that term passes its test.
    """

    topic: str
    headline: str
    detail: str
    clear: bool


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
    if not clear:
        return Answer(topic, *_no_clear_driver(result), False)
    first, *others = map(result.name, clear)
    headline = capital(f"{first}, then {listed(others, 2)}" if others else first)
    # The delay's answer gives the size of a lagged effect.
    sentences = [
        main_reading(result, name, sized=not _has_delay(result, name)) for name in clear[:2]
    ]
    if rest := [result.name(name) for name in result.settings.predictors if name not in clear]:
        sentences.append(
            f"No clear effect of {'its' if len(rest) == 1 else 'their'} own: {listed(rest, 4)}."
        )
    return Answer(topic, headline, " ".join(sentences), True)


def delay(result: Result) -> Answer:
    topic, found = "Delay", delays(result)
    if not found:
        return Answer(topic, *_no_lags(result), False)
    first = found[0]
    if first.half is None:
        return Answer(topic, "No clear delay", delay_reading(result, first), False)
    name, clear = result.name(first.name), is_clear(result, (first.name,))
    alike = [result.name(other) for other in lookalikes_of(result, first.name)]
    if not clear and not alike:
        detail = f"The lags of {name} do not pass the test for an effect, so no delay is quoted."
        return Answer(topic, "No clear delay", detail, False)
    length = wording.duration(result, first.half.value) + delay_interval(result, first.half)
    detail = delay_reading(result, first, intervals=False)
    if not clear:
        detail += f" That is not clear, as {listed(alike, 2)} could account for it too."
    return Answer(topic, f"{length} after {name}", detail, clear)


def interaction(result: Result) -> Answer:
    topic, pairs = "Interaction", fitted_terms(result, pairs=True)
    clear = sorted((one.term for one in pairs if one.is_clear), key=lambda term: term.is_square)
    if clear:
        detail = pair_reading(result, clear[0])
        if others := [wording.term_name(result, term) for term in clear[1:]]:
            detail += f" Also clear: {listed(others, 3)}."
        return Answer(topic, pair_headline(result, clear[0]), detail, True)
    if pairs:
        names = listed((wording.term_name(result, one.term) for one in pairs), 3)
        detail = f"The model holds {names}, but chance could account for that."
    elif any(one.term.is_pair for one in evidence(result).values()):
        detail = "No product of two predictors, and no square, improved the fit."
    else:
        return Answer(topic, "Not tried", "The chosen terms hold no interaction or square.", False)
    return Answer(topic, "No clear interaction", detail, False)


def misfits(result: Result) -> Answer:
    headline = misfits_headline(result)
    return Answer(
        "Does not fit", headline or "None stands out", misfits_reading(result), bool(headline)
    )


def _has_delay(result: Result, name: str) -> bool:
    return any(one.name == name and one.half is not None for one in delays(result))


def _no_clear_driver(result: Result) -> tuple[str, str]:
    largest = next(iter(evidence(result).values()))
    if not largest.term.is_pair and (alike := lookalikes_of(result, largest.term[0])):
        names = [result.name(name) for name in (largest.term[0], *alike)]
        return capital(listing(names, 3, " or ")), (
            f"{capital(listed(names, 3))} rise and fall together so closely that they cannot be "
            "told apart: none is clear beside the rest."
        )
    name = wording.term_name(result, largest.term)
    return "No clear driver", (
        f"The largest term is {name}, with {percent(largest.share or 0)} of the fit, but no "
        "predictor passes the test for an effect of its own."
    )


def _no_lags(result: Result) -> tuple[str, str]:
    model = result.settings.model
    if not any(shares_time(result, name) for name in result.settings.predictors):
        response = wording.response_name(result)
        return "Does not apply", f"No predictor is a curve over the same times as {response}."
    if model.offers.chooses_timing or model.lags is not None or model.past_only:
        return "No clear delay", "No predictor's lags improved the fit, so the model has none."
    return "Not estimated", (
        "This model relates whole curves and has no delays. The automatic method looks for them."
    )
