"""The four questions on small tables, against enumeration of every plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from geoweber import InfeasibleError
from geoweber.core.clock import Clock
from geoweber.core.matrix import Matrix
from geoweber.core.multi.search import Search
from geoweber.core.objectives import Coverage, TotalCost, WorstDistance
from geoweber.core.problem import Capacities, Problem, Run, ServiceTarget
from geoweber.core.solve import solve
from geoweber.errors import UnmetTargetError

QUESTIONS = ["total", "limit", "share", "coverage", "fewest", "fewest share", "worst", "worst share"]


@pytest.fixture
def on_both_sets():
    """Only the tests that name `kernels` run on both, as the rest try what is above them."""


def seeded(question, seed, count=24, width=9, capacities=False):
    rng = np.random.default_rng(seed)
    if seed % 2:
        values = rng.uniform(0, 100, (count, width))
    else:
        values = np.linalg.norm(rng.uniform(0, 100, (count, 1, 2)) - rng.uniform(0, 100, (width, 2)), axis=2)
    values = np.round(values / 10) * 10 if seed % 5 == 0 else values  # many ties
    values[rng.random(values.shape) < (0, 0.1, 0.25 if capacities else 0.55)[seed % 3]] = np.inf
    weights = rng.integers(1, 6, count) * 1.0 if seed % 4 < 2 else rng.lognormal(size=count)
    old, k, power = int(seed % 7 > 4), int(rng.integers(1, 4)), 1 + (seed % 11 == 0)
    objective = {"coverage": Coverage(40.0, power), "worst": WorstDistance(power)}
    service = {"limit": ServiceTarget(70.0), "fewest": ServiceTarget(60.0)}.get(question)
    room = weights.sum() / (k + old) * rng.uniform(1.05, 1.5) * (0.6 if question == "coverage" else 1)
    return Problem(
        weights=weights,
        k=None if "fewest" in question else k,
        existing=np.arange(old),
        candidates=np.arange(old, width),
        distances=Matrix(values),
        objective=objective.get(question.split()[0], TotalCost(power)),
        service=ServiceTarget(35.0, 0.6) if "share" in question else service,
        capacities=Capacities(np.full(old, room), room * rng.uniform(0.8, 1.2, width - old)) if capacities else None,
    )


def ranks(problem, distances, new):
    """For each row of distances, what is compared, the most important first. Less is better."""
    weights, objective, served = problem.weights, problem.objective, distances < np.inf
    lost, known = ~served @ weights, np.where(served, distances, 0)
    keys = [lost, known**problem.power @ weights]
    if isinstance(objective, Coverage):
        keys.insert(0, ~(distances <= objective.distance) @ weights)
    if isinstance(objective, WorstDistance):
        keys.insert(1, known.max(axis=1))
    return np.round(np.column_stack([np.full(len(lost), new), *keys]), 8)


def assignments(problem, chosen):
    """The distances of every way to serve the customers from these candidates."""
    table = problem.distances.values[:, np.append(problem.existing, problem.candidates[chosen]).astype(int)]
    if problem.capacities is None:
        return table.min(axis=1, initial=np.inf)[None]
    covering, count = isinstance(problem.objective, Coverage), table.shape[1]
    table = np.where(table <= problem.objective.distance, table, np.inf) if covering else table
    options = [[*np.flatnonzero(row < np.inf), *[count] * int(covering or np.isinf(row).all())] for row in table]
    labels = np.array(list(itertools.product(*options)))
    loads = np.einsum("i,aij->aj", problem.weights, labels[:, :, None] == np.arange(count))
    labels = labels[(loads <= problem.capacities.of_sites(chosen)).all(axis=1)]
    return np.column_stack([table, np.full(len(table), np.inf)])[np.arange(len(table)), labels]


def best_rank(problem):
    width, service = len(problem.candidates), problem.service
    reachable = np.isfinite(problem.distances.values).any(axis=1)
    for k in range(width + 1) if problem.k is None else [problem.k]:
        plans = np.vstack([assignments(problem, np.array(c, int)) for c in itertools.combinations(range(width), k)])
        if service:
            within = (plans <= service.distance) @ problem.weights
            plans = plans[within >= (service.share - 1e-12) * problem.weights.sum()]
        if problem.k is None and problem.capacities is not None:
            plans = plans[np.isfinite(plans[:, reachable]).all(axis=1)]
        if len(plans):
            return min(map(tuple, ranks(problem, plans, k)))
    return None


def checked_rank(problem, solution):
    """The solution's rank, once it is sure that its parts agree and that it keeps every limit."""
    old, served, weights = len(problem.existing), solution.labels >= 0, problem.weights
    chosen = solution.ids[old:]
    assert len(set(chosen)) == len(chosen) == (len(chosen) if problem.k is None else problem.k)
    assert (solution.sites == np.append(problem.existing, problem.candidates[chosen])).all()
    distances = np.full(len(weights), np.inf)
    distances[served] = problem.distances.values[served, solution.sites[solution.labels[served]]]
    assert np.array_equal(solution.distances, np.where(served, distances, np.nan), equal_nan=True)
    assert problem.service is None or problem.service.is_met(weights, solution.distances)
    if problem.capacities is not None:
        loads = np.bincount(solution.labels[served], weights[served], len(solution.sites))
        assert (loads <= problem.capacities.of_sites(chosen) * (1 + 1e-12)).all()
    return tuple(ranks(problem, distances[None], len(chosen))[0])


def best_value(problem, rank):
    if problem.k is None:
        return rank[0]
    return 1 - rank[1] / problem.weights.sum() if isinstance(problem.objective, Coverage) else rank[2]


def assert_optimal(problem):
    if (best := best_rank(problem)) is None:
        with pytest.raises(InfeasibleError):
            solve(problem, Search(), Run(effort="quick"))
        return
    solution = solve(problem, Search(), Run(effort="quick", prove=1e-6, proof_asked=True))
    assert checked_rank(problem, solution) == pytest.approx(best, rel=1e-6)
    assert solution.value == pytest.approx(best_value(problem, best), rel=1e-6, abs=1e-8)
    assert solution.bound == pytest.approx(solution.value, rel=2e-6)


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_question_and_its_ties_against_enumeration(kernels, question):
    for seed in range(9):
        assert_optimal(seeded(question, seed + 12 * QUESTIONS.index(question)))


@pytest.mark.parametrize("question", QUESTIONS[:7])
def test_with_capacities_against_enumeration(kernels, question):
    for seed in range(4):
        assert_optimal(seeded(question, seed + 4 * QUESTIONS.index(question), 7, 5, capacities=True))


@pytest.mark.parametrize("capacities", [False, True])
@pytest.mark.parametrize("question", QUESTIONS[:7])
def test_a_run_that_is_cancelled_at_any_step_keeps_the_limits_and_has_a_true_bound(question, capacities):
    problem = seeded(question, 9, *((7, 5) if capacities else (24, 9)), capacities=capacities)
    problem = problem if problem.k is None else replace(problem, k=3)
    best, answers = best_value(problem, best_rank(problem)), 0
    for steps in (0, 3, 10, 40, 200, 5000):
        calls = itertools.count()
        try:
            solution = solve(problem, Search(), Run("quick", clock=Clock(progress=lambda _: next(calls) < steps)))  # noqa: B023
        except InfeasibleError as error:
            assert not getattr(error, "proven", False)  # noqa: PT017
            continue
        checked_rank(problem, solution)
        answers += 1
        assert solution.bound >= best - 1e-8 if question == "coverage" else solution.bound <= best + 1e-8
    assert answers


def on_a_line(customers, sites, k, **others):
    table = np.abs(np.subtract.outer(customers, sites)) * 1.0
    places = {"existing": np.arange(0), "candidates": np.arange(len(sites))}
    return Problem(weights=np.ones(len(table)), k=k, distances=Matrix(table), **places | others)


def refusal(problem):
    with pytest.raises(UnmetTargetError) as caught:
        solve(problem, Search(), Run())
    error = caught.value
    return error.proven, list(error.rows), error.share, error.distance, error.k


def test_too_few_sites_for_a_target_name_the_distance_and_the_k_that_would_do():
    problem = on_a_line([0, 1, 10, 11, 30], [0, 6, 10, 30], 2, service=ServiceTarget(1.0))
    assert refusal(problem) == (True, [4], 0.8, 6.0, 3)


@pytest.mark.parametrize("k", [1, None])
def test_customers_beyond_every_site_are_named(k):
    problem = on_a_line([0, 1, 17], [0, 10], k, service=ServiceTarget(5.0))
    assert refusal(problem) == (True, [2], pytest.approx(2 / 3), 10.0 if k else 7.0, None)


def test_a_share_that_is_met_exactly_is_met_and_existing_sites_may_be_enough():
    problem = on_a_line(range(10), [0, 9], None, service=ServiceTarget(7.0, 0.8), existing=np.arange(1))
    solution = solve(replace(problem, candidates=np.array([1])), Search(), Run())
    assert (solution.value, solution.bound, len(solution.sites)) == (0, 0, 1)


def test_given_sites_are_only_assigned_and_leave_out_those_without_a_route():
    problem = on_a_line([0, 1, 2, np.inf], [0, 9], 0, existing=np.arange(2), candidates=None)
    assert solve(problem, Search(), Run()).labels.tolist() == [0, 0, 0, -1]
    limited = solve(replace(problem, capacities=Capacities(np.array([2.0, 2.0]))), Search(), Run())
    assert (limited.labels.tolist(), limited.value) == ([0, 0, 1, -1], 8)


@pytest.mark.parametrize("capacities", [False, True])
@pytest.mark.parametrize("question", ["total", "share", "coverage", "worst"])
def test_one_more_site_is_never_worse_even_with_no_time(question, capacities):
    problem = replace(seeded(question, 6, 14, 9, capacities), k=4)
    smaller = solve(problem, Search(), Run("quick"))
    larger = solve(replace(problem, k=5), Search(), Run(clock=Clock(0)), smaller)
    assert checked_rank(replace(problem, k=5), larger)[1:] <= checked_rank(problem, smaller)[1:]
