"""Which terms are in a model, how much each carries, whether it is clear, and how it got there."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.evidence import Evidence, evidence
from rfq_core.analysis.run import Result
from rfq_core.figures.labelling import shortened
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, new_figure, plain, translucent
from rfq_core.model.terms import Term
from rfq_core.text import wording
from rfq_core.text.effects import verdict
from rfq_core.text.phrases import p_value, percent

_ROW_HEIGHT = 42
_MAX_ROWS = 20
_LONGEST_NAME = 44


def terms_chart(
    result: Result, chosen: Mapping[Term, float] | None = None, *, height: int | None = None
) -> Chart:
    """A bar a term, under its name. `chosen` is how often resampled fits hold each term."""
    every = list(evidence(result).values())
    worth = [one for one in every if one.is_fitted or one.is_clear or not one.term.is_pair]
    shown = worth[: _MAX_ROWS if height is None else max(1, (height - 20) // (_ROW_HEIGHT - 6))]
    figure = new_figure(height=height or 30 + _ROW_HEIGHT * max(len(shown), 3))
    rows, shares = np.arange(len(shown)), [one.share or 0.0 for one in shown]
    names = [wording.term_name(result, one.term) for one in shown]
    labels = [_label(result, one, chosen) for one in shown]
    bar = {"y": rows, "orientation": "h", "width": 0.34}
    figure.add_traces(
        [
            go.Bar(
                x=np.ones(len(rows)), marker_color=translucent(GREY, 0.12), hoverinfo="skip", **bar
            ),
            go.Bar(
                x=shares,
                marker_color=[BLUE if one.is_clear else translucent(GREY, 0.7) for one in shown],
                hovertext=[
                    f"<b>{plain(name)}</b><br>{plain(label)}<br>{plain(p_value(one.p_value))}"
                    for name, label, one in zip(names, labels, shown, strict=True)
                ],
                hoverinfo="text",
                **bar,
            ),
        ]
    )
    # Names stand above the bars, where a long one takes no room from them.
    above = {"x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False, "borderpad": 0}
    figure.layout.annotations = [
        above
        | {
            "y": row - 0.2,
            "text": f"<b>{plain(shortened(name, _LONGEST_NAME))}</b>  {plain(label)}",
            "font": {"size": 13},
        }
        for row, name, label, one in zip(rows, names, labels, shown, strict=True)
    ]
    hidden = {"visible": False, "fixedrange": True}
    figure.update_layout(
        barmode="overlay",
        showlegend=False,
        margin={"t": 4, "l": 2, "r": 2, "b": 4},
        xaxis=hidden | {"range": (0, 1)},
        yaxis=hidden | {"range": (max(len(shown), 3) - 0.6, -0.75)},
    )
    cut = f" (the first {len(shown)} of {len(worth)})" * (len(shown) < len(worth))
    return Chart(
        figure,
        "A longer bar moves the fitted curves more. A blue one is clear: its test gives p ≤ 0.05, "
        f"allowing for all {len(every):,} candidate terms.",
        _title(result, every),
        f"Each term's share of the fit{cut}",
        numbers=lambda: terms_table(result, chosen),
    )


def terms_table(result: Result, chosen: Mapping[Term, float] | None = None) -> pd.DataFrame:
    """A row for every candidate term."""
    found, effective_df = evidence(result).values(), result.model.effective_df_
    columns = {
        "term": [wording.term_name(result, one.term) for one in found],
        "in the model": [one.is_fitted for one in found],
        "share of the fit": [np.nan if one.share is None else one.share for one in found],
        "degrees of freedom": [effective_df.get(one.term, np.nan) for one in found],
        "p-value": [one.p_value for one in found],
        "clear": [one.is_clear for one in found],
    }
    if chosen is not None:
        columns["chosen in resamples"] = [chosen.get(one.term, 0.0) for one in found]
    return pd.DataFrame(columns)


def path_chart(result: Result) -> Chart:
    path, signs = result.model.selection_path_, {"add": "+", "drop": "−"}
    names = [
        f"{signs[action]} {wording.term_name(result, term)}" if action in signs else "start"
        for action, term in zip(path["action"], path["term"], strict=True)
    ]
    steps, labels = list(range(len(path))), [plain(shortened(name, 30)) for name in names]
    figure = new_figure(height=int(np.clip(70 + 30 * len(path), 220, 800)))
    figure.add_trace(
        go.Scatter(
            x=path["criterion"],
            y=steps,
            mode="lines+markers",
            line={"color": GREY, "width": 1.5},
            marker={
                "size": 11,
                "color": [VERMILION if action == "drop" else BLUE for action in path["action"]],
            },
            hovertext=list(map(plain, names)),
            hovertemplate="<b>%{hovertext}</b><br>%{x:.1f}<extra></extra>",
        )
    )
    figure.update_yaxes(tickvals=steps, ticktext=labels, autorange="reversed", zeroline=False)
    return Chart(
        figure.update_layout(margin_t=10),
        "From the top, each step adds (+) or drops (−) a term; the further it moves left, the "
        "more it helped.",
        "How the terms were chosen",
        "The selection criterion after each step; lower is better",
        numbers=lambda: pd.DataFrame({"step": names, "criterion": path["criterion"]}),
    )


def _label(result: Result, one: Evidence, chosen: Mapping[Term, float] | None) -> str:
    if one.share is not None:
        parts = [percent(one.share), verdict(one)]
    else:
        too_large = one.term in result.model.ineligible_terms_
        parts = ["too large to fit" if too_large else "left out", *["yet clear"] * one.is_clear]
    if chosen is not None:
        parts.append(f"chosen in {chosen.get(one.term, 0.0):.0%}")
    return " · ".join(parts)


def _title(result: Result, every: list[Evidence]) -> str:
    fitted = [one for one in every if one.is_fitted]
    if not (clear := [one for one in fitted if one.is_clear]):
        return "No term is clear" if fitted else "No term is in the model"
    if len(clear) == len(fitted) > 1:
        return f"{'Both' if len(clear) == 2 else f'All {len(clear)}'} terms are clear"
    if len(clear) > 1:
        return f"{len(clear)} of the {len(fitted)} terms are clear"
    only = "Only the" if len(fitted) > 1 else "The"
    return f"{only} effect of {wording.term_name(result, clear[0].term)} is clear"
