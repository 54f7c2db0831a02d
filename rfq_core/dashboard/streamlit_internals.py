"""The only Python that uses undocumented parts of Streamlit.

They free Streamlit's own copies of a session's uploads and downloads at once. If a release of
Streamlit changes them, that is logged, and the copies stay until Streamlit drops the session.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

logger = logging.getLogger(__name__)
_reported: set[str] = set()


def session_id() -> str | None:
    with _softly("name the session"):
        return import_module("streamlit.runtime.scriptrunner").get_script_run_ctx().session_id
    return None


def close_session(session: str) -> None:
    """Close a session now, or if it is still connected, as soon as it is not."""
    with _softly("close a session"):
        import_module("streamlit.runtime").get_instance().clear_user_info_for_session(session)


@contextmanager
def _softly(purpose: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if purpose not in _reported:
            _reported.add(purpose)
            logger.warning("This version of Streamlit does not let RFQ %s: %r", purpose, error)
