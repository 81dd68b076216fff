"""Enough customers for the threads, and for the start from a sample."""

import math

import numpy as np
import pytest

from geoweber import InputError, core


@pytest.fixture(scope="module")
def points():
    return np.random.default_rng(0).lognormal(size=(300_001, 2))


def test_the_forces_balance_on_any_number_of_threads(points, monkeypatch):
    sites = []
    for threads in "13":
        monkeypatch.setenv("GEOWEBER_THREADS", threads)
        sites.append(core.weber(points).x)
    assert np.array_equal(*sites)
    towards = points - sites[0]
    assert (towards / np.linalg.norm(towards, axis=1)[:, None]).mean(axis=0) == pytest.approx([0, 0], abs=1e-7)


def test_a_heavy_customer_that_the_sample_misses(points):
    weights = np.ones(len(points))
    weights[1] = len(points)
    assert np.array_equal(core.weber(points, weights).x, points[1])


def test_a_bad_last_row_is_named(points):
    with pytest.raises(InputError, match="row 300001"):
        core.weber(np.vstack([points, [0, np.nan]]))
    with pytest.raises(InputError, match="too small"):
        core.weber(points, np.full(len(points), 1e-200))


@pytest.mark.parametrize("stretch", [1, 30, 1e4, np.inf])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-8, 1e-10])
def test_the_bound_from_a_samples_curvature_is_true(points, stretch, tolerance):
    points, weights = points / [1, stretch], points[::-1, 0]
    found = core.weber(points, weights, tolerance=tolerance)
    best = core.weber(points, weights, start=found.x, tolerance=0).x
    assert found.lower_bound <= math.fsum(weights * np.hypot(*(points - best).T))
    assert found.gap <= tolerance
