"""Which subjects are held out together, such as the visits of one patient."""

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.data.preparation.subjects import group_names
from rfq_core.data.reading.words import tokens
from rfq_core.errors import InputError
from rfq_core.listing import counted

_IDENTITY_WORDS = {"id", "subject", "patient", "participant", "person"}


def groups_of(attributes: pd.DataFrame, together: str | None, folds: int) -> Indices:
    """Each subject's group, numbered in order of appearance. Without `together` it is alone."""
    if together is None:
        groups, noun, suffix = np.arange(len(attributes)), "subject", ""
    else:
        groups = pd.factorize(group_names(attributes, together))[0]
        noun, suffix = "group", f" by {together}"
    if not 2 <= folds <= groups.max() + 1:
        raise InputError(
            f"{counted(groups.max() + 1, noun)}{suffix} cannot be split into {folds} folds. "
            f"Use at least 2 folds, and no more folds than {noun}s."
        )
    return groups


def shared_attributes(attributes: pd.DataFrame) -> list[str]:
    """Those that split the subjects into several groups, not all of them of one subject."""
    return [name for name, values in attributes.items() if 1 < values.nunique() < values.count()]


def repeat_notes(attributes: pd.DataFrame) -> list[str]:
    """A caution if an attribute named like a person's identity is the same for several subjects."""
    return [
        f"Several subjects have the same {name}. If they are repeats of one another, keep them "
        f"together by {name}, or the errors will look too small."
        for name in shared_attributes(attributes)
        if _IDENTITY_WORDS.intersection(tokens(name)[-1:])
    ]
