"""The principal components, and the choice of how many to keep."""

import numpy as np
import plotly.graph_objects as go

from rfq_core.analysis.run import Result
from rfq_core.figures.curves import line
from rfq_core.figures.style import GREY, SEQUENTIAL, VERMILION, Chart, line_style, new_figure, plain
from rfq_core.text.labels import axis_label

_MAX_COMPONENTS = 6


def criterion_name(result: Result) -> str:
    return result.settings.model.offers.criterion or "RBIC"


def rbic_chart(result: Result) -> Chart:
    """The criterion over (K_Y, K_X). A cell's customdata is the text "K_Y,K_X"."""
    model, name = result.model, criterion_name(result)
    table = model.rbic_
    if table is None:
        raise ValueError("The refined method has no truncation.")
    values = table.to_numpy(float)
    k_x, k_y = np.meshgrid(table.columns, table.index)
    eligible = np.isfinite(values)
    height = int(np.clip(130 + 36 * len(table), 300, 620))
    figure = new_figure("predictor components, K_X", "response components, K_Y", height=height)
    figure.add_trace(
        go.Heatmap(
            x=table.columns,
            y=table.index,
            z=values,
            # The worst cells are far off, and would leave one colour for all that matter.
            zmin=np.nanmin(values) if eligible.any() else None,
            zmax=np.nanquantile(values, 0.8) if eligible.sum() > 2 else None,
            colorscale=SEQUENTIAL,
            reversescale=True,
            colorbar={"title": {"text": name}, "thickness": 12, "outlinewidth": 0},
            hoverinfo="skip",
            xgap=2,
            ygap=2,
        )
    )
    if not eligible.all():
        figure.add_trace(_marks(k_x[~eligible], k_y[~eligible], "not eligible", "x", GREY, 9))
    if eligible.any():
        best = np.unravel_index(np.nanargmin(values), values.shape)
        figure.add_trace(_marks([k_x[best]], [k_y[best]], "minimum", "star", VERMILION, 14))
    figure.add_trace(_marks([model.k_x_], [model.k_y_], "in use", "circle-open", VERMILION, 26))
    # A heatmap reports no clicks, so an invisible bar lies over each cell.
    cells = list(zip(k_y[eligible], k_x[eligible], values[eligible], strict=True))
    figure.add_trace(
        go.Bar(
            x=k_x[eligible],
            y=np.ones(len(cells)),
            base=k_y[eligible] - 0.5,
            width=1,
            customdata=[f"{row},{column}" for row, column, _ in cells],
            hovertext=[f"K_Y = {y}, K_X = {x}<br>{name} {value:.1f}" for y, x, value in cells],
            hoverinfo="text",
            marker={"color": "rgba(0,0,0,0)", "line": {"width": 0}},
            showlegend=False,
        )
    )
    bare = {"dtick": 1, "showgrid": False, "zeroline": False, "fixedrange": True}
    figure.update_xaxes(range=(0.5, max(table.shape[1], model.k_x_ or 1) + 0.5), **bare)
    figure.update_yaxes(range=(0.5, max(table.shape[0], model.k_y_ or 1) + 0.5), **bare)
    figure.update_layout(barmode="overlay")
    caption = (
        f"The {name} weighs fit against size, so brighter is better; crossed cells would have too "
        "many coefficients for so few subjects."
    )
    return Chart(figure, caption)


def _marks(x: object, y: object, name: str, symbol: str, colour: str, size: int) -> go.Scatter:
    marker = {"symbol": symbol, "color": colour, "size": size}
    if symbol.endswith("open"):
        marker["line"] = {"width": 2.5}
    return go.Scatter(x=x, y=y, name=name, mode="markers", marker=marker, hoverinfo="skip")


def components_chart(result: Result, name: str) -> Chart:
    """A variable's centre curve, beside the components that the model uses."""
    model = result.model
    if name == result.settings.response:
        components, grid, used = model.response_components_, model.response_grid_, model.k_y_
    else:
        components, grid, used = model.components_[name], model.grids_[name], model.k_x_
    if components is None or grid is None:
        raise ValueError(f"{name} has no components.")
    used = min(used or 0, components.functions.shape[1])
    figure = new_figure(axis_label(grid), f"centre of {result.label(name)}")
    figure.add_trace(line(grid, components.centre, "centre", line={"color": GREY}))
    for k in range(min(used, _MAX_COMPONENTS)):
        label = f"{k + 1} ({components.shares[k]:.1%})"
        style = {"line": line_style(k), "xaxis": "x2", "yaxis": "y2"}
        figure.add_trace(line(grid, components.functions[:, k], label, **style))
    figure.update_layout(
        xaxis={"domain": (0, 0.35)},
        xaxis2={"domain": (0.44, 1), "anchor": "y2", "title": {"text": plain(axis_label(grid))}},
        yaxis2={"anchor": "x2", "title": {"text": "component"}},
    )
    shown = f"the first {_MAX_COMPONENTS} of the" if used > _MAX_COMPONENTS else "the"
    caption = (
        f"On the left is the typical curve, and on the right {shown} shapes by which subjects "
        "differ from it, each with its share of the variation."
    )
    return Chart(figure, caption)
