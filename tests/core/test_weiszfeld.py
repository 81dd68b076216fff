import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar

from geoweber import InputError
from geoweber.core import CostFunction, Weiszfeld, weber
from tests.core.reference import EXAMPLE_6, SHAPES, assert_optimal, cost_at, customers, optimum

PLAIN = Weiszfeld(test_customers=False)


def powers_cost(powers):
    return CostFunction(lambda d: d**powers, lambda d: powers * d ** (powers - 1), convex=True)


def printed_step(y, points, weights, power):
    """Eq. 27, with gamma found by a general minimiser."""
    distances = np.linalg.norm(points - y, axis=1)
    away = distances > 0
    coefficients = weights[away] * power * distances[away] ** (power - 2)
    target = coefficients @ points[away] / coefficients.sum()
    length, own = np.linalg.norm(target - y), weights[~away].sum()

    def bound(gamma):
        return own * ((1 - gamma) * length) ** power + gamma**2 * coefficients.sum() / 2 * length**2

    gamma = minimize_scalar(bound, bounds=(0, 1), options={"xatol": 1e-10}).x
    return (1 - gamma) * target + gamma * y


def assert_never_rises(costs):
    assert (np.diff(costs) <= 1e-13 * np.array(costs[:-1])).all()


@pytest.mark.parametrize("power", [1, 1.3, 2])
@pytest.mark.parametrize("as_function", [False, True])
def test_steps_are_the_papers(power, as_function):
    points, weights = customers("repeated", 0)
    model = {"cost": powers_cost(power)} if as_function else {"power": power}
    for start in (points[0], [7, -20]):
        path = weber(points, weights, method=PLAIN, start=start, max_iterations=5, record=True, **model).iterates
        assert path[1:] == pytest.approx(np.array([printed_step(y, points, weights, power) for y in path[:-1]]), 1e-6)


@pytest.mark.parametrize("power", [1, 1.001, 1.3, 1.7, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_cost_never_rises(power, shape):
    points, weights = customers(shape, 5)
    size = np.ptp(points)
    for start in (None, points[0], points[-1], points[0] + 1e-12 * size, points[0] + 1e6 * size):
        path = weber(points, weights, method="weiszfeld", power=power, start=start, max_iterations=60, record=True)
        assert_never_rises([cost_at(x, points, weights, power=power) for x in path.iterates])


def test_squares_take_one_step_to_the_mean():
    points, weights = customers("random", 0)
    result = weber(points, weights, method="weiszfeld", power=2, start=[50, 50])
    assert result.iterations == 1
    assert result.x == pytest.approx(np.average(points, axis=0, weights=weights))


def test_without_the_test_of_customers_example_6_creeps():
    result = weber(*EXAMPLE_6, method=PLAIN, start=[80, 0], max_iterations=200)
    assert 80 < result.x[0] < 81
    assert not result.converged


@pytest.mark.parametrize("method", ["auto", "weiszfeld"])
@pytest.mark.parametrize("shape", ["random", "clustered", "corridor", "repeated"])
def test_a_power_for_each_customer(method, shape):
    points, weights = customers(shape, 0)
    powers = np.resize([1, 1.2, 1.5, 2], len(points))
    weights[3] = 0  # its power must stay with it
    result = weber(points, weights, method=method, cost=powers_cost(powers), start=points[0], record=True)
    assert_optimal(result, optimum(points, weights, power=powers))
    assert_never_rises([cost_at(x, points, weights, power=powers) for x in result.iterates])


def test_a_cost_function_ends_exactly_on_a_customer():
    assert weber(*EXAMPLE_6, cost=powers_cost(1.0), start=[80, 0]).x.tolist() == [100, 0]


def test_a_cost_steeper_than_the_theorem_allows_still_descends():
    points, weights = customers("random", 0)
    result = weber(points, weights, cost=powers_cost(6.0), start=[9, 9], record=True)
    assert_never_rises([cost_at(x, points, weights, power=6) for x in result.iterates])
    assert_optimal(result, optimum(points, weights, power=6.0))


def test_a_concave_cost_gets_a_local_minimum_and_no_bound():
    points, weights = customers("clustered", 0)

    def total(x):
        return weights @ np.log1p(np.linalg.norm(points - x, axis=1))

    result = weber(points, weights, cost=CostFunction(np.log1p, lambda d: 1 / (1 + d)), record=True)
    assert (result.converged, result.lower_bound) == (True, 0)
    assert_never_rises([total(x) for x in result.iterates])
    nearby = result.x + 1e-3 * np.array([[0, 0], [1, 0], [0, 1]])
    polished = minimize(total, result.x, method="Nelder-Mead", options={"initial_simplex": nearby, "xatol": 1e-9})
    assert polished.fun == pytest.approx(result.cost, rel=1e-9)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (CostFunction(np.square, lambda d: d), "not the slope of the cost"),
        (CostFunction(np.sqrt, lambda d: 0.5 / np.sqrt(d), convex=True), "not convex"),
        (CostFunction(np.negative, lambda d: -1), "negative, NaN or infinite"),
        (CostFunction(lambda d: d[:2], lambda d: 1), "one cost for each of 5 customers"),
    ],
)
def test_a_faulty_cost_function_is_refused(cost, message):
    with pytest.raises(InputError, match=message):
        weber(*EXAMPLE_6, cost=cost)
