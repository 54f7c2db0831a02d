"""Say why a prepared variable is not counts, and which step would make it so."""

import numpy as np
import pandas as pd

from rfq_core.arrays import Mask
from rfq_core.data.preparation.prepared import Prepared
from rfq_core.data.preparation.timeline import time_label
from rfq_core.errors import InputError


def has_fractions(table: pd.DataFrame) -> bool:
    return bool((table.to_numpy() % 1 > 0).any())


def require_counts(prepared: Prepared, name: str) -> None:
    """Refuse a variable that is not whole numbers of 0 or more, as a count model needs.

    Parameters
    ----------
    prepared : Prepared
    name : str
        One of its variables.

    Raises
    ------
    InputError
        With the first subject and time at fault, the cause, and the step that mends it.

    Examples
    --------
    >>> from rfq_core.data.curves import Curves
    >>> from rfq_core.data.preparation import Preparation, Steps, prepare
    >>> curves = Curves({"deaths": pd.DataFrame([[3.0, -2.0, 4.0]], index=["north"])})
    >>> require_counts(prepare(curves, Preparation()), "deaths")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    rfq_core.errors.InputError: deaths is -2 for north at 1, and a count cannot be negative...
    >>> require_counts(prepare(curves, Preparation({"deaths": Steps().for_counts()})), "deaths")
    """
    steps, table = prepared.preparation.steps_for(name), prepared.curves[name]
    needless = {
        f"the transform (--{steps.transform}), since the model has its own log link": (
            steps.transform != "none"
        ),
        "the growth (--growth)": steps.growth,
        "the rate (--per-100k), and give the population as the exposure": steps.per_100k,
        "the moving mean (--smooth), since the model expects the noise of single counts": (
            steps.smooth > 1
        ),
    }
    if chosen := [step for step, taken in needless.items() if taken]:
        raise InputError(
            f"A count model needs {name} as plain counts. For {name}, do without "
            f"{'; and without '.join(chosen)}."
        )
    values = table.to_numpy()
    if (negative := values < 0).any():
        raise InputError(
            f"{_first(table, negative, name)}, and a count cannot be negative{_others(negative)}. "
            "If these are corrections, set them to 0 (--clip-negative, or Steps(negatives='zero')) "
            "or spread them back (--spread-negative)."
        )
    if (fractional := values % 1 > 0).any():
        raise InputError(
            f"{_first(table, fractional, name)}, and a count is a whole number"
            f"{_others(fractional)}. {_mend_fraction(prepared, name)}."
        )


def _first(table: pd.DataFrame, wrong: Mask, name: str) -> str:
    row, column = np.unravel_index(wrong.argmax(), wrong.shape)
    place = f"{table.index[row]} at {time_label(table.columns[column])}"
    return f"{name} is {table.iat[row, column]:.10g} for {place}"


def _others(wrong: Mask) -> str:
    return f" ({wrong.sum():,} such values in all)" if wrong.sum() > 1 else ""


def _mend_fraction(prepared: Prepared, name: str) -> str:
    if prepared.preparation.group_by and prepared.preparation.combine == "mean":
        return "It is a mean over a group. Take the sum instead (--combine sum)"
    return (
        "The file has fractions. Round to whole numbers (--round, or Steps(whole=True)), which "
        f"keeps the total; but if {name} is a rate, use the counts instead"
    )
