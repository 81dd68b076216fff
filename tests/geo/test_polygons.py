"""Polygons carried between coordinate systems, and cut into territories."""

import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

import geoweber.geo.territories.assigned
from geoweber.core.metrics import METRICS
from geoweber.geo.lonlat import in_lonlat
from geoweber.geo.reproject import Area, area_in
from geoweber.geo.territories.nearest import cells_in_plane, cells_on_ground, hull_in_plane, hull_on_ground

RING = shapely.box(-2e6, -1e6, 1e6, 2e6).difference(shapely.box(2e5, 2e5, 6e5, 9e5))


@pytest.mark.parametrize("centre", [(10, 50), (180, -17), (0, 90), (45, -85)])
def test_an_equal_area_polygon_keeps_its_area_and_its_points(centre):
    plane = CRS(f"+proj=laea +lon_0={centre[0]} +lat_0={centre[1]} +datum=WGS84")
    converted = area_in(Area(RING, plane), CRS(4326), 1.0)
    assert converted.is_valid
    parts = shapely.get_parts(shapely.segmentize(converted, 0.02))
    areas = [Geod(ellps="WGS84").geometry_area_perimeter(shapely.geometry.polygon.orient(part))[0] for part in parts]
    assert sum(areas) == pytest.approx(RING.area, rel=1e-5)
    x, y = np.random.default_rng(0).uniform(-3e6, 3e6, (2, 5000))
    lon, lat = Transformer.from_crs(plane, 4326, always_xy=True).transform(x, y)
    assert (shapely.contains_xy(converted, lon, lat) == shapely.contains_xy(RING, x, y)).all()
    assert area_in(Area(converted, CRS(4326)), plane, 1.0).symmetric_difference(RING).area < 2 * RING.length


def test_a_line_is_split_each_time_that_it_crosses_the_meridian():
    zigzag = shapely.LineString([(-1e5, 0), (1e5, 1e5), (-1e5, 2e5)])
    plane = CRS("+proj=merc +lon_0=180 +datum=WGS84")
    nothing, point, line = in_lonlat(np.array([None, shapely.Point(1e5, 0), zigzag]), plane)
    assert (nothing, round(point.x, 1)) == (None, -179.1)
    assert [np.sign(part.centroid.x) for part in line.geoms] == [1, -1, 1]
    assert Geod(ellps="WGS84").geometry_length(line) == pytest.approx(zigzag.length, rel=1e-3)


@pytest.mark.parametrize(("metric", "order"), [("euclidean", 2), ("manhattan", 1), ("chebyshev", np.inf)])
@pytest.mark.parametrize("on_grid", [False, True])
def test_cells_in_a_plane_hold_the_nearest_land(metric, order, on_grid):
    rng = np.random.default_rng(1)
    sites, probes = rng.uniform(0, 9, (25, 2)), rng.uniform(0, 9, (3000, 2))
    sites = sites.round() if on_grid else sites  # with twins, and with ties over whole quadrants
    cells = cells_in_plane(sites, hull_in_plane(probes, 1.0), METRICS[metric])
    inside = shapely.contains_xy(np.array(cells), *probes.T[:, :, None])
    table = np.linalg.norm(probes[:, None] - sites, order, axis=2)
    assert (inside.sum(axis=1) == 1).all()
    np.testing.assert_allclose(table[inside], table.min(axis=1))


def test_cells_on_the_globe_hold_the_nearest_land_but_for_near_ties():
    rng = np.random.default_rng(2)
    sites, probes = (rng.uniform([-180, -90], [180, 90], (count, 2)) for count in (9, 5000))
    inside = shapely.contains_xy(np.array(cells_on_ground(sites, hull_on_ground(probes))), *probes.T[:, :, None])
    table = Geod(ellps="WGS84").inv(*np.tile(sites, (5000, 1)).T, *probes.repeat(9, axis=0).T)[2].reshape(-1, 9)
    assert (inside.sum(axis=1) == 1).all()
    assert (table[inside] <= 1.003 * table.min(axis=1)).all()


def test_a_sample_of_many_points_gives_cells_that_hold_them_all(monkeypatch):
    monkeypatch.setattr(geoweber.geo.territories.assigned, "_MOST_POINTS", 100)
    points = np.random.default_rng(3).uniform(0, 1, (5000, 2))
    labels = (4 * points[:, 0] + np.sin(9 * points[:, 1])).astype(int) % 3
    labels[::500] = 3
    cells = np.array(geoweber.geo.territories.assigned.cells_around(points, labels, 4, shapely.box(0, 0, 1, 1), 1.0))
    assert shapely.contains_xy(cells[labels], *points.T).all()
    assert shapely.area(shapely.intersection(cells, shapely.box(0, 0, 1, 1))).sum() == pytest.approx(1)
