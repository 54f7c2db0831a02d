"""Fit again without some subjects or the episodes, and say what moved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.analysis.episodes import without_episodes
from rfq_core.analysis.run import Result, run
from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.listing import listed
from rfq_core.model.settings import Term
from rfq_core.progress import Progress, silent
from rfq_core.text.phrases import percent
from rfq_core.text.wording import term_name


@dataclass(frozen=True, eq=False)
class Refit:
    """`terms` has a row for each term of either fit: its two shares, and how far it moved.

    `comparable` are the terms that both fits have, on the same grids.
    """

    result: Result
    terms: pd.DataFrame
    comparable: list[Term]
    sentences: list[str]


def refit_without(
    result: Result, subjects: Sequence[str], progress: Progress = silent, *, episodes: bool = False
) -> Refit:
    """Repeat the whole analysis, the choice of terms included, without `subjects`.

    With `episodes`, those become gaps in the response.
    """
    if not subjects and not episodes:
        raise InputError("No subject is left out. Choose at least one.")
    settings = without_episodes(result) if episodes else result.settings
    after = run(result.dataset, settings.without(*subjects), progress)
    sentences = [_terms_sentence(result, after), _flags_sentence(result, after)]
    moved = {}
    # A window that counts from a threshold, or sparse times, can change with the subjects.
    same_grids = all(
        table.columns.equals(after.prepared.curves[name].columns)
        for name, table in result.prepared.curves.items()
    )
    if same_grids:
        ordinary = after.subjects.intersection(result.subjects[~result.flags], sort=False)
        X = {name: values.loc[ordinary] for name, values in after.X.items()}
        old, new = (fit.model.predict_terms(X) for fit in (result, after))
        moved = {term: _relative_change(old[term], new[term]) for term in old if term in new}
        shift = _size(after.fitted.loc[ordinary] - result.fitted.loc[ordinary])
        sentences.append(
            "The fitted curves of the ordinary subjects move by "
            f"{percent(shift / (_size(result.residuals.loc[ordinary]) or 1.0))} of a typical "
            "residual."
        )
    # The commonest category is the reference, and leaving subjects out can change which it is.
    coding = result.model.scalar_columns_, after.model.scalar_columns_
    comparable = [t for t in moved if all(coding[0].get(n) == coding[1].get(n) for n in t)]
    terms = list(dict.fromkeys([*result.term_shares, *after.term_shares]))
    columns = {"share before": result.term_shares, "share after": after.term_shares, "moved": moved}
    table = pd.DataFrame(
        {title: [values.get(term, np.nan) for term in terms] for title, values in columns.items()},
        pd.Index([term_name(result, term) for term in terms], name="term"),
    )
    return Refit(after, table, comparable, sentences)


def _terms_sentence(before: Result, after: Result) -> str:
    old, new = ([term_name(before, term) for term in fit.model.terms_] for fit in (before, after))
    return _changes(
        old, new, "The model gains {}.", "The model loses {}.", "The terms stay the same."
    )


def _flags_sentence(before: Result, after: Result) -> str:
    old = [subject for subject in before.flagged if subject in after.subjects]
    same = "The flags of the other subjects stay the same."
    return _changes(old, after.flagged, "Newly flagged: {}.", "No longer flagged: {}.", same)


def _changes(old: list[str], new: list[str], gained: str, lost: str, same: str) -> str:
    added, removed = [n for n in new if n not in old], [o for o in old if o not in new]
    parts = [
        text.format(listed(items)) for text, items in ((gained, added), (lost, removed)) if items
    ]
    return " ".join(parts) or same


def _relative_change(old: Array, new: Array) -> float:
    """Each fit measures effects from its own centre, so only differences between subjects count."""
    old, new = (np.asarray(part) - np.asarray(part).mean(axis=0) for part in (old, new))
    return _size(new - old) / (_size(old) or np.nan)


def _size(values: Array | pd.DataFrame) -> float:
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))
