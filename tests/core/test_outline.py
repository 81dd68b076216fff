from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely

from geoweber.core import Projection, Segment, weber
from geoweber.core.clock import Clock
from geoweber.core.land import Land, Outline
from geoweber.core.multi.alternation import Alternation
from geoweber.core.multi.search import Search, site_alone
from geoweber.core.problem import Run
from geoweber.core.single.auto import Auto
from tests.outlines import COSTS, ORDER, edges, least_on_outline, planar_cost, ragged_land
from tests.programs import problem_of


class Polygons(Land):
    def __init__(self, space, geometry):
        super().__init__(space, Outline.of(edges(geometry)))
        self.geometry = geometry

    def to_space(self, points):
        return points

    def covers(self, sites):
        return shapely.contains_xy(self.geometry, *sites.T)

    def settle(self, site):
        return site


def on_land(points, weights, geometry, k=1, metric="euclidean", power=1):
    problem = problem_of(points, weights, k, metric, power)
    return replace(problem, land=Polygons(problem.space, geometry))


def random_case(seed, metric="euclidean", power=1):
    rng = np.random.default_rng(seed)
    count = rng.choice([1, 2, 3, 10, 30])
    points, weights = rng.normal(0, rng.choice([0.05, 0.5, 3]), (count, 2)), rng.lognormal(0, 1, count)
    return points, weights, ragged_land(rng, weber(points, weights, metric=metric, power=power).x)


@pytest.mark.parametrize(("metric", "power"), COSTS)
def test_the_site_is_the_global_optimum_and_the_bound_proves_it(metric, power):
    for seed in range(15):
        points, weights, land = random_case(seed, metric, power)
        result = site_alone(on_land(points, weights, land, 1, metric, power), Auto(), Run())
        least = least_on_outline(land, planar_cost(points, weights, metric, power))
        assert result.value == pytest.approx(least, rel=1e-7)
        assert result.value * (1 - 1e-8) <= result.bound <= least
        assert result.converged
        assert land.distance(shapely.Point(result.sites[0])) < 1e-12


@pytest.mark.parametrize("metric", ORDER)
def test_the_line_search_agrees_with_the_projection_method(metric):
    for seed in range(20, 25):
        problem = on_land(*random_case(seed, metric), metric=metric)
        ours, theirs = (site_alone(problem, method, Run()) for method in (Auto(), Projection()))
        assert ours.value == pytest.approx(theirs.value, rel=1e-9)
        assert ours.value * (1 - 1e-8) <= theirs.bound <= ours.value


def test_the_nearest_land_is_not_the_answer():
    # Along the customers' line the cost hardly rises, and across it steeply.
    land = shapely.MultiPolygon([shapely.box(-1, 2, 1, 3), shapely.box(5, -1, 6, 1)])
    result = site_alone(on_land([[-10, 0], [0, 0], [10, 0]], [1, 0.01, 1], land), Auto(), Run())
    np.testing.assert_allclose(result.sites, [[5, 0]], atol=1e-4)


def test_every_edge_may_tie():
    ring = shapely.box(-9, -9, 9, 9).difference(shapely.Point(0, 0).buffer(2, quad_segs=32))
    result = site_alone(on_land([[0, 0]], [1], ring), Auto(), Run())
    assert result.value == pytest.approx(2 * np.cos(np.pi / 128), rel=1e-12)
    assert result.bound == pytest.approx(result.value, rel=1e-9)


@pytest.mark.parametrize("checks", [0, 1, 2, 4, 8, 16])
def test_the_bound_holds_when_the_run_is_cut_short(checks):
    for seed in range(6):
        points, weights, land = random_case(seed)
        if seed % 2:  # the free optimum is allowed, which a run that stops early has not found out
            land = land.union(shapely.Point(weber(points, weights).x).buffer(0.002))
        answers = iter([True] * checks)
        clock = Clock(progress=lambda _, answers=answers: next(answers, False))
        result = site_alone(on_land(points, weights, land), Auto(), Run(clock=clock))
        least = weber(points, weights).cost if seed % 2 else least_on_outline(land, planar_cost(points, weights))
        assert (result.bound or 0) <= least * (1 + 1e-12)
        assert land.distance(shapely.Point(result.sites[0])) < 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_two_sites_match_the_best_of_all_ways_to_divide_the_customers(seed):
    rng = np.random.default_rng(seed)
    points, weights = rng.uniform(-1.2, 1.2, (6, 2)), rng.uniform(1, 3, 6)
    land = ragged_land(rng, points[weights.argmax()])

    def least(rows):
        free = weber(points[rows], weights[rows])
        inside = land.covers(shapely.Point(free.x))
        return free.cost if inside else least_on_outline(land, planar_cost(points[rows], weights[rows]))

    halves = [list(rows) for size in range(1, 6) for rows in combinations(range(1, 6), size)]
    best = min(least(rows) + least([row for row in range(6) if row not in rows]) for rows in halves)
    assert Search().solve(on_land(points, weights, land, 2), Run()).value == pytest.approx(best, rel=1e-6)


def test_idle_sites_find_work_on_land_that_holds_no_customer():
    problem = on_land([[-9, 0], [9, 0], [0, 9], [0, -9]], [1, 1, 1, 1], shapely.box(-1, -1, 1, 1), 4)
    assert Alternation(problem, np.zeros((4, 2)), Clock()).run().value == pytest.approx(32)


@pytest.mark.parametrize(("metric", "power"), COSTS)
def test_a_segment_alone(metric, power):
    rng = np.random.default_rng(0)
    for _ in range(10):
        points, ends = rng.normal(size=(7, 2)), rng.normal(0, 2, (2, 2))
        result = weber(points, metric=metric, power=power, region=Segment(*ends))
        least = planar_cost(points, np.ones(7), metric, power)(np.linspace(*ends, 20_001)).min()
        assert least * (1 - 1e-4) <= result.lower_bound <= result.cost <= least * (1 + 1e-10)


@pytest.mark.parametrize("spread", [0.05, 1, 30])
def test_the_search_sees_the_land_as_shapely_does(spread):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        geometry, customers = ragged_land(rng, np.zeros(2)), rng.uniform(-spread, spread, (40, 2))
        geometry = geometry.segmentize(2e-4) if seed == 0 else geometry  # with more detail than it keeps
        probes = np.vstack([customers, rng.uniform(-0.8, 0.8, (300, 2)) * min(spread, 1.5)])
        found = on_land(customers, np.ones(40), geometry).land.nearest_on_chart(probes)
        moved, away = np.linalg.norm(found - probes, axis=1), geometry.distance(shapely.points(probes))
        assert geometry.distance(shapely.points(found)).max() < 1e-4 * spread
        clear = geometry.boundary.distance(shapely.points(probes)) > 1e-4 * spread
        assert ((moved > 0) == (away > 0))[clear].all()
        np.testing.assert_allclose(moved, away, atol=0.01 * max(spread, 1))
