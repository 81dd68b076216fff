"""Opening costs, suppliers and minimum loads for sites anywhere, against all partitions and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from geoweber import InfeasibleError, InputError
from geoweber.core.kernels import choose_kernels
from geoweber.core.kernels.tiles import Tiles
from geoweber.core.metrics import EUCLIDEAN, MANHATTAN
from geoweber.core.multi.search import Search
from geoweber.core.problem import Capacities, Problem, Run
from geoweber.core.proof.demand import Gain
from geoweber.core.proof.peak import find_peak
from geoweber.core.solve import solve
from geoweber.core.space import Space
from geoweber.core.suppliers import Suppliers
from tests.core import test_proof
from tests.core.partitions import check_plan, least_total, random_problem

MIXES = {
    "free": 4,
    "shares": 4,
    "nearest": 4,
    "free nearest": 4,
    "capacity shares": 2,
    "min_load": 2,
    "min_load capacity nearest": 2,
    "free capacity": 2,
    "free min_load": 2,
    "service nearest": 3,
    "service min_load": 2,
    "free service shares": 3,
}


def solved(problem):
    return solve(problem, Search(), Run(prove=1e-3))


@pytest.mark.parametrize(("mix", "seed"), [(mix, seed) for mix, count in MIXES.items() for seed in range(count)])
def test_the_plan_is_the_best_of_all_partitions_and_its_bound_is_true(mix, seed):
    problem = random_problem(seed, *mix.split())
    if (optimum := least_total(problem)) == np.inf:
        with pytest.raises(InfeasibleError):
            solved(problem)
        return
    plan = solved(problem)
    check_plan(problem, plan)
    assert plan.bound <= optimum * (1 + 1e-12)
    assert plan.value == pytest.approx(optimum, rel=1e-4)
    if not problem.has_load_limits and problem.service is None:
        assert plan.bound > 0.995 * optimum


@pytest.mark.parametrize(("opening", "count"), [(0.9, 3), (1.1, 1), (26, 0)])
def test_a_site_opens_where_it_saves_more_than_it_costs(opening, count):
    """Three customers of weight 1, a step apart, of whom the nearest is 8 from the existing site."""
    space = Space(np.array([[8.0, 0], [9, 0], [10, 0]]))
    problem = Problem(weights=np.ones(3), k=None, existing=np.zeros((1, 2)), distances=space, opening_costs=opening)
    plan = solved(problem)
    assert len(plan.sites) == 1 + count
    assert plan.value == pytest.approx({3: 0, 1: 2, 0: 27}[count] + count * (opening))
    assert 0.998 * plan.value <= plan.bound <= plan.value


@pytest.mark.parametrize("terms", ["shares", "nearest"])
def test_one_site_is_proven_as_closely_as_without_suppliers(terms):
    for seed in (1, 2, 7):
        problem = replace(random_problem(seed, terms, count=200), k=1)
        plan = solved(problem)
        check_plan(problem, plan)
        assert plan.value * (1 - 1e-8) <= plan.bound <= plan.value


def test_where_inbound_costs_as_much_each_customer_pays_the_way_from_its_nearest_supplier():
    problem = replace(random_problem(2, "nearest", count=300), k=4)
    problem = replace(problem, suppliers=replace(problem.suppliers, factor=1.0))
    straight = np.linalg.norm(problem.space.points[:, None] - problem.suppliers.points, axis=2).min(axis=1)
    assert solved(problem).value == pytest.approx(problem.weights @ straight, rel=1e-9)


def test_numbers_that_the_loads_or_the_limit_rule_out(monkeypatch):
    problem = replace(random_problem(1, "free"), weights=np.ones(7))
    with pytest.raises(InfeasibleError, match="at least 3 new facilities, but gives its min_load to only 2"):
        solved(replace(problem, min_loads=2.9, capacities=Capacities(np.empty(0), 3.0)))
    with pytest.raises(InfeasibleError, match="gives each new facility its min_load, but has no proof"):
        solved(replace(problem, k=2, opening_costs=None, min_loads=3.5))
    monkeypatch.setattr("geoweber.core.counting.MAX_FACILITIES", 4)
    with pytest.raises(InputError, match="more than 4 new facilities may pay for themselves"):
        solved(replace(problem, opening_costs=1e-3))


@pytest.mark.parametrize("shape", ["euclidean", "manhattan", "sphere"])
def test_the_kernels_send_customers_to_the_cheapest_site(shape, kernels):
    rng, metric = np.random.default_rng(0), MANHATTAN if shape == "manhattan" else EUCLIDEAN
    points = rng.normal(size=(3 if shape == "sphere" else 2, 412))
    points /= np.linalg.norm(points, axis=0) if shape == "sphere" else 1
    coords, sites = points[:, np.argsort(points[0, :400])], points[:, 400:].reshape(-1, 2, 6).transpose(1, 0, 2)
    weights, handicaps = rng.random(400), rng.random((2, 6))
    tiles = Tiles.pack(coords, weights, np.arange(400), np.array([0, 400]), 16, metric)
    sums = choose_kernels(0).service_sums(tiles, np.zeros((2, 1), int), sites, shape, 1.0, handicaps)
    for job in range(2):
        table = np.linalg.norm(coords[:, :, None] - sites[job][:, None], metric.order, axis=0)
        table = 2 * np.arcsin(table / 2) if shape == "sphere" else table
        labels = (table + handicaps[job]).argmin(axis=1)
        assert sums[job, 0] == pytest.approx(np.bincount(labels, weights * table[np.arange(400), labels], 6))
        assert sums[job, -1] == pytest.approx(np.bincount(labels, weights, 6))


def supplied(seed, count):
    """In a plane of any metric or on the globe. Also what a unit of some customers' weight costs from some places."""
    problem, draw, table, size = test_proof.random_problem(seed, count)
    rng, points = np.random.default_rng(seed), draw(3)
    shares, factor = rng.dirichlet(np.ones(3)) if seed % 4 < 2 else None, rng.choice([0.2, 0.6, 1.3])
    suppliers = Suppliers(problem.space.with_points(points), shares, factor)

    def unit_costs(customers, places):
        inbound = factor * table(points, places)
        return table(customers, places) + (inbound.min(axis=0) if shares is None else shares @ inbound)

    problem = replace(problem, objective=replace(problem.objective, power=1.0), suppliers=suppliers)
    return problem, draw, unit_costs, size


@pytest.mark.parametrize("seed", range(20))
def test_no_place_in_a_box_gains_more_than_its_limit(seed, kernels):
    problem, _, unit_costs, size = supplied(seed, 21)
    relaxation, rng = test_proof.relaxed(problem, size, kernels), np.random.default_rng(seed)
    relaxation.allow_subsidy(0.3)
    cover, demand = relaxation.cover, relaxation.customers
    gain = Gain(demand, demand.lowest + rng.uniform(0, 2, 21))
    squares = cover.roots(demand.points, gain.reach)
    for _ in range(10):
        squares = squares.split()[0]
        boxes, prices = cover.boxes(squares), rng.choice([-0.3, 0.0, 0.1], len(squares))
        limits = gain.in_boxes(boxes, gain.lists(boxes), prices)[0][:, 2]
        owners = np.repeat(np.arange(len(squares)), 8)
        offsets = (1.5 * rng.uniform(-1, 1, (len(owners), squares.middles.shape[1]))).clip(-1, 1)
        inner = replace(squares.take(owners), middles=squares.middles[owners] + squares.half * offsets)
        costs = unit_costs(cover.restore(demand.points), cover.restore(cover.boxes(inner).centres)) / cover.unit
        gains = demand.weights @ np.maximum(gain.radii[:, None] - prices[owners] - costs, 0)
        assert (gains <= limits[owners] + 1e-9).all()
        squares = squares.take(np.argsort(-limits)[:3])
    assert problem.space.points.shape[1] > 3 or gains.max() > 0.9 * limits.max()


@pytest.mark.parametrize("seed", range(12))
def test_no_set_of_customers_with_the_minimum_load_gains_more_than_the_peak(seed, kernels, monkeypatch):
    monkeypatch.setattr("geoweber.core.proof.peak._HURRIED", 0)
    problem, draw, unit_costs, size = supplied(seed, 8)
    problem, rng = replace(problem, k=1, min_loads=0.7 * problem.weights.sum()), np.random.default_rng(seed)
    relaxation = test_proof.relaxed(problem, size, kernels, work=1e7)
    relaxation.allow_subsidy(rng.choice([0.2, 2.0]))
    cover, demand = relaxation.cover, relaxation.customers
    radii = demand.lowest + demand.subsidy + rng.uniform(-0.2, 2.5, 8)
    points = cover.restore(demand.points)
    surplus = radii[:, None] - unit_costs(points, np.vstack([points, draw(300)])) / cover.unit
    sets = ((np.arange(256)[:, None] >> np.arange(8)) & 1) * demand.weights
    best = (sets[sets.sum(axis=1) >= 0.7 * demand.weights.sum()] @ surplus).max()
    assert best <= find_peak(Gain(demand, radii), relaxation.supply, 0.0, 1e-3).most + 1e-9
