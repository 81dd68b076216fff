"""Outputs are tried before the solve, and are written whole or not at all."""

import itertools
import sqlite3
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest

import geoweber

TOO_LATE = "Cancel came too late: all outputs were written in full."


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def layer_in(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def rows_of(path, layer=None):
    return pyogrio.read_info(path, layer=layer)["features"]


@pytest.mark.parametrize("earlier", [False, True])
def test_cancel_at_any_point_of_the_writing_leaves_all_as_it_was(qgis, vietnam, tmp_path, earlier):
    outputs = {
        "FACILITIES": {"load": tmp_path / "sites.shp"},
        "TERRITORIES": {"load": layer_in(tmp_path / "shared.gpkg", "territories")},
        "CUSTOMERS": {"load": tmp_path / "customers.gpkg"},
        "LINKS": {"load": "memory:"},
    }
    if earlier:
        qgis.run("locate", INPUT=vietnam, K=1, **outputs)
    before = contents(tmp_path)
    for check in itertools.count(1, 3):
        run = qgis.run_and_cancel_at(check, "evaluate", INPUT=vietnam, EXISTING=two_sites(qgis), **outputs)
        if not run["cancelled"] or TOO_LATE in run["warnings"]:
            break
        assert (contents(tmp_path), run["loads"]) == (before, 0), check
    assert check > 15
    assert run["loads"] == 4
    assert [rows_of(tmp_path / name) for name in ("sites.shp", "shared.gpkg", "customers.gpkg")] == [2, 2, 893]
    assert not list(tmp_path.glob(".*"))


def two_sites(qgis):
    return qgis.memory_layer("Point?crs=EPSG:4326", [["POINT (106 21)"], ["POINT (106 11)"]])


def test_a_sweep_writes_its_table_and_its_report_or_neither(qgis, vietnam, tmp_path):
    outputs, found = {"TABLE": tmp_path / "table.csv", "REPORT": tmp_path / "report.html"}, []
    for check in (1, 2, 3):
        run = qgis.run_and_cancel_at(check, "sweep", INPUT=vietnam, WEIGHT="population", KS="1", **outputs)
        found.append((sorted(contents(tmp_path)), run["warnings"]))
    assert found == [([], []), ([], []), (["report.html", "table.csv"], [TOO_LATE])]


def test_a_file_in_use_is_named_and_the_others_are_put_back(qgis, vietnam, tmp_path):
    outputs = {"TERRITORIES": tmp_path / "land.shp", "FACILITIES": tmp_path / "sites.csv"}
    qgis.run("locate", INPUT=vietnam, K=1, **outputs)
    (tmp_path / "land.qix").write_text("the old index")
    before = contents(tmp_path)
    message = qgis.refusal_with_a_file_in_use("sites.csv", "locate", INPUT=vietnam, K=2, **outputs)
    assert f"Could not write '{tmp_path / 'sites.csv'}': Access is denied" in message
    assert contents(tmp_path) == before
    qgis.run("locate", INPUT=vietnam, K=2, **outputs)
    assert set(before) - set(contents(tmp_path)) == {"land.qix"}


def test_a_geopackage_that_is_open_can_be_replaced(qgis, vietnam, tmp_path):
    path = tmp_path / "sites.gpkg"
    qgis.run("locate", INPUT=vietnam, K=1, FACILITIES=path)
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.executescript("PRAGMA journal_mode = WAL; DELETE FROM sites")  # its log must not reach the new file
        (layer,) = qgis.run_and_load("locate", INPUT=vietnam, K=2, FACILITIES={"load": path})
    assert len(layer["rows"]) == rows_of(path) == 2


@pytest.mark.parametrize(
    ("algorithm", "output", "name", "message"),
    [
        ("locate", "CUSTOMERS", "mixed.shp", "Assigned customers could not be written"),
        ("locate", "LINKS", "nowhere/links.gpkg", "there is no folder"),
        ("locate", "FACILITIES", "folder.gpkg", "is a folder"),
        ("locate", "FACILITIES", "x" * 300 + ".csv", "too long"),
        ("locate", "TERRITORIES", "land.gpx", "Could not create layer"),
        ("locate", "TERRITORIES", layer_in("{}/damaged.gpkg", "land"), "No layer can be added"),
        ("mediancenter", "OUTPUT", layer_in("{}/nowhere/a.gpkg", "center"), "there is no folder"),
        ("sweep", "TABLE", "nowhere/table.csv", "there is no folder"),
        ("sweep", "REPORT", "nowhere/report.html", "there is no folder"),
    ],
    ids=lambda value: value[:24],
)
def test_a_fault_in_an_output_is_found_before_the_solve(qgis, saved, tmp_path, algorithm, output, name, message):
    (tmp_path / "folder.gpkg").mkdir()
    (tmp_path / "damaged.gpkg").write_text("no database")
    shapes = gpd.GeoSeries.from_wkt(["POINT (0 0)", "POINT (5 1)", "POLYGON ((1 1, 2 1, 2 2, 1 1))"], crs=32632)
    inputs, before = {"INPUT": saved(shapes, "in.geojson"), "KS": "1:2"}, contents(tmp_path)
    destination = name.format(tmp_path) if name.startswith("ogr:") else tmp_path / name
    results = qgis.run_task(algorithm, **inputs, **{output: destination})
    assert message in results["errors"][-1]
    assert ".geoweber-" not in results["errors"][-1]
    assert not [step for step in results["progress"] if step >= 5]
    assert contents(tmp_path) == before


def test_a_name_that_qgis_completes_is_reported_and_guarded(qgis, vietnam, tmp_path):
    path = qgis.run("locate", INPUT=vietnam, CUSTOMERS=tmp_path / "plan.v2")["CUSTOMERS"]
    assert (path, rows_of(path)) == (str(tmp_path / "plan.v2.gpkg"), 893)
    assert "would replace the input" in qgis.refusal("locate", INPUT=path, FACILITIES=tmp_path / "plan.v2")


def test_a_feature_that_is_not_saved_yet_is_written(qgis, places, saved, tmp_path):
    layer = qgis.layer_with_an_unsaved_feature(saved(places.iloc[:5], "edited.gpkg"), "POINT (106 20)")
    outputs = {"FACILITIES": tmp_path / "sites.gpkg", "CUSTOMERS": tmp_path / "customers.gpkg"}
    qgis.run("evaluate", INPUT=layer, EXISTING=layer, **outputs)
    for path in outputs.values():
        assert sorted(gpd.read_file(path).fid_1.fillna(0)) == [0, 1, 2, 3, 4, 5]
    assert "no 'fid'" in qgis.run("locate", INPUT=layer, WEIGHT="fid")["warnings"][0]


@pytest.mark.parametrize(("crs", "names"), [(4326, ["lon", "lat"]), (3405, ["lon", "lat"]), (4326, [])])
def test_sites_in_a_table_say_where_they_are(qgis, places, saved, tmp_path, crs, names):
    old = places.iloc[:1][["name", "geometry"]]
    old = old.assign(**dict(zip(names, (old.geometry.x, old.geometry.y), strict=False)))
    inputs = {"INPUT": saved(places.iloc[:60].to_crs(crs), "in.gpkg"), "EXISTING": saved(old, "old.gpkg"), "K": 2}
    table, layer = (qgis.run("locate", **inputs, FACILITIES=tmp_path / name) for name in ("a.csv", "a.gpkg"))
    read, sites = geoweber.read_customers(table["FACILITIES"]), gpd.read_file(layer["FACILITIES"]).to_crs(4326)
    assert len(read) == 3
    assert read.geom_equals_exact(sites, 1e-5).all()  # a metre: versions of PROJ differ on Vietnam's datum
