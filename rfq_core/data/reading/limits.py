"""The sizes past which a file is refused, each checked before the memory is spent."""

from rfq_core.errors import InputError

MAX_BYTES = 200 * 2**20
MAX_SUBJECTS = 20_000
MAX_TIMES = 10_000
MAX_VARIABLES = 1_000
MAX_VALUES = 50_000_000
MAX_HISTORY = 10_000_000  # Past this many values, only the latest version of an archive is kept.
MAX_TABLES = 1_000
MAX_COLUMNS = MAX_SUBJECTS + 100
MAX_ROWS = 25_000_000
MAX_RAGGED_ROWS = 500_000
MAX_TABLE_CELLS = 100_000_000
MAX_WORKBOOK_CELLS = 20_000_000
MAX_PARSED_CELLS = 10_000_000
MAX_R_STRINGS = 2_000_000


class LimitError(InputError):
    """A file is past one of the limits."""


def check_count(name: str, count: int, limit: int, what: str, mend: str) -> None:
    if count > limit:
        raise LimitError(f"{name} has {count:,} {what}, and the limit is {limit:,}. {mend}")


def check_bytes(name: str, size: int, *, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        raise LimitError(
            f"{name} is larger than the limit of {MAX_BYTES >> 20} MB"
            f"{' once unpacked' if unpacked else ''}. Keep only the rows and columns you need."
        )


def check_tables(name: str, count: int) -> None:
    check_count(name, count, MAX_TABLES, "files or sheets", "Put them into one long table.")


def check_table(name: str, rows: int, columns: int) -> None:
    mend = f"At most {MAX_SUBJECTS:,} subjects and {MAX_TIMES:,} time points are read."
    check_count(name, columns, MAX_COLUMNS, "columns", mend)
    check_count(name, rows, MAX_ROWS, "rows", "Keep only the rows you need.")
    check_count(name, rows * columns, MAX_TABLE_CELLS, "cells", "Keep only the columns you need.")


def check_shape(name: str, subjects: int, times: int) -> None:
    check_count(name, subjects, MAX_SUBJECTS, "subjects", "Group them, or keep only some.")
    check_count(name, times, MAX_TIMES, "time points", "Round the times, or keep a shorter span.")


class Budget:
    """Counts the values of the subjects × times tables that are about to be made."""

    def __init__(self) -> None:
        self._values = 0
        self._variables = 0

    def spend(self, name: str, subjects: int, times: int, variables: int = 1) -> None:
        check_shape(name, subjects, times)
        self._values += subjects * times * variables
        self._variables += variables
        mend = "Read fewer variables (--variables), subjects or times."
        check_count(name, self._values, MAX_VALUES, "subjects × times × variables", mend)
        check_count(name, self._variables, MAX_VARIABLES, "variables", mend)
