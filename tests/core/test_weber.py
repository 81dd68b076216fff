"""What every method for one facility must do."""

from functools import cache

import numpy as np
import pytest

from geoweber import InputError
from geoweber.core import CostFunction, Disc, weber
from tests.core.reference import EXAMPLE_6, SHAPES, assert_optimal, cost_at, customers, optimum

METHODS = ("auto", "weiszfeld", "bracketing", "hybrid", "projection")
every_method = pytest.mark.parametrize("method", METHODS)


@cache
def solved(shape, seed, metric="euclidean", power=1.0, dimension=2):
    points, weights = customers(shape, seed, dimension=dimension)
    return points, weights, optimum(points, weights, metric, power)


@every_method
@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_a_conic_solver(method, shape):
    for seed in range(4):
        points, weights, least = solved(shape, seed)
        result = weber(points, weights, method=method, start=points[1] if seed % 2 else None)
        assert_optimal(result, least)
        assert result.cost == pytest.approx(cost_at(result.x, points, weights), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "bracketing", "projection"])
@pytest.mark.parametrize("metric", ["manhattan", "chebyshev"])
def test_agrees_with_a_linear_solver(method, metric):
    for seed, shape in enumerate(SHAPES):
        points, weights, least = solved(shape, seed, metric)
        result = weber(points, weights, method=method, metric=metric)
        assert_optimal(result, least)
        assert result.cost == pytest.approx(cost_at(result.x, points, weights, metric), rel=1e-12)


@pytest.mark.parametrize("method", METHODS[:4])
@pytest.mark.parametrize("power", [1.1, 1.5, 2.0])
def test_powers_agree_with_a_conic_solver(method, power):
    for seed, shape in enumerate(SHAPES):
        points, weights, least = solved(shape, seed, power=power)
        assert_optimal(weber(points, weights, method=method, power=power), least)


@every_method
@pytest.mark.parametrize("dimension", [1, 3, 10])
def test_any_dimension(method, dimension):
    points, weights, least = solved("clustered", 0, dimension=dimension)
    assert_optimal(weber(points, weights, method=method), least)


@pytest.mark.parametrize("method", ["auto", "projection"])
@pytest.mark.parametrize("metric", ["manhattan", "chebyshev"])
@pytest.mark.parametrize("dimension", [1, 4])
def test_other_metrics_in_any_dimension(method, metric, dimension):
    points, weights, least = solved("random", 0, metric, dimension=dimension)
    assert_optimal(weber(points, weights, method=method, metric=metric), least)


@every_method
@pytest.mark.parametrize("shape", ["corridor", "cities", "dominant"])
def test_the_bound_is_true_however_early_the_stop(method, shape):
    points, weights, least = solved(shape, 0)
    for limit in (0, 1, 2, 5, 20):
        result = weber(points, weights, method=method, start=points[2], max_iterations=limit)
        assert 0 <= result.lower_bound <= least
        assert result.converged == (result.gap <= 1e-10)


@every_method
@pytest.mark.parametrize("start", [None, (80, 0), (-1, 1), (1e9, -1e9)])
def test_example_6_ends_on_the_heavy_customer(method, start):
    assert weber(*EXAMPLE_6, method=method, start=start).x.tolist() == [100, 0]


@every_method
def test_a_start_on_any_customer_is_left(method):
    triangle = np.array([[0, 0], [1, 0], [0, 1]])
    for start in triangle:
        assert weber(triangle, method=method, start=start).x == pytest.approx([1 / (3 + 3**0.5)] * 2, abs=1e-7)


@every_method
@pytest.mark.parametrize(
    ("points", "weights", "site", "cost"),
    [
        pytest.param([[3, 4]], None, [3, 4], 0, id="one"),
        pytest.param([[0.1, 7e6]] * 7, [1, 2, 3, 4, 5, 6, 0.7], [0.1, 7e6], 0, id="all at one place"),
        pytest.param([[0, 0], [0, 0], [0, 0], [4, 0], [0, 3]], None, [0, 0], 7, id="repeated"),
        pytest.param([[0, 0], [3, 4], [6, 8], [30, 40], [60, 80]], None, [6, 8], 145, id="collinear"),
        pytest.param([[0, 0], [9, 9], [3, 4], [50, 0]], [1, 0, 2, 0], [3, 4], 5, id="zero weights"),
        pytest.param([[0, 0], [3, 4], [6, 0]], [1e-9, 1e12, 1e-9], [3, 4], 1e-8, id="1e-9 beside 1e12"),
    ],
)
def test_degenerate_input_has_its_exact_answer(method, points, weights, site, cost):
    for start in (None, points[0], [-5, 17]):
        result = weber(points, weights, method=method, start=start)
        assert result.x.tolist() == site
        assert result.cost == pytest.approx(cost, rel=1e-12, abs=0)
        assert result.converged
        assert result.gap <= 1e-9


@every_method
@pytest.mark.parametrize(("length", "weight"), [(1, 1e-9), (1, 1e12), (1e-6, 1e12), (1e7, 1e-9)])
def test_units_do_not_matter(method, length, weight):
    points, weights, least = solved("clustered", 1)
    assert_optimal(weber(points * length, weights * weight, method=method), least * length * weight)


@every_method
def test_weights_from_1e_minus_9_to_1e12_at_once(method):
    points, _ = customers("random", 0)
    weights = np.r_[np.full(3, 1e12), np.geomspace(1e-9, 1e11, len(points) - 3)]
    assert_optimal(weber(points, weights, method=method), optimum(points, weights))


def test_many_customers_take_few_steps():
    points, weights = customers("clustered", 0, count=100_000)
    result = weber(points, weights)
    towards = points - result.x
    assert np.linalg.norm(weights / np.linalg.norm(towards, axis=1) @ towards) <= 1e-9 * weights.sum()
    assert result.iterations <= 8


@every_method
def test_iterates_run_from_the_start_to_the_site(method):
    points, weights = customers("random", 0)
    given = points.copy(), weights.copy()
    result = weber(points, weights, method=method, start=[9, 9], record=True)
    assert result.iterates.shape == (result.iterations + 1, 2)
    assert result.iterates[[0, -1]].tolist() == [[9, 9], result.x.tolist()]
    assert weber(points, weights, method=method).iterates is None
    assert all(map(np.array_equal, given, (points, weights)))


def test_each_name_runs_a_method_of_its_own():
    points, weights = customers("random", 0)
    paths = {weber(points, weights, method=name, start=[9, 9], record=True).iterates[:9].tobytes() for name in METHODS}
    assert len(paths) == len(METHODS)


@every_method
def test_a_time_limit_gives_the_site_so_far(method):
    result = weber(*customers("random", 0), method=method, start=[9, 9], time_limit=0)
    assert (result.x.tolist(), result.converged) == ([9, 9], False)


SQUARED = {"cost": CostFunction(np.square, lambda distances: 2 * distances)}
IN_A_DISC = {"region": Disc([0, 0, 0], 1)}


@pytest.mark.parametrize(
    ("method", "options", "what"),
    [
        ("weiszfeld", {"metric": "manhattan"}, "metric='manhattan'"),
        ("weiszfeld", IN_A_DISC, "a region"),
        ("bracketing", IN_A_DISC, "a region"),
        ("bracketing", SQUARED, "a cost function"),
        ("bracketing", {"metric": "chebyshev"}, "metric='chebyshev' in more than two dimensions"),
        ("hybrid", {"metric": "manhattan"}, "metric='manhattan'"),
        ("hybrid", IN_A_DISC, "a region"),
        ("projection", {"power": 1.5}, "power=1.5"),
        ("projection", SQUARED, "a cost function"),
    ],
)
def test_a_method_refuses_by_name(method, options, what):
    with pytest.raises(InputError, match=f"method='{method}' cannot serve {what}"):
        weber(np.eye(3), method=method, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": []}, "at least one"),
        ({"points": [1, 2, 3]}, "one row for each point"),
        ({"points": [[0, 0], [1]]}, "points must be an array of real numbers"),
        ({"points": [[0, 0], [np.nan, 1], [2, np.inf]]}, r"2 of 3 rows .* NaN.*rows 1, 2"),
        ({"weights": [1, 2]}, "one number for each of 3 points"),
        ({"weights": [1, -2, 3]}, r"negative weight \(row 1\)"),
        ({"weights": [1, 2, np.inf]}, r"infinite weight \(row 2\)"),
        ({"weights": [np.nan, 2, 3]}, r"NaN \(row 0\)"),
        ({"weights": ["a", "b", "c"]}, "weights must be an array of real numbers"),
        ({"weights": [0, 0, 0]}, "All weights are zero"),
        ({"method": "cooper"}, "method must be one of auto, weiszfeld, bracketing, hybrid, projection"),
        ({"metric": "taxi"}, "metric must be one of"),
        ({"power": 3}, "power must be a number, from 1 to 2"),
        ({"power": 2, "metric": "manhattan"}, "needs metric='euclidean'"),
        ({"start": [0, 0, 0]}, "start must be 2 finite numbers"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"max_iterations": 2.5}, "max_iterations must be a whole number"),
        ({"time_limit": "soon"}, "time_limit must be"),
        ({"cost": np.square}, "cost must be a CostFunction"),
        ({**SQUARED, "power": 2}, "a cost function together with power=2"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        weber(**{"points": [[0, 0], [1, 0], [0, 1]], **options})
