"""The past that a forecast may use, on one evenly spaced calendar."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.forecast.calendar import Spacing, evenly_spaced, known_by, whole_weeks
from rfq_core.analysis.forecast.model import Past
from rfq_core.analysis.forecast.revisions import revised
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared, prepare
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.errors import InputError
from rfq_core.listing import listing


def check_names(curves: Curves, settings: ForecastSettings) -> None:
    if settings.response not in curves:
        if settings.response in curves.attributes:
            raise InputError(
                f"{settings.response} does not change with time, so it cannot be forecast. "
                f"Choose from: {listing(curves)}."
            )
        raise unknown_name("variable", settings.response, curves)
    for name in (*settings.predictors, *filter(None, [settings.exposure])):
        if name not in curves and name not in curves.attributes:
            raise unknown_name("variable", name, [*curves, *curves.attributes])


def prepare_history(curves: Curves, settings: ForecastSettings) -> Prepared:
    """The response, and the predictors and exposure as far as they were known at its times.

    The prepared response allows for usual revisions, and `reported` gives it as it stands. Each
    variable is prepared alone, so that no subject is lost for lack of a predictor.
    """
    response, exposure = settings.response, settings.exposure
    prepared, reported = _response(curves, settings)
    tables, notes = {response: reported}, []
    if (completed := revised(curves, response)) is not None:
        with_revisions = replace(curves, variables={response: completed})
        tables[response] = _response(with_revisions, settings)[1].reindex_like(reported)
    for name in (*settings.predictors, *([exposure] if exposure and exposure in curves else [])):
        if (table := _beside(reported, curves, settings, name)) is not None:
            tables[name] = table
        else:
            notes.append(f"{name} is not used: it has no curve in the past of {response}.")
    attributes = prepared.curves.attributes
    if exposure is not None and exposure not in curves:
        sizes = pd.to_numeric(attributes[exposure], errors="coerce").to_numpy(float)
        if not (sizes > 0).any():
            raise InputError(
                f"{exposure} holds no positive number for any subject. Choose the column with "
                "the populations, or do without an exposure."
            )
        tables[exposure] = reported.isna() * 0.0 + sizes[:, None]
    return replace(
        prepared,
        curves=Curves(tables, attributes),
        as_reported={response: reported},
        notes=(*notes, *_remarks(prepared, reported, response)),
    )


def past_of(history: Prepared, settings: ForecastSettings) -> Past:
    curves, response, exposure = history.curves, settings.response, settings.exposure
    return Past(
        history.reported(response).to_numpy(),
        curves[response].to_numpy(),
        [curves[name].to_numpy() for name in settings.predictors if name in curves],
        curves[exposure].to_numpy() if exposure and exposure in curves else None,
        Spacing.of(curves[response].columns),
    )


def _response(curves: Curves, settings: ForecastSettings) -> tuple[Prepared, pd.DataFrame]:
    name = settings.response
    prepared = prepare(curves, settings.preparation, [name])
    table = evenly_spaced(prepared.curves[name], name)
    if settings.weekly:
        table = whole_weeks(table, name, settings.weekly)
    anybody = np.flatnonzero(table.notna().any())
    if not len(anybody):
        raise InputError(f"Every week of {name} has a gap. Forecast it by day.")
    return prepared, table.iloc[:, anybody[0] : anybody[-1] + 1]


def _beside(
    response: pd.DataFrame, curves: Curves, settings: ForecastSettings, name: str
) -> pd.DataFrame | None:
    times = response.columns
    if name not in curves or (curves[name].columns.dtype.kind == "M") != (times.dtype.kind == "M"):
        return None
    try:
        table = prepare(curves, settings.preparation, [name]).curves[name]
    except InputError:  # it has no values yet
        return None
    table = known_by(table.reindex(response.index), times)
    return table if table.notna().any(axis=None) else None


def _remarks(prepared: Prepared, reported: pd.DataFrame, name: str) -> Iterator[str]:
    if lost := list(prepared.lost):
        yield f"No value of {name}, and so no forecast: {listing(lost)}."
    if left := int((prepared.curves[name].columns > reported.columns[-1]).sum()):
        yield f"The last {left} of the days make no whole week, and are not used."
