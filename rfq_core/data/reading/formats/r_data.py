"""R's .rda, .RData and .rds files to tables and arrays. Nothing in them is evaluated."""

import warnings
from collections.abc import Iterator
from datetime import time
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectType
from rdata.parser._xdr import ParserXDR

from rfq_core.data.reading import limits
from rfq_core.data.reading.formats.archives import damaged
from rfq_core.data.reading.formats.bundle import Block, Bundle, Vector, column_of
from rfq_core.data.reading.table import Column, Table, clean_name
from rfq_core.errors import InputError

_NUMERIC = (RObjectType.REAL, RObjectType.INT, RObjectType.LGL)


class _BoundedParser(ParserXDR):
    """Counts texts and compact sequences before they are built: a few bytes may declare 1:1e9."""

    def __init__(self, name: str, content: memoryview) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)
        self._name, self._strings, self._expanded = name, 0, 0

    def _count_strings(self, count: int) -> None:
        self._strings += max(count, 0)
        mend = "Store text columns as factors, or save the table as CSV or Parquet."
        limits.check_count(self._name, self._strings, limits.MAX_R_STRINGS, "texts", mend)

    def _parse_vector_value(self, *args: Any) -> list[RObject]:
        self._count_strings(self.parse_int())
        self.file.seek(-4, 1)
        return super()._parse_vector_value(*args)

    def expand_altrep_to_object(self, info: RObject, state: RObject) -> Any:
        kind = _symbol(info.value[0])
        if kind.startswith("compact"):
            self._expanded += 8 * abs(int(state.value[0]))
            limits.check_bytes(self._name, self._expanded, unpacked=True)
        elif kind == "deferred_string":
            self._count_strings(len(state.value[0].value))
        return super().expand_altrep_to_object(info, state)


def read_r(name: str, label: str, content: bytes, skipped: list[str]) -> list[Table | Bundle]:
    workspace = content.startswith(b"RD")
    start = 5 if workspace else 0
    if content[start : start + 2] != b"X\n":
        raise InputError(f"{name} is not in R's usual binary format. Save it without ascii=TRUE.")
    collector = _Collector(name, skipped)
    try:
        with warnings.catch_warnings(action="ignore"):
            root = _BoundedParser(name, memoryview(content)[start + 2 :]).parse_all().object
        for key, member in (_pairs(root) if workspace else {label: root}).items():
            collector.add(key, member)
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{name} is damaged, or holds an R object that is no data. Save the data alone."
        ) from error
    except Exception as error:  # The parser fails in many ways on broken bytes.
        raise damaged(name, "an R file") from error
    return collector.result()


class _Collector:
    def __init__(self, name: str, skipped: list[str]) -> None:
        self._bundle = Bundle(name)
        self._frames: list[tuple[str, list[Vector]]] = []
        self._skipped = skipped
        self._notes: list[str] = []

    def add(self, key: str, item: RObject) -> None:
        item = _resolved(item)
        about = _pairs(item.attributes)
        classes = _texts(about.get("class")) or []
        if item.info.type in (*_NUMERIC, RObjectType.STR):
            if "dim" in about and len(about["dim"].value) > 1:
                self._add_block(key, item)
            else:
                self._bundle.vectors.append(Vector(_column(key, item, self._notes), _names(item)))
        elif item.info.type != RObjectType.VEC or "fd" in classes:
            self._skipped.append(f"{self._bundle.name}: {key} holds no observed values.")
        elif "data.frame" in classes:
            self._add_frame(key, item)
        elif {"data", "argvals"} <= (members := dict(_members(key, item))).keys():
            self._add_block(key, members["data"], _column("argvals", members["argvals"], []), True)
        else:
            for inner, member in _members(key, item):
                taken = any(block.name == inner for block in self._bundle.blocks)
                self.add(f"{key}.{inner}" if taken else inner, member)

    def _add_block(
        self, key: str, item: RObject, grid: Column | None = None, by_row: bool = False
    ) -> None:
        about = _pairs(item.attributes)
        shape = tuple(int(size) for size in about["dim"].value)
        if item.info.type not in _NUMERIC or len(shape) > 3:
            self._skipped.append(f"{self._bundle.name}: {key} is no 2-D or 3-D array of numbers.")
            return
        axes = about["dimnames"].value if "dimnames" in about else [None] * len(shape)
        values = _numbers(item).reshape(shape, order="F")
        self._bundle.blocks.append(Block(key, values, tuple(map(_texts, axes)), grid, by_row))

    def _add_frame(self, key: str, frame: RObject) -> None:
        row_names = _texts(_pairs(frame.attributes).get("row.names"))
        if row_names and all(name.isdigit() and name[0] != "0" for name in row_names):
            row_names = None  # What subsetting leaves of the row numbers names nobody.
        vectors = []
        for name, member in _members(key, frame):
            if len(getattr(_pairs(member.attributes).get("dim"), "value", ())) > 1:
                self._add_block(name, member, by_row=True)
            elif member.info.type in (*_NUMERIC, RObjectType.STR):
                vectors.append(Vector(_column(name, member, self._notes), row_names, in_frame=True))
            else:
                self.add(name, member)
        if vectors:
            self._frames.append((key, vectors))

    def result(self) -> list[Table | Bundle]:
        """A frame as long as some array's axis describes its subjects. Others are tables."""
        bundle = self._bundle
        sizes = {size for block in bundle.blocks for size in block.values.shape}
        found: list[Table | Bundle] = [bundle] if bundle.blocks else []
        for key, vectors in self._frames:
            if len(vectors[0]) in sizes:
                bundle.vectors += vectors
            elif len(vectors[0]) and len({len(vector) for vector in vectors}) == 1:
                columns = [vector.column for vector in vectors]
                if vectors[0].names:
                    columns.insert(0, Column.of("column 1", vectors[0].names))
                alone = len(self._frames) == 1 and not bundle.blocks
                name = bundle.name if alone else f"{bundle.name}[{key}]"
                rows = np.arange(1, len(vectors[0]) + 1)
                found.append(Table(name, key, tuple(columns), rows, notes=(*self._notes,)))
        return found


def _resolved(item: RObject) -> RObject:
    return item.referenced_object or item


def _decoded(text: bytes | None) -> str:
    try:
        return (text or b"").decode()
    except UnicodeDecodeError:
        return (text or b"").decode("cp1252", "replace")


def _symbol(item: RObject) -> str:
    return _decoded(_resolved(item).value.value)


def _pairs(item: RObject | None) -> dict[str, RObject]:
    pairs = {}
    while item is not None and item.info.type == RObjectType.LIST and item.tag:
        pairs[_symbol(item.tag)], item = item.value
    return pairs


def _texts(item: RObject | None) -> list[str] | None:
    if item is None or item.info.type != RObjectType.STR:
        return None
    return [clean_name(_decoded(text.value)) for text in item.value]


def _names(item: RObject) -> list[str] | None:
    about = _pairs(item.attributes)
    return _texts(about["dimnames"].value[0] if "dimnames" in about else about.get("names"))


def _members(key: str, item: RObject) -> Iterator[tuple[str, RObject]]:
    names = _names(item) or [""] * len(item.value)
    for number, (name, member) in enumerate(zip(names, item.value, strict=True), 1):
        yield name or f"{key}{number}", member


def _numbers(item: RObject) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
        return np.ma.filled(item.value.astype(float), np.nan) + 0.0


def _zone_of_midnights(times: pd.DatetimeIndex) -> str:
    """A zone in which all are midnights, as R makes of plain dates, unless UTC is one."""
    clocks = (times - times.normalize()).unique()
    if not 0 < len(clocks) <= 3 or not clocks.total_seconds().any():
        return ""
    first = times[0].to_pydatetime()
    zones = [
        z for z in sorted(available_timezones()) if first.astimezone(ZoneInfo(z)).time() == time()
    ]
    # Noon in UTC is likelier meant as noon than as midnight on the date line.
    for zone in zones if list(clocks) != [pd.Timedelta(hours=12)] else ():
        if (local := times.tz_convert(zone).tz_localize(None)).equals(local.normalize()):
            return zone
    return ""


def _column(name: str, item: RObject, notes: list[str]) -> Column:
    if (texts := _texts(item)) is not None:
        return Column.of(name, texts)
    about = _pairs(item.attributes)
    classes = _texts(about.get("class")) or []
    values = _numbers(item)
    if levels := _texts(about.get("levels")):
        codes = pa.array(values - 1, from_pandas=True).cast(pa.int32())
        return Column(name, pa.DictionaryArray.from_arrays(codes, pa.array(levels, pa.string())))
    if "integer64" in classes:
        whole = item.value.view(np.int64)
        return column_of(name, np.where(whole == np.iinfo(np.int64).min, np.nan, whole))
    if "Date" not in classes and "POSIXct" not in classes:
        return column_of(name, values)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    times = pd.to_datetime(distinct, unit="D" if "Date" in classes else "s", utc=True)
    zone = (_texts(about.get("tzone")) or [""])[0]
    if not zone and "POSIXct" in classes and (zone := _zone_of_midnights(times.dropna())):
        notes.append(f"{name} has no time zone. It was read as local midnights, as in {zone}.")
    spelled = times.tz_convert(zone or "UTC").strftime("%Y-%m-%d %H:%M:%S%z").fillna("")
    return Column(name, Column.of(name, list(spelled)).cells.take(codes))
