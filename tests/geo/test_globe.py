import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from tests.frames.rules import GEOD, check_rules, check_tiling, coordinates, distance_table, places, points, scatter

pytestmark = pytest.mark.usefixtures("compiled_kernels")

WORLD = shapely.box(-180, -90, 180, 90)
REGIONS = {
    "Fiji": ((179, -17), 9e5),
    "a street across the meridian": ((180, -16.8), 200),
    "the Bering Strait": ((-175, 66), 2e6),
    "the North Pole": ((30, 88), 1.5e6),
    "the South Pole": ((0, -90), 2e6),
    "the Pacific": ((-160, 0), 8e6),
}


def turned(customers, degrees):
    x, y = coordinates(customers).T
    return customers.set_geometry(shapely.points((x + degrees + 180) % 360 - 180, y), crs=4326)


@pytest.fixture(scope="module")
def cities():
    """A draw with the westernmost and the easternmost city in it."""
    world = places("world_cities").rename(columns={"population": "w"})
    return world.iloc[np.r_[world.longitude.argmin(), world.longitude.argmax(), 0 : len(world) : 20]]


def test_one_site_for_the_world_is_the_reference_but_unproven():
    plan = geoweber.locate(places("world_cities"), weight="population")
    assert GEOD.inv(*coordinates(plan.facilities)[0], 78.645479, 36.681447)[2] < 10
    assert plan.mean_distance == pytest.approx(5_761_789.62, abs=0.05)
    assert plan.gap is None


def test_six_sites_for_the_world_obey_the_rules():
    customers = places("world_cities")
    check_rules(geoweber.locate(customers, 6, weight="population"), customers.population, WORLD)


@pytest.mark.parametrize("seed", range(6))
def test_one_site_escapes_the_local_optima_of_the_globe(seed):
    customers = scatter((0, 0), 1.9e7, 12, seed)
    rng = np.random.default_rng(seed)
    rivals = np.column_stack([rng.uniform(-180, 180, 3000), np.degrees(np.arcsin(rng.uniform(-1, 1, 3000)))])
    costs = customers.w.to_numpy() @ distance_table(customers, points(np.vstack([rivals, coordinates(customers)])))
    plan = geoweber.locate(customers, weight="w")
    assert plan.cost <= costs.min() * (1 + 1e-9)
    assert plan.gap is None


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("k", [1, 5])
def test_the_rules_hold_across_the_meridian_and_around_the_poles(region, k):
    customers = scatter(*REGIONS[region], 200)
    plan = geoweber.locate(customers, k, weight="w", effort="quick")
    check_rules(plan, customers.w)
    assert plan.gap is None if (k, region) == (1, "the Pacific") else plan.gap < 0.02
    assert (plan.links.geom_type == "MultiLineString").any()


@pytest.mark.parametrize(
    ("region", "crs"),
    [
        *[("Fiji", crs) for crs in (3857, 3832, 32760)],
        *[("the North Pole", crs) for crs in (3413, 3857)],
        ("the South Pole", 3031),
    ],
)
def test_they_hold_in_projections_there(region, crs):
    customers = scatter(*REGIONS[region], 200)
    check_rules(geoweber.locate(customers.to_crs(crs), 4, weight="w", effort="quick"), customers.w)
    check_rules(geoweber.locate(customers, 4, weight="w", crs=crs, effort="quick"), customers.w, plane=crs)


@pytest.mark.parametrize("crs", [3857, 3832, 8857, "ESRI:54009", 3035, 5070])
def test_they_hold_for_the_world_in_projections(cities, crs):
    plan = geoweber.locate(cities.to_crs(crs), 5, weight="w", effort="quick")
    check_rules(plan, cities.w, tolerance=1e-5)


@pytest.mark.parametrize("crs", [3857, 8857])
def test_a_padded_hull_stops_at_the_edge_of_the_plane(cities, crs):
    check_rules(geoweber.locate(cities, 5, weight="w", crs=crs, effort="quick"), cities.w, plane=crs)


@pytest.mark.parametrize("options", [{"crs": 25832}, {"metric": "manhattan"}])
def test_a_boundary_beyond_the_plane_is_reported(options):
    plan = geoweber.locate(places("germany_places", 50), 3, boundary=WORLD, effort="quick", **options)
    with pytest.warns(geoweber.GeoweberWarning, match="beyond the plane"):
        check_tiling(plan.territories.geometry, tolerance=1e-5)
    assert shapely.box(-30, 10, 50, 80).difference(plan.territories.union_all()).area < 1e-3


def test_a_boundary_as_wide_as_the_mercator_map(cities):
    edge = 20_037_508.34
    boundary = gpd.GeoSeries([shapely.box(-edge, -edge, edge, edge)], crs=3857)
    plan = geoweber.locate(cities, 3, weight="w", boundary=boundary, effort="quick")
    check_rules(plan, cities.w, shapely.box(-180, -85.051129, 180, 85.051129))


def test_customers_beyond_what_their_crs_shows_are_reported(cities):
    plan = geoweber.locate(cities[cities.latitude.abs() > 20].to_crs(32632), 3, effort="quick")
    with pytest.warns(geoweber.GeoweberWarning, match="too far out for WGS 84 / UTM zone 32N"):
        assert plan.territories.is_valid.all()


def test_a_grid_metric_needs_a_plane_for_the_world(cities):
    with pytest.raises(geoweber.InputError, match="too much of the globe"):
        geoweber.locate(cities, metric="manhattan")


@pytest.mark.parametrize(
    "sites",
    [
        [[0, 90], [0, -90]],
        [[10, 20], [-170, -20]],
        [[180, 0], [0, 0]],
        [[x, 40] for x in (-170, -20, 35, 100)],
        [[180, y] for y in (-50, 10, 70)],
    ],
)
def test_borders_through_the_poles_and_along_the_meridian(cities, sites):
    customers = points([*coordinates(cities), [180, 5], [-180, 5], [33, 90], [-170, -20], [-180, 10]])
    check_rules(geoweber.evaluate(customers, points(sites)), np.ones(len(customers)), WORLD)


def test_a_ring_around_the_pole_has_its_site_there():
    plan = geoweber.locate(points([[x, 80] for x in range(-180, 180, 40)]))
    assert coordinates(plan.facilities)[0, 1] == pytest.approx(90, abs=1e-6)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("degrees", [171, -77.7])
@pytest.mark.parametrize("name", ["germany_places", "world_cities"])
def test_turning_the_customers_turns_the_sites(name, degrees, k):
    customers = places(name, 400)
    plan, other = (
        geoweber.locate(c, k, weight="population", effort="quick") for c in (customers, turned(customers, degrees))
    )
    assert other.cost == pytest.approx(plan.cost, rel=1e-9)
    assert distance_table(turned(plan.facilities, degrees), other.facilities).diagonal().max() < 1


def test_longitudes_to_360_give_the_same_plan():
    customers = scatter(*REGIONS["Fiji"], 100)
    x, y = coordinates(customers).T
    eastward = points(np.column_stack([x % 360, y]))
    boundary = shapely.box(165, -30, 195, -5)
    plan = geoweber.locate(eastward, 3, boundary=boundary, effort="quick")
    assert plan.cost == pytest.approx(geoweber.locate(customers, 3, effort="quick").cost, rel=1e-9)
    check_rules(plan, np.ones(100), shapely.box(165, -30, 180, -5) | shapely.box(-180, -30, -165, -5))
    assert eastward.total_bounds[2] > 180


def test_a_long_link_follows_the_geodesic():
    plan = geoweber.evaluate(points([[139.7, 35.7]]), points([[-74, 40.7]]))
    (link,) = plan.links.geometry
    assert [part.bounds[0] > 0 for part in link.geoms] == [True, False]
    assert GEOD.geometry_length(link) == pytest.approx(plan.cost, rel=1e-4)


@pytest.mark.parametrize(("region", "crs"), [("Fiji", 4326), ("Fiji", 32760), ("the South Pole", 3031)])
def test_geojson_is_split_at_the_meridian(tmp_path, region, crs):
    customers = scatter(*REGIONS[region], 100)
    plan = geoweber.locate(customers.to_crs(crs), 3, effort="quick")
    plan.to_file(tmp_path / "plan.geojson")
    territories, links = (gpd.read_file(tmp_path / f"plan_{name}.geojson") for name in ("territories", "links"))
    check_tiling(territories.geometry, tolerance=1e-4)
    assert territories.geometry[plan.customers.facility - 1].contains(customers.geometry, align=False).all()
    assert links.is_valid.all()
    assert (links.explode().bounds.eval("maxx - minx") <= 180).all()
