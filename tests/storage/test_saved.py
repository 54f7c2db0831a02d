import io
import json
import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from rfq_core import FunctionOnFunctionRegression, InputError
from rfq_core.analysis.predict import predict
from rfq_core.analysis.run import prepare_for, run
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.records import Recorded
from rfq_core.storage import archive, saved

KEPT = Path(__file__).with_name("saved_files")
# The sizes of the scores, surfaces, slices, lags and bands, as the release that wrote them gave.
NORMS = json.loads((KEPT / "norms.json").read_text())


@pytest.fixture(scope="module")
def content():
    return (KEPT / "v1-tau.rfq").read_bytes()


def rewritten(content, changes):
    """The zip with some members replaced, or removed where the change is None."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name, data in ({name: old.read(name) for name in old.namelist()} | changes).items():
            if data is not None:
                new.writestr(name, data)
    return buffer.getvalue()


def with_document(content, **changes):
    document = json.loads(zipfile.ZipFile(io.BytesIO(content)).read(archive.DOCUMENT))
    return rewritten(content, {archive.DOCUMENT: json.dumps(document | changes)})


def with_values(content, array, shape=None):
    buffer = io.BytesIO()
    if shape is None:
        np.save(buffer, array)
    else:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(buffer, header)
    return rewritten(content, {"curves/0/values.npy": buffer.getvalue()})


@pytest.mark.parametrize("path", sorted(KEPT.glob("*.rfq")), ids=lambda path: path.stem)
def test_files_of_every_release_open_and_predict_as_they_did(path):
    expected = pd.read_csv(path.with_suffix(".csv"), index_col="row", dtype={"time": str})
    expected = expected.rename_axis(None)
    result = saved.load(path)
    assert_frame_equal(predict(result).table().loc[expected.index], expected, rtol=1e-7)
    assert bool(result.model.lagged_) == ("lags" in path.stem)


def test_the_files_of_this_version_hold_every_new_part():
    results = [saved.load(path) for path in KEPT.glob(f"v{saved.FORMAT_VERSION}-*.rfq")]
    parts = [part for result in results for part in result.model._trained.fit.effects.parts]
    assert {"delay", "bend", "product"} <= {getattr(part, "role", None) for part in parts}
    assert any(getattr(part, "residual", False) for part in parts)
    assert any(r.prepared.lead_in and r.settings.model.family == "count" for r in results)
    assert any(r.prepared.clock and r.prepared.clock.series is not None for r in results)


def test_the_manual_lists_every_kind_with_the_keys_that_are_written():
    text = (KEPT.parents[2] / "docs/saved-files.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([^`]+)` \| [^|]+ \| (`[^|]+`) \|$", text, re.MULTILINE)
    listed = {kind: {"kind", *keys.replace("`", "").split()} for kind, keys in rows}
    written = {}

    def note(record):
        if "kind" in record:
            written[record["kind"]] = set(record) - {"name"}
        return record

    for path in KEPT.glob("*.rfq"):
        again = zipfile.ZipFile(io.BytesIO(saved.to_bytes(saved.load(path))))
        json.loads(again.read(archive.DOCUMENT), object_hook=note)
    assert written == {kind: listed.get(kind) for kind in written}
    assert set(listed) == {kind for kind in Recorded.kinds if not kind.startswith("toy")}


def test_a_later_change_to_a_step_cannot_alter_a_saved_result(content, monkeypatch):
    result = saved.from_bytes(content)
    current = saved.to_bytes(result)
    monkeypatch.setattr(np, "log1p", np.sqrt)
    assert not prepare_for(result.dataset, result.settings).curves["deaths"].equals(result.y)
    assert_frame_equal(saved.from_bytes(current).y, result.y, check_freq=False)


@pytest.mark.parametrize(("name", "expected"), NORMS.items(), ids=NORMS)
def test_version_1_keeps_its_effects_and_bands_also_when_saved_again(name, expected):
    model = saved.from_bytes(saved.to_bytes(saved.load(KEPT / f"{name}.rfq"))).model
    found, t = {"scores": model.outlier_scores_}, model.response_grid_[-3]
    for term in model.terms_:
        if len(term) == 1:
            found[term[0]] = [model.coefficient_surface(*term), *model.coefficient_band(*term)]
        else:
            drawn = [model.interaction_slice(*term, t=t), *model.interaction_band(*term, t=t)]
            found[" ".join(term)] = drawn
    for lagged in model.lagged_:
        found[f"lags {lagged}"] = model.lag_effect(lagged).reset_index().to_numpy()
    norms = {key: np.linalg.norm(np.ravel(values)) for key, values in found.items()}
    assert norms == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("example", "model"),
    [("paper", {"method": "classical"}), ("epidemic", {"method": "refined", "past_only": True})],
)
def test_an_analysis_reopens_the_same_with_no_refit(example, model, tmp_path, monkeypatch):
    dataset, settings = EXAMPLES[example].load()
    facts = dataset.curves.attributes.assign(code="01", area=0.1)
    facts.iloc[0, -2:] = np.nan
    dataset = replace(dataset, curves=replace(dataset.curves, attributes=facts))
    settings = replace(settings, predictors=settings.predictors[:2]).with_model(**model)
    settings = replace(settings, labels={"$number": "7"})
    result = run(dataset, settings.without(*dataset.curves.subjects[60:]))
    saved.save(result, tmp_path / "a.rfq")
    monkeypatch.delattr(FunctionOnFunctionRegression, "fit")
    reopened = saved.load(tmp_path / "a.rfq")

    assert (reopened.settings, reopened.settings.labels) == (result.settings, {"$number": "7"})
    assert reopened.dataset.fingerprint == dataset.fingerprint
    assert vars(reopened.dataset) == vars(dataset) | {"curves": reopened.dataset.curves}
    assert_frame_equal(predict(reopened).table(), predict(result).table(), check_exact=True)
    assert_array_equal(reopened.scores, result.scores)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: b"state,date\n",
        lambda content: content[: len(content) // 2],
        lambda content: content[:400] + bytes(40) + content[440:],
        lambda content: rewritten(content, {archive.DOCUMENT: None}),
        lambda content: rewritten(content, {archive.DOCUMENT: "[1"}),
        lambda content: rewritten(content, {"curves/0/times.npy": None}),
        lambda content: with_document(content, format="other"),
        lambda content: with_document(content, model={}),
        lambda content: with_document(content, settings=None),
        lambda content: with_values(content, np.zeros((2, 2))),
        lambda content: with_values(content, np.array([{}], object)),
        lambda content: with_values(content, None, shape=(10**6, 10**6)),
    ],
)
def test_a_damaged_file_gets_a_clear_message(content, damage):
    with pytest.raises(InputError, match=r"a\.rfq is damaged"):
        saved.from_bytes(damage(content), "a.rfq")


def test_a_newer_file_asks_for_an_upgrade(content):
    with pytest.raises(InputError, match=r"newer RFQ.*Upgrade"):
        saved.from_bytes(with_document(content, format_version=saved.FORMAT_VERSION + 1))


def test_an_oversized_file_is_refused_before_it_is_unpacked(content, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 10_000)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match="too large"):
        saved.from_bytes(content)


def test_a_failed_save_leaves_the_earlier_file_and_nothing_else(content, tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "a.rfq"
    path.write_bytes(b"earlier")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        saved.save(saved.from_bytes(content), path)
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"earlier")]
