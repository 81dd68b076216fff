"""Service goals for sites anywhere, against integer programs over all discs, a grid, and closed forms."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from benchmarks import discs
from geoweber.core.anywhere import bounds, everyone, most, setting
from geoweber.core.anywhere.discs import all_discs
from geoweber.core.anywhere.heaviest import heaviest
from geoweber.core.anywhere.setting import Setting
from geoweber.core.clock import Clock
from geoweber.core.metrics import METRICS
from geoweber.core.multi.search import Search
from geoweber.core.objectives import Coverage, WorstDistance
from geoweber.core.problem import Capacities, Problem, Run, ServiceTarget
from geoweber.core.solve import solve
from geoweber.core.space import Space
from geoweber.errors import UnmetTargetError

SCIPY = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
EACH_METRIC = pytest.mark.parametrize(("metric", "seed"), list(zip(METRICS, range(3), strict=True)))


def scattered(seed, count=36):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 100, (count, 2)), rng.lognormal(size=count)


def posed(points, weights, k, metric="euclidean", existing=(), **goal):
    space, existing = Space(np.array(points, float), METRICS[metric]), np.array(existing, float).reshape(-1, 2)
    return Problem(weights=np.array(weights, float), k=k, existing=existing, distances=space, **goal)


def solved(problem, smaller=None, **run):
    solution = solve(problem, Search(), Run(**{"prove": 1e-3, "effort": "quick", **run}), smaller)
    table = cdist(problem.space.points, solution.sites, SCIPY[problem.space.metric.name])
    served = solution.labels >= 0
    assert solution.distances[served] == pytest.approx(table[served, solution.labels[served]], rel=1e-12)
    assert problem.service is None or problem.service.is_met(problem.weights, solution.distances)
    return solution


@EACH_METRIC
def test_the_boxes_find_the_very_discs_that_geometry_does(metric, seed):
    points, weights = scattered(seed)
    found = all_discs(Setting(posed(points, weights, 1, metric), Run()).customers, 23.0, 0.0)
    assert found.is_sure.all()
    assert np.array_equal(np.unique(found.members, axis=0), discs.reached(points, 23.0, metric))


@EACH_METRIC
def test_the_heaviest_disc(metric, seed):
    points, weights = scattered(seed, 60)
    job = Setting(posed(points, weights, 1, metric), Run())
    found = heaviest(job, job.customers.chords.rows, weights, 23.0, job.budget(10))
    assert [found.most, found.amounts[0]] == pytest.approx([(discs.reached(points, 23.0, metric) @ weights).max()] * 2)


@EACH_METRIC
def test_count_coverage_and_worst_distance_are_exact_and_proven(metric, seed):
    points, weights = scattered(seed)
    reached = discs.reached(points, 24.0, metric)
    for share in (1.0, 0.85):
        solution = solved(posed(points, weights, None, metric, service=ServiceTarget(24.0, share)))
        assert solution.value == solution.bound == len(solution.sites) == discs.fewest(reached, weights, share)
    solution = solved(posed(points, weights, 3, metric, objective=Coverage(24.0)))
    assert [solution.value, solution.bound] == pytest.approx([discs.most(reached, weights, 3)] * 2, rel=1e-3)
    solution = solved(posed(points, weights, 4, metric, objective=WorstDistance()))
    low, high = discs.least_worst(points, 4, metric, 0.99 * solution.bound, 1.001 * solution.value, 1e-4)
    assert 0.998 * low <= solution.bound <= high
    assert low <= solution.value <= 1.001 * high


@pytest.mark.parametrize("metric", METRICS)
def test_existing_sites_count(metric):
    points, weights = scattered(5)
    existing = [[20, 20], [80, 30]]
    wanting = cdist(points, existing, SCIPY[metric]).min(axis=1) > 24
    solution = solved(posed(points, weights, None, metric, existing, service=ServiceTarget(24.0)))
    assert solution.value == solution.bound == discs.fewest(discs.reached(points[wanting], 24.0, metric), weights)
    assert solution.sites[:2].tolist() == existing
    assert solved(posed(points, weights, None, metric, existing, service=ServiceTarget(200.0))).value == 0


@pytest.mark.parametrize("seed", range(3))
def test_the_methods_for_large_jobs_give_true_bounds(seed, monkeypatch):
    """They are made to work on a job that has an exact answer, and through cells."""
    monkeypatch.setattr(setting, "_FEW", 0)
    monkeypatch.setattr(most, "MOST_FOR_DISCS", 0)
    monkeypatch.setattr(bounds, "MOST_SEARCHED", (1000, 1000, 30)[seed])
    monkeypatch.setattr(everyone, "_SAMPLE", 20)
    monkeypatch.setattr(everyone, "_MOST_TELLING", 0)
    points, weights = scattered(seed, 60)
    reached = discs.reached(points, 20.0)
    solution, best = solved(posed(points, weights, 4, objective=Coverage(20.0))), discs.most(reached, weights, 4)
    assert 0.97 * best <= solution.value <= best + 1e-9 <= solution.bound + 2e-9 <= best * (1.03, 1.03, 1.3)[seed]
    for share in (1.0, 0.8):
        solution = solved(posed(points, weights, None, service=ServiceTarget(20.0, share)))
        fewest = discs.fewest(reached, weights, share)
        assert fewest - (2, 2, 3)[seed] <= solution.bound <= fewest <= solution.value <= fewest + 1


def cheapest_of_one(points, weights, kept, limit):
    """By SciPy, from the middle. Infinite if that finds no place."""
    within = {"type": "ineq", "fun": lambda x: limit**2 - ((points[kept] - x) ** 2).sum(axis=1)}
    start = points.mean(axis=0) + 1e-3
    found = minimize(lambda x: weights @ np.hypot(*(points - x).T), start, constraints=within if kept.any() else ())
    return found.fun if (within["fun"](found.x) > -1e-4).all() else np.inf


@pytest.mark.parametrize("seed", range(3))
def test_the_least_total_within_a_hard_limit_is_that_of_the_best_partition(seed):
    points, weights = scattered(seed, 7)
    limit = 1.1 * solved(posed(points, weights, 2, objective=WorstDistance())).value
    parts = [np.isin(range(7), rows) for size in (1, 2, 3) for rows in combinations(range(7), size)]
    best = min(
        sum(cheapest_of_one(points[rows], weights[rows], rows[rows], limit) for rows in (part, ~part)) for part in parts
    )
    solution = solved(posed(points, weights, 2, service=ServiceTarget(limit)))
    assert solution.value == pytest.approx(best, rel=2e-4)
    assert solution.bound <= best


@EACH_METRIC
def test_no_pair_of_a_grid_is_cheaper_and_meets_the_share(metric, seed):
    points, weights = scattered(seed, 14)
    limit = 0.8 * solved(posed(points, weights, 2, metric, objective=WorstDistance())).value
    share = solved(posed(points, weights, 2, metric, objective=Coverage(limit))).value - 0.05
    table = cdist(np.mgrid[0:100:36j, 0:100:36j].reshape(2, -1).T, points, SCIPY[metric])
    pairs = (np.minimum(row, table) for row in table)
    best = min(
        (near @ weights)[(near <= limit) @ weights >= share * weights.sum()].min(initial=np.inf) for near in pairs
    )
    solution = solved(posed(points, weights, 2, metric, service=ServiceTarget(limit, share)), effort="normal")
    assert solution.bound <= solution.value <= best < np.inf


@pytest.mark.parametrize("metric", METRICS)
def test_the_limit_itself_is_within(metric):
    points, weights = [[0, 0], [2, 0], [10, 0], [12, 0]], [5, 1, 1, 3]
    assert solved(posed(points, weights, None, metric, service=ServiceTarget(1.0))).value == 2
    assert solved(posed(points, weights, 1, metric, objective=Coverage(1.0))).value == 0.6
    assert solved(posed(points, weights, None, metric, service=ServiceTarget(0.0))).value == 4


def test_ties_go_to_the_cheapest_place():
    """The far pair fixes the worst distance. The other site moves towards its heavy customer as far as that allows."""
    solution = solved(posed([[0, 0], [10, 0], [100, 0], [108, 0]], [1, 1, 9, 1], 2, objective=WorstDistance()))
    assert solution.value == pytest.approx(5)
    assert solution.sites[np.argsort(solution.sites[:, 0])] == pytest.approx(np.array([[5, 0], [103, 0]]), abs=1e-3)


@pytest.mark.parametrize("share", [1.0, 0.9])
def test_the_advice_for_an_unmet_target_works(share):
    points, weights = scattered(4)
    with pytest.raises(UnmetTargetError) as raised:
        solved(posed(points, weights, 2, service=ServiceTarget(25.0, share)))
    error, reached = raised.value, discs.reached(points, 25.0)
    assert error.proven
    assert error.k == discs.fewest(reached, weights, share)
    assert error.share == pytest.approx(discs.most(reached, weights, 2), rel=1e-3)
    assert 1 - weights[error.rows].sum() / weights.sum() == pytest.approx(error.share)
    solved(posed(points, weights, 2, service=ServiceTarget(error.distance * 1.0001, share)))


def test_capacities_hold_and_bound_the_answers():
    points, weights = scattered(6, 24)[0], np.ones(24)
    limited = {"capacities": Capacities(np.zeros(0), 5.0)}
    fewest = solved(posed(points, weights, None, service=ServiceTarget(45.0), **limited))
    widest = solved(posed(points, weights, 3, objective=Coverage(30.0), **limited))
    cheapest = solved(posed(points, weights, 5, service=ServiceTarget(24.0, 0.95), **limited))
    assert fewest.value == fewest.bound == 5
    assert [widest.value, widest.bound] == pytest.approx([15 / 24] * 2)
    assert np.nanmax(widest.distances) <= 30
    for solution in (fewest, widest, cheapest):
        assert np.bincount(solution.labels[solution.labels >= 0]).max() <= 5


@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"progress": lambda _: False}])
def test_a_run_that_is_stopped_at_once_keeps_its_word(stop):
    points, weights = scattered(7)
    reached = discs.reached(points, 24.0)
    solution = solved(posed(points, weights, None, service=ServiceTarget(24.0)), clock=Clock(**stop))
    assert solution.bound <= discs.fewest(reached, weights)
    assert not solution.converged
    solution = solved(posed(points, weights, 3, objective=Coverage(24.0)), clock=Clock(**stop))
    assert solution.bound >= discs.most(reached, weights, 3)
    solution = solved(posed(points, weights, 3, objective=WorstDistance()), clock=Clock(**stop))
    assert discs.fewest(discs.reached(points, solution.bound), weights) > 3


def test_the_seed_fixes_the_plan(kernels):
    problem = posed(*scattered(8, 400), 4, objective=Coverage(20.0))
    assert np.array_equal(solved(problem, prove=None).sites, solved(problem, prove=None).sites)
