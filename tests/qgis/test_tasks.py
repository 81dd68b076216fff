"""Runs in the background, as the dialog and models start them, and the layers that they load."""

import geopandas as gpd
import numpy as np
import pytest

import geoweber
from tests.qgis.host import Session

LOAD = {"load": "TEMPORARY_OUTPUT"}
LAYERS = ("FACILITIES", "TERRITORIES", "CUSTOMERS", "LINKS")


def test_twelve_runs_with_pyproj_3_7_2(profile, places, saved, tmp_path):
    # Enough for the library's pool of threads. The last few are near the antipode, where that pool calls pyproj.
    xy = np.vstack([np.random.default_rng(0).normal([10, 50], 2, (70_000, 2)), [[-170, -50], [-171, -49]]])
    large = saved(gpd.GeoSeries.from_xy(*xy.T, crs=4326), "large.fgb", SPATIAL_INDEX="NO")
    small = saved(places.iloc[:100].to_crs(3405), "projected.gpkg")
    solved = {"INPUT": small, "K": 2, **dict.fromkeys(LAYERS, "memory:")}
    refused = solved | {"CRS": "EPSG:4326"}  # its error is raised with pyproj's objects in hand
    requests = [solved, {"INPUT": large, "FACILITIES": "memory:"}, solved, refused, solved, solved, solved] * 2
    with Session(profile, ["shapely", "pyproj"], GEOWEBER_THREADS="3") as qgis:
        answers = [qgis.run_task("locate", **request) for request in requests]
        assert qgis.imports()["versions"]["pyproj"] == "3.7.2"
        assert "geoweber_0" in qgis.thread_names()
        without_folium = qgis.refusal("webmap", FACILITIES=small, OUTPUT=tmp_path / "map.html")
    assert [answer["succeeded"] for answer in answers] == [request is not refused for request in requests]
    costs = {small: geoweber.locate(small, 2).cost, large: geoweber.locate(large).cost}
    expected = [costs[request["INPUT"]] for request in requests if request is not refused]
    assert [answer["COST"] for answer in answers if answer["succeeded"]] == pytest.approx(expected, rel=5e-4)
    assert "folium 0.17 or later is needed, and it is not installed." in without_folium


def test_progress_rises_to_the_end(qgis, sample):
    steps = qgis.run_task("locate", INPUT=sample("germany_places"), K=4, FACILITIES="memory:")["progress"]
    assert steps == sorted(steps)
    assert steps[-1] == 100
    assert any(5 < step < 90 for step in steps)


@pytest.mark.parametrize(
    ("algorithm", "size", "output"), [("locate", {"K": 200}, "FACILITIES"), ("sweep", {"KS": "1:40"}, "TABLE")]
)
def test_cancel_stops_the_search_and_writes_nothing(qgis, sample, tmp_path, algorithm, size, output):
    parameters = {"INPUT": sample("us_places"), "EFFORT": "thorough", output: tmp_path / "result.gpkg", **size}
    results = qgis.run_task(algorithm, cancel_after={"percent": 5}, **parameters)
    qgis.wait_for_workers()
    assert not results["succeeded"]
    assert max(results["progress"]) < 50
    assert not [error for error in results["errors"] if "Traceback" in error]
    assert not list(tmp_path.iterdir())


def test_runs_at_the_same_time_keep_their_own_warnings(qgis):
    def request(name):
        rows = [[f"POINT ({x} {x * x % 17})", x or None] for x in range(300)]
        layer = qgis.memory_layer(f"Point?crs=EPSG:32632&field={name}:double", rows)
        return {"INPUT": layer, "WEIGHT": name, "K": 3, "FACILITIES": "memory:"}

    names = ["apples", "pears", "plums"]
    for name, answer in zip(names, qgis.run_together("locate", [request(name) for name in names]), strict=True):
        (warning,) = answer["warnings"]
        assert f"no '{name}'" in warning


@pytest.mark.parametrize("to_files", [False, True])
def test_layers_load_styled_with_the_sites_on_top(qgis, places, saved, tmp_path, to_files):
    customers = places.assign(facility="mine", population=places.population.where(places.index != 3))
    outputs = {name: {"load": tmp_path / f"{name}.gpkg"} if to_files else LOAD for name in LAYERS}
    inputs = {"INPUT": saved(customers, "in.gpkg"), "EXISTING": saved(places.iloc[[1]], "old.gpkg")}
    layers = qgis.run_and_load("locate", WEIGHT="population", K=5, **inputs, **outputs)
    assert [layer["name"].split()[-1].upper() for layer in layers] == [
        "FACILITIES",
        "CUSTOMERS",
        "LINKS",
        "TERRITORIES",
    ]
    sites, assigned, links, territories = (layer["rows"] for layer in layers)
    colours = {site["facility"]: site["colour"] for site in sites}
    assert len(set(colours.values())) == 6
    assert all(row["colour"] == colours[row["facility"]] for row in links + territories)
    assert assigned.pop(3)["colour"] not in (None, *colours.values())
    assert all(row["colour"] == colours[row["facility_1"]] for row in assigned)
    sizes = [site["size"] for site in sorted(sites, key=lambda site: site["demand"])]
    assert sizes == sorted(sizes)
    assert sizes[-1] > 1.5 * sizes[0]
    assert [site["shape"] for site in sites] == ["square" if site["existing"] else "circle" for site in sites]
    assert layers[0]["label"] == "facility"


def test_hundreds_of_facilities_get_a_short_legend(qgis, vietnam, places, saved):
    existing = saved(places.iloc[:300], "many.gpkg")
    sites, territories = qgis.run_and_load(
        "evaluate", INPUT=vietnam, EXISTING=existing, FACILITIES=LOAD, TERRITORIES=LOAD
    )
    assert sites["legend"] < 30
    colours = [[row["colour"] for row in layer["rows"]] for layer in (sites, territories)]
    assert colours[0] == colours[1]
    assert None not in colours[0]


def test_median_centers_are_labelled_with_their_group(qgis, places, saved):
    path = saved(places.assign(half=np.where(places.geometry.y > 16, "north", "south")), "halves.gpkg")
    (layer,) = qgis.run_and_load("mediancenter", INPUT=path, BY="half", OUTPUT=LOAD)
    assert layer["label"] == "half"


def test_in_a_model(qgis, vietnam, tmp_path):
    customers = {"INPUT": ["large", "OUTPUT"], "WEIGHT": "population", "METRIC": "manhattan"}
    steps = {
        "large": ["native:extractbyexpression", {"INPUT": vietnam, "EXPRESSION": "population > 100000"}],
        "sweep": ["geoweber:sweep", {**customers, "KS": "1:4"}],
        "locate": ["geoweber:locate", {**customers, "K": ["sweep", "SUGGESTED"]}],
        "evaluate": ["geoweber:evaluate", {**customers, "EXISTING": ["locate", "FACILITIES"]}],
        "area": ["native:dissolve", {"INPUT": ["evaluate", "TERRITORIES"]}],
    }
    layers = qgis.run_model(tmp_path / "depots.model3", steps, {"locate": "FACILITIES", "area": "OUTPUT"})
    large = gpd.read_file(vietnam).query("population > 100000")
    sweep = geoweber.sweep(large, range(1, 5), weight="population", metric="manhattan")
    (sites,) = (layer["rows"] for layer in layers if layer["label"])
    assert len(layers) == 2
    assert len({site["colour"] for site in sites}) == sweep.suggested
    assert sum(site["cost"] for site in sites) == pytest.approx(sweep.plans[sweep.suggested].cost, rel=5e-4)


def test_parameters_may_be_expressions(qgis, vietnam):
    results = qgis.run("locate", INPUT=vietnam, K={"expression": "1 + 1"}, FACILITIES="memory:")
    assert len(results["FACILITIES"]) == 2
