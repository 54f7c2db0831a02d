"""One term's effect in a sentence: which way, how much, and after how long."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfq_core.analysis.contrasts import (
    contrast,
    contrast_change,
    direction,
    is_category,
    profile,
    roles,
)
from rfq_core.analysis.evidence import Delay, Estimate, Evidence, delay_of, evidence
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, readable
from rfq_core.listing import listed, listing
from rfq_core.model.terms import Term
from rfq_core.text import wording
from rfq_core.text.phrases import capital, is_plural, p_value, percent, rough

_TRENDS = {1: "rise", -1: "fall", 0: "vary"}
_SINGULAR_TRENDS = {1: "rises", -1: "falls", 0: "varies"}
_SMALL_CHANGE = 0.1  # of the effect
_REVERSAL = 0.25  # of the larger effect, what the opposite one must reach
_NEAR_THE_LONGEST_LAG = 0.8


def verdict(one: Evidence) -> str:
    return "clear" if one.is_clear else "clear only with others" if one.tied_with else "not clear"


def verdict_and_p(one: Evidence) -> str:
    return f"{verdict(one)} ({'alone, ' * bool(one.tied_with)}{p_value(one.p_value)})"


def main_reading(result: Result, name: str) -> str:
    """What goes with a rise in a predictor at all times, where the others are as usual."""
    curve, rise = contrast(result, name, None).to_numpy()[0], wording.rise_phrase(result, name)
    cause, response = wording.goes_with(result, name, rise), wording.response_name(result)
    if not direction(curve):
        return capital(f"{cause} a rise in {response} at some times, and a fall at others.")
    change = wording.change_phrase(result, float(change_of(result)(curve.mean())))
    return capital(f"{cause} {change}.")


def trend_reading(result: Result, names: Sequence[str], *, shares: bool = False) -> str:
    """Such as "Deaths rise with cases and fall with masks", with no full stop."""
    response, ways = wording.response_name(result), defaultdict(list)
    verbs = _TRENDS if is_plural(response) else _SINGULAR_TRENDS
    for at, name in enumerate(names):
        way = (
            0
            if is_category(result, name)
            else direction(contrast(result, name, None).to_numpy()[0])
        )
        share = f" ({percent(result.term_shares[name,])}{' of the fit' * (not at)})"
        ways[verbs[way]].append(result.name(name) + share * shares)
    clauses = [f"{verb} with {listed(causes)}" for verb, causes in ways.items()]
    return capital(f"{response} {listing(clauses, last=', and ')}")


def delay_reading(result: Result, delay: Delay, *, intervals: bool = True) -> str:
    """The total of a predictor's lags, and when half of it has arrived."""
    name, total = delay.name, readable_total(result, delay)
    if delay.half is None:
        return (
            f"The lagged effects of {result.name(name)} may add up to nothing"
            f"{_interval(result, total) * intervals}, so there is no delay to quote."
        )
    cause = wording.goes_with(result, name, wording.step_phrase(result, name))
    change = wording.change_phrase(result, total.value)
    countable = change_of(result).in_percent and is_plural(wording.response_name(result))
    within = wording.duration(result, delay.half.value)
    ratio = ""
    if intervals:
        change += _interval(result, total)
        within += delay_interval(result, delay.half)
        if result.settings.model.counts:
            ratio = f" That is a rate ratio of {1 + total.value / 100:.3f}."
    half = f"half of {'them' if countable else 'it'} within {within}"
    return capital(f"{cause} {change}, {half}.{ratio}")


def predictor_reading(result: Result, name: str) -> str:
    """By its lags if they add up to something, and else by a rise at all times."""
    if name not in result.model.lagged_:
        return main_reading(result, name)
    delay = delay_of(result, name)
    otherwise = delay.half is None and evidence(result)[name,].matters
    return f"{main_reading(result, name)} " * otherwise + delay_reading(result, delay)


def delay_interval(result: Result, half: Estimate) -> str:
    ends = dict.fromkeys(wording.lag_number(result, end) for end in (half.lower, half.upper))
    return f" ({' to '.join(ends)})" if len(ends) > 1 and np.isfinite(half.upper) else ""


def readable_total(result: Result, delay: Delay) -> Estimate:
    total = delay.total
    return Estimate(*readable(result, delay.name, [total.value, total.lower, total.upper]))


def longest_lag(result: Result, name: str) -> float:
    return float(result.model.lag_effect(name).index[-1])


def is_cut_short(result: Result, delay: Delay) -> bool:
    """Whether so much of the effect comes at the longest lags that more may lie beyond."""
    longest = longest_lag(result, delay.name)
    return delay.half is not None and delay.half.value > _NEAR_THE_LONGEST_LAG * longest > 0


def drift_reading(result: Result, name: str) -> str:
    """Whether the total of the lags differs between the first and the last third."""
    table, subject = result.model.effect_change(name), f"The effect of {result.name(name)}"
    if table.loc["change", "lower"] <= 0 <= table.loc["change", "upper"]:
        return f"{subject} shows no clear change over the window"
    first, last = readable(result, name, table.loc[["early", "late"], "estimate"])
    if abs(last - first) < _SMALL_CHANGE * max(abs(first), abs(last)):
        return f"{subject} hardly changes over the window"
    verb = "reverses" if _reverses(first, last) else "grows" if abs(last) > abs(first) else "fades"
    unit = "%" * change_of(result).in_percent
    return (
        f"{subject} {verb}, from {rough(first)}{unit} in the first third of the window to "
        f"{rough(last)}{unit} in the last"
    )


def pair_headline(result: Result, name: str, other: str, *, short: bool = False) -> str:
    """Which way a pair acts, with no full stop. The `short` form leaves out whose effect it is."""
    table, square = _by_level(result, name, other), name == other
    averages, where = table.mean(axis=1), f"where {_is(result, other)}"
    at_high = " at high levels" if square else f" {where} high"
    low, high = averages.iloc[0], averages.iloc[-1]
    if profile(result, other).is_category:
        how = f"strongest {where} {averages.abs().idxmax()}"
    elif turn := _turn(table):
        first, later = ("stronger", "weaker")[::turn]
        how = f"first {first}, then {later}" + at_high * (not short)
    elif not direction((table.iloc[-1] - table.iloc[0]).to_numpy()):
        how = "not a straight line" if square else f"tied to {result.name(other)}"
    else:
        how = "stronger" if abs(high) > abs(low) else "weaker"
        if _reverses(low, high):
            how = "reversed"
        elif abs(high - low) < _SMALL_CHANGE * max(abs(low), abs(high)):
            how = "much the same"
        how += at_high
    return capital(how) if short else f"The effect of {result.name(name)} is {how}"


def pair_reading(result: Result, pair: Term) -> str:
    """The sizes behind `pair_headline`."""
    name, other = roles(result, pair)
    table = _by_level(result, name, other)
    changes = table.mean(axis=1)
    if profile(result, other).is_category:
        first, second = changes.abs().idxmax(), changes.abs().idxmin()
    elif turn := _turn(table):
        early, late = ("high", "low")[::turn]
        return (
            f"At first the effect of {result.name(name)} is stronger where {_is(result, other)} "
            f"{early}, and later where {late}."
        )
    elif direction((table.iloc[-1] - table.iloc[0]).to_numpy()):
        first, second = table.index[-1], table.index[0]
    else:
        return (
            f"Where {_is(result, other)} high, the effect of {result.name(name)} is greater at "
            "some times and smaller at others."
        )
    cause = wording.goes_with(result, name, wording.rise_phrase(result, name))
    again = "they are" if is_plural(result.name(other)) else "it is"
    rest = wording.change_phrase(result, changes[second], named=False)
    # A slight dip past zero is no reversal in the headline, so it gets no direction here.
    if changes[first] * changes[second] < 0 and not _reverses(changes[first], changes[second]):
        first, second = sorted((first, second), key=lambda level: -abs(changes[level]))
        rest = "little change"
    return capital(
        f"{cause} {wording.change_phrase(result, changes[first])} where {_is(result, other)} "
        f"{first}, and with {rest} where {again} {second}."
    )


def no_effect_reading(result: Result) -> str:
    return (
        f"No term improved the fit enough to be kept, so every {wording.one_subject(result)} gets "
        f"the same curve of {wording.response_name(result)}. An effect may still exist and be too "
        f"weak to see in {wording.subjects(result, len(result.subjects))}."
    )


def _by_level(result: Result, name: str, other: str) -> pd.DataFrame:
    """In the units that are shown, which may rank the levels otherwise than log(1 + y) does."""
    table = contrast(result, name, other)
    return pd.DataFrame(contrast_change(result, name, other)(table), table.index, table.columns)


def _turn(table: pd.DataFrame) -> int:
    """1 if a high level makes the effect stronger early and weaker late, −1 if the reverse."""
    gains = table.iloc[-1].abs().to_numpy() - table.iloc[0].abs().to_numpy()
    third = max(len(gains) // 3, 1)
    early, late = gains[:third].mean(), gains[-third:].mean()
    return int(np.sign(early)) if _reverses(early, late) else 0


def _reverses(one: float, other: float) -> bool:
    return one * other < -_REVERSAL * max(one**2, other**2)


def _is(result: Result, name: str) -> str:
    return f"{result.name(name)} {'are' if is_plural(result.name(name)) else 'is'}"


def _interval(result: Result, estimate: Estimate) -> str:
    """Signed only where the two ends differ in sign, since the words give the direction."""
    ends = [estimate.lower, estimate.upper]
    lower, upper = sorted(map(abs, ends)) if estimate.excludes_zero else ends
    unit = "%" * change_of(result).in_percent
    return f" (95% interval {rough(lower)} to {rough(upper)}{unit})"
