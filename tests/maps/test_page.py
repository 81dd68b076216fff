"""What goes into the page and how it is written, without a browser."""

import functools
import http.server
import re
import shutil
import subprocess
import sys
import threading

import folium
import numpy as np
import pytest
import xyzservices

import geoweber
from geoweber import GeoweberError, GeoweberWarning, InputError
from geoweber.maps.web import leaflet as leaflet_files
from tests.conftest import SAMPLES
from tests.maps.conftest import awkward_plan, content_of, page_of, points


def links_of(page):
    return re.findall(r'<(?:script src|link rel="stylesheet" href)="([^"]+)"', page)


def test_only_the_columns_asked_for_are_in_the_page(towns, tmp_path):
    frame = towns.head(30).assign(secret="hush-hush").rename_axis("account").rename(index="acct-{}".format)
    frame["name"] = "client " + frame["name"]
    sites = frame.assign(name="depot " + frame.region)  # which the map does show
    plan = geoweber.locate(frame, 2, existing=sites.head(1), candidates=sites.tail(9), effort="quick")
    plan.to_html(tmp_path / "map.html")
    for text in ((tmp_path / "map.html").read_text(), page_of(plan), plan._repr_html_()):
        assert not re.search("hush|secret|client |acct-|population", text)
    asked = page_of(plan, columns=["NAME", "account"])
    assert "client Berlin" in asked
    assert "acct-29" in asked
    assert "hush" not in asked


def test_a_saved_plan_keeps_the_names_of_its_sites(plan, tmp_path):
    plan.to_file(tmp_path / "plan.gpkg")
    for each in (plan, geoweber.read_plan(tmp_path / "plan.gpkg")):
        ((label, names),) = content_of(each, columns="name")["sites"]["details"]
        assert (label, names) == ("name", list(plan.facilities["name"].fillna("\N{EN DASH}")))


def test_the_points_in_the_page_are_the_customers(plan):
    content = content_of(plan)
    data, expected = content["customers"], plan.customers.sort_values("population", ascending=False, kind="stable")
    xy = np.cumsum(np.reshape(data["path"], (-1, 2)), axis=0) * content["step"] + content["origin"]
    assert xy == pytest.approx(expected.get_coordinates().to_numpy(), abs=1e-5)
    assert data["labels"] == list(expected.facility - 1)
    assert data["weights"] == list(expected.population)
    assert data["distances"] == pytest.approx(list(expected["distance"]), abs=0.5)


@pytest.mark.parametrize("name", ["groups", "no crs", "left out", "world", "south pole", "date line in mercator"])
def test_uncertainty_is_that_of_the_diagnosis(name, towns):
    plan = awkward_plan(name, towns)
    drawn = [value for value in content_of(plan)["customers"]["uncertainty"] if value is not None]
    assert sorted(drawn) == pytest.approx(sorted(plan.diagnose().uncertainty.dropna()), abs=0.006)


def test_notes_tell_of_what_is_missing(towns):
    assert content_of(awkward_plan("left out", towns))["notes"] == ["2 rows were left out of the plan."]
    assert "beyond 85°" in content_of(awkward_plan("world", towns))["notes"][0]


def test_columns_of_aggregated_customers_are_not_dropped_in_silence():
    x, y = np.random.default_rng(0).random((2, 50_001))
    plan = geoweber.evaluate(points(x, y, name=["secret"] * len(x)), points([0], [0]))
    with pytest.warns(GeoweberWarning, match="cannot show their columns .'name'."):
        assert "secret" not in page_of(plan, columns="name")


def test_the_us_sample_is_small_and_the_same_each_time(tmp_path):
    places = geoweber.read_customers(SAMPLES / "us_places.csv")
    plan = geoweber.evaluate(places, places.head(20), weight="population", boundary=SAMPLES / "us_boundary.geojson")
    for name in "ab":
        plan.to_html(tmp_path / f"{name}.html", columns=["name", "region"])
    assert (tmp_path / "a.html").stat().st_size < 4e6
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_folium_links_its_other_files_only_for_a_users_additions(plan):
    drawn = plan.explore()
    assert len(links_of(drawn.get_root().render())) == 2
    folium.Marker([50, 10], popup="needs jQuery").add_to(drawn)
    links = links_of(drawn.get_root().render())
    assert any("jquery" in link for link in links)
    assert sum(link.endswith("/leaflet.js") for link in links) == 1


def test_tiles(plan, towns):
    for tiles in ("OpenTopoMap", xyzservices.providers.OpenTopoMap):
        basemap = content_of(plan, tiles=tiles)["basemap"]
        assert "opentopomap.org/{z}/{x}/{y}" in basemap["url"]
        assert "OpenTopoMap" in basemap["options"]["attribution"]
    assert content_of(plan, tiles=None)["basemap"] is None
    polar = awkward_plan("south pole", towns)
    assert content_of(polar)["basemap"] is None
    with pytest.warns(GeoweberWarning, match="no basemap.*pole"):
        assert content_of(polar, tiles="OpenTopoMap")["basemap"] is None


OWN_TILES = xyzservices.TileProvider(name="own", url="https://tiles.test/{z}/{x}/{y}.png", attribution="")


def test_tiles_that_say_they_are_in_web_mercator_are_taken(plan):
    for tiles in (OWN_TILES(crs="EPSG:3857"), OWN_TILES(TileMatrixSet="PM_0_19"), "/epsg3857/{z}/{x}/{y}.png"):
        assert content_of(plan, tiles=tiles)["basemap"]["url"].endswith("/{z}/{x}/{y}.png")


def test_openstreetmap_is_vetted_under_any_name(plan):
    for tiles in ("auto", "OpenStreetMap", "OpenStreetMap.Mapnik", "http://{s}.tile.osm.org/{z}/{x}/{y}.png"):
        assert content_of(plan, tiles=tiles)["basemap"]["vetted"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tiles": "OpenStreetMop"}, "tiles must be a provider's name"),
        ({"tiles": 3}, "tiles must be"),
        ({"tiles": "https://tiles.test/{z}/{x}.png"}, "tiles must be"),
        ({"tiles": "https://tiles.test/{z}/{x}/{y}?k={key}"}, "has {key}"),
        ({"tiles": "Thunderforest.Landscape"}, "need a key"),
        ({"tiles": "Esri.ArcticImagery"}, "'Esri.ArcticImagery' are in EPSG:5936, but the map is in Web Mercator"),
        ({"tiles": xyzservices.providers.MapTiler.Basic4326(key="mine")}, "are in EPSG:4326"),
        ({"tiles": OWN_TILES(TileMatrixSet="2154_5cm_6_22")}, "are in the grid 2154_5cm_6_22"),
        ({"tiles": "https://tiles.test/wmts/epsg3413/{z}/{y}/{x}.png"}, "are in EPSG:3413"),
        ({"columns": ["nmae"]}, "no column 'nmae' to show on the map. The columns are 'name'"),
        ({"columns": [["name"]]}, "columns must be names"),
        ({"title": 5}, "title must be text"),
        ({"leaflet": "nowhere"}, "Could not read 'nowhere.leaflet.js'"),
        ({"leaflet": True}, "path of a folder"),
    ],
)
def test_bad_options_leave_an_earlier_map_alone(plan, tmp_path, options, message):
    (tmp_path / "map.html").write_text("earlier")
    with pytest.raises(InputError, match=message):
        plan.to_html(tmp_path / "map.html", **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_map_never_replaces_an_input(tmp_path):
    source = tmp_path / "towns.csv"
    source.write_text("longitude,latitude\n10,50\n11,51\n")
    plan = geoweber.locate(source)
    (tmp_path / "alias.html").symlink_to(source)
    for path in (source, tmp_path / "alias.html", tmp_path / "missing" / "map.html"):
        with pytest.raises(InputError):
            plan.to_html(path)
    assert source.read_text() == "longitude,latitude\n10,50\n11,51\n"


def test_a_host_map_must_suit_the_plan(plan, towns):
    flat = awkward_plan("no crs", towns)
    for drawn, host, message in (
        (plan, "map", "must be a folium.Map"),
        (plan, folium.Map(crs="Simple"), "is on the Earth"),
        (flat, folium.Map(), "no place on the Earth"),
    ):
        with pytest.raises(InputError, match=message):
            drawn.explore(host)


@pytest.fixture
def mirror(leaflet, tmp_path, monkeypatch):
    """A folder that a loopback server serves in place of Leaflet's home."""
    folder = tmp_path / "mirror"
    folder.mkdir()
    for name in ("leaflet.js", "leaflet.css"):
        shutil.copy(leaflet / name, folder)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(leaflet_files, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_offline_downloads_leaflet(plan, mirror, tmp_path):
    plan.to_html(tmp_path / "downloaded.html", offline=True)
    page = (tmp_path / "downloaded.html").read_text(encoding="utf-8")
    assert "Leaflet 1.9.4, a JS library" in page
    assert links_of(page) == []


def test_a_failed_download_says_what_to_do(plan, mirror, tmp_path):
    (mirror / "leaflet.css").write_text("<html>Please log in to the hotel's network</html>")
    with pytest.raises(GeoweberError, match=r"checksum differs.*leaflet="):
        plan.to_html(tmp_path / "map.html", offline=True)
    with pytest.raises(InputError, match="is not Leaflet's"):
        plan.to_html(tmp_path / "map.html", leaflet=mirror)
    (mirror / "leaflet.js").unlink()
    with pytest.raises(GeoweberError, match=r"Could not download.*404.*leaflet="):
        plan.to_html(tmp_path / "map.html", offline=True)
    assert not (tmp_path / "map.html").exists()


def test_solving_loads_no_drawing_library_and_a_missing_one_is_named():
    script = """
import sys, geopandas, geoweber
plan = geoweber.locate(geopandas.GeoSeries.from_xy([1, 2, 4], [1, 3, 2], crs=4326))
plan._repr_html_(), plan.cost_contours()
print(sorted({"folium", "branca", "matplotlib"} & set(sys.modules)))
sys.modules.update(folium=None, matplotlib=None)
for draw in (plan.explore, plan.plot):
    try:
        draw()
    except geoweber.GeoweberError as error:
        print(error)
"""
    lines = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split(
        "\n"
    )
    assert lines[0] == "[]"
    assert "pip install folium" in lines[1]
    assert "pip install matplotlib" in lines[2]
