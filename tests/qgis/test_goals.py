"""Service goals and matrices in the toolbox, against the library."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber

LOADED = {"load": "TEMPORARY_OUTPUT"}


@pytest.fixture
def towns(places, saved):
    return saved(places[:80], "towns.gpkg")


@pytest.fixture
def depots(places, saved):
    return saved(places[:24:2][["name", "geometry"]], "depots.gpkg")


def in_capitals(options):
    return {name.upper(): value for name, value in options.items()}


@pytest.mark.parametrize(
    "goal",
    [
        {"k": 3, "service_distance": "200 km", "service_share": 0.85},
        {"k": 2, "objective": "coverage", "service_distance": 150_000},
        {"k": "auto", "service_distance": "150 mi", "service_share": 0.9},
        {"k": 3, "objective": "worst", "service_distance": "100 km"},
    ],
    ids=str,
)
def test_each_question_has_the_librarys_answer(qgis, towns, depots, goal):
    goal = goal | {"weight": "population", "candidates": depots}
    results = qgis.run("locate", INPUT=towns, FACILITIES="memory:", UNCHOSEN="memory:", **in_capitals(goal))
    plan = geoweber.locate(towns, **goal)
    for total in ("cost", "worst", "within", "bound"):
        assert results[total.upper()] == pytest.approx(getattr(plan, total), rel=1e-3), total
    chosen, others = ([row["site"] for row in results[name]] for name in ("FACILITIES", "UNCHOSEN"))
    assert chosen == list(plan.facilities.site)
    assert sorted(chosen + others) == sorted(gpd.read_file(depots).name)


def test_zero_facilities_stand_for_auto(run, towns, depots):
    request = {"INPUT": towns, "CANDIDATES": depots, "SERVICE_DISTANCE": "450 km", "FACILITIES": "TEMPORARY_OUTPUT"}
    fewest = geoweber.locate(towns, "auto", candidates=depots, service_distance="450 km").bound
    assert run("locate", K=0, **request)["BOUND"] == run("locate", K="auto", **request)["BOUND"] == fewest > 1


def test_a_model_may_hold_the_service_distance_as_a_number(qgis, towns, depots, tmp_path):
    step = ("geoweber:evaluate", {"INPUT": str(towns), "EXISTING": str(depots), "SERVICE_DISTANCE": 1e6})
    (layer,) = qgis.run_model(tmp_path / "old.model3", {"only": step}, {"only": "REACH"})
    assert {row["reach"] for row in layer["rows"]} == {1e6}


def test_the_reach_holds_the_covered_customers_and_all_is_styled(qgis, towns, depots, tmp_path):
    request = {"INPUT": towns, "K": 2, "CANDIDATES": depots, "OBJECTIVE": "coverage", "SERVICE_DISTANCE": "120 km"}
    outputs = dict.fromkeys(("FACILITIES", "TERRITORIES", "CUSTOMERS", "UNCHOSEN"), LOADED)
    layers = qgis.run_and_load("locate", **request, **outputs, REACH={"load": tmp_path / "reach.gpkg"})
    sites, unchosen, customers, reach, _ = (layer["rows"] for layer in layers)
    assert len(unchosen) == 10
    assert [row["colour"] for row in reach] == [row["colour"] for row in sites]
    covered = [row["covered"] for row in customers]
    assert covered == [row["colour"] == sites[row["facility"] - 1]["colour"] for row in customers]
    area = gpd.read_file(tmp_path / "reach.gpkg").union_all()
    assert covered == list(gpd.read_file(towns).within(area))
    assert 0 < sum(covered) < 80


def test_layers_that_a_plan_has_nothing_for_are_not_loaded(qgis, towns):
    layers = qgis.run_and_load("locate", INPUT=towns, FACILITIES=LOADED, REACH=LOADED, UNCHOSEN=LOADED)
    assert len(layers) == 1
    assert qgis.run("locate", INPUT=towns, REACH="memory:", UNCHOSEN="memory:")["REACH"] == []


@pytest.fixture
def seconds():
    """From 12 customers, whose ids have leading zeros, to 5 sites. One customer has no route."""
    values = np.random.default_rng(3).integers(60, 3000, (12, 5)).astype(float)
    values[7] = values[2, 1] = np.nan
    return pd.DataFrame(values, pd.Index([f"{n:03}" for n in range(12)], name="customer"), list("ABCDE"))


@pytest.fixture
def clients(seconds, tmp_path):
    pd.DataFrame({"code": range(11, -1, -1), "tonnes": range(1, 13)}).to_csv(tmp_path / "clients.csv", index=False)
    return tmp_path / "clients.csv"


def as_table(frame, path):
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    else:
        gpd.GeoDataFrame(frame, geometry=[None] * len(frame)).to_file(path)
    return path


@pytest.mark.filterwarnings("ignore:.*(no route|'crs' was not)")
@pytest.mark.parametrize("suffix", [".csv", ".gpkg"])
@pytest.mark.parametrize("shape", ["long", "wide"])
def test_a_matrix_and_tables_without_geometry(qgis, seconds, clients, tmp_path, shape, suffix):
    table = seconds.reset_index()
    table = table if shape == "wide" else table.melt("customer", var_name="site", value_name="time").dropna()
    path = as_table(table, tmp_path / f"matrix{suffix}")
    outputs = {"FACILITIES": tmp_path / "sites.gpkg", "CUSTOMERS": tmp_path / "served.csv", "LINKS": "memory:"}
    request = {"INPUT": as_table(pd.read_csv(clients), tmp_path / "clients.gpkg"), "WEIGHT": "tonnes", "K": 2}
    results = qgis.run("locate", **request, MATRIX=path, MATRIX_UNIT="s", SERVICE_DISTANCE="20 min", **outputs)
    plan = geoweber.locate(
        clients, 2, weight="tonnes", matrix=geoweber.read_matrix(seconds, unit="s"), service_distance="20 min"
    )
    assert results["COST"] == pytest.approx(plan.cost)
    sites = gpd.read_file(results["FACILITIES"])
    assert list(sites.site) == list(plan.facilities.site)
    assert "geometry" not in sites
    np.testing.assert_allclose(pd.read_csv(results["CUSTOMERS"]).minutes, plan.customers.minutes)
    assert len(results["LINKS"]) == 11


@pytest.mark.filterwarnings("ignore:.*no route")
def test_sites_keep_their_places_when_only_they_have_any(qgis, seconds, clients, saved, tmp_path):
    sites = gpd.GeoDataFrame({"label": list("edcba")}, geometry=shapely.points(range(5), 50), crs=25832)
    layers = {"candidates": saved(sites, "sites.gpkg"), "matrix": as_table(seconds.reset_index(), tmp_path / "m.csv")}
    outputs = {name: tmp_path / f"{name}.gpkg" for name in ("FACILITIES", "TERRITORIES", "CUSTOMERS", "UNCHOSEN")}
    qgis.run("locate", INPUT=clients, K=2, **in_capitals(layers), **outputs)
    ours, theirs = gpd.read_file(outputs["FACILITIES"]), geoweber.locate(clients, 2, **layers).facilities
    assert ours.crs == theirs.crs
    assert (list(ours.site), list(ours.geometry)) == (list(theirs.site), list(theirs.geometry))
    assert len(gpd.read_file(outputs["UNCHOSEN"]).geometry) == 3


def test_a_matrix_that_is_unclear_names_the_parameters_that_settle_it(qgis, seconds, clients, tmp_path):
    table = seconds.reset_index().melt("customer", var_name="site", value_name="time").dropna()
    request = {"INPUT": clients, "MATRIX": as_table(table.assign(km=table.time / 50), tmp_path / "two.csv")}
    assert "MATRIX_VALUE" in qgis.refusal("locate", **request)
    time, km = (qgis.run("locate", **request, MATRIX_VALUE=name)["COST"] for name in ("time", "km"))
    assert time == pytest.approx(50 * km)
    assert "MATRIX_UNIT" in qgis.refusal("locate", **request, MATRIX_VALUE="km", SERVICE_DISTANCE="5 km")
    assert "no layer is given" in qgis.refusal("locate", INPUT=clients, MATRIX_UNIT="km")


@pytest.mark.parametrize(("objective", "first"), [("worst", "Worst distance"), ("coverage", "Demand within 100 km")])
def test_a_sweeps_report_opens_with_the_curve_of_its_objective(qgis, towns, depots, tmp_path, objective, first):
    request = {"INPUT": towns, "CANDIDATES": depots, "OBJECTIVE": objective, "SERVICE_DISTANCE": "100 km"}
    qgis.run("sweep", **request, KS="1:3", REPORT=tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text().split("<h2>")[1].startswith(first)
