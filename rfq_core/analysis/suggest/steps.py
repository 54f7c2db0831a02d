"""The steps that suit one variable."""

import re

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import is_skewed, words_of
from rfq_core.data.preparation import Steps, looks_cumulative
from rfq_core.data.preparation.batches import find_batches, spread_batches
from rfq_core.data.preparation.gaps import is_sparse
from rfq_core.data.preparation.timeline import as_numbers

# Names of events, which tell small counts from the levels of a policy.
_COUNTED = re.compile(
    r"death|deceas|decedut|mortal|fatal|deces|todes|muert|fallec|obito|hosp|admission|\bcases?\b"
    r"|confirmed|\bconf\b|fa?elle|\bfalle|\bcasos|\bcasi\b|in[cz]iden|\btest|\bicu\b|positive"
    r"|visits|doses|recover|\bw?ili\b"
)
_LOGGED, _RESPONSE = re.compile(r"\b(log|ln\b)"), re.compile(r"^y$|^response|outcome|target")
_TOTAL = re.compile(r"\b(total|n?cum)")
SAMPLED_SUBJECTS = 200


def suggest_steps(table: pd.DataFrame, name: str = "", beside: Steps | None = None) -> Steps:
    """Dated amounts become new amounts, smoothed over a week if daily, on the log scale.

    Amounts of a narrow range stay as they are, unless they are to go `beside` a logged variable.
    """
    table = sample_of(table)
    values = table.to_numpy(float)
    if not isinstance(table.columns, pd.DatetimeIndex) or not is_amount(table, name):
        return Steps()
    known = values[np.isfinite(values)]
    whole, logged = not (known % 1).any(), beside is not None and beside.transform == "log"
    cumulative = (whole or _says(_TOTAL, name)) and looks_cumulative(table)
    # Rates follow the response's scale, and may be on a scale of the user's choice already.
    if not whole and (_says(_LOGGED, name) or is_named_response(name) or (beside and not logged)):
        return Steps(daily=cumulative)
    lower, upper = np.quantile(known, [0.1, 0.95])
    if not cumulative and upper < 5 * lower and not logged:
        return Steps()
    by_day = table.shape[1] >= 42 and np.median(np.diff(as_numbers(table.columns))) == 1
    if is_sparse(values):  # neither increases nor a moving mean would have values
        return Steps(negatives="zero", transform="log")
    return Steps(daily=cumulative, negatives="zero", smooth=7 if by_day else 1, transform="log")


def is_amount(table: pd.DataFrame, name: str) -> bool:
    """Whether values are counts or rates of events, unlike a temperature or a policy's level."""
    values = table.to_numpy(float)
    known = values[np.isfinite(values)]
    if not known.size or (known < 0).mean() > (0.01 if (known % 1).any() else 0.05):
        return False
    if is_called_count(name):
        return True
    if (known % 1).any():
        return is_skewed(known) and bool(np.quantile(known, 0.95) > 5 * np.quantile(known, 0.1))
    steps = np.diff(values, axis=1)
    levels = known.max() <= 100 and (steps == 0).sum() > 9 * (np.abs(steps) > 0).sum()
    return bool(known.max() > 5 and not (levels and np.median(known) > 0))


def is_signed(table: pd.DataFrame) -> bool:
    """Whether negative values are part of the measure, and no corrections of a count."""
    values = sample_of(table).to_numpy()
    negative = values[values < 0]
    return bool(negative.size > 0.05 * np.isfinite(values).sum() or (negative % 1).any())


def is_called_count(name: str) -> bool:
    return _says(_COUNTED, name)


def is_named_response(name: str) -> bool:
    """Whether a name gives the role itself, as `y` does."""
    return _says(_RESPONSE, name)


def _says(pattern: re.Pattern[str], name: str) -> bool:
    return pattern.search(" ".join(words_of(name))) is not None


def sample_of(table: pd.DataFrame) -> pd.DataFrame:
    """Some of the subjects, with batches spread as a preparation would spread them."""
    rows = table.iloc[:: len(table) // SAMPLED_SUBJECTS + 1]
    values = rows.to_numpy(float)
    values = np.where(np.isinf(values), np.nan, values)
    return pd.DataFrame(spread_batches(values, find_batches(values)), rows.index, rows.columns)
