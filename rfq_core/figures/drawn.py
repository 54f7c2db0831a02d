"""The numbers in any figure, read back from its traces."""

import html

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.basedatatypes import BaseTraceType

_COORDINATES = ("locations", "lat", "lon", "x", "y", "z")


def drawn_numbers(figure: go.Figure) -> pd.DataFrame:
    """A row for each point or cell, with its series and, among several, its panel."""
    tables = [table for trace in figure.data if len(table := _points(trace))]
    if not tables:
        return pd.DataFrame(columns=["series"])
    numbers = pd.concat(tables, ignore_index=True).map(
        lambda value: html.unescape(value) if isinstance(value, str) else value
    )
    if numbers["panel"].nunique() > 1:
        return numbers
    titles = {"x": figure.layout.xaxis.title.text, "y": figure.layout.yaxis.title.text}
    named = {axis: html.unescape(title) for axis, title in titles.items() if title}
    return numbers.drop(columns="panel").rename(columns=named)


def _points(trace: BaseTraceType) -> pd.DataFrame:
    given = {axis: trace[axis] for axis in _COORDINATES if axis in trace}
    values = {axis: np.asarray(each) for axis, each in given.items() if each is not None}
    if "z" in values and values["z"].ndim == 2:
        rows, columns = np.meshgrid(*map(np.arange, values["z"].shape), indexing="ij")
        for axis, places in (("x", columns), ("y", rows)):
            own = values.get(axis, places)
            values[axis] = own[places] if own.ndim == 1 else own
    points = pd.DataFrame({axis: pd.Series(each.ravel()) for axis, each in values.items()})
    points = points.dropna(how="all")
    points.insert(0, "series", trace.name or "")
    axis = getattr(trace, "xaxis", None) or "x"
    points.insert(0, "panel", int(axis.removeprefix("x") or 1))
    return points
