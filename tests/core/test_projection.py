"""The projection method, and `auto`, inside convex regions."""

from functools import cache

import numpy as np
import pytest
import shapely

from geoweber import InputError
from geoweber.core import Box, ConvexPolygon, Disc, HalfPlane, Projection, Segment, weber
from tests.core.reference import ORDER, REGIONS, assert_optimal, customers, distance_outside, optimum, region_near

both_methods = pytest.mark.parametrize("method", ["auto", "projection"])
every_metric = pytest.mark.parametrize("metric", ORDER)


@cache
def confined(shape, kind, metric, power=1.0, dimension=2):
    points, weights = customers(shape, 1, dimension=dimension)
    region = region_near(kind, points, len(shape))
    return points, weights, region, optimum(points, weights, metric, power, region)


def into_balls(z, radii, metric):
    if metric == "manhattan":
        return z.clip(-radii, radii)
    if metric == "euclidean":
        return z * np.minimum(1, radii / np.linalg.norm(z, axis=1, keepdims=True))
    turn = np.array([[1, 1], [1, -1]])
    return (z @ turn).clip(-radii, radii) @ turn / 2


@every_metric
@pytest.mark.parametrize("alpha", [0.7, 1.6])
def test_unscaled_steps_are_the_papers(metric, alpha):
    points, weights = customers("random", 0)
    disc, x, z, expected = Disc([3, 3], 2), np.array([4.0, 4.0]), np.zeros_like(points), []
    for _ in range(10):
        trial_z = into_balls(z + x - points, weights[:, None], metric)
        trial_x = disc.project(x - (2 * trial_z - z).sum(axis=0) / len(points))
        x, z = x + alpha * (trial_x - x), z + alpha * (trial_z - z)
        expected.append(trial_x)
    printed = Projection(alpha, epsilon=1e-12, rescale=False)
    result = weber(points, weights, method=printed, metric=metric, region=disc, start=[4, 4], record=True)
    assert result.iterates[1:11] == pytest.approx(np.array(expected))


@both_methods
@every_metric
@pytest.mark.parametrize("kind", REGIONS)
def test_agrees_with_another_solver_inside_a_region(method, metric, kind):
    for shape in ("random", "corridor", "cities", "repeated"):
        points, weights, region, least = confined(shape, kind, metric)
        result = weber(points, weights, method=method, metric=metric, region=region)
        assert_optimal(result, least)
        assert distance_outside(result.x, region) <= 1e-14 * np.abs(points).max()


@pytest.mark.parametrize("kind", REGIONS)
def test_auto_serves_a_power_inside_a_region(kind):
    points, weights, region, least = confined("clustered", kind, "euclidean", 1.5)
    assert_optimal(weber(points, weights, power=1.5, region=region), least)


@both_methods
@every_metric
def test_a_ball_in_three_dimensions(method, metric):
    points, weights, region, least = confined("random", "disc", metric, dimension=3)
    assert_optimal(weber(points, weights, method=method, metric=metric, region=region), least)


@both_methods
@every_metric
def test_a_function_can_be_the_region(method, metric):
    points, weights, box, least = confined("cities", "box", metric)
    result = weber(points, weights, method=method, metric=metric, region=lambda x: x.clip(box.low, box.high))
    assert_optimal(result, least)


@every_metric
def test_converges_on_edges_in_metres_with_weights_in_millions(metric):
    points, weights = customers("cities", 2, count=150)
    rng = np.random.default_rng(0)
    for length in (1, 1e3, 1e5, 1e6):
        start = points[rng.integers(len(points))] + rng.normal(0, length, 2)
        edge = Segment(start, start + rng.normal(0, length, 2))
        result = weber(points, weights, method="projection", metric=metric, region=edge, max_iterations=2000)
        assert_optimal(result, optimum(points, weights, metric, region=edge))


def test_only_the_printed_iteration_depends_on_units():
    points, weights = customers("random", 0)
    steps = {
        (rescale, unit): weber(
            points * unit, weights, method=Projection(rescale=rescale), max_iterations=500
        ).iterations
        for rescale in (True, False)
        for unit in (1, 2**14)
    }
    assert steps[True, 1] == steps[True, 2**14] < 100
    assert steps[False, 1] < steps[False, 2**14] == 500


@both_methods
def test_a_region_of_one_point_or_around_the_optimum(method):
    points, weights = customers("random", 0)
    for region in (Disc([1, 2], 0), Box([1, 2], [1, 2]), Segment([1, 2], [1, 2])):
        assert weber(points, weights, method=method, region=region).x.tolist() == [1, 2]
    everywhere = Box([-np.inf] * 2, [np.inf] * 2)
    assert_optimal(weber(points, weights, method=method, region=everywhere), optimum(points, weights))


def test_a_polygon_projects_as_shapely_does():
    rng = np.random.default_rng(0)
    for _ in range(10):
        hull = shapely.multipoints(rng.normal(size=(12, 2)) * [1, rng.choice([1, 0.01])]).convex_hull
        polygon = ConvexPolygon(shapely.get_coordinates(hull.segmentize(0.5)))
        for x in rng.normal(0, 2, (20, 2)):
            nearest = shapely.shortest_line(hull, shapely.Point(x)).coords[0]
            assert polygon.project(x) == pytest.approx(nearest, abs=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Projection(alpha=2), "alpha must be a number above 0 and below 2"),
        (lambda: Projection(rescale="no"), "rescale must be True or False"),
        (lambda: Disc([0, 0], -1), "radius must be"),
        (lambda: Box([1, 0], [0, 1]), "is empty"),
        (lambda: HalfPlane([0, 0], 1), "must not be zero"),
        (lambda: ConvexPolygon([[0, 0], [4, 0], [1, 1], [0, 4]]), r"not convex at \[1.0, 1.0\]"),
        (lambda: ConvexPolygon([[0, 0], [1, 1], [2, 2]]), "no area"),
        (lambda: weber(np.eye(3), region=Disc([0, 0], 1)), "region is in 2 dimensions, but the points are in 3"),
        (lambda: weber(np.eye(2), region=shapely.box(0, 0, 1, 1)), "region must be a Disc"),
        (lambda: weber(np.eye(2), region=np.rint), "not return the nearest point of a convex set"),
    ],
)
def test_bad_regions_and_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
