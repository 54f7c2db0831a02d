"""A study's medians beside those that the paper published."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from rfq_core.figures.style import BLUE, ORANGE, Chart, styled
from rfq_core.study.montecarlo.agreement import FEWEST_REPLICATIONS
from rfq_core.study.montecarlo.design import METHODS
from rfq_core.text.labels import method_label

MEASURE_LABELS = {
    "mspe": "Prediction error (MSPE)",
    "risee": "Error of the surfaces (RISEE)",
    "auc": "Finding outliers (AUC)",
}
_HEADERS = {
    "contamination": "share of outliers",
    "method": "method",
    "value": "median {} in this study",
    "mad": "its median absolute deviation",
    "replications": "replications",
    "paper": "median {} in the paper",
    "paper_mad": "the paper's median absolute deviation",
}


def study_chart(cells: pd.DataFrame) -> Chart:
    """One measure, model, noise level and size from `beside_paper`: a panel for each share."""
    measure = cells["measure"].iloc[0]
    shares = sorted(cells["contamination"].unique())
    titles = [f"{100 * share:g}% outliers" if share else "No outliers" for share in shares]
    figure = make_subplots(
        1, len(shares), shared_xaxes="all", shared_yaxes=True, subplot_titles=titles
    )
    methods = [method for method in METHODS if method in set(cells["method"])]
    for column, share in enumerate(shares, 1):
        panel = cells[cells["contamination"] == share].set_index("method").reindex(methods)
        for trace in _points(panel, legend=column == 1):
            figure.add_trace(trace, 1, column)
    styled(figure, 150 + 38 * len(methods)).update_annotations(font_size=13)
    figure.update_layout(legend={"y": 1, "yref": "container", "yanchor": "top"}, margin_t=60)
    figure.update_xaxes(title_text=measure.upper(), showgrid=True)
    figure.update_yaxes(
        tickvals=list(range(len(methods))),
        ticktext=[method_label(method) for method in methods],
        range=[len(methods) - 0.5, -0.5],
        zeroline=False,
    )
    better = "higher is better"
    if measure != "auc":
        better = "lower is better, on a logarithmic scale"
        values = cells[["value", "paper"]]
        wide = values.max(axis=None) > 30 * values.min(axis=None)
        figure.update_xaxes(type="log", dtick=1 if wide else None, tickformat="~g")
        figure.update_xaxes(minorloglabels="complete")
    return Chart(
        figure,
        f"Each mark is a median over simulated samples; {better}. From {FEWEST_REPLICATIONS} "
        "replications on, a bar reaches two standard errors of ours to either side.",
        f"{MEASURE_LABELS[measure]}, beside the paper's",
        "{n} subjects, noise {noise:g}, the {model} model".format_map(cells.iloc[0]),
        f"Simulated data, {cells['replications'].max():,} replications a cell.",
        numbers=lambda: cells.assign(method=cells["method"].map(method_label))[
            list(_HEADERS)
        ].rename(columns=lambda column: _HEADERS[column].format(measure.upper())),
    )


def _points(panel: pd.DataFrame, legend: bool) -> list[go.Scatter]:
    rows = np.arange(len(panel))
    count = panel["replications"] - panel["failed"]
    reach = (2 * panel["mad"] * np.sqrt(np.pi / 2 / count)).where(count >= FEWEST_REPLICATIONS, 0)
    # A logarithmic axis has no place for a bar that passes zero.
    bars = {"array": reach, "arrayminus": np.minimum(reach, 0.9 * panel["value"]), "width": 0}
    return [
        go.Scatter(
            x=panel[column],
            y=rows + offset,
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 10},
            error_x=bars if column == "value" else None,
            legendgroup=name,
            showlegend=legend,
            hovertemplate=f"{name}: %{{x:.4~g}}<extra></extra>",
        )
        for column, name, colour, symbol, offset in (
            ("value", "This study", BLUE, "circle", -0.13),
            ("paper", "Published by Beyaztas, Shang and Mandal", ORANGE, "diamond", 0.13),
        )
    ]
