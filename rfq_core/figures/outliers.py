"""Who is flagged, how clearly, and how one subject departs from its fitted curve."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.diagnose import diagnose, shown_scores, uses_depth
from rfq_core.analysis.predict import UNUSUAL_SCORE
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.figures.curves import MAX_LINES, SAMPLE_LINES, band, line, many_curves, observed_line
from rfq_core.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    Chart,
    axis_values,
    line_style,
    new_figure,
    plain,
    translucent,
)
from rfq_core.text.explain import Explanation
from rfq_core.text.labels import axis_label

_MAX_NAMED = 11
_MAX_LABELLED = 7
_CROWDED = 0.1  # of the greatest depth
_DEPTH_FLOOR = 0.03  # of the cut-off
_RULE = {"color": GREY, "dash": "dash", "width": 1.5}


def flagged_curves_chart(result: Result, *, residual: bool, height: int = 380) -> Chart:
    table, flagged = result.residuals if residual else result.y, result.flagged
    response = result.label(result.settings.response)
    figure = new_figure(
        axis_label(table.columns), "observed − fitted" if residual else response, height=height
    )
    figure.add_traces(many_curves(table[~result.flags], "not flagged"))
    if len(flagged) > _MAX_NAMED:
        figure.add_traces(
            many_curves(table.loc[flagged], "flagged", VERMILION, max_lines=2 * SAMPLE_LINES)
        )
    else:
        for position, subject in enumerate(flagged, 1):
            figure.add_trace(observed_line(table.loc[subject], subject, line=line_style(position)))
    sample = (
        " (bands and a sample, as they are many)" if len(table) - len(flagged) > MAX_LINES else ""
    )
    if residual:
        caption = "A subject that the model fits stays near zero; any flagged ones are in colour."
    elif not flagged:
        caption = f"Each line is a subject as observed{sample}; none is flagged, so all are grey."
    else:
        caption = (
            f"Flagged subjects are in colour over the others in grey{sample}; a flagged curve can "
            "look ordinary and still be wrong for its predictors."
        )
    return Chart(figure, caption)


def score_chart(result: Result, *, height: int = 360) -> Chart:
    """Each point's `customdata` is the subject's position in the result."""
    ranks = result.scores.rank(ascending=False, method="first")
    figure = _scores_against(result, ranks, "rank", height)
    figure.update_xaxes(title_text="subjects, the most outlying first")
    if uses_depth(result):
        caption = (
            "Depth is high when a subject's residual curve is like many others; subjects below "
            "the dashed cut-off are flagged"
        )
        floored = shown_scores(result).min() < _DEPTH_FLOOR * -result.model.outlier_cutoff_
        is_log = figure.layout.yaxis.type == "log"
        caption += (
            ", and the smallest depths are drawn on one level." if is_log and floored else "."
        )
    else:
        caption = (
            "The score is a robust z-score of a subject's error in a fit without it; subjects "
            "above the dashed cut-off are flagged."
        )
    return Chart(figure, caption)


def outlier_map_chart(result: Result, *, height: int = 420) -> Chart:
    """Each point's `customdata` is the subject's position in the result."""
    predictors = diagnose(result).predictor_scores.max(axis=1)
    figure = _scores_against(
        result, predictors, "predictors' z", height, reach=1.25 * UNUSUAL_SCORE
    )
    figure.add_vline(UNUSUAL_SCORE, line=_RULE)
    figure.update_xaxes(title_text="predictor outlyingness (largest robust z-score)")
    figure.update_yaxes(title_text=f"residual outlyingness ({figure.layout.yaxis.title.text})")
    if uses_depth(result):
        figure.update_yaxes(autorange="reversed")
    if len(result.flagged) <= _MAX_LABELLED:
        figure.update_traces(
            mode="markers+text", textposition="top center", selector={"name": "flagged"}
        )
    return Chart(
        figure,
        "Top left: an odd response to ordinary predictors; top right: odd in both, the most "
        "harmful to least squares; bottom right: unusual predictors that the model still fits.",
    )


def subject_chart(result: Result, explanation: Explanation, *, height: int = 380) -> Chart:
    subject, grid, diagnosis = explanation.subject, result.y.columns, diagnose(result)
    observed, fitted = result.y.loc[subject], result.fitted.loc[subject]
    figure = new_figure(axis_label(grid), result.label(result.settings.response), height=height)
    centre = fitted + diagnosis.centre
    figure.add_trace(
        band(grid, centre - diagnosis.half_width, centre + diagnosis.half_width, "usual range")
    )
    figure.add_trace(line(grid, fitted, "fitted", line={"color": BLUE, "dash": "dash"}))
    figure.add_traces(_own_curve(observed, result.completed.loc[subject].to_numpy()))
    times = axis_values(grid)
    figure.layout.shapes = [
        {
            "type": "rect",
            "x0": times[max(stretch.start - (stretch.start == stretch.end), 0)],
            "x1": times[min(stretch.end + (stretch.start == stretch.end), len(times) - 1)],
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "fillcolor": translucent(ORANGE, 0.15),
            "line": {"width": 0},
            "layer": "below",
        }
        for stretch in explanation.stretches
    ]
    marked = "; the orange stretches mark where this one leaves it" if explanation.stretches else ""
    return Chart(
        figure, f"Subjects that fit stay within the blue range about their fitted curve{marked}."
    )


def predictor_chart(result: Result, subject: str, name: str, *, height: int = 320) -> Chart:
    """One subject's predictor curve among the others'."""
    table = result.prepared.curves[name]
    figure = new_figure(axis_label(table.columns), result.label(name), height=height)
    figure.add_traces(many_curves(table.drop(index=subject), "others"))
    completed = result.model.complete({name: table.loc[[subject]]})[name][0]
    figure.add_traces(_own_curve(table.loc[subject], completed))
    return Chart(
        figure, f"Where {subject} leaves the grey curves, the model has few subjects like it."
    )


def _own_curve(observed: pd.Series, completed: Array) -> list[go.Scatter]:
    """A subject's curve; if it has gaps, its observed points on the completed curve."""
    name, points = f"{observed.name}, observed", observed.dropna()
    if len(points) == len(observed):
        return [line(observed.index, observed, name, line={"color": VERMILION, "width": 2.5})]
    marker = {"color": VERMILION, "size": 7 if len(points) < 50 else 4}
    return [
        line(observed.index, completed, "completed", line={"color": VERMILION, "width": 1}),
        line(points.index, points, name, mode="markers", marker=marker),
    ]


def _scores_against(
    result: Result, x: pd.Series, x_name: str, height: int, reach: float = 0.0
) -> go.Figure:
    """A point a subject, and the cut-off as a line that runs at least to `reach`."""
    scores, cutoff = shown_scores(result), float(result.model.outlier_cutoff_)
    figure, heights = new_figure("", str(scores.name), height=height), scores.to_numpy()
    if uses_depth(result):
        cutoff = -cutoff
        if 0 < cutoff < _CROWDED * scores.max():
            # On a linear axis the points on both sides of the cut-off would pile up at zero.
            heights = np.maximum(heights, _DEPTH_FLOOR * cutoff)
            figure.update_yaxes(type="log", title_text="depth, log scale", dtick=1)
    flags, names = result.flags.to_numpy(), np.array([plain(name) for name in result.subjects])
    details = np.array([f"{scores.name}: {score:.3g}" for score in scores])
    hover = f"<b>%{{text}}</b><br>%{{hovertext}}<br>{x_name}: %{{x:.4~g}}<extra></extra>"
    groups = (("not flagged", ~flags, GREY, "circle"), ("flagged", flags, VERMILION, "diamond"))
    for name, chosen, colour, symbol in groups:
        figure.add_scatter(
            x=x.to_numpy()[chosen],
            y=heights[chosen],
            text=names[chosen],
            hovertext=details[chosen],
            customdata=np.flatnonzero(chosen).tolist(),
            name=name,
            mode="markers",
            cliponaxis=False,
            marker={"color": colour, "symbol": symbol, "size": 8 if len(flags) < 300 else 5},
            hovertemplate=hover,
        )
    if np.isfinite(cutoff):
        ends = [x.min(), max(x.max(), reach)]
        figure.add_trace(
            line(ends, [cutoff] * 2, "cut-off", line=_RULE, hoverinfo="skip", hovertemplate=None)
        )
    return figure
