import itertools
import tracemalloc

import numpy as np
import pytest

from geoweber.core.clock import Clock
from geoweber.core.discrete import choice, choose_candidates
from geoweber.core.problem import Run
from tests.programs import LAYOUTS, exact_medians, plane_table, problem_of, seeded_customers

COST_MODELS = [("euclidean", 1.0), ("manhattan", 1.0), ("chebyshev", 1.0), ("euclidean", 1.5), ("euclidean", 2.0)]
NONE = np.empty((0, 2))


@pytest.fixture
def on_both_sets():
    """Once is enough here, as these solvers ask the kernels only for nearest sites."""


def scattered(count, seed):
    return np.random.default_rng(seed).uniform(0, 100, (count, 2))


def chosen_cost(points, weights, candidates, k, fixed=NONE, metric="euclidean", power=1.0, start=None, **run):
    problem = problem_of(points, weights, k, metric, power, existing=fixed, candidates=candidates)
    rows = choose_candidates(problem, Run(**run), start).ids[len(fixed) :]
    assert len(set(rows.tolist())) == len(rows) == k
    return weights @ plane_table(points, np.vstack([fixed, candidates[rows]]), metric).min(axis=1) ** power


@pytest.mark.parametrize(
    ("seed", "layout", "model"), [(seed, *case) for seed, case in enumerate(itertools.product(LAYOUTS, COST_MODELS))]
)
def test_200_customers_cost_what_the_integer_program_does(seed, layout, model):
    points, weights = seeded_customers(layout, 200, seed)
    candidates, fixed, k = scattered(30, seed), scattered(seed % 3, seed + 99), (2, 3, 5, 8, 12, 4, 6)[seed % 7]
    table = plane_table(points, np.vstack([fixed, candidates]), model[0]) ** model[1]
    best = exact_medians(table, weights, k, len(fixed))
    assert chosen_cost(points, weights, candidates, k, fixed, *model) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("rivals", [0, 3])
@pytest.mark.parametrize("model", COST_MODELS)
def test_one_site_is_the_cheapest_of_all(model, rivals):
    for seed, layout in enumerate(LAYOUTS):
        points, weights = seeded_customers(layout, 300, seed)
        candidates, fixed = scattered(500, seed) * 1.5 - 25, scattered(rivals, seed + 50)
        to_rivals = plane_table(points, fixed, model[0]).min(axis=1, initial=np.inf, keepdims=True)
        best = (weights @ np.minimum(plane_table(points, candidates, model[0]), to_rivals) ** model[1]).min()
        assert chosen_cost(points, weights, candidates, 1, fixed, *model) == pytest.approx(best, rel=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_ties_and_shared_places_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.integers(4, size=(12, 2)) * 1.0, 10.0 ** rng.integers(-6, 7, 12)
    candidates = np.unique(rng.integers(4, size=(14, 2)) * 1.0, axis=0)
    k, fixed = int(rng.integers(1, len(candidates) + 1)), candidates[: seed % 2]
    best = min(
        weights @ plane_table(points, np.vstack([fixed, *sites])).min(axis=1)
        for sites in itertools.combinations(candidates, k)
    )
    assert chosen_cost(points, weights, candidates, k, fixed) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("squeeze", "rivals"), [(1.0, 2), (0.1, 0)], ids=["everywhere", "along a road"])
def test_windows_come_close_to_the_integer_program(monkeypatch, squeeze, rivals):
    monkeypatch.setattr(choice, "_WHOLE_TABLE", 0)
    points, weights = seeded_customers("clustered", 200, 1)
    candidates, fixed = scattered(50, 2) * [1, squeeze], scattered(rivals, 3)
    best = exact_medians(plane_table(points, np.vstack([fixed, candidates])), weights, 15, rivals)
    assert chosen_cost(points, weights, candidates, 15, fixed, effort="quick") == pytest.approx(best, rel=1e-3)


def test_a_large_problem_finds_planted_towns_without_the_full_table(monkeypatch):
    monkeypatch.setenv("GEOWEBER_KERNELS", "numpy")  # loading Numba would count as memory
    rng = np.random.default_rng(0)
    towns = np.array(list(itertools.product([20.0, 50.0, 80.0], [30.0, 70.0])))
    around = rng.normal(size=(2500, 1, 2))
    points = np.vstack([towns + around, towns - around]).reshape(-1, 2)  # so each town's centre is its best site
    candidates = np.vstack([towns, scattered(20_000, 1)])
    problem = problem_of(points, np.ones(len(points)), 6, candidates=candidates)
    tracemalloc.start()
    rows = choose_candidates(problem, Run(effort="quick")).ids
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sorted(rows) == list(range(6))
    assert peak < 8 * len(points) * len(candidates) / 10


@pytest.mark.parametrize("count", [200, 5000])
def test_a_cancelled_search_still_chooses_and_is_no_dearer_than_its_start(count):
    points, weights = seeded_customers("clustered", count, 4)
    candidates, clock = scattered(400, 4), Clock(progress=lambda _: False)
    start = np.unique(plane_table(points[:5], candidates).argmin(axis=1))
    cost = chosen_cost(points, weights, candidates, 6, start=start, clock=clock)
    assert clock.cut_short
    assert cost <= weights @ plane_table(points, candidates[start]).min(axis=1)


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_against_brute_force_and_is_exact_for_one_site(seed):
    points, weights = seeded_customers(LAYOUTS[seed % len(LAYOUTS)], 60, seed)
    k, (metric, power) = 1 + seed % 4, COST_MODELS[seed % 5]
    candidates, fixed = scattered(10, seed), scattered(seed % 3, seed + 1)
    problem = problem_of(points, weights, k, metric, power, existing=fixed, candidates=candidates)
    best = min(
        weights @ plane_table(points, np.vstack([fixed, *sites]), metric).min(axis=1) ** power
        for sites in itertools.combinations(candidates, k)
    )
    assert best * (1 - 1e-9 if k == 1 else 0.97) <= choose_candidates(problem, Run()).bound <= best
    assert choose_candidates(problem, Run(clock=Clock(0))).bound <= best
