"""Plans on roads, in QGIS's own Python: with SciPy's searches, and with its GDAL for OpenStreetMap."""

import geopandas as gpd
import numpy as np
import pytest

import geoweber
from tests.qgis.host import ROOT
from tests.roads.networks import least_total, town

EXTRACT = ROOT / "sample_layers" / "helsinki.osm.pbf"


def test_a_line_layer_with_its_outputs_and_their_map(qgis, saved, tmp_path):
    case = town(1)
    inputs = {"INPUT": saved(case.customers, "shops.gpkg"), "ROADS": saved(case.lines.to_crs(4326), "roads.gpkg")}
    options = {"K": 3, "WEIGHT": "demand", "SPEED": "kmh", "ONEWAY": "oneway", "DIRECTION": "inbound"}
    files = {name: tmp_path / f"{name}.gpkg" for name in ("FACILITIES", "CUSTOMERS", "LINKS", "REACH")}
    results = qgis.run("locate", **inputs, **options, SERVICE_DISTANCE="1 min", **files)
    best = least_total(case.minutes("inbound"), case.customers["demand"].to_numpy(), 3)
    assert results["COST"] == pytest.approx(best, rel=1e-4)
    customers, links, areas = (gpd.read_file(files[name]) for name in ("CUSTOMERS", "LINKS", "REACH"))
    np.testing.assert_allclose(links.length, links["distance"], rtol=1e-3)
    np.testing.assert_array_equal(customers.intersects(areas.union_all()), customers["minutes"] <= 1)
    qgis.run("webmap", **files, OUTPUT=tmp_path / "map.html", TILES="none")
    assert "Mean time" in (tmp_path / "map.html").read_text()
    swept = qgis.run("sweep", **inputs, **options | {"KS": "2:3"}, TABLE="memory:", REPORT=tmp_path / "sweep.html")
    assert swept["TABLE"][1]["cost"] == pytest.approx(best, rel=1e-4)
    assert "Cost (demand \N{MULTIPLICATION SIGN} min)" in (tmp_path / "sweep.html").read_text()


@pytest.mark.parametrize("roads", [{"OSM_FILE": EXTRACT}, {"ROADS": f"{EXTRACT}|layername=lines"}])
def test_an_openstreetmap_file_gives_the_librarys_times(qgis, sample, saved, roads):
    buildings = sample("helsinki_buildings")
    sites = saved(gpd.read_file(buildings).iloc[[5, 200]], "sites.gpkg")
    results = qgis.run("evaluate", INPUT=buildings, EXISTING=sites, MODE="bike", FACILITIES="memory:", **roads)
    plan = geoweber.evaluate(buildings, sites, roads=geoweber.read_roads(EXTRACT, mode="bike"))
    assert results["COST"] == pytest.approx(plan.cost, rel=1e-6)


def test_cancel_and_refusals(qgis, sample, tmp_path):
    given = {"INPUT": sample("helsinki_buildings"), "FACILITIES": tmp_path / "sites.gpkg"}
    long = {"OSM_FILE": EXTRACT, "MODE": "walk", "K": 30, "EFFORT": "thorough"}
    results = qgis.run_task("locate", cancel_after={"percent": 10}, **given, **long)
    qgis.wait_for_workers()
    assert not results["succeeded"]
    assert not list(tmp_path.iterdir())
    assert "MODE needs ROADS or OSM_FILE" in qgis.refusal("locate", MODE="bike", **given)
