"""Routes, territories and service areas, and what is saved and drawn of them."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from tests.roads.networks import CORNER, lines, metres, points, town

SAMPLES = Path(__file__).parents[2] / "sample_layers"
BUILDINGS, EXTRACT = SAMPLES / "helsinki_buildings.csv", SAMPLES / "helsinki.osm.pbf"


@pytest.fixture(scope="module")
def helsinki():
    return geoweber.locate(BUILDINGS, 3, weight="footprint", roads=EXTRACT, service_distance="1.5 min")


def _in_own(areas, customers):
    return areas.geometry[customers["facility"] - 1].intersects(customers, align=False).to_numpy()


def test_links_follow_the_roads_and_are_as_long_as_they_say(helsinki):
    links = helsinki.links
    np.testing.assert_allclose(metres(links), links["distance"], atol=0.01)
    assert (shapely.get_point(links.geometry, 0) == helsinki.customers.geometry).all()
    assert list(shapely.get_point(links.geometry, -1)) == list(helsinki.facilities.geometry[links["facility"] - 1])
    assert helsinki.mean_distance == pytest.approx(np.average(links["distance"], weights=links["demand"]))
    assert helsinki.mean_minutes == pytest.approx(np.average(links["minutes"], weights=links["demand"]))
    case = town(0)
    plan = geoweber.locate(case.customers, 2, roads=geoweber.read_roads(case.lines, speed="kmh", oneway="oneway"))
    assert plan.links.within(case.lines.union_all().buffer(0.01)).all()


def test_each_customer_lies_in_its_territory_and_in_its_service_area_if_covered(helsinki):
    customers, territories = helsinki.customers, helsinki.territories.to_crs(3067)
    assert _in_own(helsinki.territories, customers).all()
    assert territories.is_valid.all()
    assert territories.union_all().area == pytest.approx(territories.area.sum(), rel=1e-5)
    assert 0.2 < customers["covered"].mean() < 0.9
    np.testing.assert_array_equal(_in_own(helsinki.service_areas, customers), customers["covered"])


def test_a_territory_is_the_land_that_its_site_reaches_first():
    """Two valleys that meet only at one end. The land across the ridge is near, and still the other's."""
    road = lines([(0, 0), (9000, 0), (9000, 600), (0, 600)])
    customers, sites = points((0, 0), (9000, 300), (0, 600)), points((1000, 0), (8000, 600))
    given = {"roads": road, "service_distance": "2 km"}
    plan = geoweber.evaluate(customers, sites, **given)
    by_site = plan.facilities.geometry.x.argsort().to_numpy()

    def owners(areas, *xy):
        return [[area.contains(place) for area in areas.geometry[by_site]] for place in points(*xy).geometry]

    first, second, neither = [True, False], [False, True], [False, False]
    assert owners(plan.territories, (1000, 590), (5700, 0), (5900, 0), (5000, 3000)) == [second, first, second, neither]
    assert owners(plan.service_areas, (2900, 0), (3100, 0), (6100, 600)) == [first, neither, second]
    boundary = shapely.box(*CORNER - 4000, *CORNER + 12000)
    filled = geoweber.evaluate(customers, sites, boundary=boundary, **given).territories
    assert filled.union_all().symmetric_difference(boundary).area < 1e-6 * boundary.area


@pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")
@pytest.mark.parametrize("crs", [25832, None])
def test_awkward_plans_are_drawn_and_saved(crs, tmp_path):
    """With a site that is off the roads, one on its customer, a group that is not served, and rows without demand."""
    roads = geoweber.read_roads(lines([(0, 0), (1000, 0)], crs=crs), max_snap=100)
    customers = points((0, 0), (500, 50), (900, 0), (0, 900), crs=crs, kind=[*"aaab"], demand=[1, 0, np.nan, 1])
    sites = points((0, 0), (500, 900), crs=crs)
    plan = geoweber.evaluate(customers, sites, weight="demand", by="kind", roads=roads, service_distance=300)
    assert plan.customers["distance"].tolist() == pytest.approx([0, 550, np.nan, np.nan], rel=1e-3, nan_ok=True)
    assert plan.links.is_valid.all()
    assert _in_own(plan.territories, plan.customers[:2]).all()
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan
    for each in (plan, geoweber.read_plan(tmp_path / "plan.gpkg"), geoweber.locate(sites[:1], roads=roads)):
        each.to_html(tmp_path / "plan.html")


def test_a_saved_plan_opens_and_draws_without_the_roads(helsinki, tmp_path):
    extract = shutil.copy(EXTRACT, tmp_path)
    geoweber.locate(BUILDINGS, 3, weight="footprint", roads=extract, service_distance="1.5 min").to_file(
        tmp_path / "plan.gpkg"
    )
    Path(extract).unlink()
    opened = geoweber.read_plan(tmp_path / "plan.gpkg")
    assert opened == helsinki
    flows = [plan._scene().roads.flows for plan in (opened, helsinki)]
    carried = [each.demand @ np.hypot(*(each.ends - each.starts).T) for each in flows]
    assert carried[0] == pytest.approx(carried[1])
    opened.to_html(tmp_path / "plan.html", tiles=None)
    assert "OpenStreetMap" in opened._repr_html_()


def test_a_page_holds_a_shared_road_once(tmp_path):
    x = np.linspace(0, 20_000, 2000)
    road = lines(np.column_stack([x, 300 * np.sin(x / 100)]))
    customers = points(*np.random.default_rng(0).uniform([19_000, -300], [20_000, 300], (2000, 2)))
    geoweber.evaluate(customers, points((0, 0)), roads=road).to_html(tmp_path / "plan.html")
    assert (tmp_path / "plan.html").stat().st_size < 400_000  # the links have 4 million vertices


def test_a_figure_has_routes_areas_and_the_credit(helsinki):
    pytest.importorskip("matplotlib").use("Agg")
    axes = helsinki.plot()
    assert {"links", "reach", "credit"} <= {artist.get_gid() for artist in axes.get_children()}
    for call in (helsinki.diagnose, helsinki.cost_contours, lambda: helsinki.plot(contours="uncertainty")):
        with pytest.raises(geoweber.InputError, match="cannot be used with roads"):
            call()


def test_the_command(tmp_path, command):
    def run(*flags):
        return command("locate", BUILDINGS, "-k", "2", "-w", "footprint", *flags)

    flags = "--mode", "bike", "--speed", "footway=6,cycleway=20", "--direction", "inbound", "--max-snap", "1km"
    output = "--service-distance", "2min", "-o", tmp_path / "plan.geojson"
    summary = json.loads(run("--roads", EXTRACT, *flags, *output, "--json").out)
    roads = geoweber.read_roads(EXTRACT, mode="bike", speed={"footway": 6, "cycleway": 20}, direction="inbound")
    assert summary["cost"] == geoweber.locate(BUILDINGS, 2, weight="footprint", roads=roads).cost
    assert len(gpd.read_file(tmp_path / "plan_service_areas.geojson")) == 2
    for name in ("plan", "plan_territories", "plan_customers", "plan_links"):
        (tmp_path / f"{name}.geojson").unlink()
    assert "plan_service_areas.geojson' exists" in run("--roads", EXTRACT, *output).err
    assert "--mode needs --roads" in run("--mode", "bike").err
