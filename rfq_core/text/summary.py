"""A result in a few plain sentences. They hold users' names as written, unescaped."""

from itertools import combinations

import numpy as np
import pandas as pd

from rfq_core.analysis.memo import once_per_result
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.listing import listed
from rfq_core.model.settings import Term
from rfq_core.model.training import FEW_SUBJECTS
from rfq_core.text.explain import flags_reading
from rfq_core.text.labels import method_label, span_label, term_label, time_unit
from rfq_core.text.phrases import number, percent
from rfq_core.text.timing import timing_cautions

MODEST_SAMPLE = 60
MANY_FLAGS = 0.15
NEARLY_COLLINEAR = 0.9
_CLEAR_DIRECTION = 0.8
_MINOR_SHARE = 0.05
_POINTS_READ = 60
_LONGEST_LAG = "That is the longest lag in the model, so the true delay may be longer."


@once_per_result
def findings(result: Result) -> list[str]:
    """How much is explained, by what, and who is flagged."""
    sentences = [_scope(result)]
    if result.model.terms_:
        sentences += [_explained(result), *_drivers(result), _interactions(result)]
        sentences += [
            lag_reading(result, term[0])
            for term in _by_share(result, order=1)
            if term[0] in result.model.lagged_ and result.term_shares[term] >= _MINOR_SHARE
        ]
    else:
        sentences.append(no_effect_reading(result))
    return [*sentences, flags_reading(result)]


@once_per_result
def cautions(result: Result) -> list[str]:
    """What could make the findings mislead, the estimator's own notes first."""
    n_subjects, n_flagged = len(result.subjects), len(result.flagged)
    sentences = list(result.model.notes_)
    if FEW_SUBJECTS <= n_subjects < MODEST_SAMPLE:  # below that, the estimator has its own note
        sentences.append(
            f"With only {n_subjects} subjects, another sample could well choose other terms, "
            "and weak effects go unseen."
        )
    if pairs := _collinear_pairs(result):
        sentences.append(
            f"Some predictors are nearly collinear across subjects: {listed(pairs, 3)}. One can "
            "stand in for another, so trust their joint effect more than each surface or share."
        )
    if n_flagged > MANY_FLAGS * n_subjects:
        sentences.append(
            f"Many subjects are flagged ({percent(n_flagged / n_subjects)}). They may be a group "
            "of their own, or the model may lack a predictor or a transform."
        )
    if not result.settings.model.offers.robust:
        sentences.append(
            "The classical method is not robust: outliers pull its surfaces towards themselves, "
            "and can hide that way."
        )
    if result.model.terms_:
        sentences += timing_cautions(result)
    return sentences


def no_effect_reading(result: Result) -> str:
    return (
        f"No term improved the fit enough to be kept, so every subject gets the same curve of "
        f"{result.settings.response}. An effect may still exist and be too weak to see in "
        f"{len(result.subjects):,} subjects."
    )


def lag_reading(result: Result, name: str) -> str:
    """When the response follows a predictor, and how sure that is."""
    table = result.model.lag_effect(name)
    response, unit = result.settings.response, time_unit(result.y.columns)
    lags, effect = table.index.to_numpy(float), table["effect"].to_numpy()
    clear = ((table["lower"] > 0) | (table["upper"] < 0)).to_numpy()
    if not clear.any():
        return f"No lag of {name} stands out: the 95% band holds zero at each one."
    peak = int(np.argmax(np.abs(effect) * clear))
    runs = np.cumsum(np.diff(clear * np.sign(effect), prepend=0) != 0)
    around = lags[runs == runs[peak]]
    when = f"{number(lags[peak])} {unit} later" if lags[peak] else "at the same time"
    extent = f"from {number(around[0])} to {number(around[-1])} {unit}"
    extent = extent if len(around) > 1 else "there"
    how = "strongly" if peak == np.argmax(np.abs(effect)) else "clearly"
    change, side = ("rise", "above") if effect[peak] > 0 else ("fall", "below")
    edge = peak == len(lags) - 1 and len(lags) > 1
    return (
        f"A rise in {name} goes with a {change} in {response}, "
        f"most {how} {when}; the 95% band is {side} zero {extent}."
        + (f" {_LONGEST_LAG}" if edge else "")
    )


def _scope(result: Result) -> str:
    data = "simulated subjects" if result.dataset.simulated else "subjects"
    return (
        f"{method_label(result.settings.model.method)} fit of "
        f"{result.label(result.settings.response)} for {len(result.subjects):,} {data} at "
        f"{result.y.shape[1]:,} times, {span_label(result.y.columns)}."
    )


def _explained(result: Result) -> str:
    among = "the subjects that are not flagged" if result.flagged else "subjects"
    if result.explained <= 0:
        return f"For {among}, the model fits worse than their mean curve does."
    return (
        f"The model explains {percent(result.explained)} of the variation among {among}. That is "
        "on the data it was fitted to; expect less on new subjects."
    )


def _drivers(result: Result) -> list[str]:
    shares, sentences = result.term_shares, []
    if mains := _by_share(result, order=1):
        first, *others = mains
        response = result.settings.response
        direction = {
            1: f": where it is higher, {response} is higher",
            -1: f": where it is higher, {response} is lower",
            0: "",
        }[_direction(result, first)]
        rank = "strongest" if others else "only"
        share = f", with {percent(shares[first])} of the fit" if len(shares) > 1 else ""
        sentences.append(f"The {rank} main effect is that of {first[0]}{share}{direction}.")
        if others:
            verb = "come" if len(others) > 1 else "comes"
            sentences[0] += f" Then {verb} {_with_shares(result, others)}."
    used = {name for term in shares for name in term}
    if unused := [name for name in result.settings.predictors if name not in used]:
        selected = result.settings.model.terms == "select"
        lead = "Left out for adding too little" if selected else "Not among the chosen terms"
        sentences.append(f"{lead}: {listed(unused)}.")
    return sentences


def _interactions(result: Result) -> str:
    pairs = _by_share(result, order=2)
    if not pairs:
        if result.settings.model.terms == "select":
            return "No interaction or quadratic term was selected."
        return "Interactions and quadratic terms were not tried."
    a, b = pairs[0]
    meaning = "is not a straight line" if a == b else f"depends on {b}"
    return (
        f"The effect of {a} {meaning}. Interactions and squares, with their shares of the fit: "
        f"{_with_shares(result, pairs)}."
    )


def _by_share(result: Result, order: int) -> list[Term]:
    shares = result.term_shares
    return sorted((term for term in shares if len(term) == order), key=lambda term: -shares[term])


def _with_shares(result: Result, terms: list[Term]) -> str:
    return listed([f"{term_label(t)} ({percent(result.term_shares[t])})" for t in terms], 5)


def _direction(result: Result, term: Term) -> int:
    """±1 where a main effect's average clearly follows its predictor's average, else 0."""
    values = _ordinary_predictors(result).get(term[0])
    if values is None:
        return 0
    part = np.asarray(result.model.predict_terms(result.X)[term])[~result.flags.to_numpy()]
    average = part.mean(axis=1)
    if average.var() < 0.5 * part.var(axis=0).mean():  # it raises some times and lowers others
        return 0
    correlation = _correlation(values.mean(axis=1), average)
    return int(np.sign(correlation)) if abs(correlation) > _CLEAR_DIRECTION else 0


def _collinear_pairs(result: Result) -> list[str]:
    """Pairs of predictors whose first principal components order the subjects alike."""
    leading = {
        name: np.linalg.svd(values - values.mean(axis=0), full_matrices=False)[0][:, 0]
        for name, values in _ordinary_predictors(result).items()
        if np.ptp(values, axis=0).any()
    }
    sizes = {(a, b): abs(_correlation(leading[a], leading[b])) for a, b in combinations(leading, 2)}
    return [
        f"{a} with {b} (correlation {size:.2f})"
        for (a, b), size in sorted(sizes.items(), key=lambda item: -item[1])
        if size > NEARLY_COLLINEAR
    ]


@once_per_result
def _ordinary_predictors(result: Result) -> dict[str, Array]:
    """The numeric predictors of the subjects that are not flagged, gap-free and thinned."""
    ordinary = ~result.flags.to_numpy()
    if ordinary.sum() < 3:
        return {}
    completed, values = result.model.complete(result.X), {}
    for name, given in result.X.items():
        if isinstance(given, pd.DataFrame) or pd.api.types.is_numeric_dtype(given):
            table = np.asarray(completed[name], float).reshape(len(ordinary), -1)
            values[name] = table[ordinary, :: max(1, table.shape[1] // _POINTS_READ)]
    return values


def _correlation(first: Array, second: Array) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if first.std() * second.std() > 0 else 0.0


def summary(result: Result) -> str:
    """The findings and the cautions as plain text, for a terminal or a notebook."""
    return "\n".join(
        [*findings(result), "", "Keep in mind:", *(f"- {c}" for c in cautions(result))]
    )
