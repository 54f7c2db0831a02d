"""Subjects merged into groups, so that each event and each fact reaches its group once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves, group_fact

_NEAR = 0.02


@dataclass(frozen=True, eq=False)
class Groups:
    """`labels` has each member's group, and is named after the attribute that holds them."""

    labels: pd.Series
    combine: str
    source: Curves

    @cached_property
    def namesakes(self) -> pd.Series:
        """Whether a member goes by its group's name, as France does beside France / Reunion."""
        names, labels = self.labels.index.to_series(), self.labels
        part = pd.Series([n.startswith(f"{g} / ") for n, g in labels.items()], labels.index)
        several = labels.duplicated(keep=False)
        return several & ((names == labels) | (~part & (self._per_group(~part, "sum") == 1)))

    @cached_property
    def _stand_ins(self) -> pd.Series:
        """Namesakes that another table brought: they share no variable with the members."""
        shared = pd.Series(False, self.labels.index)
        for table in self.source.values() if self.namesakes.any() else ():
            has = table.loc[self.labels.index].notna().any(axis=1)
            shared |= has & self._per_group(has & ~self.namesakes, "any")
        return self.namesakes & ~shared

    def _per_group(self, values: pd.Series, how: str) -> pd.Series:
        return values.groupby(self.labels).transform(how)

    def counted(self, table: pd.DataFrame) -> pd.Series:
        """The members whose rows make up their group's, without wholes on top of their parts."""
        has, namesake = table.notna().any(axis=1), self.namesakes
        whole = namesake & has
        parts = self._per_group(whole, "any") & ~namesake
        if parts.any() and has[parts].mean() >= 0.5:  # The table is about the parts.
            sums = table[parts].groupby(self.labels).sum(min_count=1).reindex(self.labels[whole])
            own, others = table[whole].to_numpy(), sums.to_numpy()
            apart = np.nansum(np.abs(own - others), axis=1) > _NEAR * np.nansum(own, axis=1)
            whole.loc[whole.index[whole][apart]] = False
        chosen = whole | ~self._per_group(whole, "any")
        chosen &= has | ~self._stand_ins
        if self._are_copies(table[chosen & has]):
            chosen &= has | ~self._per_group(has & chosen, "any")
            chosen[chosen] = ~self.labels[chosen].duplicated()
        return chosen

    def _are_copies(self, table: pd.DataFrame) -> bool:
        """Whether the members of every group have the same values, which differ between groups."""
        labels = self.labels[table.index]
        rows = pd.util.hash_pandas_object(table, index=False)
        repeated = table[labels.duplicated()].fillna(0).to_numpy().any()
        return bool(repeated and rows.nunique() > 1 and rows.groupby(labels).nunique().max() == 1)

    def merged(self, table: pd.DataFrame, counted: pd.Series | None = None) -> pd.DataFrame:
        """A sum has a gap wherever a member has one. A mean is over the members present."""
        members = table[self.counted(table) if counted is None else counted].groupby(self.labels)
        return members.sum(skipna=False) if self.combine == "sum" else members.mean()

    def lacking(self, table: pd.DataFrame) -> pd.Series:
        """For each group whose sum is empty for want of some members' values, those members."""
        has = table.notna().any(axis=1)
        wanted = self.counted(table) & ~has & self._per_group(has, "any")
        return self.labels.index.to_series()[wanted].groupby(self.labels).agg(list)

    def attributes(self, attributes: pd.DataFrame, population: str | None) -> pd.DataFrame:
        """The population combines as the curves do, other numbers by their mean, text if it agrees.

        What a table gave for the group itself comes first, unless all members have a population.
        """
        columns, by = {}, str(self.labels.name)
        for name, values in attributes.items():
            members = values.groupby(self.labels)
            if not pd.api.types.is_numeric_dtype(values):
                columns[name] = members.first().where(members.nunique() == 1)
            elif name == population:
                columns[name] = self.merged(values.astype(float).to_frame()).iloc[:, 0]
            else:
                columns[name] = members.mean()
        for column in attributes:
            name = str(column).removesuffix(group_fact("", by))
            if name != column:
                given = attributes[column].groupby(self.labels).first()
                own = columns.get(name, given)
                columns[name] = own.fillna(given) if name == population else given.fillna(own)
                columns[column] = given
        return pd.DataFrame(columns)
