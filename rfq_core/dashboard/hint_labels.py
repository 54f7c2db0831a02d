"""What the dashboard calls the reader's hints, which its messages name by their flags."""

import re

HINT_LABELS = {
    "layout": "Layout",
    "subject": "Subject columns",
    "time": "Time column",
    "variable_column": "Column of variable names",
    "value_column": "Column of values",
    "headers": "What the headers name",
    "key": "Join by",
    "where": "Keep only rows where",
    "weeks": "Calendar of weeks",
    "date_order": "Order in dates",
    "decimal": "Decimal mark",
    "separator": "Separator",
    "encoding": "Encoding",
    "duplicates": "Two rows for one time",
    "absent": "An absent row means",
    "latest": "Column of versions",
    "count_rows": "Each row is a case: count them",
    "stack": "The tables are groups of subjects: stack them",
    "header_row": "Row of the header",
    "missing": "Other marks of a missing value",
    "variables": "Read only these variables",
}
_FLAG = re.compile(r"\(--([a-z-]+)(?:[ =][\w.-]+)?\)")


def with_labels(message: object) -> str:
    """Name the form's control wherever a message has a flag in brackets.

    >>> with_labels("If it stands for a gap, say so (--missing=-999).")
    'If it stands for a gap, say so (see “Other marks of a missing value”).'
    """

    def label(flag: re.Match[str]) -> str:
        name = HINT_LABELS.get(flag[1].replace("-", "_"))
        return f"(see “{name}”)" if name else flag[0]

    return _FLAG.sub(label, str(message))
