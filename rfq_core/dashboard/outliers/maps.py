"""The outlier map, and a geographic one where the subjects are places."""

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import toggle
from rfq_core.dashboard.outliers.subject import diagnosing, show_clickable
from rfq_core.figures.gallery import credited
from rfq_core.figures.maps import location_chart, state_map_chart, world_map_chart
from rfq_core.figures.places import coordinates, countries, us_states
from rfq_core.figures.scores import outlier_map_chart

_OFFLINE = (
    "The map cannot be drawn: the outlines of the countries could not be fetched, so this browser "
    "may be offline. The other figures need no network."
)


def show_maps(result: Result) -> None:
    subjects, attributes = result.subjects, result.prepared.curves.attributes
    states = us_states(subjects)
    nations = countries(subjects, attributes) if states is None else None
    places = coordinates(subjects, attributes)
    geographic = any(found is not None for found in (states, nations, places))
    columns = st.columns(1 + geographic, gap="medium")
    with columns[0], diagnosing():
        show_clickable(result, outlier_map_chart(result), "outlier-map")
    with columns[-1]:
        if states is not None:
            show_clickable(result, state_map_chart(result, states), "state-map")
        elif nations is not None and toggle(
            "Draw the countries (needs the network)",
            "world",
            help="Your browser fetches their outlines from Plotly, at `cdn.plot.ly`.",
        ):
            show_chart(
                credited(result.dataset, world_map_chart(result, nations)),
                key="world",
                failure=_OFFLINE,
            )
        elif places is not None:
            show_clickable(result, location_chart(result, places), "location-map")
    if not geographic:
        st.caption(
            "A geographic map appears when the subjects are US states or countries, or have a "
            "latitude and a longitude."
        )
