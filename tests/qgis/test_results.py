"""Each algorithm, through PyQGIS and through qgis_process, against the library."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geoweber
from tests.qgis.host import ROOT

SAMPLES = ["germany_places", "us_places", "vietnam_places", "world_cities"]
BOUNDARY = ROOT / "sample_layers" / "vietnam_boundary.geojson"
LAYERS = ("facilities", "territories", "customers", "links")


def metres_apart(first, second):
    return Geod(ellps="WGS84").inv(
        *shapely.get_coordinates(first).T.tolist(), *shapely.get_coordinates(second).T.tolist()
    )[2]


def assert_same_layers(plan, results):
    for name in LAYERS:
        ours, theirs = gpd.read_file(results[name.upper()]), getattr(plan, name).reset_index(drop=True)
        assert ours.crs == theirs.crs
        columns = [pd.DataFrame(frame).drop(columns=["geometry", "fid_1"], errors="ignore") for frame in (ours, theirs)]
        pd.testing.assert_frame_equal(*columns, check_dtype=False, rtol=1e-5, atol=1)
        assert shapely.hausdorff_distance(ours.geometry.array, theirs.geometry.array).max() < 1e-3


def files_in(folder):
    return {name.upper(): folder / f"{name}.gpkg" for name in LAYERS}


@pytest.mark.parametrize("name", SAMPLES)
def test_one_site_is_within_a_metre_of_the_librarys(qgis, sample, name):
    results = qgis.run("locate", INPUT=sample(name), WEIGHT="population", FACILITIES="memory:")
    plan = geoweber.locate(sample(name), weight="population")
    (site,) = results["FACILITIES"]
    assert metres_apart(shapely.from_wkt(site["wkt"]), plan.facilities.geometry)[0] < 1
    assert (results["GAP"] is None) == (plan.gap is None)
    assert results["CONVERGED"] is True


@pytest.mark.parametrize("name", SAMPLES)
def test_the_cost_of_several_is_within_a_twentieth_of_a_percent(qgis, sample, name):
    results = qgis.run("locate", INPUT=sample(name), WEIGHT="population", K=5, FACILITIES="memory:")
    assert results["COST"] == pytest.approx(geoweber.locate(sample(name), 5, weight="population").cost, rel=5e-4)


def test_locate(run, vietnam, tmp_path):
    results = run("locate", INPUT=vietnam, WEIGHT="population", K=3, BOUNDARY=BOUNDARY, **files_in(tmp_path))
    plan = geoweber.locate(vietnam, 3, weight="population", boundary=BOUNDARY)
    assert_same_layers(plan, results)
    sites, customers = (gpd.read_file(results[name]) for name in ("FACILITIES", "CUSTOMERS"))
    distances = metres_apart(customers.geometry, sites.geometry[customers.facility - 1])
    assert results["COST"] == pytest.approx(np.dot(distances, customers.population), rel=1e-9)
    assert results["MEAN_DISTANCE"] == pytest.approx(np.average(distances, weights=customers.population), rel=1e-9)


def test_mediancenter(run, places, saved, tmp_path):
    path = saved(places.assign(half=np.where(places.geometry.y > 16, "north", "south")), "halves.gpkg")
    results = run("mediancenter", INPUT=path, WEIGHT="population", BY="half", OUTPUT=tmp_path / "centers.shp")
    centers, plan = gpd.read_file(results["OUTPUT"]), geoweber.locate(path, weight="population", by="half")
    assert list(centers.half) == ["north", "south"]
    assert list(centers.columns) == list(plan.facilities.columns)
    assert max(metres_apart(centers.geometry, plan.facilities.geometry)) < 1


def test_evaluate(run, vietnam, places, saved, tmp_path):
    depots = saved(places.iloc[[4, 0, 1]].to_crs(3857), "depots.gpkg")
    results = run("evaluate", INPUT=vietnam, WEIGHT="population", EXISTING=depots, **files_in(tmp_path))
    plan = geoweber.evaluate(vietnam, depots, weight="population")
    assert results["COST"] == pytest.approx(plan.cost, rel=1e-9)
    assert_same_layers(plan, results)


def test_sweep(run, vietnam, tmp_path):
    goal = {"facility_cost": 3e11, "service_distance": 200_000, "service_share": 0.8}
    outputs = {"TABLE": tmp_path / "table.csv", "REPORT": tmp_path / "report.html"}
    parameters = {name.upper(): value for name, value in goal.items()}
    results = run("sweep", INPUT=vietnam, WEIGHT="population", KS="1:4", **parameters, **outputs)
    with pytest.warns(geoweber.GeoweberWarning, match="still falling at k = 4"):
        expected = geoweber.sweep(vietnam, range(1, 5), weight="population", **goal)
    assert results["SUGGESTED"] == expected.suggested is not None
    pd.testing.assert_frame_equal(pd.read_csv(results["TABLE"]), expected.table.reset_index(drop=True), rtol=5e-4)
    report = outputs["REPORT"].read_text()
    assert f"Suggested: k = {expected.suggested}" in report
    assert "still falling" in report
    assert (report.count("<svg"), report.count("<circle")) == (3, 12)


def test_sites_say_where_they_are_and_the_report_is_in_miles(qgis, vietnam, tmp_path):
    given = {"INPUT": vietnam, "WEIGHT": "population", "UNITS": "mi"}
    expected = geoweber.locate(vietnam, weight="population", units="mi")
    assert qgis.run("locate", **given, FACILITIES="memory:")["FACILITIES"][0]["near"] == expected.facilities["near"][0]
    qgis.run("sweep", **given, KS="1", REPORT=tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<th>Cost (population \u00d7 mi)</th>" in report
    assert f"<td>{expected.mean_distance / 1609.344:.1f} mi</td>" in report


def test_a_users_names_stay_text_in_the_report(qgis, tmp_path):
    rows = [[f"POINT ({x} 0)", 1.0] for x in (0, 1, 5)]
    layer = qgis.memory_layer("Point?field=<img src>:double", rows, name="<script>{{7*7}}</script>")
    results = qgis.run("sweep", INPUT=layer, WEIGHT="<img src>", KS="3", TABLE="memory:", REPORT=tmp_path / "r.html")
    assert results["TABLE"][0]["cost"] == 0
    report = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;{{7*7}}" in report
    assert "&lt;img src&gt;" in report
    assert "<script" not in report
    assert "<img" not in report


def test_a_sweep_that_misses_its_target_suggests_nothing(qgis, vietnam):
    goal = {"WEIGHT": "population", "SERVICE_DISTANCE": "10 m", "SERVICE_SHARE": 1}
    results = qgis.run("sweep", INPUT=vietnam, KS="1,2", **goal, TABLE="memory:")
    assert results["SUGGESTED"] is None
    assert "There is no suggestion" in results["warnings"][0]


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "manhattan"},
        {"metric": "chebyshev", "crs": "EPSG:32648"},
        {"power": 2},
        {"k": 1, "method": "weiszfeld"},
        {"k": 2, "capacity": 40e6, "effort": "quick"},
        {"k": 3, "method": "probabilistic", "seed": 7},
    ],
    ids=str,
)
def test_options_reach_the_library(qgis, places, saved, options):
    path, options = saved(places.iloc[:60], "few.gpkg"), {"k": 2, "weight": "population"} | options
    if "capacity" in options:
        options["capacity"] = 0.52 * places.population[:60].sum()
    results = qgis.run("locate", INPUT=path, FACILITIES="memory:", **{key.upper(): options[key] for key in options})
    assert results["COST"] == pytest.approx(geoweber.locate(path, **options).cost, rel=5e-4)


def test_a_time_limit_gives_a_plan_and_says_so(qgis, vietnam):
    results = qgis.run("locate", INPUT=vietnam, WEIGHT="population", K=6, TIME_LIMIT=0, FACILITIES="memory:")
    assert len(results["FACILITIES"]) == 6
    assert results["CONVERGED"] is False
    assert "A limit cut the run short" in results["warnings"][0]


def test_layers_in_four_crss(qgis, places, saved, tmp_path):
    cities = places.iloc[:2].to_crs(32648).buffer(40_000)
    layers = {
        "allowed": saved(gpd.read_file(BOUNDARY).to_crs(3857), "allowed.gpkg"),
        "excluded": saved(cities, "excluded.shp"),
        "existing": saved(places.iloc[[5]], "existing.geojson"),
    }
    customers = saved(places.to_crs(3405), "customers.gpkg")
    parameters = {name.upper(): path for name, path in layers.items()}
    results = qgis.run(
        "locate", INPUT=customers, WEIGHT="population", K=2, FACILITIES=tmp_path / "f.gpkg", **parameters
    )
    assert results["COST"] == pytest.approx(geoweber.locate(customers, 2, weight="population", **layers).cost, rel=5e-4)
    sites = gpd.read_file(results["FACILITIES"])
    assert sites.crs.to_epsg() == 3405
    assert not sites[~sites.existing].to_crs(32648).within(cities.union_all().buffer(-1)).any()


def test_qgis_process_fails_with_the_librarys_message(profile, vietnam):
    done = profile.command("run", "geoweber:locate", "--", f"INPUT={vietnam}", "K=5000", "FACILITIES=unused.gpkg")
    assert done.returncode != 0
    assert "k is 5,000, but there are only" in done.stderr
    assert not (profile.home / "unused.gpkg").exists()


def test_a_field_named_capacity_is_not_used_unasked_and_that_is_said(qgis, places, saved):
    towns = saved(places[:40][["geometry"]], "towns.gpkg")
    depot = saved(places[:1][["geometry"]].assign(capacity=35), "depot.gpkg")
    request = {"INPUT": towns, "K": 2, "EXISTING": depot, "CAPACITY": 15, "EFFORT": "quick", "FACILITIES": "memory:"}
    unasked, asked = qgis.run("locate", **request), qgis.run("locate", **request, EXISTING_CAPACITY="capacity")
    assert [site["max_load"] for site in unasked["FACILITIES"]] == [15, 15, 15]
    assert ["field 'capacity', which is not used" in warning for warning in unasked["warnings"]] == [True]
    assert sorted(site["max_load"] for site in asked["FACILITIES"]) == [15, 15, 35]
    assert asked["warnings"] == []


def test_the_tick_box_asks_for_a_closer_proof_and_for_one_of_given_sites(qgis, sample):
    job = {"INPUT": sample("vietnam_places"), "WEIGHT": "population"}
    usual, close = (qgis.run("locate", **job, K=3, PROVE=tick, FACILITIES="memory:") for tick in (False, True))
    assert close["GAP"] <= 2e-4
    assert close["GAP"] < usual["GAP"] <= 1e-3
    assert close["COST"] * (1 - close["GAP"]) <= geoweber.locate(job["INPUT"], 3, weight="population").cost
    job["EXISTING"] = job["INPUT"]
    assert qgis.run("evaluate", **job, FACILITIES="memory:")["GAP"] is None
    assert qgis.run("evaluate", **job, PROVE=True, FACILITIES="memory:")["GAP"] == 0
