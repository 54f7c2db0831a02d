"""Panels that stand side by side, put one below the other for a narrow screen."""

from typing import Any

import plotly.graph_objects as go

_PANEL, _SCENE, _BETWEEN = 190, 300, 84  # pixels; between two go an axis and a title


def stacked(figure: go.Figure) -> go.Figure:
    """A copy with each panel at full width, or the figure itself if it has only one."""
    if len(_panels(figure.layout)) < 2:
        return figure
    figure = go.Figure(figure)
    layout, panels = figure.layout, _panels(figure.layout)
    each = _SCENE if any(name.startswith("scene") for name in panels) else _PANEL
    whole = len(panels) * (each + _BETWEEN) - _BETWEEN
    titles = [note for note in layout.annotations if note.xref == note.yref == "paper"]
    places = [[note for note in titles if a <= note.x <= b] for a, b in panels.values()]
    for row, (name, own_titles) in enumerate(zip(panels, places, strict=True)):
        top = 1 - row * (each + _BETWEEN) / whole
        heights = max(top - each / whole, 0), top
        if name.startswith("scene"):
            layout[name].domain = {"x": (0, 1), "y": heights}
        else:
            layout[name].domain = 0, 1
            layout[f"y{name[1:]}"].update(domain=heights, showticklabels=True)
        for note in own_titles:
            note.update(x=0.5, y=top)
    # What was placed by shares of the old height keeps its size and its distance.
    shrink = each / whole
    if layout.legend.y and layout.legend.yref != "container":
        layout.legend.y = 1 + (layout.legend.y - 1) * shrink
    figure.update_traces(
        colorbar={"len": shrink, "y": 1, "yanchor": "top"}, selector=lambda t: "colorbar" in t
    )
    layout.height = whole + (layout.margin.t or 0) + _BETWEEN * (1 + bool(layout.sliders))
    return figure


def _panels(layout: Any) -> dict[str, tuple[float, float]]:
    """The x axes and scenes that have a share of the width, from the left."""
    names = [name for name in layout if name.startswith(("xaxis", "scene"))]
    shares = {n: layout[n].domain.x if n.startswith("scene") else layout[n].domain for n in names}
    return dict(sorted(((n, s) for n, s in shares.items() if s), key=lambda panel: panel[1]))
