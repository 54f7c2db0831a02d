"""Agreement with robustbase, pcaPP and fda.usc."""

import json

import numpy as np
import pytest

from rfq_core.model.axis import Axis
from rfq_core.robust.depth import modal_bandwidth, modal_depth
from rfq_core.robust.location import spatial_median
from rfq_core.robust.scale import m_scale


@pytest.fixture
def reference(shared):
    return lambda name: json.loads(shared(f"reference/{name}.json").read_text())


def test_m_scale(reference):
    for case in reference("m_scale")["cases"]:
        assert m_scale(np.array(case["z"])) == pytest.approx(case["scale"], rel=1e-10)


def test_spatial_median(reference):
    values = reference("spatial_median")
    median = spatial_median(np.array(values["inputs"]["X"]), tolerance=1e-13)
    np.testing.assert_allclose(median, values["outputs"]["median"], atol=1e-10)


def test_modal_depth(reference):
    values = reference("modal_depth")
    points = np.array(values["inputs"]["curves"]) * np.sqrt(Axis.unit(21).weights)
    bandwidth = modal_bandwidth(points)
    assert bandwidth == pytest.approx(values["outputs"]["bandwidth"], rel=1e-10)
    np.testing.assert_allclose(modal_depth(points, points, bandwidth), values["outputs"]["depth"])
