"""The subjects' outlier scores: ranked, and against how unusual their predictors are."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.diagnose import diagnose, ranking, shown_scores, uses_depth
from rfq_core.analysis.predict import UNUSUAL_SCORE
from rfq_core.analysis.run import Result
from rfq_core.figures.curves import line
from rfq_core.figures.style import GREY, VERMILION, Chart, new_figure, plain
from rfq_core.text import wording

_MAX_LABELLED = 7
_CROWDED = 0.1  # of the greatest depth
_DEPTH_FLOOR = 0.03  # of the cut-off
_RULE = {"color": GREY, "dash": "dash", "width": 1.5}


def score_chart(result: Result, *, height: int = 360) -> Chart:
    """Each point's `customdata` is the subject's position in the result."""
    ranks = result.scores.rank(ascending=False, method="first")
    figure = _scores_against(result, ranks, "rank", height)
    figure.update_xaxes(
        title_text=plain(f"{result.settings.subject_noun}, the most outlying first")
    )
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
    count = len(result.flagged)
    flagged = f"{count:,}" if count else "none"
    return Chart(
        figure,
        caption,
        f"The cut-off flags {flagged} of {wording.subjects(result, len(ranks))}",
        "How far each whole curve is from its fitted one",
        numbers=lambda: ranking(result).reset_index(),
    )


def outlier_map_chart(result: Result, *, height: int = 420) -> Chart:
    """Each point's `customdata` is the subject's position in the result."""
    predictors = diagnose(result).predictor_scores.max(axis=1)
    figure = _scores_against(
        result, predictors, "predictors' z", height, x_end=1.25 * UNUSUAL_SCORE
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
        "Is it the response that is odd, or the predictors?",
        numbers=lambda: (
            pd.concat([shown_scores(result), predictors.rename("predictors' z")], axis=1)
            .rename_axis("subject")
            .reset_index()
        ),
    )


def _scores_against(
    result: Result, x: pd.Series, x_name: str, height: int, x_end: float = 0.0
) -> go.Figure:
    """A point a subject, and the cut-off as a line that runs at least to `x_end`."""
    scores, cutoff = shown_scores(result), float(result.model.outlier_cutoff_)
    figure, heights = new_figure("", str(scores.name), height=height), scores.to_numpy()
    if uses_depth(result):
        cutoff = -cutoff
        if 0 < cutoff < _CROWDED * scores.max():
            # On a linear axis the points on both sides of the cut-off would pile up at zero.
            heights = np.maximum(heights, _DEPTH_FLOOR * cutoff)
            figure.update_yaxes(type="log", title_text="depth, log scale", dtick=1)
    flags, names = (
        result.flags.to_numpy(),
        np.array([plain(wording.subject_name(result, one)) for one in result.subjects]),
    )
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
        ends = [x.min(), max(x.max(), x_end)]
        figure.add_trace(
            line(ends, [cutoff] * 2, "cut-off", line=_RULE, hoverinfo="skip", hovertemplate=None)
        )
    return figure
