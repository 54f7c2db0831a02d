"""An analysis as the record that docs/saved-files.md describes, and back."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from rfq_core.analysis.held_out import LOSSES, HeldOut, known_held_out, remember
from rfq_core.analysis.run import Result
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared
from rfq_core.data.preparation.timeline import Clock
from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.truth import Truth
from rfq_core.model.encoding import Encoding
from rfq_core.model.estimator import estimator_for
from rfq_core.model.fit import Fit
from rfq_core.model.observations import Observations
from rfq_core.model.records import Record
from rfq_core.model.settings import Settings
from rfq_core.model.training import Trained


def to_record(result: Result) -> Record:
    trained, scores = result.model._require_trained(), known_held_out(result)
    return {
        "dataset": _dataset_record(result.dataset),
        "curves": _curves_record(result.dataset.curves),
        "settings": asdict(result.settings),
        "prepared": prepared_record(result.prepared),
        "encoding": trained.encoding.record(),
        "rows": trained.rows,
        "fit": trained.fit_record(),
        "held_out": scores
        and {
            "subjects": scores.losses.index,
            "losses": scores.losses.to_numpy(),
            "groups": scores.groups,
            "measure": scores.measure,
        },
    }


def from_record(record: Record) -> Result:
    dataset = dataset_from(record["dataset"], curves_from(record["curves"]))
    settings = Settings.from_dict(record["settings"])
    # A method registers the kinds of its effects when it is imported.
    _ = settings.model.offers.fit
    result = Result(
        dataset,
        settings,
        _prepared_from(record["prepared"], settings),
        estimator_for(settings.model),
    )
    given = Observations.read(result.X, result.y, settings.model.exposure, groups=result.groups)
    fit, encoding = Fit.from_record(record["fit"]), Encoding.from_record(record["encoding"])
    result.model._trained = Trained.of(fit, encoding, given, settings.model, record["rows"])
    if scores := record.get("held_out"):
        losses = pd.DataFrame(scores["losses"], scores["subjects"], LOSSES)
        regular = pd.Series(result.regular, result.subjects)[losses.index].to_numpy()
        remember(result, HeldOut(losses, regular, scores["groups"], str(scores["measure"])))
    return result


def _dataset_record(dataset: Dataset) -> Record:
    return {
        "title": dataset.title,
        "credit": dataset.credit,
        "simulated": dataset.simulated,
        "truth": dataset.truth and [dataset.truth.name, dataset.truth.n_points],
        "planted": dataset.planted,
        "files": dataset.files,
        "hints": dict(dataset.hints),
        "example": dataset.example,
    }


def dataset_from(record: Record, curves: Curves) -> Dataset:
    truth = None
    if record["truth"]:
        truth = Truth(*record["truth"])
        if truth.n_points != max(table.shape[1] for table in curves.values()):
            raise ValueError("the truth is not on the grid of the curves")
    return Dataset(
        curves,
        str(record["title"]),
        str(record["credit"]),
        bool(record["simulated"]),
        truth,
        tuple(map(str, record["planted"])),
        tuple(map(str, record["files"])),
        Hints(**record["hints"]).to_dict(),
        record["example"] and str(record["example"]),
    )


def _curves_record(curves: Curves) -> Record:
    return {
        "variables": _tables_record(curves),
        "attributes": [
            {"name": name, "values": [None if pd.isna(v) else v for v in values.tolist()]}
            for name, values in curves.attributes.reindex(curves.subjects).items()
        ],
        "notes": curves.notes,
    }


def curves_from(record: Record) -> Curves:
    variables = {name: t.astype(float) for name, t in _tables_from(record["variables"]).items()}
    attributes = {str(entry["name"]): entry["values"] for entry in record["attributes"]}
    return Curves(
        variables,
        pd.DataFrame(attributes, record["variables"][0]["subjects"]),
        tuple(map(str, record["notes"])),
    )


def prepared_record(prepared: Prepared) -> Record:
    clock, population = prepared.clock, prepared.population
    return {
        "curves": _curves_record(prepared.curves),
        "dropped": [{"subject": name, "reason": why} for name, why in prepared.dropped.items()],
        "gaps": _tables_record(prepared.gaps),
        "sparse": prepared.sparse,
        "notes": prepared.notes,
        "as_read": _tables_record(prepared.as_read),
        "as_reported": _tables_record(prepared.as_reported),
        "population": None if population is None else _column_record(population),
        "clock": clock and _clock_record(clock),
        "lead_in": _tables_record(prepared.lead_in),
        "populations": _tables_record(prepared.populations),
    }


def _clock_record(clock: Clock) -> Record:
    return {
        **_column_record(clock.origins),
        "length": clock.length,
        "name": clock.name,
        "series": None if clock.series is None else clock.series.tolist(),
        "unit": clock.unit,
    }


def _clock_from(record: Record) -> Clock:
    origins, series = _column_from(record), record.get("series")
    return Clock(
        origins,
        float(record["length"]),
        str(record["name"]),
        None if series is None else pd.Series(series, origins.index, str),
        float(record.get("unit", 1.0)),
    )


def _prepared_from(record: Record, settings: Settings) -> Prepared:
    clock, population = record["clock"], record["population"]
    return Prepared(
        curves_from(record["curves"]),
        settings.preparation,
        {str(entry["subject"]): str(entry["reason"]) for entry in record["dropped"]},
        _tables_from(record["gaps"]),
        tuple(map(str, record["sparse"])),
        tuple(map(str, record["notes"])),
        _tables_from(record["as_read"]),
        _tables_from(record["as_reported"]),
        population and _column_from(population),
        clock and _clock_from(clock),
        _tables_from(record.get("lead_in", [])),
        _tables_from(record.get("populations", [])),
    )


def _tables_record(tables: Mapping[str, pd.DataFrame]) -> list[Record]:
    return [
        {"name": name, "subjects": table.index, "times": table.columns, "values": table.to_numpy()}
        for name, table in tables.items()
    ]


def _tables_from(entries: list[Record]) -> dict[str, pd.DataFrame]:
    return {
        str(entry["name"]): pd.DataFrame(
            entry["values"], entry["subjects"], entry["times"], copy=False
        )
        for entry in entries
    }


def _column_record(column: pd.Series) -> Record:
    return {"subjects": column.index, "values": column.to_numpy(float)}


def _column_from(record: Record) -> pd.Series:
    return pd.Series(record["values"], record["subjects"], float)
