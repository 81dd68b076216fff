import numpy as np
import pytest

from geoweber import InputError
from geoweber.core import Cooper, diagnose, multi_weber
from tests.core.reference import ORDER, SHAPES, SQUARE, customers, optimum

SITES = np.array([[-4.0, 1], [3, 5], [6, -6]])
DUAL_ORDER = {"euclidean": 2, "manhattan": np.inf, "chebyshev": 1}


@pytest.mark.parametrize("metric", ORDER)
def test_figures_are_the_printed_formulas(metric):
    points, weights = customers("random", 0)
    found = diagnose(points, SITES, weights, metric=metric)
    distances = np.linalg.norm(points[:, None] - SITES, ORDER[metric], axis=2)
    product = distances.prod(axis=1)
    others = product[:, None] / distances
    memberships, joint = others / others.sum(axis=1, keepdims=True), weights * product / others.sum(axis=1)
    assert found.memberships == pytest.approx(memberships)  # eq. 10
    assert found.joint_distance == pytest.approx(joint)  # eq. 11
    assert found.uncertainty == pytest.approx(3 * memberships.prod(axis=1) ** (1 / 3))  # eq. 49
    assert found.cost_bounds == pytest.approx((joint.sum(), (joint / (memberships**2).sum(axis=1)).sum()))  # eq. 20a


@pytest.mark.parametrize("power", [1, 1.5, 2])
def test_the_bounds_of_corollary_1_hold(power):
    for shape in SHAPES:
        points, weights = customers(shape, 0)
        found = diagnose(points, points[:2] + 0.5, weights, power=power)
        lower, upper = found.cost_bounds
        assert lower <= found.site_costs.sum() <= upper <= 2 * lower


def test_uncertainty_is_0_on_a_site_and_1_at_a_tie():
    found = diagnose(SQUARE, [[0, 0], [1, 1]])
    assert found.uncertainty == pytest.approx([0, 1, 0, 1])
    assert found.memberships.tolist() == [[1, 0], [0.5, 0.5], [0, 1], [0.5, 0.5]]
    assert diagnose(SQUARE, [[0.2, 0.3]]).uncertainty.mean() == 1
    assert diagnose(SQUARE, SQUARE).uncertainty.mean() == 0


def test_many_far_sites_do_not_overflow():
    points = np.random.default_rng(0).uniform(0, 1e7, (400, 2))
    found = diagnose(points, np.vstack([points[:199], points[:1]]))
    assert found.memberships.sum(axis=1) == pytest.approx(np.ones(400))
    assert ((found.uncertainty[199:] > 0) & (found.uncertainty[199:] < 1)).all()
    assert found.cost_bounds[0] < found.site_costs.sum() < found.cost_bounds[1]


def test_the_dual_variables_of_example_5():
    plus, minus = (2**0.5 + 6**0.5) / 4, (2**0.5 - 6**0.5) / 4
    found = diagnose(SQUARE, [[1 / (3 + 3**0.5)] * 2, [1, 1]])
    expected = [[-(0.5**0.5)] * 2, [plus, minus], [0, 0], [minus, plus]]
    assert found.dual_variables == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("metric", ORDER)
@pytest.mark.parametrize("shape", ["random", "cities", "collinear", "repeated", "grid", "dominant"])
def test_the_dual_is_feasible_and_optimal(metric, shape):
    points, weights = customers(shape, 0)
    found = diagnose(points, points[:2] + 0.1, weights, metric=metric)
    assert (np.linalg.norm(found.dual_variables, DUAL_ORDER[metric], axis=1) <= weights * (1 + 1e-12)).all()  # eq. 42
    for site in np.unique(found.labels):
        own = found.labels == site
        forces, least = found.dual_variables[own], optimum(points[own], weights[own], metric)
        assert np.abs(forces.sum(axis=0)).max() <= 1e-12 * weights.sum()  # eq. 41
        assert np.sum(forces * (points[own] - points[own][0])) == pytest.approx(least, rel=1e-7)
        assert found.dual_values[site] == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("power", [1, 1.05, 1.5, 2])
def test_the_check_tells_a_best_site_from_a_shifted_one(power):
    points, weights = customers("clustered", 0)
    sites = multi_weber(points, 3, weights, method=Cooper(restarts=1), power=power).centers
    sites[0] += 0.05
    found = diagnose(points, sites, weights, power=power)
    assert np.isclose(found.dual_values, found.site_costs, rtol=1e-8).tolist() == [False, True, True]
    own = found.labels == 0
    assert found.dual_values[0] == pytest.approx(optimum(points[own], weights[own], power=power), rel=1e-7)


def test_sites_in_another_dimension_are_refused():
    with pytest.raises(InputError, match="centers are in 3 dimensions"):
        diagnose(SQUARE, [[0, 0, 0]])
