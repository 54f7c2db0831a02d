"""Tables with the same measure for different subjects, such as a sheet each for boys and girls."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from rfq_core.data.reading.table import Piece

STACK = {"They are groups of subjects with the same measure: stack them": {"stack": True}}


def stacked(pieces: Sequence[Piece]) -> tuple[list[Piece], pd.DataFrame]:
    """The pieces under one variable name, and an attribute that says where each subject is from."""
    sources = [piece.source for piece in pieces]
    several = len(set(sources)) > 1
    groups = [piece.label if several else piece.variable for piece in pieces]
    files = {source.partition("[")[0] for source in sources}
    in_one_file = len(files) == 1
    lone = len(set(groups)) == len(groups) and len({piece.variable for piece in pieces}) > 1
    name = min(files).rsplit(".", 1)[0] if in_one_file else "value"
    homes = pd.concat(pd.Series(g, p.subjects) for g, p in zip(groups, pieces, strict=True))
    clash = homes.groupby(level=0).nunique().max() > 1
    parts = [
        replace(
            piece,
            variable=name if lone else piece.variable,
            label=name if lone else "",
            source=piece.source if several else f"{piece.source}[{group}]",
            subjects=f"{group} / " + piece.subjects if clash else piece.subjects,
            named=True,
        )
        for group, piece in zip(groups, pieces, strict=True)
    ]
    homes = pd.concat(pd.Series(g, p.subjects, str) for g, p in zip(groups, parts, strict=True))
    return parts, homes[~homes.index.duplicated()].to_frame("sheet" if in_one_file else "file")
