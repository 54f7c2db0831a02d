"""Flags on a map. Only the map of countries needs the network, for its outlines."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.run import Result
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, new_figure, plain, translucent

_TILES = """
AK .. .. .. .. .. .. .. .. .. ME
.. .. .. .. .. WI .. .. .. VT NH
WA ID MT ND MN IL MI .. NY MA ..
OR NV WY SD IA IN OH PA NJ CT RI
CA UT CO NE MO KY WV VA MD DE ..
.. AZ NM KS AR TN NC SC DC .. ..
HI .. .. OK LA MS AL GA .. .. ..
GU MP AS TX .. .. .. .. FL PR VI
"""
TILE_OF = {
    code: (column, -row)
    for row, text in enumerate(_TILES.strip().splitlines())
    for column, code in enumerate(text.split())
    if code != ".."
}
_SHADES = (translucent(BLUE, 0.1), translucent(BLUE, 0.75))
_READING = "Flagged subjects are orange; for the others, the stronger the blue, the worse the fit"


def state_map_chart(result: Result, codes: pd.Series, *, height: int = 440) -> Chart:
    """A tile a state. Each tile's `customdata` is the subject's position in the result."""
    figure = new_figure(height=height)
    places = pd.DataFrame([TILE_OF[code] for code in codes], codes.index, ["x", "y"])
    shades, flags = _badness(result)[codes.index], result.flags[codes.index]
    figure.layout.shapes = [
        {
            "type": "rect",
            "x0": x - 0.46,
            "x1": x + 0.46,
            "y0": y - 0.46,
            "y1": y + 0.46,
            "fillcolor": VERMILION if flagged else translucent(BLUE, round(0.08 + 0.42 * shade, 2)),
            "line": {"width": 0},
            "layer": "below",
        }
        for x, y, shade, flagged in zip(places["x"], places["y"], shades, flags, strict=True)
    ]
    figure.add_scatter(
        x=places["x"],
        y=places["y"],
        mode="markers+text",
        marker={"size": 30, "opacity": 0},
        text=codes.mask(flags, '<span style="color:white"><b>' + codes + "!</b></span>"),
        textfont={"size": 13},
        **_identities(result, codes.index),
    )
    hidden = {"visible": False, "fixedrange": True}
    figure.update_layout(
        xaxis=hidden | {"range": [-0.5, 10.5]},
        yaxis=hidden | {"range": [-7.5, 0.5], "scaleanchor": "x"},
        margin={"t": 10},
    )
    return _map(figure, result, codes.index, "each tile is a state, roughly where it lies")


def location_chart(result: Result, places: pd.DataFrame, *, height: int = 440) -> Chart:
    """Subjects at their coordinates, with `customdata` as on the tile map."""
    figure = new_figure("longitude", "latitude", height=height)
    flags = result.flags[places.index]
    shaded = {"color": _badness(result)[places.index[~flags]], "colorscale": _SHADES, "cmin": 0}
    markers: dict[str, tuple[pd.Series, dict[str, Any]]] = {
        "not flagged": (~flags, shaded | {"cmax": 1, "line": {"color": GREY, "width": 0.5}}),
        "flagged": (flags, {"color": VERMILION, "symbol": "diamond"}),
    }
    for name, (chosen, marker) in markers.items():
        figure.add_scatter(
            x=places["longitude"][chosen],
            y=places["latitude"][chosen],
            name=name,
            mode="markers",
            marker=marker | {"size": 10 if len(places) < 500 else 5},
            unselected={"marker": {"opacity": 1}},
            **_identities(result, places.index[chosen]),
        )
    tight = {"zeroline": False, "constrain": "domain"}
    figure.update_layout(xaxis=tight, yaxis=tight | {"scaleanchor": "x"})
    return _map(figure, result, places.index, "each point lies at its subject's coordinates")


def world_map_chart(result: Result, countries: pd.Series, *, height: int = 460) -> Chart:
    """`countries` is as `places.countries` gives it. The browser fetches the outlines."""
    figure = new_figure(height=height)
    flags = result.flags[countries.index]
    for chosen, colours in ((~flags, ("#e1edf7", BLUE)), (flags, (VERMILION, VERMILION))):
        subjects = countries.index[chosen]
        figure.add_trace(
            go.Choropleth(
                locations=countries[subjects],
                locationmode="ISO-3",
                z=_badness(result)[subjects],
                zmin=0,
                zmax=1,
                colorscale=colours,
                showscale=False,
                marker_line={"color": GREY, "width": 0.4},
                **_identities(result, subjects),
            )
        )
    figure.update_geos(
        projection_type="natural earth",
        showframe=False,
        coastlinecolor=GREY,
        bgcolor="rgba(0,0,0,0)",
    )
    return _map(figure, result, countries.index, "a blank country was not fitted or not recognised")


def _map(figure: go.Figure, result: Result, shown: pd.Index, reading: str) -> Chart:
    noun, flagged = result.settings.subject_noun, int(result.flags[shown].sum())
    verb = "are" if flagged > 1 else "is"
    return Chart(
        figure,
        f"{_READING}; {reading}.",
        f"{flagged or 'None'} of the {len(shown):,} {noun} {verb} flagged",
        f"How well the model fits {result.name(result.settings.response)}, by place",
        result.dataset.credit,
        lambda: (
            pd.concat([result.scores, result.flags], axis=1).loc[shown].reset_index(names="subject")
        ),
    )


def _badness(result: Result) -> pd.Series:
    """From 0 to 1 by rank, squared so that the worse fits stand out."""
    return result.scores.rank(pct=True) ** 2


def _identities(result: Result, subjects: pd.Index) -> dict[str, Any]:
    ranks = result.scores.rank(ascending=False, method="first")
    return {
        "customdata": result.subjects.get_indexer(subjects).tolist(),
        "hoverinfo": "text",
        "hovertext": [
            f"<b>{plain(subject)}</b><br>rank {rank:.0f} of {len(ranks)}" + ", flagged" * flagged
            for subject, flagged, rank in zip(
                subjects, result.flags[subjects], ranks[subjects], strict=True
            )
        ],
    }
