"""The Overview: four answers, the five views, and the cautions."""

from collections.abc import Callable
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis import moves
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background, forget, ticket_for
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.data.sources import open_example, read
from rfq_core.dashboard.fitting import fit_lags
from rfq_core.dashboard.heading import other_cautions
from rfq_core.dashboard.navigation import go_to, guard, link_to
from rfq_core.dashboard.state import FITTING, workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.upload import Upload
from rfq_core.dashboard.uploader import report_failed_uploads
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.figures import gallery
from rfq_core.figures.style import Chart
from rfq_core.progress import Progress
from rfq_core.text.answers import answers, early_answers

_WITHOUT_FINDINGS = ("outliers", "rbic")


def offer_data(place: DeltaGenerator) -> None:
    """An upload leads to the Data page, to choose its variables. A saved analysis opens here."""
    with place.popover("Upload your data", type="primary", icon=":material/upload:"):
        # A new key empties the uploader, which frees the server's copy of the files.
        turn = st.session_state.setdefault("overview-uploads", 0)
        files = st.file_uploader(
            "CSV, Excel, Parquet, JSON, R, Stata, SPSS, SAS, NumPy or zip; or a saved .rfq",
            accept_multiple_files=True,
            key=f"overview-upload-{turn}",
        )
        report_failed_uploads()
    if files:
        st.session_state["overview-uploads"] += 1
        upload = Upload(tuple((file.name, file.getvalue()) for file in files))
        read(upload)
        go_to("overview" if upload.is_saved else "data")
    titles = {example.title: name for name, example in EXAMPLES.items()}
    if title := place.menu_button("Examples", list(titles)):
        open_example(titles[title])


def show_answers(result: Result) -> None:
    choice = result.model._fit.choice
    with st.grid(4, min_column_width=230, border=True, gap="xsmall", key="cards"):
        for name, answer in (answers if gallery.has_findings(result) else early_answers)(
            result
        ).items():
            headline = f"**{escape(answer.headline)}**"
            with st.container(gap="xsmall"):
                st.markdown(
                    f":small[:gray[{escape(answer.topic)}]]\n\n"
                    f"{headline if answer.clear else f':gray[{headline}]'}\n\n"
                    f":small[{escape(answer.detail)}]"
                )
                if (
                    name == "delay"
                    and choice
                    and (choice.model, choice.reason) == ("surfaces", "error")
                ):
                    st.button("Fit with lags all the same", type="tertiary", on_click=fit_lags)


def show_views(result: Result) -> None:
    """A view that this fit lacks says so, and moves behind those that it has."""
    views: dict[str, tuple[Callable[[], Chart], str, str]] = {
        "surface": (partial(gallery.surface, result, compact=True), "effects", "All surfaces"),
        "outliers": (
            partial(gallery.outliers, result, compact=True),
            "outliers",
            "Who, when and why",
        ),
        "terms": (partial(gallery.terms, result, compact=True), "model", "How terms were chosen"),
        "interaction": (partial(gallery.interaction, result, compact=True), "effects", "Slices"),
        "lags": (partial(gallery.timing, result, compact=True), "effects", "Delays"),
        "rbic": (_papers_rbic, "model", "Choose the model's size"),
    }
    if not gallery.has_findings(result):
        views = {name: views[name] for name in _WITHOUT_FINDINGS}
    elif gallery.bending(result):
        curve = partial(gallery.response, result, compact=True)
        views = {"response": (curve, "effects", "Choose a reference"), **views}
        if not any(moves.is_telling(result, one) for one in moves.interactions(result)):
            views["interaction"] = views.pop("interaction")
    if len(result.settings.predictors) == 1:
        views.pop("interaction", None)  # its card says why
    lacking = []
    with st.grid(3, min_column_width=330, key="views"):
        for name, (draw, page, label) in views.items():
            try:
                chart = _drawn(result, name, draw)
            except InputError as reason:
                lacking.append(str(reason))
                continue
            # Each model has its own charts in the browser, so the switch redraws none.
            owner = "" if name == "rbic" else result.settings.model.method
            with st.container(), guard():
                show_chart(chart, key=f"overview-{name}-{owner}", leads_to=(page, label, name))
        if lacking:
            with st.container(border=True):
                st.markdown("**Not drawn for this model**")
                st.caption(bullets(dict.fromkeys(lacking)))
                link_to("model", "Choose the terms by hand, or another method")


def _drawn(result: Result, name: str, draw: Callable[[], Chart]) -> Chart:
    """A tile, made once for as long as the fits and their bands stay as they are."""
    space = workspace()
    standing = {(one, gallery.has_bands(one)) for one in space.fits.results.values()}
    space.tiles = {key: chart for key, chart in space.tiles.items() if key[:2] in standing}
    owner = (space.fits.papers if name == "rbic" else None) or result
    if (key := (owner, gallery.has_bands(owner), name)) not in space.tiles:
        space.tiles[key] = draw()
    return space.tiles[key]


def finish_bands(result: Result) -> None:
    """Work out what the views lack, unless the pages may yet turn to another model."""
    job, fitting = f"bands-{result.settings.model.method}", ticket_for(FITTING)
    if gallery.has_bands(result):
        forget(job)
    elif (
        fitting is None
        or not fitting.running
        or (workspace().pinned and not gallery.has_findings(result))
    ):
        drawn = gallery.has_findings(result)
        if background(job, id(result.model), partial(_with_bands, result), label="") and not drawn:
            st.rerun()


def _with_bands(result: Result, progress: Progress) -> Result:
    """The job keeps its result, so no other model can come to have the same id."""
    gallery.prepare(result, progress)
    return result


def _papers_rbic() -> Chart:
    if (papers := workspace().fits.papers) is None:
        raise InputError("The paper's RBIC heatmap will be here once its τ estimator is fitted.")
    return gallery.rbic(papers, compact=True)


def show_cautions(result: Result) -> None:
    if sentences := other_cautions(result):
        st.markdown(f"**Keep in mind**\n{bullets(sentences)}")
    if result.dataset.credit:
        st.caption(escape(result.dataset.credit))
