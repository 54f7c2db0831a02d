"""The Report page: everything that can be taken away. Files are made when they are asked for."""

import mimetypes
from collections.abc import Callable
from typing import Literal

import pandas as pd
import streamlit as st

from rfq_core.analysis.memo import once_per_result
from rfq_core.analysis.run import Result
from rfq_core.dashboard.choices import control_row, pick
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import comparison_for
from rfq_core.dashboard.text import bullets
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.report.html import html_report
from rfq_core.report.script import script
from rfq_core.report.tables import comparison_tables, csv_archive, csv_bytes, tables, workbook
from rfq_core.storage.saved import to_bytes
from rfq_core.text.summary import cautions, findings

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 30
_own_tables = once_per_result(tables)


def show_downloads(result: Result) -> None:
    comparison = comparison_for(result)
    report, numbers, code, saved = st.columns(4, border=True)
    with report:
        st.subheader("Report", anchor=False)
        st.caption("One file that opens offline and prints, with the figures and their bands.")
        _download("HTML report", lambda: html_report(result, comparison), "report.html", "primary")
    with numbers:
        st.subheader("Tables", anchor=False)
        st.caption("Terms, flags, surfaces and fitted curves, a sheet or a file each.")
        with st.container(horizontal=True):
            _download("Workbook", lambda: workbook(tables(result, comparison)), "tables.xlsx")
            _download("CSV files", lambda: csv_archive(tables(result, comparison)), "tables.zip")
    with code:
        st.subheader("Script", anchor=False)
        st.caption("A few lines of Python that repeat this analysis from your files.")
        _download("Python script", lambda: script(result), "analysis.py")
    with saved:
        st.subheader("Save", anchor=False)
        st.caption("Your data, settings and model. Upload it on the Data page to go on.")
        _download("Save as .rfq", lambda: to_bytes(result), "analysis.rfq")
    if comparison is None:
        link_to("compare", "Compare the methods first, and the report includes that too")


def show_contents(result: Result) -> None:
    lazy_tabs(
        "report-tab",
        {
            "Summary": lambda: _show_summary(result),
            "Tables": lambda: _show_table(result),
            "Script": lambda: _show_script(result),
        },
    )


def _show_summary(result: Result) -> None:
    st.markdown(bullets(findings(result)))
    if warnings := cautions(result):
        st.markdown(f"**Cautions**\n\n{bullets(warnings)}")


def _show_script(result: Result) -> None:
    st.code(script(result), language="python")


def _show_table(result: Result) -> None:
    comparison = comparison_for(result)
    named = _own_tables(result) | (comparison_tables(comparison) if comparison else {})
    with control_row():
        name = pick("Table", list(named), "table", width=430)
        table = named[name]
        _download("This table (CSV)", lambda: csv_bytes(table), f"{name}.csv")
    shown = table.iloc[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    st.dataframe(_one_type_a_column(shown), hide_index=True, placeholder="")
    if shown.shape != table.shape:
        st.caption(f"The top left corner of {len(table):,} rows and {table.shape[1]:,} columns.")


def _one_type_a_column(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype({name: str for name, kind in table.dtypes.items() if kind == "object"})


def _download(
    label: str,
    make: Callable[[], str | bytes],
    file_name: str,
    kind: Literal["primary", "secondary"] = "secondary",
) -> None:
    media_type = mimetypes.guess_type(file_name)[0] or "application/octet-stream"
    st.download_button(
        label, make, file_name, media_type, type=kind, icon=":material/download:", on_click="ignore"
    )
