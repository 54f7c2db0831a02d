"""A table together with the role of each of its columns."""

from dataclasses import dataclass, field, replace

from rfq_core.arrays import Mask
from rfq_core.data.reading.dates.columns import TimeColumns
from rfq_core.data.reading.dates.headers import HeaderTimes
from rfq_core.data.reading.guesses import Guess
from rfq_core.data.reading.layout.keys import Key
from rfq_core.data.reading.table import Column, Table


@dataclass(frozen=True, eq=False)
class Plan:
    """A table with its roles. Its times are in `time` or in `header`, or it has none.

    `subject` names the one subject of a table in which no column does. By default, its label.
    `version` tells revisions apart. It has been taken out of the table.
    If `counted`, each row is a case.
    """

    table: Table
    layout: str
    key: Key = field(default_factory=Key)
    time: TimeColumns | None = None
    header: HeaderTimes | None = None
    guesses: tuple[Guess, ...] = ()
    subject: str = ""
    version: Column | None = None
    counted: bool = False

    @property
    def others(self) -> list[Column]:
        """The columns that are neither times nor a part of the key."""
        taken = {*self.key.subject, self.key.variable, *(self.time.columns if self.time else ())}
        timed = self.header.positions if self.header else ()
        return [c for at, c in enumerate(self.table.columns) if c not in taken and at not in timed]

    def keep(self, rows: Mask) -> "Plan":
        table = self.table.keep(rows)
        new = dict(zip(self.table.columns, table.columns, strict=True))
        subject, variable = self.key.subject, self.key.variable
        key = Key(tuple(new[column] for column in subject), variable and new[variable])
        time = self.time and replace(self.time, columns=tuple(new[c] for c in self.time.columns))
        version = self.version and self.version.keep(rows)
        return replace(self, table=table, key=key, time=time, version=version)
