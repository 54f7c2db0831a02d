"""Charts of a result, each with the source of its data."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.charts import show_chart
from rfq_core.figures.gallery import credited
from rfq_core.figures.style import Chart


def show_result_chart(
    result: Result,
    chart: Chart,
    key: str,
    on_click: Callable[[Any], None] | None = None,
) -> None:
    show_chart(credited(result.dataset, chart), key=key, on_click=on_click)


def chart_grid(result: Result, charts: Mapping[str, Chart]) -> None:
    """Charts side by side under their keys, or stacked in a narrow window."""
    for column, (key, chart) in zip(
        st.columns(len(charts), gap="medium"), charts.items(), strict=True
    ):
        with column:
            show_result_chart(result, chart, key)
