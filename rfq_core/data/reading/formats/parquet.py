"""Parquet to a table."""

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from rfq_core.data.reading.formats.archives import damaged
from rfq_core.data.reading.formats.frames import as_cells
from rfq_core.data.reading.limits import check_bytes, check_table
from rfq_core.data.reading.table import Column, NoTable, Table, clean_name
from rfq_core.errors import InputError


def read_parquet(name: str, label: str, content: bytes) -> Table:
    try:
        about = parquet.read_metadata(pa.BufferReader(content))
        groups = [about.row_group(number) for number in range(about.num_row_groups)]
        check_table(name, sum(group.num_rows for group in groups), about.num_columns)
        check_bytes(name, sum(group.total_byte_size for group in groups), unpacked=True)
        fields = list(about.schema.to_arrow_schema())
        flat = [field.name for field in fields if not pa.types.is_nested(field.type)]
        # Text stays dictionary-coded, so a long text that fills a column is held only once.
        file = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        stored = file.read(flat, use_threads=False).unify_dictionaries()
        stored.validate(full=True)
        columns = tuple(
            Column(_header(header, position), as_cells(cells.combine_chunks()))
            for position, (header, cells) in enumerate(zip(flat, stored.columns, strict=True), 1)
        )
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(name, "a Parquet file") from error
    if not stored.num_rows or len(columns) < 2:
        raise NoTable(f"{name} holds no table: it needs rows, and two columns of plain values.")
    nested = [
        f"Left out {field.name}: it holds lists." for field in fields if field.name not in flat
    ]
    return Table(name, label, columns, np.arange(1, stored.num_rows + 1), notes=(*nested,))


def _header(name: str, position: int) -> str:
    return f"column {position}" if name.startswith("__index_level") else clean_name(name)
