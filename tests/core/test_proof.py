"""Each inequality of the proof, against sums and distances that are computed here."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from pyproj import Geod

from geoweber import InputError, core
from geoweber.core.clock import Clock
from geoweber.core.kernels.proof_types import arcs_over
from geoweber.core.metrics import METRICS
from geoweber.core.problem import Capacities, Problem
from geoweber.core.proof.budget import Budget
from geoweber.core.proof.demand import Gain
from geoweber.core.proof.peak import find_peak
from geoweber.core.proof.relaxation import Relaxation
from geoweber.core.space import Space
from geoweber.geo.ellipsoid import Ellipsoid
from tests.frames.brute import least_cost

GEOD = Geod(ellps="WGS84")
COSTS = [("euclidean", 1.0), ("euclidean", 1.5), ("euclidean", 2.0), ("manhattan", 1.0), ("chebyshev", 1.0)]
REGIONS = [((10, 51), 3e5), ((180, 0), 2e6), ((0, 90), 1e6), ((0, -90), 100), ((30, 30), 2e7)]


def random_problem(seed, count):
    """Also a way to draw places, and the true distances from the customers to some."""
    rng = np.random.default_rng(seed)
    weights, (name, power) = rng.lognormal(size=count), COSTS[seed // 2 % len(COSTS)]
    if seed % 2:
        middle, size = REGIONS[rng.integers(len(REGIONS))]

        def draw(count):
            start = np.tile(middle, (count, 1)).T
            return np.column_stack(GEOD.fwd(*start, rng.uniform(0, 360, count), rng.uniform(0, size, count))[:2])

        def table(points, places):
            starts, ends = np.broadcast_arrays(points[:, None], places)
            return GEOD.inv(*starts.reshape(-1, 2).T, *ends.reshape(-1, 2).T)[2].reshape(len(points), -1)

        space = Ellipsoid(draw(count), weights)
    else:
        dimension, size = rng.choice([1, 2, 2, 3, 4]), 10.0 ** rng.integers(-6, 9)

        def draw(count):
            return size * (50 + rng.normal(size=(count, dimension)).round(rng.choice([1, 9])))

        def table(points, places):
            return np.linalg.norm(points[:, None] - places, METRICS[name].order, axis=2)

        space = Space(draw(count), METRICS[name])
    return Problem.anywhere(space, weights, 2, power), draw, table, size


def relaxed(problem, length, kernels, work=1e12):
    chosen = import_module(f"geoweber.core.kernels.{kernels}_proof")
    return Relaxation(problem, length, chosen, Budget(work, 1.0, Clock()))


def test_no_geodesic_is_shorter_than_the_arc_over_its_chord(kernels):
    rng = np.random.default_rng(0)
    starts = np.column_stack([rng.uniform(-180, 180, 20_000), rng.choice([0, 45, 89.9, 90, -90], 20_000)])
    metres = 10 ** rng.uniform(-3, 7.3, 20_000)
    ends = np.column_stack(GEOD.fwd(*starts.T, rng.uniform(0, 360, 20_000), metres)[:2])
    metres = GEOD.inv(*starts.T, *ends.T)[2]
    cover = relaxed(Problem.anywhere(Ellipsoid(starts[:9], np.ones(9)), np.ones(9), 2), 1e5, kernels).cover
    arcs = cover.unit * cover.distances(cover.embed(starts), cover.embed(ends))
    assert (arcs <= metres + 2e-8).all()
    assert (arcs >= metres * (1 - 3e-5) - 2e-8)[metres < 1e6].all()


@pytest.mark.parametrize("seed", range(30))
def test_no_place_in_a_box_gains_more_than_its_limit(seed, kernels):
    problem, _, table, size = random_problem(seed, 21)
    relaxation, rng = relaxed(problem, size, kernels), np.random.default_rng(seed)
    cover, demand = relaxation.cover, relaxation.customers
    gain = Gain(demand, rng.uniform(0, 2, 21) ** problem.power)
    squares, closest = cover.roots(demand.points, gain.reach), 0.0
    for _ in range(12):
        squares = squares.split()[0]
        boxes, prices = cover.boxes(squares), rng.choice([0.0, 0.1], len(squares))
        limits = gain.in_boxes(boxes, gain.lists(boxes), prices)[0][:, 2]
        owners = np.repeat(np.arange(len(squares)), 8)
        offsets = (1.5 * rng.uniform(-1, 1, (len(owners), squares.middles.shape[1]))).clip(-1, 1)
        inner = replace(squares.take(owners), middles=squares.middles[owners] + squares.half * offsets)
        places = cover.restore(cover.boxes(inner).centres)
        distances = table(cover.restore(demand.points), places) / cover.unit
        gains = demand.weights @ np.maximum(gain.radii[:, None] - prices[owners] - distances**problem.power, 0)
        assert (gains <= limits[owners] + 1e-9).all()
        chords = cover.metric.lengths((demand.points[0] - boxes.centres[owners]).T) - boxes.radii[owners]
        assert (arcs_over(chords.clip(0), cover.bend) <= distances[0] + 1e-9).all()
        closest = gains.max() / limits.max()
        squares = squares.take(np.argsort(-limits)[:3])
    assert closest > 0.9


@pytest.mark.parametrize("seed", range(40))
def test_any_radii_give_a_true_bound_however_early_the_search_stops(seed, kernels, monkeypatch):
    problem, draw, table, size = random_problem(seed, 6)
    rng, points = np.random.default_rng(seed), problem.space.points
    existing, capacities = draw(4)[: rng.integers(2)], np.full(3, np.inf)
    if seed % 3 == 0:
        capacities[1:] = max(problem.weights.max(), 0.75 * problem.weights.sum())
        capacities[0] = rng.choice([np.inf, 0.3 * problem.weights.sum()])
    places = draw(7) if seed % 5 == 0 else np.vstack([points, draw(200)])
    problem = replace(
        problem,
        existing=existing,
        candidates=places if seed % 5 == 0 else None,
        capacities=Capacities(capacities[: len(existing)], capacities[1]),
    )

    def costs_at(places):
        return table(points, places) ** problem.power

    stay = None if seed % 5 == 0 else lambda place, _: place
    optimum = least_cost(costs_at, problem.weights, 2, places, existing, capacities[1 - len(existing) :], stay)
    monkeypatch.setattr("geoweber.core.proof.peak._HURRIED", 0)
    for work in (1e12, 1e6, 1.0):
        relaxation = relaxed(problem, size, kernels, work)
        demand = relaxation.customers
        radii = rng.uniform(0.1, 1, 6) * min(rng.uniform(0.5, 3) * optimum / relaxation.cost_unit, 1e6)
        gain = Gain(demand, np.minimum(radii, relaxation.caps(demand)))
        peak = find_peak(gain, relaxation.supply, floor=rng.choice([0, 1e9]), tolerance=1e-3 * radii.mean(), share=0.1)
        assert relaxation.proven(gain, relaxation.before_new_sites(gain, 1e-6), peak) <= optimum


@pytest.mark.parametrize("seed", range(10))
def test_the_peak_among_many_candidates_is_that_of_the_best_few(seed, kernels):
    problem, draw, table, size = random_problem(seed, 30)
    problem = replace(problem, k=7, candidates=draw(700))
    relaxation = relaxed(problem, size, kernels)
    demand, cover = relaxation.customers, relaxation.cover
    gain = Gain(demand, np.full(30, 0.3))
    places = cover.restore(cover.embed(problem.candidates))  # in at most three dimensions
    costs = (table(cover.restore(demand.points), places) / cover.unit) ** problem.power
    best = np.sort(demand.weights @ np.maximum(0.3 - costs, 0))[-7:].sum()
    assert best * (1 - 1e-9) <= find_peak(gain, relaxation.supply, 0.0, 1e-9).most <= best * 1.01


def test_four_corners_of_a_square_have_the_optimum_of_the_textbook():
    result = core.multi_weber([[0, 0], [1, 0], [1, 1], [0, 1]], 2, metric="manhattan", prove=True)
    assert 2 * (1 - 1e-4) <= result.lower_bound <= 2
    assert result.gap == pytest.approx(1 - result.lower_bound / 2)


def test_on_a_line_the_bound_meets_the_optimum_of_dynamic_programming():
    line = np.sort(np.random.default_rng(0).lognormal(size=60))
    runs = np.full((61, 61), np.inf)
    for first, end in zip(*np.triu_indices(61, 1), strict=True):
        runs[first, end] = np.abs(line[first:end] - np.median(line[first:end])).sum()
    least = runs[0]
    for _ in range(4):
        least = (least[:, None] + runs).min(axis=0)
    result = core.multi_weber(line[:, None], 5, method=core.Cooper(restarts=1), prove=True)
    assert least[-1] * 0.97 < result.lower_bound <= least[-1]


def test_it_is_off_by_default_and_leaves_a_named_methods_plan_alone():
    points = np.random.default_rng(1).uniform(size=(80, 2))
    plain, proven = (core.multi_weber(points, 6, method=core.Cooper(restarts=1), prove=on) for on in (False, True))
    assert core.multi_weber(points, 6, effort="quick").gap is plain.lower_bound is None
    assert proven.centers.tolist() == plain.centers.tolist()
    assert proven.gap > 0.01


def test_the_high_points_of_the_gain_lead_the_search_to_a_better_plan(monkeypatch):
    monkeypatch.setattr("geoweber.core.multi.search._budget", lambda *_: (1, 0))
    monkeypatch.setattr("geoweber.core.multi.search.polish", lambda _, sites, *rest: sites)
    points = np.random.default_rng(2).uniform(size=(150, 2))
    plain, proven = (core.multi_weber(points, 9, prove=on) for on in (False, 0.002))
    assert proven.cost < 0.99 * plain.cost
    assert proven.gap < 0.005
    assert proven.cost == pytest.approx(np.linalg.norm(points - proven.centers[proven.labels], axis=1).sum())


@pytest.mark.parametrize("prove", [0, 1, -0.1, 2, float("nan"), "yes", [0.1]])
def test_a_gap_must_be_a_share(prove):
    with pytest.raises(InputError, match="prove must be True, False, or a gap above 0 and below 1"):
        core.multi_weber([[0, 0], [1, 1]], 2, prove=prove)
