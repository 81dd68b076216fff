from itertools import pairwise

import numpy as np
import pytest

from geoweber import InputError
from geoweber.core import Cooper, multi_weber
from tests.core.reference import ORDER, SQUARE, customers, optimum

MODELS = [("euclidean", 1), ("euclidean", 1.5), ("euclidean", 2), ("manhattan", 1), ("chebyshev", 1)]


def table(points, sites, metric):
    return np.linalg.norm(points[:, None] - sites, ORDER[metric], axis=2)


@pytest.mark.parametrize("method", ["auto", Cooper(restarts=2)], ids=["auto", "cooper"])
@pytest.mark.parametrize(("metric", "power"), MODELS)
def test_each_customer_has_its_nearest_site_and_each_site_its_optimum(method, metric, power):
    points, weights = customers("random", 0)
    weights[::7] = 0
    result = multi_weber(points, 3, weights, method=method, metric=metric, power=power, effort="quick")
    distances = table(points, result.centers, metric)
    assert result.distances == pytest.approx(distances.min(axis=1))
    assert result.distances == pytest.approx(distances[np.arange(len(points)), result.labels])
    groups = [result.labels == site for site in range(3)]
    assert result.cost == pytest.approx(sum(optimum(points[g], weights[g], metric, power) for g in groups), rel=1e-7)


def test_each_round_solves_the_last_rounds_groups():
    points, weights = customers("random", 1)
    path = multi_weber(points, 3, weights, method="cooper", power=2, start=points[:3], record=True).iterates
    assert len(path) > 2
    assert np.array_equal(path[0], points[:3])
    for before, after in pairwise(path):
        labels = table(points, before, "euclidean").argmin(axis=1)
        means = [np.average(points[labels == site], axis=0, weights=weights[labels == site]) for site in range(3)]
        assert after == pytest.approx(np.array(means))


def test_example_1_traps_one_run_but_not_restarts():
    assert multi_weber(SQUARE, 2, method="cooper", start=[[0.5, 0], [0.5, 1]]).cost == pytest.approx(2)
    assert multi_weber(SQUARE, 2, method=Cooper(restarts=20)).cost == pytest.approx(1.931852, abs=1e-6)


def test_as_many_sites_as_places_cost_nothing():
    points, weights = customers("repeated", 0)
    assert multi_weber(points, 5, weights, method=Cooper(restarts=1)).cost == 0
    with pytest.raises(InputError, match="only 5 distinct locations"):
        multi_weber(points, 6, weights, method="cooper")


def test_the_seed_decides_the_start():
    points, weights = customers("random", 0)
    costs = [multi_weber(points, 6, weights, method=Cooper(restarts=1), seed=seed).cost for seed in (0, 0, 1)]
    assert costs[0] == costs[1] != costs[2]


def test_progress_can_cancel():
    points, weights = customers("random", 0)
    result = multi_weber(points, 3, weights, method=Cooper(restarts=10**6), progress=lambda fraction: fraction < 3e-6)
    assert not result.converged
