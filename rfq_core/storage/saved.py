"""The .rfq file: data, settings and fitted model. docs/saved-files.md describes the format."""

import io
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from rfq_core.analysis.run import Result, prepare_for
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.truth import Truth
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings
from rfq_core.model.state import export_model, import_model
from rfq_core.storage import archive
from rfq_core.version import __version__

FORMAT = "rfq"
FORMAT_VERSION = 1
_MODEL = "model/"

Arrays = dict[str, np.ndarray]


def save(result: Result, path: str | Path) -> None:
    archive.write_atomically(Path(path), to_bytes(result))


def load(path: str | Path) -> Result:
    try:
        with open(path, "rb") as file:
            return _read(file, str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path.") from error


def to_bytes(result: Result) -> bytes:
    model, model_arrays = export_model(result.model)
    arrays = {_MODEL + name: array for name, array in model_arrays.items()}
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "dataset": _describe_dataset(result.dataset),
        "curves": _store_curves(result.dataset.curves, arrays),
        "settings": asdict(result.settings),
        "model": model,
    }
    return archive.pack(document, arrays)


def from_bytes(content: bytes, name: str = "The file") -> Result:
    return _read(io.BytesIO(content), name)


def _read(file: IO[bytes], name: str) -> Result:
    try:
        with zipfile.ZipFile(file) as opened:
            document = archive.read_document(opened, name)
            _check_format(document, name)
            return _restore(document, archive.read_arrays(opened), name)
    except InputError:
        raise
    except Exception as error:  # damage shows as almost any error, in zlib, JSON, NumPy or pandas
        raise _damaged(name) from error


def _damaged(name: str) -> InputError:
    return InputError(
        f"{name} is damaged, or is not a saved RFQ analysis. "
        "Copy the .rfq file again, or fit the model anew and save it."
    )


def _check_format(document: dict[str, Any], name: str) -> None:
    if document["format"] != FORMAT or document["format_version"] < 1:
        raise _damaged(name)
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer RFQ, in format version {document['format_version']}; "
            f"this one reads up to version {FORMAT_VERSION}. Upgrade rfq-dashboard to open it."
        )


def _restore(document: dict[str, Any], arrays: Arrays, name: str) -> Result:
    model_arrays = {k.removeprefix(_MODEL): v for k, v in arrays.items() if k.startswith(_MODEL)}
    try:
        dataset = _restore_dataset(document["dataset"], _restore_curves(document["curves"], arrays))
        settings = Settings.from_dict(document["settings"])
        model = import_model(document["model"], model_arrays)
        result = Result(dataset, settings, prepare_for(dataset, settings), model)
        # Parts that do not belong together must show now, and not on some later page.
        _ = hash(settings), result.flagged, result.residuals, result.term_shares
    except InputError as error:
        raise _damaged(name) from error
    return result


def _describe_dataset(dataset: Dataset) -> dict[str, Any]:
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


def _restore_dataset(document: dict[str, Any], curves: Curves) -> Dataset:
    truth = None
    if document["truth"]:
        truth = Truth(*document["truth"])
        if truth.n_points != max(table.shape[1] for table in curves.values()):
            raise ValueError("the truth is not on the grid of the curves")
    return Dataset(
        curves,
        str(document["title"]),
        str(document["credit"]),
        bool(document["simulated"]),
        truth,
        tuple(map(str, document["planted"])),
        tuple(map(str, document["files"])),
        Hints(**document["hints"]).to_dict(),
        document["example"] and str(document["example"]),
    )


def _store_curves(curves: Curves, arrays: Arrays) -> dict[str, Any]:
    """Arrays go by number, because users' names need not be valid names in a zip."""
    for number, table in enumerate(curves.values()):
        arrays[f"curves/{number}/values"] = table.to_numpy(float)
        arrays[f"curves/{number}/times"] = table.columns.to_numpy()
    attributes = curves.attributes.reindex(curves.subjects)
    return {
        "subjects": list(curves.subjects),
        "subject_name": curves.subjects.name,
        "variables": [{"name": name, "time_name": t.columns.name} for name, t in curves.items()],
        "attributes": {
            name: [None if pd.isna(value) else value for value in values.tolist()]
            for name, values in attributes.items()
        },
        "notes": curves.notes,
    }


def _restore_curves(document: dict[str, Any], arrays: Arrays) -> Curves:
    subjects = pd.Index(document["subjects"], dtype=str, name=document["subject_name"])
    variables = {
        str(variable["name"]): pd.DataFrame(
            arrays[f"curves/{number}/values"].astype(float, copy=False),
            subjects,
            pd.Index(arrays[f"curves/{number}/times"], name=variable["time_name"]),
            copy=False,
        )
        for number, variable in enumerate(document["variables"])
    }
    attributes = pd.DataFrame(document["attributes"], subjects)
    return Curves(variables, attributes, tuple(map(str, document["notes"])))
