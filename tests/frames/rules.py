"""The rules that every plan obeys, checked with pyproj and Shapely alone, and data to check them on."""

from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

SAMPLES = Path(__file__).parents[2] / "sample_layers"
GEOD = Geod(ellps="WGS84")
NEAR_TIE = 0.003


@cache
def _places(name):
    table = pd.read_csv(SAMPLES / f"{name}.csv", keep_default_na=False)
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.longitude, table.latitude), crs=4326)


def places(name, count=None):
    """A sample layer, or a seeded draw from it."""
    return _places(name).copy() if count is None else _places(name).sample(count, random_state=0)


def points(xy, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(np.asarray(xy, float)), crs=crs)


def scatter(centre, radius, count, seed=0):
    """Weighted customers, spread evenly up to `radius` metres from a longitude and latitude."""
    rng = np.random.default_rng(seed)
    origin = np.broadcast_to(np.asarray(centre, float), (count, 2))
    x, y, _ = GEOD.fwd(*origin.T, rng.uniform(0, 360, count), radius * np.sqrt(rng.uniform(size=count)))
    return points(np.column_stack([x, y]), w=rng.lognormal(0, 1, count))


def coordinates(layer, crs=None):
    return shapely.get_coordinates((layer if crs is None else layer.to_crs(crs)).geometry.array)


def distance_table(rows, columns, plane=None, order=2):
    """Geodesic metres; or metres in the CRS `plane`; or the layers' own units if they have no CRS."""
    if rows.crs is None or plane is not None:
        unit = 1 if plane is None else rows.iloc[:1].to_crs(plane).crs.axis_info[0].unit_conversion_factor
        return unit * np.linalg.norm(coordinates(rows, plane)[:, None] - coordinates(columns, plane), order, axis=2)
    starts, ends = np.broadcast_arrays(coordinates(rows, 4326)[:, None], coordinates(columns, 4326))
    metres = GEOD.inv(*starts.reshape(-1, 2).T.tolist(), *ends.reshape(-1, 2).T.tolist())[2]
    return np.reshape(metres, starts.shape[:2])


def check_distances(plan, weights, plane=None, order=2, power=1, nearest=True):
    """Returns the table of distances from customers to facilities."""
    customers, facilities = plan.customers, plan.facilities
    table, labels = distance_table(customers, facilities, plane, order), customers.facility.to_numpy(int) - 1
    own, weights = table[np.arange(len(table)), labels], np.asarray(weights, float)
    slack = 1e-9 * table.max() + (0 if customers.crs is None else 5e-3)
    np.testing.assert_allclose(customers["distance"], own, atol=slack)
    if nearest:
        assert (own <= table.min(axis=1) + slack).all()
    np.testing.assert_allclose(plan.cost, weights @ customers["distance"] ** power, rtol=1e-12)
    np.testing.assert_allclose(plan.cost, facilities.cost.sum(), rtol=1e-12)
    np.testing.assert_allclose(plan.mean_distance, np.average(own, weights=weights), atol=slack)
    np.testing.assert_allclose(facilities.demand, np.bincount(labels, weights, len(facilities)))
    assert facilities.customers.tolist() == np.bincount(labels, minlength=len(facilities)).tolist()
    assert facilities.facility.tolist() == list(range(1, len(facilities) + 1))
    assert facilities.demand.is_monotonic_decreasing
    return table


def check_tiling(polygons, outline=None, tolerance=1e-6):
    """Valid polygons without overlaps or gaps, which fill `outline` if it is given."""
    polygons = np.asarray(polygons.array)
    assert shapely.is_valid(polygons).all()
    assert set(shapely.get_type_id(polygons)) <= {3, 6}
    whole = shapely.union_all(polygons)
    assert shapely.area(polygons).sum() - whole.area <= tolerance * whole.area, "overlaps"
    if outline is None:
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(whole))))
        assert filled.area - whole.area <= tolerance * whole.area, "gaps"
    else:
        assert whole.symmetric_difference(outline).area <= tolerance * outline.area, "not the boundary"


def check_holding(plan, table=None, outline=None):
    """Each customer within the outline is in its territory, unless `table` shows a near tie."""
    customers = plan.customers
    shapes = np.asarray(customers.geometry.array)
    own = np.asarray(plan.territories.geometry.array)[customers.facility.to_numpy(int) - 1]
    shapely.prepare(own)
    outside = ~shapely.dwithin(own, shapes, 1e-13 * np.abs(coordinates(customers)).max())
    if outline is not None:
        outside &= shapely.contains(outline.buffer(-1e-4 * np.sqrt(outline.area)), shapes)
    if table is not None and table.shape[1] > 1:
        first, second = np.sort(table, axis=1).T[:2]
        outside &= second > first * (1 + NEAR_TIE)
    assert not outside.any(), customers[outside]


def check_links(plan):
    links, sites = plan.links, coordinates(plan.facilities)
    assert links.index.equals(plan.customers.index)
    assert links.is_valid.all()
    assert links.crs == plan.territories.crs == plan.facilities.crs == plan.customers.crs
    xy, line = shapely.get_coordinates(links.geometry.array, return_index=True)
    stops = np.cumsum(np.bincount(line))
    wanted = coordinates(plan.customers), sites[links.facility.to_numpy() - 1]
    for ends, expected in zip((xy[np.append(0, stops[:-1])], xy[stops - 1]), wanted, strict=True):
        np.testing.assert_allclose(ends, expected, rtol=2e-12, atol=2e-12)
    if links.crs == 4326:
        parts, part = shapely.get_coordinates(shapely.get_parts(links.geometry.array), return_index=True)
        assert (np.abs(parts) <= [180, 90]).all()
        assert (np.abs(np.diff(parts[:, 0]))[np.diff(part) == 0] <= 180).all()


def check_rules(plan, weights, outline=None, tolerance=1e-6, nearest=True, **measure):
    table = check_distances(plan, weights, nearest=nearest, **measure)
    check_tiling(plan.territories.geometry, outline, tolerance)
    check_holding(plan, table if nearest else None, outline)
    check_links(plan)
    if plan.territories.crs == 4326:
        assert (np.abs(plan.territories.total_bounds) <= [180, 90, 180, 90]).all()
