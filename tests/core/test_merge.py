import numpy as np
import pytest

from geoweber.core.clock import Clock
from geoweber.core.kernels import choose_kernels
from geoweber.core.multi.annealing import merge
from geoweber.core.multi.descent import ChartedDemand


@pytest.mark.parametrize("fixed", [0, 1])
def test_merging_takes_the_better_district_from_each_plan(fixed):
    # Two sites on a long, flat rectangle are stuck if they sit on its long sides. Each plan has one such district.
    corners = np.array([[0, 0], [0, 1], [10, 0], [10, 1]], float)
    good, stuck, east = np.array([[0, 0.5], [10, 0.5]]), np.array([[5.0, 0], [5, 1]]), np.array([100, 0])
    depot = np.array([[5.0, 40]])[:fixed]
    customers = np.vstack([corners, corners + east])
    demand = ChartedDemand(customers.T.copy(), np.ones(8), "euclidean", 1.0, choose_kernels(0), fixed, None)
    plans = np.vstack([depot, good, stuck + east]), np.vstack([depot, stuck, good + east])
    merged = merge(demand, *plans, np.random.default_rng(0), Clock())
    assert np.array_equal(merged[:fixed], depot)
    assert np.linalg.norm(customers[:, None] - merged, axis=2).min(axis=1).sum() == pytest.approx(4)
