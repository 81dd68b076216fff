"""Enough customers for the threads, and for the start from a sample."""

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
    assert (towards / np.linalg.norm(towards, axis=1)[:, None]).mean(axis=0) == pytest.approx([0, 0], abs=1e-9)


def test_a_heavy_customer_that_the_sample_misses(points):
    weights = np.ones(len(points))
    weights[1] = len(points)
    assert np.array_equal(core.weber(points, weights).x, points[1])


def test_a_bad_last_row_is_named(points):
    with pytest.raises(InputError, match="row 300001"):
        core.weber(np.vstack([points, [0, np.nan]]))
    with pytest.raises(InputError, match="too small"):
        core.weber(points, np.full(len(points), 1e-200))
