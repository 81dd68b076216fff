import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from tests.frames.rules import (
    SAMPLES,
    check_holding,
    check_rules,
    check_tiling,
    coordinates,
    distance_table,
    places,
    points,
    scatter,
)

pytestmark = pytest.mark.usefixtures("compiled_kernels")

SITES = {
    "one": [[9, 51]],
    "two": [[9, 51], [11, 50]],
    "on a meridian": [[9, y] for y in (48, 49, 51, 54)],
    "on a parallel": [[x, 51] for x in (7, 8, 10, 13)],
    "on a diagonal": [[7 + step, 48 + step] for step in range(5)],
    "a grid": [[x, y] for x in (8, 10, 12) for y in (49, 51, 53)],
    "a millimetre apart": [[9, 51], [9 + 1e-8, 51], [9, 51 + 1e-8], [12, 52]],
    "a rounding error apart": [[9, 51], [9 + 2e-15, 51], [12, 52]],
    "twins": [[9, 51], [12, 52], [9, 51]],
}
ORDERS = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}


@pytest.fixture(scope="module")
def germany():
    return gpd.read_file(SAMPLES / "germany_boundary.geojson")


@pytest.mark.parametrize("sites", SITES)
@pytest.mark.parametrize("crs", [4326, 25832])
def test_awkward_sites_on_the_ground(sites, crs):
    customers = places("germany_places", 400).to_crs(crs)
    plan = geoweber.evaluate(customers, points(SITES[sites]))
    check_rules(plan, np.ones(400))
    assert len(plan.territories) == len(SITES[sites])


@pytest.mark.parametrize("sites", SITES)
@pytest.mark.parametrize("metric", ORDERS)
def test_awkward_sites_in_a_plane_without_a_crs(sites, metric):
    customers, box = points(coordinates(places("germany_places", 400)), None), shapely.box(0, 40, 20, 60)
    with pytest.warns(geoweber.GeoweberWarning, match="no CRS"):
        plan = geoweber.evaluate(customers, points(SITES[sites], None), metric=metric, boundary=box)
    check_rules(plan, np.ones(400), box, order=ORDERS[metric])


def test_cells_in_a_plane_are_those_of_geos():
    customers, box = places("germany_places", 60).to_crs(25832), shapely.box(0, 5e6, 1.2e6, 6.3e6)
    plan = geoweber.evaluate(customers, customers.geometry, crs=25832, boundary=box)
    cells = shapely.get_parts(shapely.voronoi_polygons(customers.union_all(), extend_to=box))
    for site, territory in zip(plan.facilities.geometry, plan.territories.geometry, strict=True):
        (cell,) = cells[shapely.contains(cells, site)]
        assert territory.symmetric_difference(cell.intersection(box)).area < 1


@pytest.mark.parametrize("crs", [4326, 5070])
def test_two_hundred_sites(crs):
    customers = places("us_places", 1000).to_crs(crs)
    check_rules(geoweber.evaluate(customers, customers.geometry[:200]), np.ones(1000))


@pytest.mark.parametrize(("crs", "boundary_crs"), [(4326, 4326), (4326, 25832), (3857, 4326), (31467, 3035)])
def test_territories_tile_a_boundary_in_any_crs(germany, crs, boundary_crs):
    customers, boundary = places("germany_places", 400).to_crs(crs), germany.to_crs(boundary_crs)
    plan = geoweber.locate(customers, 6, boundary=boundary, effort="quick")
    outline = shapely.segmentize(boundary.union_all(), boundary.union_all().length / 1e4)
    check_rules(plan, np.ones(400), gpd.GeoSeries([outline], crs=boundary_crs).to_crs(crs)[0], tolerance=1e-4)


def test_long_edges_of_a_boundary_are_straight_in_its_own_crs():
    box = gpd.GeoSeries([shapely.box(-2e6, 5e5, 2e6, 3e6)], crs=5070)
    plan = geoweber.locate(places("us_places", 100), 3, boundary=box, effort="quick")
    check_tiling(plan.territories.geometry, box.segmentize(1e3).to_crs(4326)[0], tolerance=1e-4)


def test_a_boundary_of_states_with_one_left_out_keeps_its_hole():
    states = gpd.read_file(SAMPLES / "germany_states.geojson")
    states = states[~states.contains(shapely.Point(9, 50.6))]
    plan = geoweber.locate(places("germany_places", 300), 4, boundary=states, effort="quick")
    check_rules(plan, np.ones(300), states.union_all())
    assert not plan.territories.contains(shapely.Point(9, 50.6)).any()


def test_a_facility_far_outside_the_boundary_keeps_an_empty_row(germany):
    plan = geoweber.locate(points([[9, 51], [-100, 40]], w=[2, 1]), 2, weight="w", boundary=germany)
    assert plan.territories.is_empty.tolist() == [False, True]
    check_tiling(plan.territories.geometry, germany.union_all())


def test_an_invalid_boundary_is_repaired():
    bow = shapely.Polygon([(5, 47), (15, 55), (15, 47), (5, 55)])
    with pytest.warns(geoweber.GeoweberWarning, match="invalid polygon.*Self-intersection"):
        plan = geoweber.locate(places("germany_places", 50), 2, boundary=bow, effort="quick")
    check_tiling(plan.territories.geometry, shapely.make_valid(bow))


@pytest.mark.parametrize("metric", ["manhattan", "chebyshev"])
def test_a_grid_metric_without_a_plane_has_north_up(metric):
    customers = scatter((9, 51), 2e4, 200)
    plan = geoweber.locate(customers, 5, metric=metric, effort="quick")
    local = "+proj=aeqd +lon_0=9 +lat_0=51 +datum=WGS84"
    table = distance_table(customers, plan.facilities, local, ORDERS[metric])
    np.testing.assert_allclose(plan.customers["distance"], table.min(axis=1), rtol=2e-3)
    check_tiling(plan.territories.geometry)
    check_holding(plan, table)


@pytest.mark.skipif(not hasattr(shapely, "coverage_is_valid"), reason="needs Shapely 2.1")
@pytest.mark.parametrize(("name", "crs"), [("us_places", 4326), ("us_places", 5070), ("world_cities", 4326)])
def test_neighbours_share_their_borders_exactly(name, crs):
    customers = places(name, 100).to_crs(crs)
    territories = geoweber.evaluate(customers, customers.geometry[:20]).territories
    assert shapely.coverage_is_valid(territories.geometry.array)
    assert not territories.union_all().interiors


def test_each_group_tiles_the_boundary(germany):
    customers = places("germany_places", 300).assign(brand=["a", "b", "c"] * 100)
    plan = geoweber.locate(customers, 3, by="brand", boundary=germany, effort="quick")
    assert plan.territories.brand.tolist() == list("aaabbbccc")
    for _, territories in plan.territories.groupby("brand"):
        check_tiling(territories.geometry, germany.union_all())
    check_holding(plan, outline=germany.union_all())


@pytest.mark.parametrize(
    ("centre", "crs", "metric"),
    [
        ((9, 51), 4326, "euclidean"),
        ((9, 51), 25832, "euclidean"),
        ((9, 51), 4326, "chebyshev"),
        ((180, -17), 4326, "euclidean"),
        ((0, 90), 4326, "euclidean"),
    ],
)
def test_under_capacities_territories_follow_the_assignment(centre, crs, metric):
    customers = scatter(centre, 5e5, 200).to_crs(crs)
    plan = geoweber.evaluate(customers, customers.geometry[:5], capacity=[10, 20, 30, 40, 100], metric=metric)
    free = geoweber.evaluate(customers, customers.geometry[:5], metric=metric)
    assert plan.cost > 1.01 * free.cost
    check_tiling(plan.territories.geometry, free.territories.union_all(), tolerance=1e-3)
    check_holding(plan)
