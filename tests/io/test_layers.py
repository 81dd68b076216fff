"""What GDAL alone would change, skip or refuse in GeoJSON, GeoPackage, KML and GPX files."""

import json
import sqlite3
import zipfile
from contextlib import closing

import pytest

from geoweber import GeoweberWarning, InputError
from geoweber.io import read_customers, read_polygons, read_sites

POINT = {"type": "Point", "coordinates": [7, 51]}
AREA = "<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>6,50 8,50 8,52 6,50</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"  # noqa: E501


@pytest.fixture(params=["geojson", "geojsonl"])
def features(request, tmp_path):
    def read(*members):
        rows = [{"type": "Feature", "geometry": POINT, "properties": {}} | each for each in members]
        whole = json.dumps({"type": "FeatureCollection", "features": rows})
        path = tmp_path / f"a.{request.param}"
        path.write_text(whole if request.param == "geojson" else "\n".join(map(json.dumps, rows)))
        return read_customers(path)

    return read


@pytest.mark.parametrize(
    "cells", [["10/11/12", "01/02/03"], ["2024/1/5", "2024/2/6"], ["12:30", "1:10"], ["1-2-3", "4-5-6"]]
)
def test_geojson_text_stays_text(features, cells):
    assert list(features(*({"properties": {"code": cell}} for cell in cells)).code) == cells


@pytest.mark.parametrize("ids", [[1001, 1008], [0, 1], [-5, 2**40], [7, 7], ["a", "b"]])
def test_geojson_ids_are_kept(features, ids):
    assert list(features(*({"id": each} for each in ids))["id"]) == ids


def test_geojson_ids_beside_a_property_of_that_name(features):
    frame = features({"id": 5, "properties": {"id": "a"}}, {"id": 6, "properties": {"id": "b"}})
    assert (list(frame["id"]), list(frame.id_2)) == (["a", "b"], [5, 6])


@pytest.mark.parametrize("srs_id", [0, -1])
def test_a_geopackage_with_an_undefined_crs(tmp_path, towns, srs_id):
    path, metres = tmp_path / "a.gpkg", towns[:2].to_crs(25832)
    metres.to_file(path)
    with closing(sqlite3.connect(path)) as database, database:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            database.execute(f"UPDATE {table} SET srs_id = ?", [srs_id])
    frame = read_customers(path, input_crs=25832)
    assert frame.crs == 25832
    assert list(frame.geometry) == list(metres.geometry)
    if srs_id == 0:
        with pytest.raises(InputError, match="--input-crs"):
            read_customers(path)
        with pytest.warns(GeoweberWarning, match="customers' CRS"):
            assert read_sites(path, metres.crs).crs == 25832
    else:
        assert read_customers(path).crs is None


def placemarks(*names):
    return "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>7,5{row}</coordinates></Point></Placemark>"
        for row, name in enumerate(names)
    )


def folder(name, content):
    return f"<Folder><name>{name}</name>{content}</Folder>"


@pytest.fixture(params=["kml", "kmz"])
def kml(request, tmp_path):
    def save(content):
        text, path = f'<kml xmlns="http://www.opengis.net/kml/2.2">{content}</kml>', tmp_path / f"a.{request.param}"
        if request.param == "kml":
            path.write_text(text)
        else:
            with zipfile.ZipFile(path, "w") as archive:
                archive.writestr("doc.kml", text)
        return path

    return save


def test_placemarks_outside_any_document(kml):
    assert list(read_customers(kml(placemarks(*"abcde"))).Name) == list("abcde")


@pytest.mark.parametrize(
    "content",
    [
        folder("W", placemarks(*"ab")) + folder("E", placemarks(*"cde")),
        placemarks("a") + folder("W", placemarks("b") + folder("W", placemarks(*"cde"))),
        folder("W", placemarks(*"ab")) + folder("None", "") + folder("Land", AREA) + folder("W", placemarks(*"cde")),
    ],
)
@pytest.mark.parametrize("around", ["{}", "<Document>{}</Document>"])
def test_all_folders_are_read(kml, content, around):
    path = kml(around.format(content))
    with pytest.warns(GeoweberWarning, match="read together"):
        assert sorted(read_customers(path).Name) == list("abcde")
    assert len(read_customers(path, layer="*")) == 5


def test_folders_of_depots_and_of_land_stay_apart(kml):
    path = kml(folder("Shops", placemarks(*"ab")) + folder("Depots", placemarks("c")) + folder("Land", AREA))
    with pytest.raises(InputError, match="'Shops', 'Depots'"):
        read_customers(path)
    assert list(read_customers(path, layer="depots").Name) == ["c"]
    assert len(read_polygons(path)) == 1


def test_gpx_waypoints_beside_empty_layers_and_a_track(tmp_path):
    path, waypoints = tmp_path / "a.gpx", '<wpt lat="51" lon="7"><name>a</name></wpt>' * 5
    track = '<trk><trkseg><trkpt lat="50" lon="8"/><trkpt lat="50" lon="9"/></trkseg></trk>'
    path.write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="x">{waypoints}</gpx>')
    assert len(read_customers(path)) == len(read_sites(path, None)) == 5
    path.write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="x">{waypoints}{track}</gpx>')
    with pytest.raises(InputError, match="'waypoints', 'track_points'"):
        read_customers(path)
