"""The list of pages, and the frame that every page is written in."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.tab import recognise_tab, show_privacy
from rfq_core.dashboard.text import escape
from rfq_core.errors import InputError
from rfq_core.parallel import single_thread
from rfq_core.storage.writing import lack_of_room

logger = logging.getLogger(__name__)


class Entry(NamedTuple):
    title: str
    icon: str


# Each name is both the file in pages/ and the path in the URL. The first is also the root.
PAGES = {
    "overview": Entry("Overview", ":material/dashboard:"),
    "data": Entry("Data", ":material/table:"),
    "model": Entry("Model", ":material/function:"),
    "effects": Entry("Effects", ":material/landscape:"),
    "outliers": Entry("Outliers", ":material/flag:"),
    "forecast": Entry("Forecast", ":material/trending_up:"),
    "compare": Entry("Compare", ":material/balance:"),
    "predict": Entry("Predict", ":material/timeline:"),
    "report": Entry("Report", ":material/description:"),
    "learn": Entry("Learn", ":material/school:"),
    "study": Entry("Study", ":material/science:"),
}
# The main path stands in the bar, and the other pages in these menus.
MENUS = {"More": ("compare", "predict", "report"), "The method": ("learn", "study")}

_STYLE = Path(__file__).with_name("style.css")
_LOGO = """<svg xmlns="http://www.w3.org/2000/svg" width="66" height="24" viewBox="0 0 66 24">
<path d="M1 19C7 19 7 5 12 5S17 15 23 15" fill="none" stroke="#d55e00" stroke-width="2.5"/>
<text x="27" y="18" style="font: bold 16px sans-serif" fill="#1f83c3">RFQ</text>
</svg>"""
# A Material icon in the browser's tab would be fetched from Google.
_TAB_ICON = _LOGO.replace('width="66"', 'width="24"').replace("0 0 66 24", "0 0 24 24")

_navigated = ContextVar("navigated", default=False)


def run_current_page() -> None:
    current = _register_pages()
    token = _navigated.set(True)
    try:
        with guard(), single_thread():
            recognise_tab()
            current.run()
    finally:
        _navigated.reset(token)


@contextmanager
def page(name: str, lead: str = "") -> Iterator[DeltaGenerator]:
    """Frame a page: its title, a line on what it is for, and no traceback whatever happens.

    Yields a place for buttons beside the title.
    """
    if not _navigated.get():
        # Until st.navigation has been called once, Streamlit runs a file in pages/ without app.py.
        # Widgets drawn that way lose their values in the next run.
        run_current_page()
        st.stop()
    st.set_page_config(page_title=f"{PAGES[name].title} · RFQ")
    with st.container(horizontal=True, vertical_alignment="center", key="title"):
        st.title(PAGES[name].title, anchor=False, width="content")
        st.caption(lead)
        actions = st.container(horizontal=True, vertical_alignment="center", width="content")
        show_privacy()
    with guard():
        yield actions


@contextmanager
def guard() -> Iterator[None]:
    """Turn an error into a message and go on after the block. Also a decorator, for fragments."""
    try:
        yield
    except Exception as error:
        show_error(error)


def show_error(error: Exception) -> None:
    if isinstance(error, InputError):
        st.error(escape(with_labels(error)), icon=":material/error:")
        return
    if (shortage := lack_of_room(error)) is not None:
        st.error(escape(shortage), icon=":material/error:")
        return
    logger.error("Unexpected error in the dashboard", exc_info=error)
    st.error(
        f"Something went wrong inside RFQ ({type(error).__name__}). Your data and settings are "
        "kept. The details are in the server's log.",
        icon=":material/error:",
    )


def go_to(name: str) -> None:
    st.switch_page(f"pages/{name}.py")


def link_to(name: str, label: str, view: str = "") -> None:
    query = {"show": view} if view else None
    st.page_link(f"pages/{name}.py", label=label, icon=PAGES[name].icon, query_params=query)


def linked_view() -> str:
    """The view that a link to this page asked for. It is told once, so that the user can move."""
    return st.query_params.pop("show", "")


def _register_pages() -> st.Page:
    st.set_page_config(page_icon=_TAB_ICON, layout="wide")
    st.logo(_LOGO)
    st.html(_STYLE)
    home = next(iter(PAGES))
    pages = {
        name: st.Page(f"pages/{name}.py", title=title, icon=icon)
        for name, (title, icon) in PAGES.items()
    }
    # The default page has no path of its own, so a hidden one answers to its name.
    title, icon = PAGES[home]
    pages[home] = st.Page(f"pages/{home}.py", title=title, icon=icon, url_path="root", default=True)
    by_name = st.Page(lambda: go_to(home), title="RFQ", url_path=home, visibility="hidden")
    menus = {menu: [pages.pop(name) for name in names] for menu, names in MENUS.items()}
    return st.navigation({"": [*pages.values(), by_name], **menus}, position="top")
