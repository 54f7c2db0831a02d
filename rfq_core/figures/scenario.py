"""A scenario: the predictor as it was and as it is imagined, and the change in the response."""

from rfq_core.analysis.run import Result
from rfq_core.analysis.what_if import Scenario
from rfq_core.figures.curves import band, line
from rfq_core.figures.effects import banded_curves
from rfq_core.figures.labelling import file_units, file_values, on_file_scale
from rfq_core.figures.style import BLUE, VERMILION, Chart, new_figure, time_table
from rfq_core.text import wording
from rfq_core.text.labels import axis_label
from rfq_core.text.phrases import capital

_HEIGHT = 340


def imagined_chart(result: Result, scenario: Scenario) -> Chart:
    """Of several subjects, the median at each time."""
    name, grid = scenario.name, scenario.actual.columns
    both = {"as it was": scenario.actual.median(), "imagined": scenario.imagined.median()}
    actual, imagined = both.values()
    figure = new_figure(axis_label(grid), height=_HEIGHT)
    figure.add_trace(band(grid, actual, imagined, "difference", VERMILION, showlegend=False))
    figure.add_trace(line(grid, imagined, "imagined", line_color=VERMILION))
    figure.add_trace(line(grid, actual, "as it was", line={"color": BLUE, "dash": "dash"}))
    whose = (
        f"; the median of the {result.settings.subject_noun}" if len(scenario.actual) > 1 else ""
    )
    values = {
        label: file_values(result, name, curve.to_frame())[0] for label, curve in both.items()
    }
    return Chart(
        figure,
        "The orange line is what the model is asked about.",
        f"The imagined {result.name(name)}",
        capital(on_file_scale(result, figure, name) + whose),
        numbers=lambda: time_table(values, grid, file_units(result, name) + whose),
    )


def outcome_chart(result: Result, scenario: Scenario) -> Chart:
    table, n_subjects = scenario.over_time, len(scenario.expected)
    figure = banded_curves(result, {"": table}, axis_label(table.index), _HEIGHT)
    units = f"change in {result.label(result.settings.response, original=True)}"
    if n_subjects > 1:
        how = "summed" if scenario.summed else "averaged"
        units += f", {how} over {wording.subjects(result, n_subjects)}"
    columns = dict(zip((units, "lower 95%", "upper 95%"), table.to_numpy().T, strict=True))
    return Chart(
        figure.update_layout(yaxis={"ticksuffix": "", "tickformat": ",~r"}),
        "The shading is a pointwise 95% band, for the effect and not for chance events.",
        f"What would change in {wording.response_name(result)}",
        capital(units),
        numbers=lambda: time_table(columns, table.index),
    )
