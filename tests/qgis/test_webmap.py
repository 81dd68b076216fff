"""The web map of result layers, against the library's map of the same plan."""

import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber

LAYERS = ("FACILITIES", "TERRITORIES", "CUSTOMERS")


def content_of(path):
    """The data that the page's script draws."""
    page = path.read_text(encoding="utf-8")
    return json.JSONDecoder().raw_decode(page, re.search(r'\{"title":', page).start())[0]


@pytest.fixture
def result(qgis, sample, tmp_path_factory):
    """Of customers that have numeric fields named as ours are."""
    folder = tmp_path_factory.mktemp("result")
    customers = gpd.read_file(sample("vietnam_places")).assign(facility=9, distance=-1.0, secret="confidential")
    customers.to_file(folder / "in.gpkg")
    layers = {name: folder / f"{name}.gpkg" for name in LAYERS}
    qgis.run("locate", INPUT=folder / "in.gpkg", WEIGHT="population", K=3, **layers)
    return layers


def test_the_page_shows_what_the_librarys_does(run, result, vietnam, tmp_path):
    ours, theirs = tmp_path / "ours.html", tmp_path / "theirs.html"
    assert run("webmap", **result, WEIGHT="population", COLUMNS="name", OUTPUT=ours)["OUTPUT"] == str(ours)
    geoweber.locate(vietnam, 3, weight="population").to_html(theirs, columns=["name"])
    assert "confidential" not in ours.read_text()
    ours, theirs = content_of(ours), content_of(theirs)
    for part in ("title", "sites", "customers", "territories", "basemap"):
        assert ours[part] == theirs[part], part


def test_layers_in_other_crss_and_formats_give_the_same_map(qgis, result, saved, tmp_path):
    moved = {
        "FACILITIES": saved(gpd.read_file(result["FACILITIES"]).to_crs(3857), "sites.shp"),
        "TERRITORIES": saved(gpd.read_file(result["TERRITORIES"]).to_crs(32648).iloc[::-1], "areas.gpkg"),
    }
    qgis.run("webmap", **result, OUTPUT=tmp_path / "a.html")
    qgis.run("webmap", **result | moved, OUTPUT=tmp_path / "b.html")
    first, second = content_of(tmp_path / "a.html"), content_of(tmp_path / "b.html")
    assert (first["sites"], first["customers"]) == (second["sites"], second["customers"])
    for outlines in zip(first["territories"], second["territories"], strict=True):
        one, other = (shapely.Polygon(np.reshape(rings[0], (-1, 2)).cumsum(axis=0)) for rings in outlines)
        assert one.symmetric_difference(other).area < 0.01 * one.area


def test_selected_facilities_are_drawn_with_their_own_customers_only(qgis, result, tmp_path):
    second = {"layer": result["FACILITIES"], "selected": "facility = 2"}
    results = qgis.run("webmap", **result | {"FACILITIES": second}, TILES="none", OUTPUT=tmp_path / "map.html")
    content = content_of(tmp_path / "map.html")
    assert content["sites"]["names"] == ["2"]
    assert content["customers"]["labels"] == [0] * gpd.read_file(result["FACILITIES"]).customers[1]
    assert content["basemap"] is None
    assert ["They are not drawn" in warning for warning in results["warnings"]] == [True, True]


def test_any_points_can_be_drawn_and_their_text_stays_text(qgis, tmp_path):
    text = "</script><img src=x>{{7*7}}{% `"
    rows = [["POINT (8 50)", text, "2026-03-01"], ["POINT (9 50)", None, None], [None, "nowhere", None]]
    sites = qgis.memory_layer("Point?crs=EPSG:4326&field=name:string&field=opened:date", rows)
    (tmp_path / "leaflet.js").write_text("/* leaflet-script */")
    (tmp_path / "leaflet.css").write_text(".leaflet-style {}")
    options = {"FACILITY_COLUMNS": ["name", "opened"], "TITLE": text, "LEAFLET": tmp_path}
    qgis.run("webmap", FACILITIES=sites, OUTPUT=tmp_path / "map.html", **options)
    content, page = content_of(tmp_path / "map.html"), (tmp_path / "map.html").read_text()
    assert content["title"] == text
    assert [[name, values[0]] for name, values in content["sites"]["details"]] == [
        ["name", text],
        ["opened", "2026-03-01"],
    ]
    assert "<img src=x>" not in page
    assert "/* leaflet-script */" in page


def test_a_cost_of_unknown_unit_is_not_shown(qgis, vietnam, tmp_path):
    for power in (1, 2):
        sites = qgis.run("locate", INPUT=vietnam, POWER=power, FACILITIES=tmp_path / f"{power}.gpkg")["FACILITIES"]
        qgis.run("webmap", FACILITIES=sites, OUTPUT=tmp_path / "map.html")
        assert ("cost" in content_of(tmp_path / "map.html")["sites"]["figures"]) == (power == 1)


def test_layers_that_cannot_be_joined_are_refused(qgis, result, vietnam, tmp_path):
    output = {"OUTPUT": tmp_path / "map.html"}
    assert "has no numeric field 'facility'" in qgis.refusal("webmap", **result | {"CUSTOMERS": vietnam}, **output)
    assert "may hold several plans" in qgis.refusal("webmap", FACILITIES=result["CUSTOMERS"], **output)
    assert not output["OUTPUT"].exists()


@pytest.fixture
def towns(places, saved):
    return saved(places[:60], "towns.gpkg")


def files_for(folder, *names):
    folder.mkdir()
    return {name: folder / f"{name}.gpkg" for name in (*LAYERS, *names)}


def test_reach_candidates_and_a_baseline_are_drawn_as_the_library_does(qgis, towns, places, saved, tmp_path):
    sites, depots = saved(places[:9], "sites.gpkg"), saved(places.iloc[[0, 20, 30]], "depots.gpkg")
    new, old = files_for(tmp_path / "new", "REACH", "UNCHOSEN"), files_for(tmp_path / "old")
    shared = {"INPUT": towns, "WEIGHT": "population"}
    qgis.run("locate", **shared, K=3, CANDIDATES=sites, SERVICE_DISTANCE="100 km", **new)
    qgis.run("evaluate", **shared, EXISTING=depots, **old)
    before = {"BASELINE": old["FACILITIES"], "BASELINE_CUSTOMERS": old["CUSTOMERS"]}
    qgis.run("webmap", **new, **before, WEIGHT="population", OUTPUT=tmp_path / "ours.html")
    plan = geoweber.locate(towns, 3, weight="population", candidates=sites, service_distance="100 km")
    plan.to_html(tmp_path / "theirs.html", baseline=geoweber.evaluate(towns, depots, weight="population"))
    ours, theirs = content_of(tmp_path / "ours.html"), content_of(tmp_path / "theirs.html")
    for part in ("sites", "customers", "reach", "labels", "baseline"):
        assert ours[part] == theirs[part], part
    assert ours["findings"] == theirs["findings"][:2]
    assert len(ours["unchosen"]) == len(theirs["unchosen"]) == 2 * 6
    some = {"layer": old["FACILITIES"], "selected": "facility < 3"}
    assert "serve different demand" in qgis.refusal("webmap", **new, BASELINE=some, OUTPUT=tmp_path / "no.html")


@pytest.mark.parametrize(("unit", "shown"), [("min", "min"), (None, None)])
def test_a_plan_on_a_matrix_keeps_its_unit(qgis, towns, places, saved, tmp_path, unit, shown):
    names, layers = list(places.name[:4]), files_for(tmp_path / "plan")
    table = pd.DataFrame(np.random.default_rng(0).uniform(5, 90, (60, 4)), places.name[:60], names)
    table.to_csv(tmp_path / "matrix.csv")
    qgis.run(
        "locate",
        INPUT=towns,
        K=2,
        CANDIDATES=saved(places[:4], "sites.gpkg"),
        MATRIX=tmp_path / "matrix.csv",
        MATRIX_UNIT=unit,
        **layers,
    )
    for given in (layers, {"FACILITIES": layers["FACILITIES"], "DISTANCES": "minutes" if unit else "own"}):
        qgis.run("webmap", **given, OUTPUT=tmp_path / "map.html")
        content = content_of(tmp_path / "map.html")
        assert (content["units"]["distance"], content["customers"]["uncertainty"]) == (shown, None)
        assert "of the matrix" in content["measurement"]


def test_money_and_suppliers_are_the_librarys_in_the_layers_and_on_the_map(qgis, towns, places, saved, tmp_path):
    terms = {"rent": np.arange(8) * 300.0 + 2000, "room": [40.0] * 4 + [25.0] * 4, "least": 5.0}
    sites, plants = saved(places[:8].assign(**terms), "sites.gpkg"), saved(places.iloc[[10, 11]], "plants.gpkg")
    money = {"candidates": sites, "suppliers": plants, "transport_cost": "2/km", "inbound": 0.3}
    fields = {"FACILITY_COST_FIELD": "rent", "CAPACITY_FIELD": "room", "MIN_LOAD_FIELD": "least"}
    layers = files_for(tmp_path / "plan", "FLOWS")
    results = qgis.run("locate", INPUT=towns, K=3, **{name.upper(): money[name] for name in money}, **fields, **layers)
    plan = geoweber.locate(towns, 3, facility_cost="rent", capacity="room", min_load="least", **money)
    assert results["TOTAL_COST"] == pytest.approx(plan.total_cost, rel=1e-6)
    flows = gpd.read_file(results["FLOWS"])
    assert (list(flows.supplier), list(flows.demand)) == (list(plan.flows.supplier), list(plan.flows.demand))
    qgis.run("webmap", **layers, OUTPUT=tmp_path / "ours.html")
    plan.to_html(tmp_path / "theirs.html")
    ours, theirs = content_of(tmp_path / "ours.html"), content_of(tmp_path / "theirs.html")
    for part in ("supply", "totals", "sites"):
        assert ours[part] == theirs[part], part


def test_a_sweeps_map_is_the_librarys(qgis, towns, tmp_path):
    qgis.run("sweep", INPUT=towns, WEIGHT="population", KS="1:3", TILES="none", MAP=tmp_path / "ours.html")
    geoweber.sweep(towns, [1, 2, 3], weight="population").to_html(tmp_path / "theirs.html")
    ours, theirs = content_of(tmp_path / "ours.html"), content_of(tmp_path / "theirs.html")
    assert ours["sweep"]["texts"] == theirs["sweep"]["texts"]
    assert "Hanoi" in ours["backdrop"]["towns"]["names"]
    assert ours["basemap"] is None
    assert "at most 100 plans" in qgis.refusal("sweep", INPUT=towns, KS="1:101", MAP=tmp_path / "many.html")
