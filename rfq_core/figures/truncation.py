"""The principal components, and the choice of how many to keep."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.run import Result
from rfq_core.figures.curves import line
from rfq_core.figures.style import GREY, VERMILION, Chart, line_style, new_figure, plain
from rfq_core.listing import counted
from rfq_core.text import wording
from rfq_core.text.labels import axis_label

_MAX_COMPONENTS = 6
_K_X, _K_Y = "<i>K</i><sub>X</sub>", "<i>K</i><sub>Y</sub>"
_CELL, _AXES = 46, 64  # pixels
_SHADES = ("#14507f", "#3d8fc6", "#a5cde6", "#eef4f8")
_MAX_LABELLED_SIDE = 14


def criterion_name(result: Result) -> str:
    return result.settings.model.offers.criterion or ""


def rbic_chart(result: Result, *, height: int | None = None) -> Chart:
    """The criterion over (K_Y, K_X). A cell's customdata is the text "K_Y,K_X"."""
    model, name = result.model, criterion_name(result)
    if model.rbic_ is None or model.k_y_ is None or model.k_x_ is None:
        raise ValueError("This method has no truncation.")
    table = model.rbic_
    values = table.to_numpy(float)
    k_x, k_y = np.meshgrid(table.columns, table.index)
    eligible = np.isfinite(values)
    figure = new_figure(height=height or int(np.clip(_AXES + _CELL * len(table), 260, 480)))
    cell = (figure.layout.height - _AXES) / len(table)
    # The worst cells are far off, and would leave one colour for all that matter.
    shades = pd.Series(values.ravel()).rank(pct=True).to_numpy().reshape(values.shape) ** 0.7
    figure.add_trace(
        go.Heatmap(
            x=table.columns,
            y=table.index,
            z=shades,
            zmin=0,
            zmax=1,
            colorscale=_SHADES,
            showscale=False,
            hoverinfo="skip",
            xgap=2,
            ygap=2,
        )
    )
    digits = 0 if not eligible.any() or np.nanmax(np.abs(values)) >= 100 else 1
    if max(table.shape) <= _MAX_LABELLED_SIDE:
        labels = [f"{v:.{digits}f}".replace("-", "−") if v == v else "×" for v in values.ravel()]
        inks = np.select([~eligible, shades < 0.45], [GREY, "white"], "#16222e").ravel()
        size = np.clip(1.5 * cell / max(map(len, labels)), 8, 13)
        text = {"text": labels, "mode": "text", "textfont": {"color": inks, "size": size}}
        figure.add_trace(go.Scatter(x=k_x.ravel(), y=k_y.ravel(), hoverinfo="skip", **text))
    # An unseen bar over each cell takes its clicks.
    cells = list(zip(k_y[eligible], k_x[eligible], values[eligible], strict=True))
    figure.add_trace(
        go.Bar(
            x=k_x[eligible],
            y=np.ones(len(cells)),
            base=k_y[eligible] - 0.5,
            width=1,
            customdata=[f"{row},{column}" for row, column, _ in cells],
            hovertext=[f"{_K_Y} = {y}, {_K_X} = {x}<br>{name} {v:.1f}" for y, x, v in cells],
            hoverinfo="text",
            marker={"color": "rgba(0,0,0,0)", "line": {"width": 0}},
        )
    )
    used = best = model.k_y_, model.k_x_
    if eligible.any():
        best = table.stack().idxmin()
    figure.layout.shapes = [_frame(*best, "dot"), _frame(*used, "solid")][best == used :]
    bare = {"dtick": 1, "showgrid": False, "zeroline": False, "fixedrange": True, "ticks": ""}
    bare |= {"constrain": "domain", "constraintoward": "left"}
    figure.update_layout(
        barmode="overlay",
        showlegend=False,
        margin_t=6,
        xaxis=bare
        | {"range": (0.45, table.shape[1] + 0.55), "title_text": f"{_K_X}, for each predictor"},
        yaxis=bare
        | {"range": (0.45, table.shape[0] + 0.55), "title_text": f"{_K_Y}, for the response"}
        | {"scaleanchor": "x", "scaleratio": 0.8, "constraintoward": "top"},
    )
    return Chart(
        figure,
        _trade_off(result, best != used, not eligible.all()),
        f"The {name} picks {counted(best[0], 'response component')} and {best[1]} per predictor",
        f"The {'paper’s robust ' * result.settings.model.offers.robust}BIC; darker is better",
        numbers=lambda: table.stack().rename(name).reset_index(),
    )


def _frame(k_y: int, k_x: int, dash: str) -> dict[str, object]:
    box = {"x0": k_x - 0.5, "x1": k_x + 0.5, "y0": k_y - 0.5, "y1": k_y + 0.5}
    return {"type": "rect", **box, "line": {"color": VERMILION, "width": 3, "dash": dash}}


def _trade_off(result: Result, by_hand: bool, crossed: bool) -> str:
    subjects = wording.subjects(result, len(result.subjects))
    return (
        "More components follow the curves more closely, but each costs coefficients that "
        f"{subjects} must pay for. The minimum is where one more gains less than it costs."
        + " The dotted frame is the minimum, and the solid one is in use." * by_hand
        + " Crossed cells would have too many coefficients." * crossed
    )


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
    curves = pd.DataFrame(components.functions[:, :used], grid).rename(
        columns=lambda k: f"component {k + 1}"
    )
    table = curves.assign(centre=components.centre).rename_axis("time")
    title = f"The main shapes of {result.name(name)}"
    return Chart(figure, caption, title, result.label(name), numbers=table.reset_index)
