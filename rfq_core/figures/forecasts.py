"""A forecast's figures: the fan, all subjects at a glance, past forecasts, and the surface."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.forecast.backtest import Backtest, covered
from rfq_core.analysis.forecast.model import HUB_LEVELS
from rfq_core.analysis.forecast.outlook import LIKELY, Outlook
from rfq_core.analysis.forecast.surface import weights_by_lag
from rfq_core.arrays import Array
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.errors import InputError
from rfq_core.figures.gallery import credit_line
from rfq_core.figures.maps import TILE_OF
from rfq_core.figures.style import (
    BLUE,
    DIVERGING,
    GREY,
    VERMILION,
    Chart,
    axis_values,
    new_figure,
    plain,
    translucent,
)
from rfq_core.text import forecasts as words
from rfq_core.text.labels import time_label
from rfq_core.text.phrases import capital, number, percent

# The level of each interval's lower end, and how strongly it is shaded.
_BANDS = {"95%": (0.025, 0.14), "80%": (0.1, 0.17), "50%": (0.25, 0.24)}
_MEDIAN = len(HUB_LEVELS) // 2
_ACROSS, MOST_PANELS = 4, 12


def fan_chart(outlook: Outlook, subject: str, *, height: int = 400) -> Chart:
    row = _row(outlook, subject)
    shown = outlook.reported.loc[subject].iloc[-_steps_shown(outlook, 2) :]
    figure = new_figure(y_title=words.quantity(outlook), height=height)
    figure.add_traces(_subject_traces(outlook, row, shown))
    cut = _fit_height(figure, outlook, row, shown, outlook.prediction.quantiles[row])
    course = words.course(outlook, outlook.directions.loc[subject, "chance"])
    course = '"no change", for lack of history' if outlook.is_no_change else course
    return _chart(
        outlook,
        figure,
        f"{subject}: {course[0].lower() + course[1:] if course[:3] == 'No ' else course}",
        f"{capital(words.quantity(outlook))}, and the next {words.steps(outlook)}",
        "The blue line is the median, and the shades are the 50%, 80% and 95% intervals."
        f"{cut} {words.warning_for(outlook, subject)}".rstrip(),
        lambda: _fan_numbers(outlook, [subject], len(shown)),
    )


def multiples_chart(outlook: Outlook, subjects: Sequence[str], whom: str) -> Chart:
    """A small fan for each of the first `subjects`, which `whom` describes."""
    subjects, n_shown = subjects[:MOST_PANELS], _steps_shown(outlook, 1)
    across = min(_ACROSS, len(subjects))
    down = -(-len(subjects) // across)
    figure, layout, traces = new_figure(height=60 + 170 * down), dict[str, Any](), []
    names = []
    for place, subject in enumerate(subjects):
        (line, column), n = divmod(place, across), place + 1 if place else ""
        shown = outlook.reported.loc[subject].iloc[-n_shown:]
        axes = {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": False}
        traces += [t | axes for t in _subject_traces(outlook, _row(outlook, subject), shown)]
        wide = [(column + 0.1) / across, (column + 0.92) / across]
        high = [1 - (line + 0.72) / down, 1 - (line + 0.04) / down]
        layout[f"xaxis{n}"] = {"domain": wide, "anchor": f"y{n}", "nticks": 3, "tickangle": 0}
        layout[f"yaxis{n}"] = {"domain": high, "anchor": f"x{n}", "nticks": 4}
        name = subject if len(subject) <= 26 else f"{subject[:25]}…"
        names.append(
            {"text": f"<b>{plain(name)}</b>", "xref": f"x{n} domain", "yref": f"y{n} domain"}
            | {"x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
        )
    figure.add_traces(traces).update_layout(layout, annotations=names)
    _from_zero(figure, outlook)
    return _chart(
        outlook,
        figure,
        capital(f"The next {words.steps(outlook)} in {whom}"),
        f"{capital(words.quantity(outlook))}, each on a scale of its own",
        "The shades are the 50%, 80% and 95% intervals. A diamond marks a surprising value.",
        lambda: _fan_numbers(outlook, subjects, n_shown),
    )


def rise_map_chart(outlook: Outlook, codes: pd.Series, *, height: int = 440) -> Chart:
    """A tile a state. `codes` are their postal codes, and `customdata` their names."""
    table = outlook.directions.loc[codes.index]
    x, y = np.array([TILE_OF[code] for code in codes]).T
    odd = codes.index.isin(outlook.surprising["subject"])
    figure = new_figure(height=height)
    figure.layout.shapes = [
        {"type": "rect", "x0": a - 0.46, "x1": a + 0.46, "y0": b - 0.46, "y1": b + 0.46}
        | {"fillcolor": _shade(chance), "line": {"width": 0}, "layer": "below"}
        for a, b, chance in zip(x, y, table["chance"], strict=True)
    ]
    figure.add_scatter(
        x=x,
        y=y,
        mode="markers+text",
        marker={"size": 30, "opacity": 0},
        text=[
            f"<b>{code}{'!' if is_odd else ''}</b><br>{chance:.0%}"
            for code, is_odd, chance in zip(codes, odd, table["chance"], strict=True)
        ],
        textfont={"size": 11},
        customdata=codes.index.tolist(),
        hoverinfo="text",
        hovertext=[plain(subject) for subject in codes.index],
    )
    hidden = {"visible": False, "fixedrange": True}
    figure.update_layout(
        xaxis=hidden | {"range": [-0.5, 10.5]},
        yaxis=hidden | {"range": [-7.5, 0.5], "scaleanchor": "x"},
        margin={"t": 10},
    )
    n_up, n_down = (table["chance"] >= LIKELY).sum(), (table["chance"] <= 1 - LIKELY).sum()
    return _chart(
        outlook,
        figure,
        f"A rise is likely in {n_up or 'none'} of {len(table)} {outlook.settings.subject_noun}, "
        f"and a fall in {n_down or 'none'}",
        f"The chance of a higher value of {words.quantity(outlook)} in {words.steps(outlook)}",
        'Orange leans to a rise, and blue to a fall. "!" marks a surprising newest value.',
        lambda: table["chance"].rename("chance of a rise").rename_axis("subject").reset_index(),
    )


def past_chart(tested: Backtest, subject: str, *, height: int = 400) -> Chart:
    """Those of the backtest's forecasts that do not overlap, over what happened."""
    outlook = tested.outlook
    row, horizon = _row(outlook, subject), outlook.settings.horizon
    reported = outlook.reported.loc[subject]
    places = reported.index.get_indexer(tested.origins)
    traces, tables, free = [], list[pd.DataFrame](), len(reported) + horizon
    for k in reversed(range(len(places))):
        quantiles = tested.quantiles[k, row]
        if places[k] + horizon <= free and not np.isnan(quantiles).all():
            free, times = places[k], outlook.past.spacing.after(tested.origins[k], horizon)
            fan = _fan_traces(times, quantiles, reported.iloc[[free]].dropna(), ("95%", "50%"))
            traces += [trace | {"showlegend": not tables} for trace in fan]
            tables.append(_interval_table(times, quantiles).assign(origin=tested.origins[k]))
    if not tables:
        raise InputError(f"{subject} has no past forecast: its values begin too late.")
    shown = reported.iloc[max(places[0] - horizon, 0) :]
    figure = new_figure(y_title=words.quantity(outlook), height=height)
    figure.add_traces([*traces, _reported_trace(shown)])
    seen, quantiles = tested.observed[:, row], tested.quantiles[:, row]
    cut = _fit_height(figure, outlook, row, shown, quantiles.reshape(-1, len(HUB_LEVELS)))
    held = covered(quantiles, seen, 0.95)[~np.isnan(seen + quantiles[..., 0])]
    how = f"95% intervals held {percent(held.mean())} of the values" if len(held) else "forecasts"
    data = "as it was published then" if tested.versioned else "up to its start"
    return _chart(
        outlook,
        figure,
        f"{subject}: past {how}",
        f"{capital(words.quantity(outlook))}, and forecasts of {words.steps(outlook)}",
        f"Each forecast used only the data {data}. Those that would overlap are not drawn.{cut}",
        lambda: (
            shown.rename("reported")
            .rename_axis("time")
            .reset_index()
            .merge(pd.concat(tables), how="outer")
        ),
    )


def surface_chart(outlook: Outlook, name: str, *, height: int = 400) -> Chart:
    weights, noun = weights_by_lag(outlook, name), outlook.past.spacing.noun
    reach = max(float(weights.abs().max(axis=None)), 1e-9)
    figure = new_figure(f"{noun}s before the newest value", f"{noun}s ahead", height=height)
    figure.add_heatmap(
        x=weights.index,
        y=weights.columns,
        z=weights.to_numpy().T,
        zmin=-reach,
        zmax=reach,
        colorscale=DIVERGING,
        colorbar={"title": {"text": "weight"}, "thickness": 12},
        texttemplate="%{z:.2f}" if weights.size <= 80 else "",
        hovertemplate="%{x} before, %{y} ahead: %{z:.3f}<extra></extra>",
    )
    figure.update_xaxes(autorange="reversed", dtick=len(weights) // 12 + 1)
    figure.update_yaxes(dtick=weights.shape[1] // 10 + 1, showgrid=False)
    lag = int(weights.abs().sum(axis=1).idxmax())
    when = f"that of {words.steps(outlook, lag)} before the newest" if lag else "the newest"
    return _chart(
        outlook,
        figure,
        f"Of the past values of {outlook.settings.name(name)}, {when} weighs most",
        "The change in the forecast for a unit change in one past value, on the model's scale",
        "Orange raises the forecast, and blue lowers it: a high earlier value means slower growth "
        f"since. The weights are those of {time_label(outlook.reported.columns[-1])}, for a change "
        "that all subjects share. They describe a forecast, and no cause.",
        lambda: weights.stack().rename("weight").reset_index(),
    )


def _chart(
    outlook: Outlook,
    figure: go.Figure,
    title: str,
    subtitle: str,
    caption: str,
    numbers: Callable[[], pd.DataFrame],
) -> Chart:
    return Chart(figure, caption, title, subtitle, credit_line(outlook.dataset), numbers)


def _row(outlook: Outlook, subject: str) -> int:
    if subject not in outlook.reported.index:
        raise unknown_name("subject", subject, outlook.subjects)
    if subject not in outlook.subjects:
        last = time_label(outlook.reported.loc[subject].last_valid_index())
        raise InputError(f"{subject} has no forecast, as its reports stop at {last}.")
    return int(outlook.reported.index.get_loc(subject))


def _steps_shown(outlook: Outlook, length: int) -> int:
    return length * max(13, 3 * outlook.settings.horizon, 3 * outlook.past.spacing.cycle)


def _from_zero(figure: go.Figure, outlook: Outlook) -> None:
    figure.update_yaxes(rangemode="tozero" if outlook.is_counts else "normal")


def _fit_height(
    figure: go.Figure, outlook: Outlook, row: int, shown: pd.Series, quantiles: Array
) -> str:
    """Keep an old backlog from flattening all else. Returns a sentence if one is cut off."""
    _from_zero(figure, outlook)
    response = outlook.prediction.features.response
    cleaned = response.scale.to_file(response.cleaned[:, -len(shown) :])[row]
    top = 1.2 * np.nanmax([*cleaned, *_ends(quantiles, "95%")[1], shown.iloc[-1]])
    if not outlook.is_counts or shown.max() <= 2 * top:
        return ""
    figure.update_yaxes(range=[0, top])
    return f" A spike of {number(shown.max())} on {time_label(shown.idxmax())} runs off the top."


def _shade(chance: float) -> str:
    strength = round(0.06 + 1.2 * abs(chance - 0.5), 2)
    return translucent(VERMILION if chance > 0.5 else BLUE, strength)


def _subject_traces(outlook: Outlook, row: int, shown: pd.Series) -> list[dict[str, Any]]:
    newest, is_odd = shown.iloc[-1:].dropna(), outlook.check.surprising[row]
    start = newest.iloc[:0] if is_odd else newest
    traces = _fan_traces(outlook.times, outlook.prediction.quantiles[row], start, tuple(_BANDS))
    traces.append(_reported_trace(shown))
    if is_odd:
        marker = {"color": VERMILION, "size": 11, "symbol": "diamond"}
        odd = {"mode": "markers", "marker": marker, "name": "a surprise", "cliponaxis": False}
        traces.append(_reported_trace(newest) | odd)
    return traces


def _reported_trace(values: pd.Series) -> dict[str, Any]:
    return {
        "x": axis_values(values.index),
        "y": values.to_numpy(),
        "name": "reported",
        "mode": "lines+markers",
        "line": {"color": GREY, "width": 1.5},
        "marker": {"size": 4},
    }


def _fan_traces(
    times: pd.Index, quantiles: Array, start: pd.Series, bands: Sequence[str]
) -> list[dict[str, Any]]:
    """The fan opens from `start`, which holds the value at the origin, or nothing."""
    x = axis_values(start.index.append(times))
    points = np.vstack([np.tile(start.to_numpy()[:, None], len(HUB_LEVELS)), quantiles])
    traces: list[dict[str, Any]] = []
    for name in bands:
        lower, upper = _ends(points, name)
        shade = translucent(BLUE, _BANDS[name][1])
        traces.append(
            {"x": np.append(x, x[::-1]), "y": np.append(lower, upper[::-1]), "name": name}
            | {"mode": "lines", "fill": "toself", "fillcolor": shade, "hoveron": "points"}
            | {"line": {"width": 0 if len(x) > 1 else 12, "color": shade}}
        )
    median = {"x": x, "y": points[:, _MEDIAN], "name": "forecast", "mode": "lines+markers"}
    return [*traces, median | {"line": {"color": BLUE, "width": 2}, "marker": {"size": 4}}]


def _ends(quantiles: Array, band: str) -> tuple[Array, Array]:
    place = int(np.abs(HUB_LEVELS - _BANDS[band][0]).argmin())
    return quantiles[:, place], quantiles[:, -1 - place]


def _interval_table(times: pd.Index, quantiles: Array) -> pd.DataFrame:
    table = pd.DataFrame({"time": times, "forecast": quantiles[:, _MEDIAN]})
    for band in reversed(_BANDS):
        table[f"lower {band}"], table[f"upper {band}"] = _ends(quantiles, band)
    return table


def _fan_numbers(outlook: Outlook, subjects: Sequence[str], n_shown: int) -> pd.DataFrame:
    tables = {}
    for subject in subjects:
        shown = outlook.reported.loc[subject].iloc[-n_shown:]
        ahead = _interval_table(outlook.times, outlook.prediction.quantiles[_row(outlook, subject)])
        tables[subject] = pd.concat([pd.DataFrame({"time": shown.index, "reported": shown}), ahead])
    return pd.concat(tables, names=["subject"]).reset_index(0).reset_index(drop=True)
