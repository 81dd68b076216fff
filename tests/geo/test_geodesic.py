"""Measuring on the ellipsoid, against PROJ."""

import numpy as np
import pytest
from pyproj import Geod, Proj

from geoweber.geo.ellipsoid import Ellipsoid
from geoweber.geo.geodesic import geodesics
from geoweber.geo.globe import WorkingPlane, from_sphere, to_sphere

GEOD = Geod(ellps="WGS84")
COUNT = 30_000


def anywhere(rng, count):
    return np.column_stack([rng.uniform(-180, 180, count), np.degrees(np.arcsin(rng.uniform(-1, 1, count)))])


def assert_as_proj(origins, points):
    east, north, metres = geodesics(origins, points)
    azimuths, _, expected = GEOD.inv(*np.broadcast_to(origins, points.shape).T, *points.T)
    assert (np.abs(metres - expected) <= 1e-8 + 1e-11 * expected).all()
    for found, part in ((east, np.sin), (north, np.cos)):
        assert (np.abs(found * metres - part(np.radians(azimuths)) * expected) <= 1e-8 + 1e-10 * expected).all()


@pytest.mark.parametrize("where", ["anywhere", "by a pole", "by the equator"])
def test_lines_from_a_millimetre_to_the_antipode(where):
    rng = np.random.default_rng(0)
    origins, small = anywhere(rng, COUNT), 10 ** rng.uniform(-10, 0, COUNT)
    origins[:, 1] = {"anywhere": origins[:, 1], "by a pole": small - 90, "by the equator": small}[where]
    azimuths, metres = rng.uniform(0, 360, COUNT), 10 ** rng.uniform(-3, 7.3, COUNT)
    azimuths[::3] -= azimuths[::3] % 90
    metres[::4] = rng.uniform(0, 2.0004e7, COUNT // 4)
    assert_as_proj(origins, np.column_stack(GEOD.fwd(*origins.T, azimuths, metres)[:2]))


@pytest.mark.parametrize("origin", [(0, 0), (180, 0), (30, 90), (-120, -90), (9, 51)])
def test_one_origin_and_a_graticule(origin):
    points = np.stack(np.meshgrid(np.arange(-180.0, 181, 3), np.arange(-90.0, 91, 3)), axis=-1).reshape(-1, 2)
    assert_as_proj(np.array(origin, float), points)


def test_a_point_is_exactly_at_itself():
    points = anywhere(np.random.default_rng(1), COUNT)
    assert not geodesics(points, points)[2].any()
    assert geodesics(points[77], points)[2, 77] == 0


def test_the_sphere_is_left_as_it_was_entered():
    points = anywhere(np.random.default_rng(2), 1000)
    np.testing.assert_allclose(from_sphere(to_sphere(points, 33.0), 33.0), points, rtol=0, atol=1e-11)


def test_the_working_plane_is_the_oblique_stereographic():
    centre = np.array([[9.0, 51.0]])
    plane = WorkingPlane.around(to_sphere(centre, 9.0), np.ones(1), 9.0)
    points = centre + np.random.default_rng(3).uniform(-20, 20, (100, 2))
    expected = np.column_stack(Proj("+proj=stere +lon_0=9 +lat_0=51 +ellps=WGS84")(*points.T))
    np.testing.assert_allclose(plane.forward(points), expected, rtol=2e-7)
    np.testing.assert_allclose(plane.inverse(plane.forward(points)), points, rtol=0, atol=1e-11)


@pytest.mark.parametrize("count", [2, 12])
def test_the_nearest_site_is_that_of_brute_force(count):
    rng = np.random.default_rng(count)
    points, sites = anywhere(rng, 10_000), anywhere(rng, count)
    table = np.column_stack([GEOD.inv(*np.broadcast_to(site, points.shape).T, *points.T)[2] for site in sites])
    ground = Ellipsoid(points, np.ones(len(points)))
    assert ground.nearest(sites).tolist() == table.argmin(axis=1).tolist()
    assert (to_sphere(points).T @ to_sphere(sites)).argmax(axis=1).tolist() != table.argmin(axis=1).tolist()
    np.testing.assert_allclose(ground.table(points, sites, rough=True), table, rtol=3.4e-3)


def test_the_conformal_sphere_is_that_of_the_closed_form():
    latitude = np.radians(np.linspace(-89, 89, 1001))
    eccentricity = np.sqrt(Geod(ellps="WGS84").es)
    isometric = np.arctanh(np.sin(latitude)) - eccentricity * np.arctanh(eccentricity * np.sin(latitude))
    height = to_sphere(np.column_stack([0 * latitude, np.degrees(latitude)]))[2]
    np.testing.assert_allclose(height, np.tanh(isometric), rtol=0, atol=2e-15)
