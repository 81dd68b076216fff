import itertools

import numpy as np
import pytest

from geoweber import InfeasibleError, InputError
from geoweber.core import multi_weber, weber
from geoweber.core.assignment import assign_within_capacity, check_capacity
from geoweber.core.assignment.packing import Packing
from geoweber.core.assignment.transport import solve_transport
from geoweber.core.capacitated.siting import site_within_capacity
from geoweber.core.clock import Clock
from geoweber.core.discrete import choose_candidates
from geoweber.core.problem import Capacities, Run
from geoweber.core.solution import Solution
from tests.programs import LAYOUTS, exact_medians, least_assignment, plane_table, problem_of, seeded_customers


@pytest.fixture
def on_both_sets():
    """Once is enough here, as these solvers ask the kernels only for nearest sites."""


def tight_case(layout, count, k, slack, seed=0):
    points, weights = seeded_customers(layout, count, seed)
    weights = np.minimum(weights, weights.sum() / k / 2)
    return points, weights, np.random.default_rng(seed).uniform(0, 100, (k, 2)), np.full(k, slack * weights.sum() / k)


def checked_cost(points, weights, sites, capacities, labels):
    """The cost, once it is sure that no site is overloaded and nobody passes a nearer one with room."""
    room = capacities - np.bincount(labels, weights, len(sites))
    assert (room >= -1e-12 * capacities).all()
    table = plane_table(points, sites)
    own = table[np.arange(len(labels)), labels]
    assert not ((table < own[:, None] * (1 - 1e-12)) & (weights[:, None] < room)).any()
    return weights @ own


def assigned_cost(points, weights, sites, capacities, clock=None):
    labels = assign_within_capacity(problem_of(points, weights, 0), sites, capacities, clock or Clock())
    return checked_cost(points, weights, sites, capacities, labels)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_transport_equals_the_linear_program_from_any_prices(layout, metric):
    points, weights, sites, capacities = tight_case(layout, 300, 7, 1.02)
    capacities *= [0, 2, 0.5, 1.5, 1, 1, 1]
    table = plane_table(points, sites, metric)
    best = least_assignment(table, weights, capacities, whole=False)
    for prices in (np.zeros(7), np.arange(7) * 30.0):
        found = solve_transport(table, weights, capacities, prices, Clock())
        assert found.flows.sum(axis=0) == pytest.approx(weights)
        assert (found.flows.sum(axis=1) <= capacities + 1e-9).all()
        assert (found.flows.T * table).sum() == pytest.approx(best, rel=1e-7)
        assert Packing(table, weights, capacities).bound(found.prices) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_tiny_cases_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    points, sites, weights = rng.random((8, 2)), rng.random((3, 2)), rng.integers(5, 30, 8) * 1.0
    capacities = np.ceil(rng.dirichlet([9, 9, 9]) * weights.sum()) + seed % 3
    options = np.array(list(itertools.product(range(3), repeat=8)))
    fitting = options[(np.einsum("oij,i->oj", np.eye(3)[options], weights) <= capacities).all(axis=1)]
    if len(fitting) == 0:
        with pytest.raises(InfeasibleError, match=r"^(?!.*no proof)"):
            assigned_cost(points, weights, sites, capacities)
    else:
        best = (plane_table(points, sites)[np.arange(8), fitting] @ weights).min()
        assert assigned_cost(points, weights, sites, capacities) == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("layout", LAYOUTS[:3])
def test_assignment_is_close_to_the_integer_program(layout):
    points, weights, sites, capacities = case = tight_case(layout, 40, 4, 1.04)
    best = least_assignment(plane_table(points, sites), weights, capacities, whole=True)
    assert assigned_cost(*case) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("weight", [1.0, 0.1, 1 / 3])
def test_equal_weights_that_fit_exactly_cost_what_the_linear_program_does(weight):
    points, _, sites, _ = tight_case("clustered", 600, 6, 1)
    weights, capacities = np.full(600, weight), np.full(6, 100 * weight)
    best = least_assignment(plane_table(points, sites), np.ones(600), np.full(6, 100.0), whole=False) * weight
    assert assigned_cost(points, weights, sites, capacities) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize("decimals", [0, 2])
def test_unequal_weights_that_fit_exactly(decimals):
    points, weights, sites, _ = tight_case("uniform", 500, 4, 1)
    weights = weights.round(decimals)
    capacities = np.bincount(np.arange(500) % 4, weights).round(decimals)
    bound = least_assignment(plane_table(points, sites), weights, capacities, whole=False)
    assert assigned_cost(points, weights, sites, capacities) == pytest.approx(bound, rel=5e-3)


@pytest.mark.parametrize(("layout", "k"), [("clustered", 4), ("skewed", 12)])
def test_many_customers_are_within_a_thousandth_of_a_bound(layout, k):
    points, weights, sites, capacities = tight_case(layout, 4000, k, 1.001)
    weights = np.minimum(weights, 50)
    capacities[:] = 1.001 * weights.sum() / k
    table = plane_table(points, sites)
    prices = solve_transport(table, weights, capacities, np.zeros(k), Clock()).prices
    assert (prices >= 0).all()
    bound = weights @ (table + prices).min(axis=1) - capacities @ prices  # by weak duality, whatever the prices
    assert assigned_cost(points, weights, sites, capacities) == pytest.approx(bound, rel=1e-3)


def test_giants_that_fit_only_one_way_leave_the_small_customers_near_their_sites():
    points, weights = seeded_customers("uniform", 3500, 0)
    sites = np.array([[25.0, 50], [75, 50]])
    points[:5], weights[:5] = sites[[0, 1, 0, 1, 0]], np.array([3, 3, 2, 2, 2]) * 1e5
    capacities, table = np.full(2, 1.001 * weights.sum() / 2), plane_table(points, sites)
    best = 5e5 * 50 + weights[5:] @ table[5:].min(axis=1)  # one giant of each size has to cross
    assert assigned_cost(points, weights, sites, capacities) == pytest.approx(best, rel=1e-3)


def test_sites_with_no_capacity_or_no_limit():
    points, weights, sites, _ = tight_case("clustered", 80, 3, 1)
    capacities = np.array([0, weights.sum() / 9, np.inf])
    best = least_assignment(plane_table(points, sites), weights, capacities, whole=True)
    assert assigned_cost(points, weights, sites, capacities) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("weights", "capacities", "message"),
    [
        ([600, 700], [500, 750], r"demand is 1,300, but the 2 facilities have a total capacity of 1,250.* 50 too"),
        ([9, 1, 1], [8, 8], r"1 of 3 rows has more demand than any.*row 0.*demand is 9 .* capacity is 8"),
        ([6, 6, 6], [10, 10], r"3 customers have a demand of 6 or more.*room for only 2"),
        ([2, 4, 4], [5, 5], r"demand is 10 .* can fill only 8"),
        ([0.2, 0.4, 0.4], [0.5, 0.5], r"demand is 1 .* can fill only 0.8"),
    ],
)
def test_counting_proves_that_the_customers_cannot_fit(weights, capacities, message):
    with pytest.raises(InfeasibleError, match=message):
        check_capacity(np.array(weights, float), np.array(capacities, float))


def test_an_integer_program_proves_what_counting_cannot(capfd):
    points, _, sites, _ = tight_case("uniform", 4, 2, 1)
    with pytest.raises(InfeasibleError, match=r"proves that the 4 largest customers, with a demand of 20, cannot"):
        assigned_cost(points, np.array([7.0, 6, 5, 2]), sites, np.full(2, 10.0))
    assert capfd.readouterr() == ("", "")


def test_an_integer_program_silently_finds_what_the_beam_search_misses(capfd):
    rng = np.random.default_rng(904)
    count, k = rng.integers(8, 45), rng.integers(2, 8)
    points, sites = rng.random((count, 2)), rng.random((k, 2))
    rng.integers(1, 100, count)
    weights = rng.lognormal(0, 0.8, count)
    capacities = np.full(k, 1.003 * weights.sum() / k)
    cost = assigned_cost(points, weights, sites, capacities)
    assert capfd.readouterr() == ("", "")
    assert cost == pytest.approx(least_assignment(plane_table(points, sites), weights, capacities, whole=True))


def test_a_failure_without_proof_says_so():
    points, _, sites, _ = tight_case("uniform", 12, 2, 1)
    weights = np.append(np.ones(11), 1 + 1e-9)  # the halves differ by less than the integer program can see
    case = points, weights, sites, np.full(2, weights.sum() / 2)
    with pytest.raises(InfeasibleError, match=r"found no assignment .* no proof that none exists.*demand is 12"):
        assigned_cost(*case)
    with pytest.raises(InfeasibleError, match=r"was stopped before .* no proof"):
        assigned_cost(*case, Clock(progress=lambda _: False))


def test_too_many_facilities_are_refused_only_when_a_capacity_binds():
    points, weights = seeded_customers("grid", 1001, 0)
    assert assigned_cost(points, weights, points, np.ones(1001)) == 0
    with pytest.raises(InputError, match="1,001 facilities, above the limit of 1,000"):
        assigned_cost(points, weights, points / 2, np.ones(1001))


def sited(points, weights, capacities, **run):
    problem = problem_of(points, weights, len(capacities), capacities=Capacities(np.zeros(0), capacities[0]))
    free = Solution.at(problem, multi_weber(points, len(capacities), weights, effort="quick").centers)
    return free, site_within_capacity(problem, free, Run("quick", **run))


def test_sites_move_under_the_capacities_and_each_is_best_for_its_own_customers():
    points, weights, _, capacities = tight_case("clustered", 400, 4, 1.02, seed=3)
    free, plan = sited(points, weights, capacities)
    assert plan.converged
    assert checked_cost(points, weights, plan.sites, capacities, plan.labels) == pytest.approx(plan.value)
    assert plan.value < least_assignment(plane_table(points, free.sites), weights, capacities, whole=False)
    own = sum(weber(points[plan.labels == site], weights[plan.labels == site]).cost for site in range(4))
    assert plan.value == pytest.approx(own, rel=1e-4)


def test_a_town_too_large_for_one_site_gets_a_second_from_afar():
    rng = np.random.default_rng(0)
    points = np.repeat([[0.0, 0], [100, 0], [100, 10]], [200, 50, 50], axis=0) + rng.normal(size=(300, 2))
    free, plan = sited(points, np.ones(300), np.full(3, 100.0))
    assert [np.count_nonzero(found.sites[:, 0] < 50) for found in (free, plan)] == [1, 2]
    assert plan.distances.max() < 20


@pytest.mark.parametrize("seed", range(2))
def test_candidates_under_capacities_are_close_to_the_integer_program(seed):
    points, weights, _, capacities = tight_case(LAYOUTS[seed], 24, 3, 1.1, seed)
    candidates = np.random.default_rng(seed).uniform(0, 100, (10, 2))
    problem = problem_of(points, weights, 3, candidates=candidates, capacities=Capacities(np.zeros(0), capacities[0]))
    plan = site_within_capacity(problem, choose_candidates(problem, Run()), Run())
    assert (candidates[plan.ids] == plan.sites).all()
    assert len({tuple(site) for site in plan.sites} & {tuple(site) for site in candidates}) == 3
    best = exact_medians(plane_table(points, candidates), weights, 3, capacities=np.full(10, capacities[0]))
    assert checked_cost(points, weights, plan.sites, capacities, plan.labels) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("cancel_at", [0.0, 0.05, 0.3, 0.7])
def test_a_cancelled_run_still_keeps_to_the_capacities(cancel_at):
    points, weights, _, capacities = tight_case("skewed", 3500, 4, 1.01)
    plan = sited(points, weights, capacities, clock=Clock(progress=lambda done: done < cancel_at))[1]
    assert not plan.converged
    assert checked_cost(points, weights, plan.sites, capacities, plan.labels) == pytest.approx(plan.value)


def test_transport_does_not_pass_a_customer_through_a_tiny_site_crumb_by_crumb():
    for costs in np.sort(np.random.default_rng(0).random((200, 1, 3)) ** 3):
        steps = []
        solve_transport(costs, np.ones(1), np.array([0.5, 0.01, 1]), np.zeros(3), Clock(progress=steps.append))
        assert len(steps) < 10
