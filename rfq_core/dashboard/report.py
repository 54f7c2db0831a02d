"""The Report page: everything that can be taken away. Files are made when they are asked for."""

import mimetypes
from collections.abc import Callable, Hashable
from functools import partial
from typing import Literal

import pandas as pd
import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background
from rfq_core.dashboard.choices import control_row, pick
from rfq_core.dashboard.heading import other_cautions
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import comparison_for, result_key, workspace
from rfq_core.dashboard.text import bullets
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.progress import Progress, portion, silent
from rfq_core.report.html import html_report
from rfq_core.report.script import script
from rfq_core.report.tables import csv_archive, csv_bytes, tables, workbook
from rfq_core.storage.saved import to_bytes
from rfq_core.text.summary import summary_lines

_PREVIEW_ROWS, _PREVIEW_COLUMNS = 200, 30
_AT_ONCE = 50_000  # values of the response; up to here, tables are written within two seconds
Make = Callable[[Progress], str | bytes]


def show_downloads(result: Result) -> None:
    comparison, papers = comparison_for(result), workspace().fits.papers
    key = _contents_key(result), papers and result_key(papers)

    def written(write: Callable[[dict[str, pd.DataFrame], Progress], bytes]) -> Make:
        return lambda progress: write(
            tables(result, comparison, portion(progress, 0.0, 0.2)), portion(progress, 0.2, 1.0)
        )

    report, numbers, code, saved = st.columns(4, border=True)
    with report:
        st.subheader("Report", anchor=False)
        st.caption("One file that opens offline and prints, with the figures and their bands.")
        make = partial(html_report, result, comparison, papers=papers)
        _make_then_download("HTML report", make, "report.html", key, "Make the report")
    with numbers:
        st.subheader("Tables", anchor=False)
        st.caption("Tests, delays, episodes, surfaces and fitted curves, a sheet or a file each.")
        with st.container(horizontal=True):
            for label, write, name in (
                ("Workbook", workbook, "tables.xlsx"),
                ("CSV files", csv_archive, "tables.zip"),
            ):
                if result.y.size * max(len(result.model.terms_) / 4, 1) <= _AT_ONCE:
                    _download(label, partial(written(write), silent), name)
                else:
                    _make_then_download(label, written(write), name, key, f"Make: {label}")
    with code:
        st.subheader("Script", anchor=False)
        st.caption("A few lines of Python that repeat this analysis from your files.")
        _download("Python script", lambda: script(result), "analysis.py")
    with saved:
        st.subheader("Save", anchor=False)
        st.caption("Your data, settings and model. Upload it on the Data page to go on.")
        _download("Save as .rfq", lambda: to_bytes(result), "analysis.rfq")
    if comparison is None:
        link_to("compare", "Compare the methods to include that too")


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
    st.markdown(bullets(summary_lines(result, scored=False)))
    if warnings := other_cautions(result):
        st.markdown(f"**Keep in mind**\n\n{bullets(warnings)}")


def _show_script(result: Result) -> None:
    st.code(script(result), language="python")


def _show_table(result: Result) -> None:
    comparison = comparison_for(result)
    work = partial(tables, result, comparison)
    named = background("tables", _contents_key(result), work, label="")
    if named is None:
        return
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


def _contents_key(result: Result) -> Hashable:
    comparison = comparison_for(result)
    compared = comparison and (comparison.candidates, comparison.folds)
    return result_key(result), compared, bool(workspace().fits.scores)


def _make_then_download(label: str, make: Make, file_name: str, key: Hashable, button: str) -> None:
    """A download button can show no progress, so a slow file is made first."""
    made = background(file_name, key, make, label="", button=button)
    if made is not None:
        _download(label, lambda: made, file_name, "primary")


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
