import math

import numpy as np
import pytest

from benchmarks.papers.bracketing import weber_function
from geoweber import InputError
from geoweber.core import Bracketing, Hybrid, Weiszfeld, newton_bracketing, weber
from tests.core.reference import assert_optimal, customers, optimum


def printed_iterates(function, gradient, x, lower, alpha, steps):
    """Algorithm 2, line by line."""
    upper, path = function(x), [x]
    for _ in range(steps):
        middle = alpha * upper + (1 - alpha) * lower
        trial = x - (function(x) - middle) / np.sum(gradient(x) ** 2) * gradient(x)
        if function(trial) < function(x):
            x, upper = trial, function(trial)
        else:
            lower = middle
        path.append(x)
    return np.array(path)


@pytest.mark.parametrize("alpha", [0.5, 0.618, 0.9])
def test_steps_are_the_papers(alpha):
    points, weights = customers("random", 0, dimension=3)
    function, start = weber_function(points, weights), np.array([9.0, -9, 4])
    lower = np.linalg.norm(points[0] - points[1]) * weights[:2].min()
    expected = printed_iterates(*function, start, lower, alpha, 12)
    general = newton_bracketing(*function, start, lower, alpha=alpha, max_iterations=12, record=True)
    ours = weber(points, weights, method=Bracketing(alpha), start=start, max_iterations=12, record=True)
    assert general.iterates == pytest.approx(expected)
    assert ours.iterates == pytest.approx(expected)
    assert general.type2_iterations == np.count_nonzero(~np.diff(expected, axis=0).any(axis=1))
    assert not general.converged


def test_manhattan_distance_runs_algorithm_1_on_each_axis():
    points, weights = customers("random", 0)
    path = weber(points, weights, method="bracketing", metric="manhattan", start=[9, 9], record=True).iterates
    for axis in range(2):
        function = weber_function(points[:, [axis]], weights)
        expected = printed_iterates(*function, np.array([9.0]), 0.0, Bracketing.alpha, 10)
        assert path[:11, axis] == pytest.approx(expected[:, 0])


@pytest.mark.parametrize(
    ("function", "derivative", "least"),
    [
        (lambda x: x * x + 3 * x, lambda x: 2 * x + 3, -2.25),
        (lambda x: math.exp(x) - 2 * x, lambda x: math.exp(x) - 2, 2 - 2 * math.log(2)),
        (lambda x: max(1 - x, 3 * x - 1), lambda x: -1 if x < 0.5 else 3, 0.5),
        (lambda x: x - math.log(x) if x > 0 else math.inf, lambda x: 1 - 1 / x, 1),
    ],
)
def test_with_one_variable_the_bracket_is_always_true(function, derivative, least):
    for limit in (0, 3, 10, 20, 1000):
        result = newton_bracketing(function, derivative, 7.0, -50, max_iterations=limit)
        assert result.lower_bound <= least + 1e-13
        assert result.value == function(result.x) >= least - 1e-13
    assert result.converged
    assert result.value - result.lower_bound < 1e-9


def test_an_infimum_that_is_not_attained_stops_at_the_limit():
    result = newton_bracketing(lambda x: 1 / x, lambda x: -(x**-2), 1.0, -1e-3, max_iterations=10)
    assert (result.converged, result.type2_iterations) == (False, 0)


def test_a_false_bracket_is_no_bound_and_is_reopened():
    scales = np.array([1.0, 200.0])
    narrow = (lambda x: scales @ x**2), (lambda x: 2 * scales * x), [5, 0.1], -1
    printed, reopened = newton_bracketing(*narrow, reopen=False), newton_bracketing(*narrow)
    assert printed.lower_end > 1
    assert printed.lower_bound == reopened.lower_bound == -1
    assert reopened.value < 1e-6


def test_corridors_fool_the_bracket_but_not_the_method():
    fooled = 0
    for seed in range(8):
        points, weights = customers("corridor", seed)
        least, start = optimum(points, weights), points.mean(axis=0) - points.std()
        fooled += newton_bracketing(*weber_function(points, weights), start, 0, reopen=False).lower_end > least
        assert_optimal(weber(points, weights, method="bracketing", start=start), least)
        assert_optimal(weber(points, weights, method=Bracketing(epsilon=1e-7), start=start), least, gap=1e-2)
    assert fooled >= 2


@pytest.mark.parametrize("steps", [1, 4])
def test_hybrid_starts_with_weiszfeld_and_goes_on_by_bracketing(steps):
    points, weights = customers("random", 0)
    hybrid, plain = (
        weber(points, weights, method=method, start=[9, 9], record=True).iterates
        for method in (Hybrid(weiszfeld_steps=steps), Weiszfeld())
    )
    assert np.array_equal(hybrid[: steps + 1], plain[: steps + 1])
    assert not np.array_equal(hybrid[steps + 1], plain[steps + 1])
    assert not np.diff(hybrid[steps:], axis=0).any(axis=1).all()  # steps of type 2 stay in place


@pytest.mark.parametrize("options", [{"alpha": 0}, {"alpha": 1}, {"epsilon": 0}, {"weiszfeld_steps": -1}])
def test_bad_parameters_are_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        Hybrid(**options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((abs, np.sign, 3.0, 5), "lower_bound is 5, but the function is 3"),
        ((lambda x: math.nan, np.sign, 3.0, 0), "must return one number"),
        ((lambda x: math.inf, np.sign, 3.0, 0), "finite at start"),
        ((abs, lambda x: [1, 1], 3.0, 0), "The gradient must be 1 finite"),
        ((abs, None, 3.0, 0), "must both be functions"),
    ],
)
def test_a_faulty_function_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        newton_bracketing(*arguments)
