"""Where curves have gaps, and how they are filled."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.arrays import Array
from rfq_core.data.preparation import INTERPOLATED, MISSING, OBSERVED
from rfq_core.figures.curves import line
from rfq_core.figures.style import (
    BLUE,
    VERMILION,
    Chart,
    axis_values,
    new_figure,
    plain,
    time_table,
    translucent,
)
from rfq_core.text.labels import axis_label

_MAX_ROWS = 150
_MAX_COLUMNS = 300
_STATES = {
    OBSERVED: ("observed", "rgba(138,143,152,0.18)"),
    INTERPOLATED: ("interpolated", BLUE),
    MISSING: ("missing", translucent(VERMILION, 0.85)),
}


def gap_map(states: pd.DataFrame, dropped: Collection[str]) -> Chart:
    """Subjects × times, those with most gaps on top. A cell of several times shows the worst."""
    lacking = (states != OBSERVED).sum(axis=1).to_numpy()
    shown = states.iloc[np.argsort(-lacking, kind="stable")[:_MAX_ROWS]]
    starts = np.arange(0, shown.shape[1], -(-shown.shape[1] // _MAX_COLUMNS))
    scale = [
        (edge / len(_STATES), colour)
        for state, (_, colour) in _STATES.items()
        for edge in (state, state + 1)
    ]
    figure = new_figure(axis_label(states.columns), height=min(560, 150 + 12 * len(shown)))
    figure.add_trace(
        go.Heatmap(
            x=axis_values(shown.columns[starts]),
            y=[plain(name) + (" (dropped)" if name in dropped else "") for name in shown.index],
            z=np.maximum.reduceat(shown.to_numpy(np.int8), starts, axis=1),
            zmin=-0.5,
            zmax=len(_STATES) - 0.5,
            colorscale=scale,
            colorbar={
                "tickvals": list(_STATES),
                "ticktext": [word for word, _ in _STATES.values()],
                "thickness": 12,
                "len": 110,
                "lenmode": "pixels",
                "outlinewidth": 0,
            },
            hovertemplate="<b>%{y}</b><br>%{x}<extra></extra>",
        )
    )
    figure.update_yaxes(type="category", autorange="reversed", showgrid=False, tickfont_size=10)
    figure.update_layout(margin_t=10)
    which = f" (the first {len(shown)} of {len(states):,})" if len(shown) < len(states) else ""
    caption = f"Each row is a subject, those with most gaps on top{which}; colour marks a gap."
    title = f"Curves with gaps: {np.count_nonzero(lacking):,} of {len(states):,}"

    def numbers() -> pd.DataFrame:
        cells = shown.rename_axis(index="subject", columns=axis_label(states.columns)).stack()
        words = cells.map({state: word for state, (word, _) in _STATES.items()})
        return words.rename("value is").reset_index(allow_duplicates=True)

    return Chart(figure, caption, title, numbers=numbers)


def completed_chart(observed: pd.Series, grid: pd.Index, completed: Array, label: str) -> Chart:
    known = observed.dropna()
    figure = new_figure(axis_label(grid), label, height=320)
    figure.add_trace(line(grid, completed, "completed", line={"color": BLUE}))
    points = {"color": VERMILION, "size": 7 if len(known) < 40 else 4}
    figure.add_trace(line(known.index, known, "observed", mode="markers", marker=points))
    caption = f"The dots are what {observed.name} has, and the line is the curve the model uses."
    curves = {"observed": observed.reindex(grid), "completed": completed}
    title = f"The completed curve of {observed.name}"
    return Chart(figure, caption, title, numbers=lambda: time_table(curves, grid, label))
