"""The Study page: where its figures come from, and how they stand beside the paper's."""

from functools import cache, partial
from typing import Any

import pandas as pd
import streamlit as st

from rfq_core.dashboard.background import background
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.kept_widgets import kept_widget
from rfq_core.dashboard.state import kept
from rfq_core.dashboard.study_notes import COLUMNS, MEASURES, TABLE, TOO_FEW, reason_for_difference
from rfq_core.figures.study import MEASURE_LABELS, study_chart
from rfq_core.progress import Progress
from rfq_core.study.montecarlo.agreement import FEWEST_REPLICATIONS, beside_paper
from rfq_core.study.montecarlo.design import METHODS, MODELS, Design
from rfq_core.study.montecarlo.runner import run_study
from rfq_core.study.montecarlo.tables import packaged_cells, read_tables, summarise, table_files
from rfq_core.text.labels import method_label

_MODEL_LABELS = {
    "main": "Main effects only",
    "full": "All terms",
    "true": "The true terms",
    "selected": "Selected terms",
}


def choose_study() -> pd.DataFrame | None:
    """The cells of the study that the user wants to see, once there are any."""
    sources: dict[str, Any] = {
        "Recorded study": _recorded,
        "Run a small one": _live,
        "Open your own": _uploaded,
    }
    source = kept_widget(
        st.segmented_control,
        "Study",
        options=list(sources),
        default=next(iter(sources)),
        required=True,
        key="study-source",
        label_visibility="collapsed",
    )
    return sources[source]()


@cache
def _recorded() -> pd.DataFrame:
    return packaged_cells("recorded")


def _live() -> pd.DataFrame | None:
    paper = Design()
    row = st.container(horizontal=True, gap="medium")
    sizes = _several(row, "Subjects", paper.sizes, [100], str)
    noise = _several(row, "Noise", paper.noise, [0.5], "{:g}".format)
    shares = _several(row, "Outliers", (*paper.contamination, 0.2), [0.0, 0.1], "{:.0%}".format)
    methods = _several(row, "Methods", METHODS, ["classical", "tau"], method_label)
    count = kept_widget(
        partial(row.number_input, min_value=1, max_value=25, width=140),
        "Replications",
        key="study-replications",
        default=FEWEST_REPLICATIONS,
    )
    design = Design(sizes, shares, noise, methods, count)
    last_design, cells = kept().get("study-run", (None, None))
    if design != last_design:
        work = partial(_run, design)
        cells = background("study", design, work, label="Running", button="Run the study")
    if cells is not None:
        kept()["study-run"] = design, cells
    return cells


def _several(place: Any, label: str, options: Any, default: Any, name: Any) -> tuple[Any, ...]:
    pills = partial(place.pills, options=options, selection_mode="multi", format_func=name)
    chosen = kept_widget(pills, label, key=f"study-live-{label}", default=default)
    return tuple(option for option in options if option in chosen)


def _run(design: Design, progress: Progress) -> pd.DataFrame:
    return summarise(run_study(design, progress=progress))


def _uploaded() -> pd.DataFrame | None:
    files = st.file_uploader(
        "The tables that `rfq study --out DIR` wrote: table1.csv, table2.csv and table3.csv",
        type="csv",
        accept_multiple_files=True,
        max_upload_size=5,
    )
    if files:
        kept()["study-opened"] = read_tables((f.name, f.getvalue()) for f in files)
    return kept().get("study-opened")


def show_study(cells: pd.DataFrame) -> None:
    shown = beside_paper(cells[cells["measure"].isin(list(MEASURE_LABELS))])
    if failed := int(shown.groupby("measure")["failed"].sum().to_numpy().max(initial=0)):
        st.warning(f"{failed:,} fits failed. The medians are of the others.")
    shown = shown.dropna(subset="value")
    if shown.empty:
        st.info("This study has no figures to show.")
        return
    pickers: tuple[tuple[Any, ...], ...] = (
        ("measure", "Measure", list(MEASURE_LABELS), "mspe", MEASURE_LABELS.get),
        ("model", "Model", MODELS, "selected", _MODEL_LABELS.get),
        ("n", "Subjects", sorted(set(shown["n"])), 250, str),
        ("noise", "Noise", sorted(set(shown["noise"])), 0.5, "{:g}".format),
    )
    places = st.columns([3, 2, 1.2, 1.2])
    for place, (column, label, order, usual, name) in zip(places, pickers, strict=True):
        options = [option for option in order if option in set(shown[column])]
        index = options.index(usual) if usual in options else 0
        shown = shown[shown[column] == place.selectbox(label, options, index, format_func=name)]
    st.markdown(MEASURES[shown["measure"].iloc[0]])
    show_chart(study_chart(shown), key="study-chart")
    if (shown["paper"].notna() & ~shown["judged"]).any():
        st.info(TOO_FEW)
    _figures(shown)
    st.caption(TABLE)
    with st.container(horizontal=True):
        for file_name, text in table_files(cells).items():
            if text.count("\n") > 1:
                st.download_button(
                    file_name, text, file_name, "text/csv", icon=":material/download:"
                )
        st.popover("What their columns mean", type="tertiary").markdown(COLUMNS)


def _figures(shown: pd.DataFrame) -> None:
    table = pd.DataFrame(
        {
            "Outliers": shown["contamination"].map(lambda share: f"{100 * share:g}%"),
            "Method": shown["method"].map(method_label),
            "This study": shown["value"],
            "Its MAD": shown["mad"],
            "Paper": shown["paper"],
            "Paper's MAD": shown["paper_mad"],
            "Agrees": shown["differs"]
            .map({True: "no", False: "yes"})
            .where(shown["judged"], "too few to say")
            .where(shown["paper"].notna(), "–"),
            "Why not": [
                reason_for_difference(cell) if cell["differs"] else ""
                for _, cell in shown.iterrows()
            ],
        }
    ).loc[shown.sort_values("contamination", kind="stable").index]
    if shown["failed"].any():
        table["Failed fits"] = shown["failed"].astype(int)
    shown_as = table.style.format("{:.4g}", list(table.columns[2:6]), na_rep="–")
    st.table(shown_as, border="horizontal", hide_index=True)  # a data frame would not wrap
