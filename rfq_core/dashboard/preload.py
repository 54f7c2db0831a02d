"""Import the whole dashboard in one thread. It is the first import of app.py and of every page.

Streamlit runs each visit in a thread of its own. Two threads that enter a package by different
modules wait for each other's import locks, and Python then fails one of them or hands it a module
that is only half run. Threads that all begin here wait for this module's lock instead.
"""

from importlib import import_module
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
_NOT_NEEDED = {"_app", "cli", "notebook"}


def _import_all() -> None:
    for path in sorted(_PACKAGE.rglob("*.py")):
        parts = path.relative_to(_PACKAGE).with_suffix("").parts
        if parts[0] not in _NOT_NEEDED and parts[-1] != "__init__":
            import_module(".".join([_PACKAGE.name, *parts]))
    # Plotly imports its own parts on first use.
    import_module("rfq_core.figures.style").new_figure().add_scatter().to_json()


_import_all()
