"""What programs, scripts and links rely on. A name may be added, but never taken away."""

import argparse
import dataclasses
import inspect
from pathlib import Path

import rfq_core
from rfq_core.cli import build_parser
from rfq_core.dashboard.navigation import PAGES
from rfq_core.data.reading import Hints
from rfq_core.notebook.analysis import Analysis
from rfq_core.notebook.forecasts import Forecast
from rfq_core.notebook.plots import Plots

PROMISED = Path(__file__).with_name("public_surface.txt")


def arguments(name, function):
    """A line an argument, with its place (where that matters) and its default."""
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self":
            position = "" if parameter.kind >= parameter.KEYWORD_ONLY else f"{place}: "
            plain = isinstance(parameter.default, str | int | float | tuple | None)
            default = f"={parameter.default!r}" if plain else ""
            yield f"{name}({position}{parameter.name}{default})"


def library():
    for name in rfq_core.__all__:
        public = getattr(rfq_core, name)
        is_error = inspect.isclass(public) and issubclass(public, Exception)
        yield from [name] if is_error or not callable(public) else arguments(name, public)
    for name, member in inspect.getmembers(rfq_core.FunctionOnFunctionRegression):
        if not name.startswith("_") and isinstance(member, property):
            yield f"model.{name}"
        elif not name.startswith("_") and member.__module__.startswith("rfq_core"):
            yield from arguments(f"model.{name}", member)
    for owner, prefix in ((Analysis, "result"), (Plots, "result.plot"), (Forecast, "ahead")):
        for name, member in vars(owner).items():
            if inspect.isfunction(member) and not name.startswith("_"):
                yield from arguments(f"{prefix}.{name}", member)
    hints = {hint.name for hint in dataclasses.fields(Hints)}
    yield from (f"read_curves({hint})" for hint in hints)
    # Promised as **hints, which holds as long as every hint is a keyword.
    if hints <= set(inspect.signature(rfq_core.read_curves).parameters):
        yield "read_curves(1: hints)"
    yield from (f"simulation.{part.name}" for part in dataclasses.fields(rfq_core.simulate(1)))


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
        elif action.dest != "help":
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings or [action.dest])


def surface():
    return {*library(), *flags(build_parser()), *(f"/{route}" for route in PAGES)}


def test_nothing_promised_has_vanished():
    assert set(PROMISED.read_text(encoding="utf-8").splitlines()) - surface() == set()


def test_nothing_is_public_by_accident():
    assert surface() - set(PROMISED.read_text(encoding="utf-8").splitlines()) == set()


def test_every_public_callable_documents_its_arguments_and_has_an_example():
    public = [getattr(rfq_core, name) for name in rfq_core.__all__ if name != "__version__"]
    for owner in (rfq_core.FunctionOnFunctionRegression, Analysis, Plots, Forecast):
        members = inspect.getmembers(owner, inspect.isfunction)
        public += [
            member
            for name, member in members
            if name[0] != "_"
            and member.__module__.startswith(("rfq_core.model", "rfq_core.notebook"))
        ]
    lacking = []
    for thing in public:
        text = inspect.getdoc(thing)
        needed = [">>> "]
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            names = [name for name in inspect.signature(thing).parameters if name != "self"]
            needed += [*names, *["Parameters\n---"] * bool(names)]
        if inspect.isfunction(thing) and thing.__annotations__["return"] is not None:
            needed.append("Returns\n---")
        lacking += [(thing.__qualname__, part) for part in needed if part not in text]
    assert lacking == []
