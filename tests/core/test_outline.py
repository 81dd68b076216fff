from itertools import combinations

import numpy as np
import pytest
import shapely

from geoweber.core import Projection, Segment, weber
from geoweber.core.clock import Clock
from geoweber.core.land import Land, Outline
from geoweber.core.multi.alternation import Alternation
from geoweber.core.multi.problem import MultiRun, Siting
from geoweber.core.multi.search import Search, site_alone
from geoweber.core.single.auto import Auto
from geoweber.core.space import Space
from tests.outlines import COSTS, ORDER, edges, least_on_outline, planar_cost, ragged_land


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


def siting(points, weights, geometry, k=1, metric="euclidean", power=1):
    space = Space(np.asarray(points, float), np.asarray(weights, float), metric, float(power))
    return Siting(space, k, np.empty((0, 2)), Polygons(space, geometry))


def random_case(seed, metric="euclidean", power=1):
    rng = np.random.default_rng(seed)
    count = rng.choice([1, 2, 3, 10, 30])
    points, weights = rng.normal(0, rng.choice([0.05, 0.5, 3]), (count, 2)), rng.lognormal(0, 1, count)
    return points, weights, ragged_land(rng, weber(points, weights, metric=metric, power=power).x)


@pytest.mark.parametrize(("metric", "power"), COSTS)
def test_the_site_is_the_global_optimum_and_the_bound_proves_it(metric, power):
    for seed in range(15):
        points, weights, land = random_case(seed, metric, power)
        result, bound = site_alone(siting(points, weights, land, 1, metric, power), Auto(), MultiRun())
        least = least_on_outline(land, planar_cost(points, weights, metric, power))
        assert result.cost == pytest.approx(least, rel=1e-7)
        assert result.cost * (1 - 1e-8) <= bound <= least
        assert result.converged
        assert land.distance(shapely.Point(result.centers[0])) < 1e-12


@pytest.mark.parametrize("metric", ORDER)
def test_the_line_search_agrees_with_the_projection_method(metric):
    for seed in range(20, 25):
        problem = siting(*random_case(seed, metric), metric=metric)
        (ours, _), (theirs, bound) = (site_alone(problem, method, MultiRun()) for method in (Auto(), Projection()))
        assert ours.cost == pytest.approx(theirs.cost, rel=1e-9)
        assert ours.cost * (1 - 1e-8) <= bound <= ours.cost


def test_the_nearest_land_is_not_the_answer():
    # Along the customers' line the cost hardly rises, and across it steeply.
    land = shapely.MultiPolygon([shapely.box(-1, 2, 1, 3), shapely.box(5, -1, 6, 1)])
    result, _ = site_alone(siting([[-10, 0], [0, 0], [10, 0]], [1, 0.01, 1], land), Auto(), MultiRun())
    np.testing.assert_allclose(result.centers, [[5, 0]], atol=1e-4)


def test_every_edge_may_tie():
    ring = shapely.box(-9, -9, 9, 9).difference(shapely.Point(0, 0).buffer(2, quad_segs=32))
    result, bound = site_alone(siting([[0, 0]], [1], ring), Auto(), MultiRun())
    assert result.cost == pytest.approx(2 * np.cos(np.pi / 128), rel=1e-12)
    assert bound == pytest.approx(result.cost, rel=1e-9)


@pytest.mark.parametrize("checks", [0, 1, 2, 4, 8, 16])
def test_the_bound_holds_when_the_run_is_cut_short(checks):
    for seed in range(6):
        points, weights, land = random_case(seed)
        if seed % 2:  # the free optimum is allowed, which a run that stops early has not found out
            land = land.union(shapely.Point(weber(points, weights).x).buffer(0.002))
        answers = iter([True] * checks)
        clock = Clock(progress=lambda _, answers=answers: next(answers, False))
        result, bound = site_alone(siting(points, weights, land), Auto(), MultiRun(clock=clock))
        least = weber(points, weights).cost if seed % 2 else least_on_outline(land, planar_cost(points, weights))
        assert bound <= least * (1 + 1e-12)
        assert land.distance(shapely.Point(result.centers[0])) < 1e-12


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
    assert Search()._solve(siting(points, weights, land, 2), MultiRun()).cost == pytest.approx(best, rel=1e-6)


def test_idle_sites_find_work_on_land_that_holds_no_customer():
    problem = siting([[-9, 0], [9, 0], [0, 9], [0, -9]], [1, 1, 1, 1], shapely.box(-1, -1, 1, 1), 4)
    assert Alternation(problem, np.zeros((4, 2)), Clock()).run().cost == pytest.approx(32)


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
        found = siting(customers, np.ones(40), geometry).land.nearest_on_chart(probes)
        moved, away = np.linalg.norm(found - probes, axis=1), geometry.distance(shapely.points(probes))
        assert geometry.distance(shapely.points(found)).max() < 1e-4 * spread
        clear = geometry.boundary.distance(shapely.points(probes)) > 1e-4 * spread
        assert ((moved > 0) == (away > 0))[clear].all()
        np.testing.assert_allclose(moved, away, atol=0.01 * max(spread, 1))
