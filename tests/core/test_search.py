import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from geoweber import InputError, core

PROBLEMS = json.loads((Path(__file__).parents[2] / "benchmarks" / "problems31.json").read_text())
SCIPY_METRIC = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}


def towns(seed, count, dimension=2):
    rng = np.random.default_rng(seed)
    points = rng.normal(0, 3, (count, dimension)) + rng.uniform(0, 100, (12, dimension))[rng.integers(12, size=count)]
    return points, rng.lognormal(size=count)


def assert_consistent(result, points, weights, metric="euclidean", power=1):
    table = cdist(points, result.centers, SCIPY_METRIC[metric])
    scale = table.max() * 1e-12
    assert np.allclose(result.distances, table.min(axis=1), rtol=1e-9, atol=scale)
    assert np.allclose(result.distances, table[np.arange(len(points)), result.labels], rtol=1e-9, atol=scale)
    assert result.cost == pytest.approx(weights @ result.distances**power, rel=1e-9)


def test_the_31_problems_reach_their_best_known_values():
    excess = {p["problem"]: core.multi_weber(p["points"], p["k"]).cost - p["best_known"] for p in PROBLEMS}
    assert len(excess) == 31
    assert {problem: value for problem, value in excess.items() if abs(value) > 0.001} == {}


def test_iyigun_and_ben_israels_example_1():
    assert core.multi_weber([[0, 0], [1, 0], [1, 1], [0, 1]], 2).cost == pytest.approx(np.sqrt(2 + np.sqrt(3)))


@pytest.mark.parametrize(
    ("metric", "power"), [("euclidean", 1), ("euclidean", 1.5), ("manhattan", 1), ("chebyshev", 1)]
)
@pytest.mark.parametrize("seed", range(3))
def test_matches_the_best_of_all_partitions(seed, metric, power):
    rng = np.random.default_rng(seed)
    points, weights = rng.uniform(0, 10, (8, 2)), rng.uniform(1, 4, 8)
    subsets = itertools.product([False, True], repeat=8)
    alone = {
        s: core.weber(points[list(s)], weights[list(s)], metric=metric, power=power).cost for s in subsets if any(s)
    }
    splits = itertools.product(range(3), repeat=8)
    best = min(sum(alone.get(tuple(label == j for label in split), 0) for j in range(3)) for split in splits)
    assert core.multi_weber(points, 3, weights, metric=metric, power=power).cost == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("dimension", [1, 2, 3, 7])
@pytest.mark.parametrize("metric", list(SCIPY_METRIC))
def test_results_agree_with_themselves_in_any_dimension(dimension, metric):
    points, weights = towns(dimension, 300, dimension)
    result = core.multi_weber(points, 5, weights, metric=metric, effort="quick")
    assert result.converged
    assert_consistent(result, points, weights, metric)


def test_on_a_line_it_matches_dynamic_programming():
    points, weights = towns(4, 60, dimension=1)
    order = points[:, 0].argsort()
    x, w = points[order, 0], weights[order]
    run_cost = {(i, j): (np.abs(x[i:j] - x[i:j, None]) @ w[i:j]).min() for j in range(61) for i in range(j)}
    best = [0.0] + [np.inf] * 60
    for _ in range(7):
        best = [min((best[i] + run_cost[i, j] for i in range(j)), default=0.0) for j in range(61)]
    collinear = np.column_stack([0.6 * x, 0.8 * x])
    assert core.multi_weber(collinear, 7, w).cost == pytest.approx(best[60], rel=1e-9)


def test_each_site_is_best_for_its_customers_when_the_search_ran_on_cells():
    points, weights = towns(1, 20_000)
    result = core.multi_weber(points, 6, weights, effort="quick")
    assert_consistent(result, points, weights)
    for label, site in enumerate(result.centers):
        mine = result.labels == label
        other = minimize(lambda x, mine=mine: weights[mine] @ np.hypot(*(points[mine] - x).T), site + 1)
        assert weights[mine] @ result.distances[mine] <= other.fun * (1 + 1e-9)


def test_finds_planted_sites_whose_scales_differ_a_thousandfold():
    """Rings far apart, each weighted to cost the same: the optimum has a site in the middle of each."""
    rng = np.random.default_rng(0)
    turns = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    grid = np.array(list(itertools.product(range(3), repeat=2))) * 20.0
    middles, radii = np.vstack([grid, grid / 1000 - 30]), np.repeat([1, 1e-3], 9)
    points = (middles[:, None] + radii[:, None, None] * ring).reshape(-1, 2)
    weights, order = np.repeat(1 / radii, 1000), rng.permutation(len(points))
    assert core.multi_weber(points[order], 18, weights[order]).cost == pytest.approx(18_000, rel=1e-9)


def test_beats_restarts_of_coopers_alternation():
    points, weights = towns(2, 1500)
    restarted = min(
        core.multi_weber(points, 30, weights, method="cooper", effort="quick", seed=s).cost for s in range(3)
    )
    assert core.multi_weber(points, 30, weights).cost < 0.995 * restarted


@pytest.mark.parametrize(
    ("points", "weights", "k", "cost"),
    [
        ([[3, 4]], [2], 1, 0),
        ([[3, 4]] * 5, [1] * 5, 1, 0),
        ([[0, 0], [0, 0], [5, 0], [5, 0], [9, 9]], [1] * 5, 3, 0),
        ([[0, 0], [1, 0], [50, 50], [60, 50]], [1, 2, 0, 3], 2, 1),
        ([[0, 0], [1, 0], [10, 0], [14, 0]], [1e12, 1e-9, 2e-9, 1e-9], 2, 5e-9),
        ([[1e7, 1e7], [1e7 + 2**-10, 1e7], [0, 0]], [1, 2, 1], 2, 2**-10),
    ],
)
def test_awkward_customers(points, weights, k, cost):
    result = core.multi_weber(points, k, weights)
    assert result.cost == pytest.approx(cost, rel=1e-9, abs=0)
    assert_consistent(result, np.array(points, float), np.array(weights, float))


def test_the_plan_does_not_depend_on_the_number_of_threads(monkeypatch):
    points, weights = towns(3, 130_000)
    results = []
    for threads in "13":
        monkeypatch.setenv("GEOWEBER_THREADS", threads)
        results.append(core.multi_weber(points, 20, weights, effort="quick", seed=5))
    assert np.array_equal(results[0].centers, results[1].centers)
    assert results[0].cost == results[1].cost


def test_a_start_never_comes_back_dearer():
    points, weights = towns(5, 6000)
    good = core.multi_weber(points, 9, weights)
    assert core.multi_weber(points, 9, weights, effort="quick", seed=1, start=good.centers).cost <= good.cost * (
        1 + 1e-12
    )


def test_no_time_still_gives_a_whole_plan():
    points, weights = towns(6, 5000)
    result = core.multi_weber(points, 10, weights, time_limit=0)
    assert not result.converged
    assert_consistent(result, points, weights)


def test_progress_rises_to_one_and_can_cancel():
    points, weights = towns(7, 500)
    fractions = []
    whole = core.multi_weber(points, 6, weights, progress=fractions.append)
    assert whole.converged
    assert fractions == sorted(fractions)
    assert (fractions[0] < 0.1, fractions[-1]) == (True, 1)
    cancelled = core.multi_weber(points, 6, weights, progress=lambda fraction: fraction < 0.2)
    assert not cancelled.converged
    assert cancelled.iterations < whole.iterations / 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be a whole number, 1 or more"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"k": 3}, "only 2 distinct locations"),
        ({"k": 2, "weights": [1, 1, 0]}, "only 1 distinct location"),
        ({"k": 2, "effort": "max"}, "quick, normal, thorough"),
        ({"k": 2, "weights": [1, -1, 1]}, r"negative weight \(row 1\)"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        core.multi_weber([[0, 0], [0, 0], [1, 1]], **options)
