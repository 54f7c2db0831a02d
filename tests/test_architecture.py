"""Imports point one way, and the heavy libraries load only where they are needed."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "rfq_core"
LAYERS = [
    *("robust", "data", "model", "datasets", "analysis", "storage", "text", "study"),
    *("figures", "report", "notebook", "dashboard", "cli"),
]


def rank(name):
    """Modules at the top of the package lie below every layer."""
    return LAYERS.index(name) if name in LAYERS else -1


def is_for_types(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


@cache
def imports(for_types=True):
    """(file, its layer, imported name) for every import, late ones too."""
    found = []
    for path in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        place = path.relative_to(PACKAGE)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        tree.body = [node for node in tree.body if for_types or not is_for_types(node)]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{place} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    found.append((str(place), place.parts[0], (prefix + alias.name).split(".")))
    return found


def test_every_folder_has_its_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_no_module_imports_from_a_later_layer():
    against = [
        (file, name)
        for file, layer, name in imports()
        if name[0] == "rfq_core" and rank(name[1]) > rank(layer)
    ]
    assert against == []


def test_the_modules_of_the_model_import_one_another_in_no_circle():
    order = TopologicalSorter()
    for file, layer, name in imports(for_types=False):
        if layer == "model" and name[:2] == ["rfq_core", "model"]:
            # The last part is a module, or a name within one.
            order.add(file, *(str(Path(*parts)) + ".py" for parts in (name[1:], name[1:-1])))
    order.prepare()  # raises a CycleError that lists the circle


def test_streamlit_and_plotly_stay_in_their_layers():
    allowed = {"streamlit": {"dashboard"}, "plotly": {"figures", "report", "notebook", "dashboard"}}
    strays = [file for file, layer, name in imports() if layer not in allowed.get(name[0], {layer})]
    assert strays == []


def test_the_library_and_the_command_line_start_light():
    code = "from rfq_core import *; import sys, rfq_core.cli; print(*sys.modules)"
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=PACKAGE.parent, capture_output=True, text=True, check=True
    )
    heavy = {"streamlit", "plotly", "skfda", "rdata", "pooch", "dask", "distributed"}
    assert not heavy & set(result.stdout.split())


def test_scikit_fda_is_imported_only_to_give_its_own_curves_back():
    assert {file for file, _, name in imports() if name[0] == "skfda"} == {"model/inputs.py"}
    code = """if True:
        import sys; sys.modules["skfda"] = None  # as where it cannot be installed
        import rfq_core
        result = rfq_core.analyse(rfq_core.load_example("paper"), "Y", ["X1"], method="classical")
        print(result.predict().predicted.shape)"""
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=PACKAGE.parent, capture_output=True, text=True, check=True
    )
    assert result.stdout == "(250, 101)\n"
