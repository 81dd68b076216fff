import json
import zipfile

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from geoweber import GeoweberWarning, InputError
from geoweber.io import read_customers, read_polygons


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson", "a.shp", "a.fgb", "a.parquet"])
@pytest.mark.parametrize("folder", ["plain", "new! Köln; 2"])
def test_each_format(tmp_path, towns, name, folder):
    made = tmp_path / "made"
    made.mkdir()
    raised = towns.set_geometry(towns.force_3d(5))
    (raised.to_parquet if name.endswith("parquet") else raised.to_file)(made / name)
    frame = read_customers(made.rename(tmp_path / folder) / name)
    assert_geodataframe_equal(frame.sort_values("tonnes", ignore_index=True), towns)
    assert not frame.has_z.any()


def test_the_only_layer_that_fits_is_taken(tmp_path, towns, areas):
    path = tmp_path / "data.gpkg"
    areas.to_file(path, layer="areas", promote_to_multi=False)
    towns.to_file(path, layer="towns")
    assert (len(read_customers(path)), len(read_polygons(path))) == (3, 2)
    towns[:1].to_file(path, layer="depots")
    with pytest.raises(InputError, match=r"2 layers to choose from.*--layer.*\|layername="):
        read_customers(path)
    depots = read_customers(f"{path}|layername=depots")
    assert (len(depots), depots.attrs["source"]) == (1, str(path.resolve()))
    with pytest.raises(InputError, match="no polygons, only Point"):
        read_polygons(path, layer="towns")
    with pytest.raises(InputError, match="Give one"):
        read_customers(f"{path}|layername=depots", layer="towns")


def test_zipped_shapefiles_in_a_folder(tmp_path, towns, areas):
    towns.to_file(tmp_path / "towns.shp")
    areas.to_file(tmp_path / "areas.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"../export/{part.stem}{part.suffix.upper()}")
            archive.writestr(f"__MACOSX/._{part.name}", "")
    assert_geodataframe_equal(read_customers(tmp_path / "data.zip"), towns)
    assert len(read_polygons(tmp_path / "data.zip")) == 2
    assert len(read_customers(tmp_path / "data.zip", layer="areas")) == 2


def test_input_crs_fills_in_but_never_overrules(tmp_path, towns):
    path = tmp_path / "towns.shp"
    towns.to_crs(3035).to_file(path)
    assert read_customers(path, input_crs=3035).crs == "EPSG:3035"
    with pytest.raises(InputError, match=r"declares the CRS .*--input-crs"):
        read_customers(path, input_crs=4326)
    path.with_suffix(".prj").unlink()
    assert read_customers(path).crs is None
    assert read_customers(path, input_crs=3035).crs == "EPSG:3035"


def test_geojson_in_metres_and_utf16(tmp_path):
    path = tmp_path / "a.geojson"
    point = {"type": "Point", "coordinates": [356000, 5645000]}
    path.write_text(json.dumps({"type": "Feature", "properties": {"w": "1,5"}, "geometry": point}), "utf-16")
    with pytest.raises(InputError, match=r"out of range \(feature 1\).*--input-crs"):
        read_customers(path)
    with pytest.raises(InputError, match="must declare the CRS"):
        read_polygons(path)
    frame = read_customers(path, input_crs=25832, weight="w")
    assert (frame.crs, frame.w[0]) == ("EPSG:25832", 1.5)


def test_malformed_geojson_is_not_taken_for_a_missing_geometry(tmp_path):
    shapes = [None, {"type": "Point", "coordinates": [7, 51]}, {"type": "Point", "coordinates": ["7", "51"]}]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match=r"not valid GeoJSON \(feature 3\)"):
        read_customers(path)
    features[1]["type"] = "feature"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(InputError, match=r'other than "Feature" \(feature 2\)'):
        read_customers(path)


def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, towns):
    path = tmp_path / "towns.shp"
    towns.to_file(path, encoding="cp1252")
    path.with_suffix(".cpg").unlink()
    with pytest.warns(GeoweberWarning, match="Windows-1252"):
        assert read_customers(path).name[0] == "Köln"
    assert read_customers(path, encoding="cp1251").name[0] == "Kцln"


@pytest.mark.parametrize("suffix", [".shp", ".dbf"])
def test_a_shapefile_that_is_cut_short(tmp_path, towns, suffix):
    towns.to_file(tmp_path / "towns.shp")
    part = tmp_path / f"towns{suffix}"
    part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_customers(tmp_path / "towns.shp")


def test_keys_and_large_integers_survive(tmp_path, towns):
    towns = towns.assign(key=[7, 8, 20], big=pd.array([2**60 + 1, None, 3]))
    towns.to_file(tmp_path / "a.gpkg", FID="key")
    frame = read_customers(tmp_path / "a.gpkg")
    assert (list(frame.key), frame.big[0]) == ([7, 8, 20], 2**60 + 1)


def test_parquet_keeps_its_index_and_its_name_for_the_geometry(tmp_path, towns):
    towns.rename_geometry("place").set_index("code").to_parquet(tmp_path / "a.parquet")
    frame = read_customers(tmp_path / "a.parquet")
    assert (frame.geometry.name, list(frame.code), list(frame.index)) == ("place", list(towns.code), [0, 1, 2])


def test_layers_without_geometry_are_tables(tmp_path):
    table = pd.DataFrame({"lon": [7.5], "lat": [51.5]})
    table.to_parquet(tmp_path / "a.parquet")
    pyogrio.write_dataframe(table, tmp_path / "a.gpkg")
    for name in ("a.parquet", "a.gpkg"):
        assert read_customers(tmp_path / name).geometry[0] == shapely.Point(7.5, 51.5)


def test_points_wrap_and_polygons_stay_whole(tmp_path):
    shapes = [shapely.Point(350, 5), shapely.box(170, 0, 200, 5), None]
    gpd.GeoSeries(shapes, crs=4326).to_file(tmp_path / "a.gpkg")
    assert list(read_customers(tmp_path / "a.gpkg").geometry) == [shapely.Point(-10, 5), *shapes[1:]]


def test_curves_become_lines(tmp_path):
    source = tmp_path / "disc.csv"
    source.write_text('id,WKT\n1,"CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))"\n')
    with pyogrio.open_arrow(source, columns=["id"]) as (_, stream):
        options = {"geometry_name": "wkb_geometry", "geometry_type": "Unknown", "crs": "EPSG:3857"}
        pyogrio.write_arrow(stream, tmp_path / "disc.gpkg", **options)
    assert read_polygons(tmp_path / "disc.gpkg").area[0] == pytest.approx(3.14, abs=0.01)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.gpkg", "Could not read"),
        ("a.geojson", "Could not read"),
        ("a.parquet", "Could not read"),
        ("a.zip", "Could not read"),
        ("a.shp", "needs 'a.shx'"),
        ("a.xlsx", "not an XLSX"),
        ("a.xls", "Save it as XLSX"),
        ("a.docx", "geoweber reads CSV"),
    ],
)
def test_files_that_are_not_what_they_say(tmp_path, name, message):
    with pytest.raises(InputError, match="There is no file"):
        read_customers(tmp_path / name)
    (tmp_path / name).write_text("nonsense")
    with pytest.raises(InputError, match=message):
        read_customers(tmp_path / name)
