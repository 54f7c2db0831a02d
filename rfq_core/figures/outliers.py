"""Who does not fit, and when: the curves, and a map of subjects by times."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.diagnose import comparable_residuals
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array, thin
from rfq_core.data.preparation.counts import moving_mean
from rfq_core.figures.curves import MAX_LINES, SAMPLE_LINES, many_curves, observed_line
from rfq_core.figures.labelling import (
    file_values,
    label_ends,
    log_ticks,
    long_table,
    on_file_scale,
    padded_range,
    shortened,
)
from rfq_core.figures.style import (
    BLUE,
    DIVERGING,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Chart,
    axis_values,
    new_figure,
    plain,
    translucent,
)
from rfq_core.listing import counted
from rfq_core.text import wording
from rfq_core.text.labels import axis_label, step_noun
from rfq_core.text.misfits import episode_reading
from rfq_core.text.phrases import capital

_COLOURS = (VERMILION, BLUE, GREEN, PURPLE, ORANGE, SKY, "#9467bd", "#a6761d")
_WEEK = 7
_FEWEST_NAMED = 4  # subjects with episodes make up the number, where fewer are flagged
_MAX_MARKS = 6  # episodes on one curve
_MAX_EXPORTED = 200  # subjects
_MAP_ROWS, _MAP_COLUMNS, _MAP_ROW_HEIGHT = 60, 400, 14
_LONGEST_ROW_NAME = 22


def curves_chart(result: Result, *, residual: bool = False, height: int = 440) -> Chart:
    """A named curve's `customdata` is the subject's position in the result."""
    response, counts = result.settings.response, result.settings.model.counts
    table = comparable_residuals(result) if residual else result.y
    # Raw daily counts of many subjects are a thicket.
    weekly = counts and step_noun(table.columns) == "day" and table.shape[1] >= 6 * _WEEK
    if weekly:
        table = pd.DataFrame(
            moving_mean(table.to_numpy(), _WEEK, False), table.index, table.columns
        )
    values = table if residual else file_values(result, response, table)
    if counts and not residual:
        table = np.log1p(table)
    named = _named(result, min(len(_COLOURS), height // 50))
    unnamed = [subject for subject in result.flagged if subject not in named]
    dated = isinstance(table.columns, pd.DatetimeIndex)
    figure = new_figure("" if dated else axis_label(table.columns), height=height)
    figure.layout.margin.t = 6
    figure.add_traces(many_curves(table.drop(index=[*named, *unnamed]), opacity=0.3))
    figure.add_traces(many_curves(table.loc[unnamed], "", VERMILION, max_lines=2 * SAMPLE_LINES))
    ends = []
    for subject, colour in zip(named, _COLOURS, strict=False):
        curve, name = table.loc[subject], wording.subject_name(result, subject)
        style = {"color": colour, "width": 2 if result.flags[subject] else 1.2}
        trace = observed_line(curve, name, line=style)
        trace.customdata = [result.subjects.get_loc(subject)] * len(trace.x)
        figure.add_traces([trace, _episode_marks(result, curve, colour)])
        ends += [(name, last, colour) for last in curve.dropna().iloc[-1:]]
    y_range = padded_range(*(trace.y for trace in figure.data))
    label_ends(figure, ends, y_range)
    figure.layout.xaxis.range = axis_values(table.columns[[0, -1]])
    units = result.label(response)
    if residual:
        units = f"observed less fitted, in {f'log(1 + {units})' if counts else units}"
    elif counts:
        figure.layout.yaxis.update(log_ticks(y_range))
        units += ", on a log scale"
    else:
        units = on_file_scale(result, figure, response)
    units += ", as 7-day means" * weekly
    header = units.replace(", on a log scale", "")
    shown = values[values.index.isin(named) | (len(values) <= _MAX_EXPORTED)]
    return Chart(
        figure,
        _curves_caption(result, named, bool(unnamed)),
        "How far each curve is from its fit" if residual else _curves_title(result, named),
        capital(units),
        numbers=lambda: long_table(result, shown, header),
    )


def departure_map(result: Result, *, at_most: int = _MAP_ROWS) -> Chart:
    """Subjects × times, the worst first. `customdata` is a subject's position in the result."""
    found = departures(result)
    worst = found.scores.abs().max(axis=1).sort_values(ascending=False, kind="stable").index
    first = result.flagged[: at_most // 2]
    chosen = worst.isin(first) | (np.cumsum(~worst.isin(first)) <= at_most - len(first))
    scores = found.scores.loc[worst[chosen]]
    starts = np.unique(thin(scores.shape[1] + 1, _MAP_COLUMNS + 1))[:-1]
    times, rows = axis_values(scores.columns[starts]), np.arange(len(scores))
    names = [wording.subject_name(result, subject) for subject in scores.index]
    limit = 1.5 * found.least_score
    figure = new_figure(height=70 + _MAP_ROW_HEIGHT * max(len(rows), 10))
    colour_bar = {"thickness": 10, "lenmode": "pixels", "len": 140, "y": 1, "yanchor": "top"}
    colour_bar |= {
        "outlinewidth": 0,
        "tickvals": [-limit, 0, limit],
        "ticktext": ["low", "0", "high"],
    }
    figure.add_trace(
        go.Heatmap(
            x=times,
            y=rows,
            z=_extremes(scores.to_numpy(), starts).astype(np.float32),
            zmin=-limit,
            zmax=limit,
            colorscale=_quiet_middle(),
            colorbar=colour_bar,
            ygap=1,
            hoverinfo="skip",
        )
    )
    # An unseen bar along each row takes its hover and its clicks.
    positions = result.subjects.get_indexer(scores.index)
    span = scores.columns[-1] - scores.columns[0]
    figure.add_trace(
        go.Bar(
            x=[span.total_seconds() * 1000 if isinstance(span, pd.Timedelta) else span] * len(rows),
            y=rows,
            base=[times[0]] * len(rows),
            orientation="h",
            width=1,
            customdata=positions.tolist(),
            hovertext=list(map(plain, names)),
            hoverinfo="text",
            marker={"color": "rgba(0,0,0,0)", "line": {"width": 0}},
        )
    )
    episodes = found.episodes[found.episodes["subject"].isin(scores.index)].head(10 * at_most)
    places = scores.index.get_indexer(episodes["subject"])
    figure.add_trace(
        go.Scatter(
            x=axis_values(episodes["start"] + (episodes["end"] - episodes["start"]) / 2),
            y=places,
            customdata=positions[places].tolist(),
            hovertext=[_episode_hover(result, one) for one in episodes.itertuples()],
            hoverinfo="text",
            mode="markers",
            marker={"size": 5, "color": "white", "line": {"color": "#22252b", "width": 1}},
        )
    )
    short = [plain(shortened(name, _LONGEST_ROW_NAME)) for name in names]
    labels = [
        f"<b>{name} ⚑</b>" if flagged else name
        for name, flagged in zip(short, result.flags[scores.index], strict=True)
    ]
    bare = {"showgrid": False, "zeroline": False}
    figure.update_layout(
        showlegend=False,
        margin_t=6,
        hoverdistance=8,
        xaxis=bare | {"range": (times[0], times[-1]), "side": "top"},
        yaxis=bare
        | {"tickvals": rows, "ticktext": labels, "tickfont_size": 11, "ticks": ""}
        | {"range": (len(rows) - 0.5, -0.5), "fixedrange": True},
    )
    n_with = found.episodes["subject"].nunique()
    title = f"{counted(len(found.episodes), 'episode')} in {wording.subjects(result, n_with)}"
    some = f", for the worst {len(rows)} of {len(worst):,}" * (len(rows) < len(worst))
    return Chart(
        figure,
        "Orange is above the expectation and blue below it. A dot marks an episode, and ⚑ a "
        "flagged curve.",
        title if n_with else "No stretch of time stands out",
        f"Reported {wording.response_name(result)} against what was expected, in robust standard "
        f"deviations up to ±{limit:.0f}{some}",
        numbers=lambda: long_table(result, scores, "robust standard deviations"),
    )


def _named(result: Result, at_most: int) -> list[str]:
    with_episodes = departures(result).episodes["subject"]
    count = min(at_most, max(len(result.flagged), _FEWEST_NAMED))
    return list(dict.fromkeys([*result.flagged, *with_episodes]))[:count]


def _episode_marks(result: Result, curve: pd.Series, colour: str) -> go.Scatter:
    """A ring on the curve in the middle of each of the subject's worst episodes."""
    episodes, known = departures(result).episodes, curve.dropna()
    own = episodes[episodes["subject"] == curve.name].head(_MAX_MARKS if len(known) else 0)
    middles = own["start"] + (own["end"] - own["start"]) / 2
    places = known.index.get_indexer(middles, method="nearest") if len(own) else []
    return go.Scatter(
        x=axis_values(known.index[places]),
        y=known.to_numpy()[places],
        customdata=[result.subjects.get_loc(curve.name)] * len(own),
        hovertext=[_episode_hover(result, one) for one in own.itertuples()],
        hoverinfo="text",
        mode="markers",
        cliponaxis=False,
        marker={
            "size": 11,
            "color": translucent(colour, 0.25),
            "line": {"color": colour, "width": 1.5},
        },
    )


def _episode_hover(result: Result, episode: Any) -> str:
    name = wording.subject_name(result, episode.subject)
    when, _, what = plain(episode_reading(result, episode)).partition(": ")
    return f"<b>{plain(name)}</b>, {when}<br>{what}"


def _curves_title(result: Result, named: list[str]) -> str:
    names = [wording.subject_name(result, subject) for subject in result.flagged or named]
    if not names:
        return f"Every {wording.one_subject(result)} fits the model"
    if not result.flagged:
        return f"No curve is flagged; the worst episode is in {names[0]}"
    who = wording.subjects(result, len(names))
    if len(names) <= 3:
        who = wording.subject_list(result, result.flagged, 3)
    return f"{who} {'does' if len(names) == 1 else 'do'} not fit the model"


def _curves_caption(result: Result, named: list[str], more: bool) -> str:
    noun = result.settings.subject_noun
    sample = ", as bands and a sample" * (len(result.subjects) - len(named) > MAX_LINES)
    if not named:
        return f"The {noun} are in grey{sample}."
    parts = {
        "thick lines are flagged": bool(result.flagged),
        "so are the pale orange ones": more,
        "rings mark episodes": departures(result).episodes["subject"].isin(named).any(),
        f"the other {noun} are in grey{sample}": True,
    }
    return capital("; ".join(part for part, holds in parts.items() if holds) + ".")


def _extremes(values: Array, starts: np.ndarray) -> Array:
    """In each run of columns from one of `starts`, the value furthest from zero."""
    highs, lows = (keep.reduceat(values, starts, axis=1) for keep in (np.fmax, np.fmin))
    return np.where(highs >= -lows, highs, lows)


def _quiet_middle() -> list[tuple[float, str]]:
    """The diverging scale, fading into the page so that ordinary days leave little ink."""
    blue, sky, _, amber, red = DIVERGING
    colours = blue, translucent(sky, 0.6), translucent(GREY, 0.06), translucent(amber, 0.6), red
    return list(zip((0, 0.25, 0.5, 0.75, 1), colours, strict=True))
