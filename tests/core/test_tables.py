"""The discrete engine on tables too large to enumerate, and its kernels."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from geoweber.core.discrete import limited, pool, unlimited
from geoweber.core.discrete.relaxation import proven_by
from geoweber.core.kernels import table_kernels
from geoweber.core.kernels.table import Table
from geoweber.core.matrix import Matrix
from geoweber.core.multi.search import Search
from geoweber.core.objectives import Coverage, WorstDistance
from geoweber.core.problem import Run, ServiceTarget
from geoweber.core.solve import solve
from geoweber.geo.ellipsoid import Ellipsoid
from tests.programs import plane_table, problem_of, seeded_customers
from tests.service_programs import QUESTIONS, exact_value, road_like


@pytest.fixture
def on_both_sets():
    """Only the tests that name `kernels` run on both, as the rest try what is above them."""


@cache
def case(question, count, width, capacities=False):
    problem = road_like(question, 1, count, width, capacities)
    return problem, exact_value(problem)


def assert_around(problem, solution, optimum, loss):
    """The optimum lies between the value and the bound, and the value is near it."""
    low, high = sorted([solution.value, solution.bound])
    assert low * (1 - 1e-9) <= optimum <= high * (1 + 1e-9)
    assert (solution.value == low) == isinstance(problem.objective, Coverage) or low == high
    assert solution.value == pytest.approx(optimum, rel=loss)
    assert problem.service is None or problem.service.is_met(problem.weights, solution.distances)


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_question_equals_the_integer_program_and_is_proven(kernels, question):
    problem, optimum = case(question, 80, 24)
    solution = solve(problem, Search(), Run("quick", prove=1e-6, proof_asked=True))
    assert_around(problem, solution, optimum, 1e-6)
    assert solution.bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("most_read", [10**6, 200], ids=["priced in full", "priced on a sample"])
@pytest.mark.parametrize("question", QUESTIONS)
def test_shortlists_come_close_and_their_bounds_hold(monkeypatch, question, most_read):
    monkeypatch.setattr(pool, "MOST_PAIRS", 250)
    monkeypatch.setattr(pool, "_MOST_READ", most_read)
    monkeypatch.setattr(unlimited, "_SMALL_COVER", 0)
    problem, optimum = case(question, 80, 24)
    assert_around(problem, solve(problem, Search(), Run("quick")), optimum, 0.25)


@pytest.mark.parametrize("most_pairs", [10**6, 0], ids=["whole", "shortlist"])
@pytest.mark.parametrize("question", ["total", "coverage", "fewest"])
def test_capacities_come_close_to_the_integer_program(monkeypatch, question, most_pairs):
    monkeypatch.setattr(limited, "_MOST_PAIRS", most_pairs)
    problem, optimum = case(question, 30, 22 if question == "coverage" else 12, capacities=True)
    solution = solve(problem, Search(), Run("quick"))
    assert_around(problem, solution, optimum, 0.02)
    served = solution.labels >= 0
    assert np.bincount(solution.labels[served], problem.weights[served]).max() <= problem.capacities.new


@pytest.mark.parametrize(
    "asked",
    [{"objective": Coverage(15.0)}, {"objective": WorstDistance()}, {"k": None, "service": ServiceTarget(30.0, 0.9)}],
)
def test_candidates_and_their_matrix_give_one_plan_and_a_seed_repeats_it(asked):
    (points, weights), places = seeded_customers("clustered", 150, 0), seeded_customers("uniform", 42, 1)[0]
    in_plane = replace(problem_of(points, weights, 4, existing=places[:2], candidates=places[2:]), **asked)
    matrix = Matrix(plane_table(points, places))
    as_matrix = replace(in_plane, distances=matrix, existing=np.arange(2), candidates=np.arange(2, 42))
    first, again, other = (solve(problem, Search(), Run("quick", 3)) for problem in (in_plane, in_plane, as_matrix))
    assert (first.ids.tolist(), first.bound) == (again.ids.tolist(), again.bound)
    assert other.distances == pytest.approx(first.distances)


@pytest.mark.parametrize("k", [1, 3, 25])
def test_the_kernels_agree_with_full_arrays(kernels, k):
    rng, kernels = np.random.default_rng(k), table_kernels(0)
    costs, fallback = rng.integers(40, size=(60, 30)) * 1.0, rng.integers(45, size=60) * 1.0
    table = Table.of(costs)
    table, chosen = table.with_costs(table.costs, fallback), rng.permutation(30)[:k]
    capped, bids = np.minimum(costs, fallback[:, None]), fallback * rng.random(60)

    slots, paid = kernels.two_cheapest(table, chosen, fallback)
    options = np.column_stack([capped[:, chosen], fallback, fallback])
    assert (paid == np.sort(options, axis=1)[:, :2].T).all()
    assert (options[np.arange(60), slots] == paid).all()
    assert kernels.takings(table, bids)[0] == pytest.approx(np.maximum(bids[:, None] - costs, 0).sum(axis=0))
    assert (kernels.times_served(table, bids, chosen) == (costs[:, chosen] < bids[:, None]).sum(axis=1)).all()

    gains, starts, columns, spared, _ = kernels.swap_terms(table, slots[0], paid, k)
    for slot in range(k):
        without = np.delete(options, slot, axis=1).min(axis=1)
        terms = slice(starts[slot], starts[slot + 1])
        savings = gains + np.bincount(columns[terms], spared[terms], 30)
        assert savings == pytest.approx(without.sum() - np.minimum(capped, without[:, None]).sum(axis=0))

    sums = kernels.sums_by_owner(*table.by_column[:2], chosen, slots[0], bids, k + 1)[0]
    owned = bids[:, None] * (slots[0][:, None] == np.arange(k + 1))
    assert sums == pytest.approx((costs < fallback[:, None])[:, chosen].T @ owned)


@pytest.mark.parametrize("count", [5, 3000])
def test_a_pair_on_the_ellipsoid_is_within_its_own_distance_however_it_is_asked_for(count):
    rng = np.random.default_rng(count)
    points, sites = (rng.uniform([-180, -89], [180, 89], (size, 2)) for size in (count, 700))
    source = Ellipsoid(points, np.ones(count))
    radii = source.to_assigned(sites, np.arange(count) % 700)
    radii[4:] = -1
    pairs = np.hstack([np.array(batch) for batch in source.within(sites, radii)])
    table = source.columns(sites, np.arange(4))
    assert (table.diagonal() == radii[:4]).all()
    assert (pairs == [*np.nonzero(table <= radii[:4, None]), table[table <= radii[:4, None]]]).all()


@pytest.mark.parametrize("cost", [0.1, 0.3, 0.7, 1.1])
def test_rounding_over_many_equal_customers_lifts_no_bound_above_the_cost(cost):
    count = 200_000
    bids = np.full(count, 2 * count * cost)  # a fine above the cost of the whole plan
    takings = table_kernels(0).takings(Table.of(np.full((count, 1), cost)), bids)[0]
    assert 0.999 * count * cost < proven_by(bids, takings) <= count * cost
