"""The population behind each subject, and the counts that would be better as rates of it."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import words_of
from rfq_core.analysis.suggest.steps import is_amount, is_called_count, sample_of
from rfq_core.data.curves import Curves, group_fact
from rfq_core.data.preparation.subjects import group_names

_RATE = re.compile(r"\b(per|rate|pct|percent|index|\d+k)\b|in[cz]iden")
_POPULATION = re.compile(r"^pop(?!ular)|population|einwohner|bevo?e?lkerung|habitant|po[bp]u?lac")


def population_column(curves: Curves) -> str | None:
    """The attribute that looks like a population, or else the variable, if there is one."""
    for columns in (curves.attributes.select_dtypes("number"), curves if len(curves) > 1 else {}):
        texts = {name: " ".join(words_of(name)) for name in columns}
        named = [
            name
            for name, text in texts.items()
            if _POPULATION.search(text) and not re.search(r"dens|dichte|growth|share", text)
            if not _RATE.search(text) and (columns[name] > 0).to_numpy().any()
        ]
        if named:
            return min(named, key=lambda name: len(words_of(name)))
    return None


def population_groups(curves: Curves, population: str | None) -> str | None:
    """The attribute to group by, if the populations were given for whole groups of subjects."""
    facts = curves.attributes
    for by in facts if population else ():
        ending = group_fact("", by)
        if str(population).removesuffix(ending) + ending in facts:
            return by
    return None


def counts_of_people(
    curves: Curves, names: Iterable[str], population: str | None, group_by: str | None = None
) -> list[str]:
    """The variables that would be better as rates: counts that grow with the population."""
    if population is None or (sizes := _sizes(curves, population, group_by)) is None:
        return []
    found = []
    for name in (name for name in names if name in curves and name != population):
        table = curves[name].dropna(how="all")
        values = sample_of(table).to_numpy()
        if _RATE.search(" ".join(words_of(name))) or np.nansum(values % 1) or not len(table):
            continue
        levels = table.iloc[:, :: table.shape[1] // 200 + 1].mean(axis=1)
        if group_by is not None:
            levels = levels.groupby(group_names(curves.attributes, group_by)).sum()
        own = sizes.reindex(levels.index)
        agreement = pd.concat([levels, own], axis=1).corr("spearman", min_periods=10).iloc[0, 1]
        grows = agreement > 0.6 or (len(own) < 10 and is_amount(table, name))  # too few to tell
        known = (own > 0).mean() >= 0.8
        if known and (values < 0).mean() < 0.05 and (grows or is_called_count(name)):
            found.append(name)
    return found


def _sizes(curves: Curves, population: str, group_by: str | None) -> pd.Series | None:
    """Roughly, the population of each subject or group. None if it is that of larger groups."""
    facts, by = curves.attributes.select_dtypes("number"), population_groups(curves, population)
    whole = by and population.removesuffix(group_fact("", by)) + group_fact("", by)
    if by and by == group_by and whole in facts:
        return facts[whole].groupby(group_names(curves.attributes, by)).first()
    if population == whole or not (population in curves or population in facts):
        return None
    sizes = curves[population].mean(axis=1) if population in curves else facts[population]
    if group_by is None:
        return sizes
    return sizes.groupby(group_names(curves.attributes, group_by)).sum(min_count=1)
