"""Opening costs, minimum loads, addresses and suppliers in the discrete engine, against enumeration and programs."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from geoweber import InfeasibleError
from geoweber.core.assignment.packing import Packing, mended, rounded
from geoweber.core.clock import Clock
from geoweber.core.discrete import pool
from geoweber.core.discrete.questions import answer
from geoweber.core.kernels import table_kernels
from geoweber.core.matrix import Matrix
from geoweber.core.problem import Capacities, Problem, Run, ServiceTarget
from geoweber.core.suppliers import Suppliers


@pytest.fixture
def on_both_sets():
    """Only the tests that name `kernels` run on both, as the rest try what is above them."""


def on_matrix(values, k, old=0, **terms):
    values = np.asarray(values, float)
    sites = {"existing": np.arange(old), "candidates": np.arange(old, values.shape[1])}
    return Problem(k=k, distances=Matrix(values), **{"weights": np.ones(len(values))} | sites | terms)


def tiny(seed, count=6, width=5):
    """Few enough customers to try every assignment. Some sites cannot be supplied."""
    rng, old = np.random.default_rng(seed), seed % 2
    values, ports = rng.uniform(0, 50, (count, width)), rng.uniform(0, 30, (2, width))
    ports[:, rng.integers(width)] = np.inf if seed % 3 == 0 else 0
    weights = rng.integers(1, 6, count) * (1.0 if seed % 4 else 0.1)
    terms = {
        "opening_costs": weights.mean() * rng.uniform(0, 40, width - old),
        "min_loads": weights.sum() * rng.uniform(0.1, 0.45, width - old),
        "capacities": Capacities(np.full(old, weights.max()), weights.sum() * rng.uniform(0.45, 0.8, width - old)),
        "addresses": np.arange(width - old) // 2,
        "suppliers": Suppliers(Matrix(ports)),
        "service": ServiceTarget(25.0, 0.7),
    }
    terms = {name: term for name, term in terms.items() if rng.random() < 0.6}
    return on_matrix(values, None if "opening_costs" in terms and seed % 5 else 2, old, weights=weights, **terms)


def totals(problem, chosen, labels):
    """Of each row of labels. Infinite where it breaks a limit."""
    sites, weights = np.append(problem.existing, problem.candidates[chosen]), problem.weights
    distances = problem.distances.values[np.arange(len(weights)), sites[labels]]
    inbound = 0 if problem.suppliers is None else problem.suppliers.distances.values.min(axis=0)[sites[labels]]
    loads, old = np.einsum("i,aij->aj", weights, labels[:, :, None] == np.arange(len(sites))), len(problem.existing)
    fine = np.full(len(labels), problem.addresses is None or len(set(problem.addresses[chosen])) == len(chosen))
    if problem.capacities is not None:
        fine &= (loads <= problem.capacities.of_sites(chosen) + 1e-12).all(axis=1)
    if problem.min_loads is not None:
        fine &= (loads[:, old:] >= problem.min_loads[chosen]).all(axis=1)
    if problem.service is not None:
        fine &= (distances <= problem.service.distance) @ weights >= problem.service.share * weights.sum() - 1e-9
    fees = 0 if problem.opening_costs is None else problem.opening_costs[chosen].sum()
    return np.where(fine, (distances + inbound) @ weights + fees, np.inf)


def least_total(problem):
    width, old, least = len(problem.candidates), len(problem.existing), np.inf
    for k in range(1 - old, width + 1) if problem.k is None else [problem.k]:
        labels = np.array(list(itertools.product(range(old + k), repeat=len(problem.weights))))
        for chosen in itertools.combinations(range(width), k):
            least = min(least, totals(problem, np.array(chosen, int), labels).min())
    return least


@pytest.mark.parametrize("seed", range(40))
def test_the_total_and_its_bound_equal_the_least_of_all_plans(seed):
    problem = tiny(seed)
    if (best := least_total(problem)) == np.inf:
        with pytest.raises(InfeasibleError):
            answer(problem, Run())
        return
    found = answer(problem, Run(prove=1e-6))
    assert found.value == pytest.approx(best) == totals(problem, found.ids[seed % 2 :], found.labels[None])[0]
    assert best * (1 - 1e-5) <= found.bound <= best * (1 + 1e-12)
    assert (found.distances == problem.distances.to_assigned(found.sites, found.labels)).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_run_that_is_cancelled_keeps_its_limits_and_a_true_bound(seed):
    problem, calls = tiny(seed), itertools.count()
    try:
        found = answer(problem, Run(clock=Clock(progress=lambda _: next(calls) < 8 * seed)))
    except InfeasibleError as error:
        if least_total(problem) < np.inf:
            assert not getattr(error, "proven", str(error).startswith("No plan can"))  # noqa: PT017
        return
    assert found.value == pytest.approx(totals(problem, found.ids[seed % 2 :], found.labels[None])[0])
    assert found.bound <= least_total(problem) * (1 + 1e-12)


@pytest.mark.parametrize("supplied", [False, True])
@pytest.mark.parametrize("k", [None, 5])
def test_a_table_too_large_to_hold_has_a_true_bound(k, supplied, monkeypatch):
    rng = np.random.default_rng(3)
    values = np.linalg.norm(rng.uniform(0, 100, (152, 1, 2)) - rng.uniform(0, 100, (80, 2)), axis=2)
    suppliers = Suppliers(Matrix(values[:2]), factor=0.4) if supplied else None
    problem = on_matrix(values[2:], k, opening_costs=rng.uniform(100, 400, 80), suppliers=suppliers)
    whole = answer(problem, Run(prove=1e-6, proof_asked=True))
    monkeypatch.setattr(pool, "MOST_PAIRS", 4000)
    found = answer(problem, Run())
    assert 0.9 * whole.value <= found.bound <= whole.value
    assert whole.bound <= found.value <= 1.01 * whole.value


def test_no_new_site_is_cheapest_beside_a_good_one():
    problem = on_matrix([[2, 1], [2, 1]], None, old=1, opening_costs=2.5)
    for terms in ({}, {"min_loads": 1.0}, {"capacities": Capacities(np.array([2.0]))}):
        found = answer(replace(problem, **terms), Run())
        assert (found.sites.tolist(), found.value, found.bound) == ([0], 4, pytest.approx(4, rel=1e-6))
    assert answer(replace(problem, opening_costs=1.5), Run()).value == 3.5


def test_what_is_impossible_names_its_cause():
    apart = [[1, np.inf], [1, np.inf], [np.inf, 1]]
    for problem, message in [
        (on_matrix(np.ones((3, 3)), 2, min_loads=1.2), "No plan can give 2 new facilities their min_load"),
        (on_matrix(np.ones((3, 3)), 2, min_loads=1.2, service=ServiceTarget(1)), "No plan can give 2 .* min_load"),
        (on_matrix(apart, None, opening_costs=1.0, min_loads=2.0), "No plan can serve everyone and .* min_load"),
        (on_matrix(apart, None, service=ServiceTarget(1), min_loads=2.0), "No plan can meet the .* min_load"),
        (on_matrix(apart, None, opening_costs=1.0, addresses=np.zeros(2, int)), "No plan can .* each address"),
        (on_matrix(apart, 2, addresses=np.zeros(2, int)), "k is 2, and there are 1"),
    ]:
        with pytest.raises(InfeasibleError, match=message):
            answer(problem, Run())


@pytest.mark.parametrize("seed", range(8))
def test_transport_between_two_limits_equals_a_linear_program(seed):
    rng, count, k = np.random.default_rng(seed), 150, 2 + seed
    costs, weights = np.round(rng.uniform(0, 9, (count, k)) + rng.uniform(0, 9, k), seed % 3), rng.uniform(1, 5, count)
    mean = weights.sum() / k
    packing = Packing(costs, weights, mean * rng.uniform(1.03, 1.3, k), mean * rng.choice([0, 0.8, 0.97], k))
    loads = np.kron(np.ones(count), np.eye(k))
    limits = np.vstack([loads, -loads]), np.append(packing.capacities, -packing.min_loads)
    best = linprog(costs.ravel(), *limits, np.kron(np.eye(count), np.ones(k)), weights).fun
    split = packing.transport(rng.uniform(-3, 3, k) * (seed % 2), Clock())
    assert (split.flows.T * costs).sum() == pytest.approx(best) == packing.bound(split.prices)
    whole = np.bincount(mended(packing, rounded(packing, split, Clock()), rng, 3 * k, Clock()), weights, k)
    assert ((packing.min_loads <= whole) & (whole <= packing.capacities)).all()


def test_knapsacks_equal_enumeration(kernels):
    rng, starts = np.random.default_rng(0), np.array([0, 8, 8, 9, 16, 24])
    sizes, gains, rooms = rng.integers(0, 12, 24), rng.random(24), np.array([15, 3, 0, 9, 30])
    sums, taken, _ = table_kernels(np.inf).best_loads(starts, sizes, gains, rooms)
    for sack, items in enumerate(map(slice, starts, starts[1:])):
        subsets = np.array(list(itertools.product([0, 1], repeat=len(sizes[items]))))
        assert sums[sack] == pytest.approx((subsets @ gains[items])[subsets @ sizes[items] <= rooms[sack]].max())
        assert taken[items] @ gains[items] == pytest.approx(sums[sack])
        assert taken[items] @ sizes[items] <= rooms[sack]
