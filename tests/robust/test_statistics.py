import numpy as np
import pytest

from rfq_core.robust.depth import MAX_REFERENCE, depth_and_cutoff
from rfq_core.robust.location import spatial_median
from rfq_core.robust.pursuit import pursue
from rfq_core.robust.scale import m_scale


@pytest.mark.parametrize("seed", range(20))
def test_m_scale_solves_its_equation_at_any_size(seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(1 + seed % 4, size=(3, rng.integers(5, 80))) * 10.0 ** (seed - 10)
    u = np.minimum(np.abs(values) / (1.56 * m_scale(values)[:, None]), 1)
    np.testing.assert_allclose((1 - (1 - u**2) ** 3).mean(axis=1), 0.5, atol=1e-9)


def test_m_scale_is_zero_when_most_values_are():
    assert m_scale(np.array([0.0, 0.0, 0.0, 4.0, 9.0])) == 0


@pytest.mark.parametrize("seed", range(5))
def test_spatial_median_follows_rotation_and_shift(seed):
    rng = np.random.default_rng(seed)
    points = rng.standard_t(2, size=(40, 4))
    rotation = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    moved = spatial_median(points @ rotation + 1e6)
    np.testing.assert_allclose(moved - 1e6, spatial_median(points) @ rotation, atol=1e-4)


def test_pursuit_ignores_the_direction_of_outliers():
    points = np.random.default_rng(0).normal(size=(400, 5)) * [5, 2, 0.5, 0.2, 0.1]
    points[:40, 4] += 100
    (directions,), (scales,) = pursue(points[None], 3)
    np.testing.assert_allclose(directions.T @ directions, np.eye(3), atol=1e-10)
    assert abs(directions[0, 0]) > 0.95
    np.testing.assert_allclose(scales[0], m_scale(points @ directions[:, 0]), rtol=1e-4)
    assert scales[0] >= m_scale(points[:, 0]) * 0.99


@pytest.mark.parametrize("n", [150, 3 * MAX_REFERENCE])
def test_a_fifth_of_outliers_does_not_mask_itself(n):
    rng = np.random.default_rng(1)
    points = rng.normal(size=(n, 10))
    points[: n // 5] += 6
    depth, cutoff = depth_and_cutoff(points, rng)
    assert (depth[: n // 5] < cutoff).all()
    assert (depth[n // 5 :] < cutoff).mean() < 0.05


def test_far_outliers_keep_their_order():
    rng = np.random.default_rng(2)
    points = rng.normal(size=(60, 10))
    points[:3] += [[12], [16], [20]]
    depth, _ = depth_and_cutoff(points, rng)
    assert depth[0] > depth[1] > depth[2]
