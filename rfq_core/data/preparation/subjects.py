"""Steps that concern subjects: who is meant, their groups and their populations."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves, group_fact
from rfq_core.data.preparation.choices import Preparation
from rfq_core.data.preparation.pieces import SERIES
from rfq_core.data.preparation.populations import unit_of
from rfq_core.errors import InputError
from rfq_core.listing import listing


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that the data lacks, with the nearest ones that it has."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in known}
    close = [by_folded[match] for match in get_close_matches(name.casefold(), by_folded)]
    if close:
        mend = f"Did you mean {' or '.join(close)}?"
    elif by_folded:
        mend = f"Choose from: {listing(by_folded.values(), 40)}."
    else:
        mend = "Add a table with a row a subject and a column of that name."
    return InputError(f"The data has no {kind} named {name!r}. {mend}")


def known_names(curves: Curves, preparation: Preparation) -> list[str]:
    """The variables and attributes, with those that grouping and splitting add."""
    names = [*curves, *curves.attributes, *[SERIES] * bool(preparation.split)]
    ending = group_fact("", preparation.group_by or "")
    return list(dict.fromkeys([*names, *(str(name).removesuffix(ending) for name in names)]))


def attribute(attributes: pd.DataFrame, name: str) -> pd.Series:
    if name not in attributes:
        raise unknown_name("subject attribute", name, attributes.columns)
    return attributes[name]


def group_names(attributes: pd.DataFrame, name: str) -> pd.Series:
    """Each subject's group as text. A subject with none stands alone, under its own name."""
    labels = attribute(attributes, name)
    texts = labels.map(lambda label: f"{label:.15g}" if isinstance(label, float) else str(label))
    return texts.astype(object).where(labels.notna(), labels.index.to_series()).astype(str)


def populations(attributes: pd.DataFrame, preparation: Preparation) -> pd.Series:
    """Each subject's population in people, NaN where it is absent or not positive."""
    if preparation.population is None:
        raise InputError(
            "Rates per 100,000 need a population. Name the column that holds it, or add a "
            "table with a row a subject and its population."
        )
    sizes = pd.to_numeric(attribute(attributes, preparation.population), errors="coerce")
    sizes = sizes.astype(float) * unit_of(preparation.population)
    return sizes.where((sizes > 0) & np.isfinite(sizes))
