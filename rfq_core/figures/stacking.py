"""Panels that stand side by side, put one below the other for a narrow screen."""

from typing import Any

import plotly.graph_objects as go

_PANEL, _SCENE, _BETWEEN, _TITLE = 190, 270, 84, 26  # pixels; between two go an axis and a title


def stacked(figure: go.Figure) -> go.Figure:
    """A copy with each panel at full width, or the figure itself if it is one flat panel."""
    panels = _panels(figure.layout)
    has_scene = any(name.startswith("scene") for name in panels)
    if len(panels) < 2 and not has_scene:
        return figure
    figure = go.Figure(figure)
    layout, each = figure.layout, _SCENE if has_scene else _PANEL
    # A scene has its scale on an axis, and needs the colour bar's room for its titles.
    figure.update_traces(showscale=False, selector={"type": "surface"})
    if has_scene:
        figure.update_scenes(zaxis_title_text="")  # it would be cut off, and the subtitle says it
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
        layout.legend.y = 1 + max((layout.legend.y - 1) * shrink, _TITLE * bool(titles) / whole)
    figure.update_traces(
        colorbar={"len": shrink, "y": 1, "yanchor": "top"}, selector=lambda t: "colorbar" in t
    )
    below = _BETWEEN * ((not has_scene) + bool(layout.sliders))
    layout.height = whole + (layout.margin.t or 0) + below
    return figure


def _panels(layout: Any) -> dict[str, tuple[float, float]]:
    """The x axes and scenes that have a share of the width, from the left."""
    names = [name for name in layout if name.startswith(("xaxis", "scene"))]
    shares = {n: layout[n].domain.x if n.startswith("scene") else layout[n].domain for n in names}
    return dict(sorted(((n, s) for n, s in shares.items() if s), key=lambda panel: panel[1]))
