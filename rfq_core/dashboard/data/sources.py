"""Getting data in: uploads, examples and saved analyses. A failure leaves what was loaded."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from rfq_core.dashboard.background import follow, forget, start, ticket_for
from rfq_core.dashboard.data.loading import Loaded, belongs_with, load_example, load_upload
from rfq_core.dashboard.data.overrides import ask_for_hints
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import LOADING, Workspace, kept, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.upload import Upload
from rfq_core.dashboard.uploader import list_files, uploader
from rfq_core.data.reading import Hints, ReadingQuestion
from rfq_core.data.templates import TEMPLATES
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.listing import listed, listing


@dataclass(frozen=True)
class Request:
    """The upload being read. If it `amends` the loaded files, the settings may carry over."""

    upload: Upload
    amends: bool


def show_sources() -> None:
    top, notices = st.container(), st.container()
    with notices:
        follow_loading()
    with top:
        files, examples = st.columns([5, 4], gap="medium")
    with files:
        _uploader()
    with examples, st.container(gap="xxsmall"):
        _examples()
        _templates()
    if (upload := workspace().upload) and (upload.base or len(upload.files) > 1):
        with top:
            list_files(upload.names, lambda name: _add(Upload(()), [name]))


def read(upload: Upload, amends: bool = False) -> None:
    _dismiss()
    kept()["request"] = Request(upload, amends)
    start(LOADING, upload.key, partial(load_upload, upload))


def add(upload: Upload) -> None:
    """Read files into the loaded data, whatever that came from. A name in use is asked about."""
    if _loaded().namesakes(upload):
        _dismiss()
        kept()["namesakes"] = upload
    else:
        _add(upload)


def _add(upload: Upload, in_place_of: Collection[str] = ()) -> None:
    tables = workspace().tables
    others = _loaded().pinned(tables)
    others = others.without(in_place_of, tables) if in_place_of else others
    read(others.plus(upload), amends=True)


def _loaded() -> Upload:
    space = workspace()
    return space.upload or Upload((), base=space.dataset)


def amend(dataset: Dataset) -> None:
    """Go on with other data and the same choices, once the user has let go of any fit."""
    _dismiss()
    kept()["request"] = Request(Upload((), base=dataset), amends=True)
    kept()["arrived"] = Loaded(dataset, workspace().settings)


def open_example(name: str) -> None:
    _dismiss()
    start(LOADING, name, partial(load_example, name))


def _uploader() -> None:
    space = workspace()

    def take(upload: Upload) -> None:
        if st.session_state.get(space.key("add")) and not upload.is_saved:
            add(upload)
        else:
            read(upload)

    uploader(
        "Upload your files (CSV, Excel, JSON, Parquet, R, Stata, SPSS, SAS, zip), or a saved .rfq",
        "uploader",
        take,
        help="Long or wide, in any common spelling of dates and numbers. Select several files "
        "at once if each holds one variable: they are joined by names or codes.",
    )
    st.checkbox(
        "Add the next upload to the loaded data",
        help="For a file with another variable, or a table of populations.",
        value=len(space.dataset.curves) == 1,
        key=space.key("add"),
    )


def _examples() -> None:
    st.markdown(":small[Or open an example]")
    with st.container(horizontal=True, gap="xsmall"):
        for name, example in EXAMPLES.items():
            st.button(example.title, on_click=open_example, args=(name,))


def _templates() -> None:
    with st.popover("What should a file look like?", type="tertiary", icon=":material/help:"):
        st.caption("Any of these layouts will do. The numbers are made up.")
        for template in TEMPLATES:
            st.download_button(
                template.title,
                template.text,
                template.file_name,
                "text/csv",
                icon=":material/download:",
                type="tertiary",
                on_click="ignore",
            )
            st.code(template.text, language=None)


def follow_loading() -> None:
    """Open data that has arrived, or show its progress, the reader's question or the error."""
    request: Request | None = kept().get("request")
    if (waiting := kept().get("namesakes")) is not None:
        _ask_about_namesakes(waiting)
    if (ticket := ticket_for(LOADING)) is not None:
        running = ticket.running
        if request and not running and isinstance(ticket.job.error, ReadingQuestion):
            _ask(ticket.job.error, request)
        elif (loaded := follow(LOADING, ticket, "Loading")) is not None:
            kept()["arrived"] = loaded
            forget(LOADING)
        elif not running:
            _offer_mends(request)
    if (arrived := kept().get("arrived")) is not None:
        if workspace().has_own_fit:
            _ask_to_replace(arrived, request)
        elif request and not request.amends and belongs_with(arrived, workspace().dataset):
            _ask_to_add(arrived, request)
        else:
            _take()


def _take() -> None:
    if (loaded := kept().get("arrived")) is None:  # a second click on the same button
        return
    old, request = workspace(), kept().get("request")
    upload = request.upload if request and loaded.tables else None
    space = Workspace(
        loaded.dataset, loaded.settings, loaded.result, upload, loaded.tables, loaded.offers
    )
    if request and request.amends:
        space = old.amended(space)
        known = {*old.dataset.curves, *space.settings.names}
        if unused := [name for name in loaded.dataset.curves if name not in known]:
            st.toast(escape(f"New: {listing(unused, 4)}. Choose under Predictors."))
    space.open()
    _dismiss()


def _ask_about_namesakes(upload: Upload) -> None:
    names = _loaded().namesakes(upload)
    st.warning(
        escape(f"Another file called {listed(names)} is loaded already."), icon=":material/help:"
    )
    with st.container(horizontal=True):
        st.button("Keep both", type="primary", on_click=_add, args=(upload,))
        st.button("Replace the earlier one", on_click=_add, args=(upload, names))
        st.button("Dismiss", type="tertiary", on_click=_dismiss)


def _ask_to_replace(loaded: Loaded, request: Request | None) -> None:
    amends = request is not None and request.amends
    doing = "Changing the data" if amends else f"Opening {loaded.dataset.title}"
    st.warning(
        escape(
            f"{doing} discards your fit of {workspace().dataset.title}, unless you save it first."
        ),
        icon=":material/help:",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Discard the fit and go on", type="primary", on_click=_take)
        if request and not amends and not request.upload.is_saved:
            st.button("Add it to the loaded data", on_click=add, args=(request.upload,))
        st.button("Keep the fit", on_click=_dismiss)
        link_to("report", "Save it first")


def _ask_to_add(loaded: Loaded, request: Request) -> None:
    title, earlier = loaded.dataset.title, workspace().dataset.title
    st.warning(
        escape(f"{title} has too little for a fit of its own, but shares subjects with {earlier}."),
        icon=":material/help:",
    )
    with st.container(horizontal=True):
        st.button("Add it to the loaded data", type="primary", on_click=add, args=(request.upload,))
        st.button("Open it alone", on_click=_take)
        st.button("Dismiss", type="tertiary", on_click=_dismiss)


def _ask(question: ReadingQuestion, request: Request) -> None:
    st.warning(escape(question.question), icon=":material/help:")
    with st.container(horizontal=True):
        for position, (label, changes) in enumerate(question.options.items()):
            answered = replace(request.upload, hints=request.upload.hints.merged(changes))
            arguments = (answered, request.amends)
            st.button(escape(label), key=f"answer-{position}", on_click=read, args=arguments)
        st.button("Dismiss", type="tertiary", on_click=_dismiss)


def _offer_mends(request: Request | None) -> None:
    readable = request is not None and not request.upload.is_saved
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("The earlier data is still loaded.", width="content")
        if request and readable and not request.amends:
            st.button(
                "Add it to the loaded data",
                help="A table of populations, or of other facts, is read together with curves.",
                on_click=add,
                args=(request.upload,),
            )
        st.button("Dismiss", type="tertiary", on_click=_dismiss)
    if request and readable:

        def read_again(hints: Hints) -> None:
            read(replace(request.upload, hints=hints), request.amends)

        with st.expander("Tell the reader how to read it"):
            ask_for_hints(
                request.upload.hints, None, read_again, f"failed-{hash(request.upload.key)}"
            )


def _dismiss() -> None:
    for name in ("arrived", "request", "namesakes"):
        kept().pop(name, None)
    forget(LOADING)
