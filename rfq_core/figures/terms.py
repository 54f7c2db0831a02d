"""Which terms are in a model, how much each carries, whether it is clear, and how it got there."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis import moves
from rfq_core.analysis.evidence import evidence
from rfq_core.analysis.findings import Finding
from rfq_core.analysis.run import Result
from rfq_core.figures.labelling import shortened
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, new_figure, plain, translucent
from rfq_core.model.terms import Term
from rfq_core.text import wording
from rfq_core.text.effects import verdict_words
from rfq_core.text.phrases import percent

_ROW_HEIGHT = 42
_MAX_ROWS = 20
_LONGEST_NAME = 44


def terms_chart(
    result: Result, chosen: Mapping[Term, float] | None = None, *, height: int | None = None
) -> Chart:
    """A bar a term, under its name. `chosen` is how often resampled fits hold each term."""
    found = _findings_by_term(result)
    most = _MAX_ROWS if height is None else max(1, (height - 20) // (_ROW_HEIGHT - 6))
    shown = dict(list(found.items())[:most])
    figure = new_figure(height=height or 30 + _ROW_HEIGHT * max(len(shown), 3))
    rows, shares = np.arange(len(shown)), [_shares(result).get(term, 0.0) for term in shown]
    names = [wording.term_name(result, term) for term in shown]
    labels = [_label(result, term, finding, chosen) for term, finding in shown.items()]
    clear = [one is not None and moves.is_telling(result, one) for one in shown.values()]
    bar = {"y": rows, "orientation": "h", "width": 0.34}
    figure.add_traces(
        [
            go.Bar(
                x=np.ones(len(rows)), marker_color=translucent(GREY, 0.12), hoverinfo="skip", **bar
            ),
            go.Bar(
                x=shares,
                marker_color=[BLUE if one else translucent(GREY, 0.7) for one in clear],
                hovertext=[
                    f"<b>{plain(name)}</b><br>{plain(label)}"
                    for name, label in zip(names, labels, strict=True)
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
        for row, name, label in zip(rows, names, labels, strict=True)
    ]
    hidden = {"visible": False, "fixedrange": True}
    figure.update_layout(
        barmode="overlay",
        showlegend=False,
        margin={"t": 4, "l": 2, "r": 2, "b": 4},
        xaxis=hidden | {"range": (0, 1)},
        yaxis=hidden | {"range": (max(len(shown), 3) - 0.6, -0.75)},
    )
    cut = f" (the first {len(shown)} of {len(found)})" if len(shown) < len(found) else ""
    return Chart(
        figure,
        "A longer bar moves the fitted curves more. A blue one has a clear finding. A grey one "
        "may still help to predict, for instance by telling large subjects from small.",
        _title(result),
        f"Each term's share of the fit, and its finding{cut}",
        numbers=lambda: pd.DataFrame({"term": names, "share of the fit": shares, "label": labels}),
    )


def _shares(result: Result) -> dict[Term, float]:
    """With lags, a bend belongs to its predictor's effect. The paper's square is a term."""
    shares = dict(result.term_shares)
    for name in result.model.lagged_:
        shares[name,] = shares.get((name,), 0.0) + shares.pop((name, name), 0.0)
    return shares


def _findings_by_term(result: Result) -> dict[Term, Finding | None]:
    """The model's terms by their shares, and then the other predictors and the clear pairs."""
    shares = _shares(result)
    terms = [*sorted(shares, key=shares.__getitem__, reverse=True)]
    terms += [one.term for one in moves.ranked(result)]
    terms += [one.term for one in moves.interactions(result) if moves.is_telling(result, one)]
    return {
        term: moves.finding_of(result, term)
        if len(set(term)) > 1
        else moves.effect_finding(result, term[0])
        for term in terms
    }


def terms_table(result: Result, chosen: Mapping[Term, float] | None = None) -> pd.DataFrame:
    """A row for every candidate term."""
    found, effective_df = evidence(result).values(), result.model.effective_df_
    columns = {
        "term": [wording.term_name(result, one.term) for one in found],
        "in the model": [one.is_fitted for one in found],
        "share of the fit": [np.nan if one.share is None else one.share for one in found],
        "degrees of freedom": [effective_df.get(one.term, np.nan) for one in found],
        "p-value": [one.p_value for one in found],
        "passes its test": [one.is_clear for one in found],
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


def _label(
    result: Result, term: Term, finding: Finding | None, chosen: Mapping[Term, float] | None
) -> str:
    absent = "too large to fit" if term in result.model.ineligible_terms_ else "left out"
    parts = [percent(shares[term]) if term in (shares := _shares(result)) else absent]
    if len(term) > len(set(term)):
        parts.append("part of its effect")
    elif finding is not None:
        is_apart = finding.verdict == "unclear" and moves.differs_between(finding)
        apart = f"between {result.settings.subject_noun} only"
        parts.append(apart if is_apart else verdict_words(result, finding))
    if chosen is not None:
        parts.append(f"chosen in {chosen.get(term, 0.0):.0%}")
    return " · ".join(parts)


def _title(result: Result) -> str:
    found, count = moves.drivers(result), len(result.settings.predictors)
    if len(found) == 1:
        name, sure = result.name(found[0].name), "borderline" if found[0].borderline else "clear"
        return f"{'Only the' if count > 1 else 'The'} effect of {name} is {sure}"
    if not found:
        return "No predictor is a clear driver"
    return f"{len(found)} of the {count} predictors show an effect"
