import csv
import datetime
import json
import os
from decimal import Decimal

import geopandas as gpd
import numpy as np
import openpyxl
import openpyxl.chart
import pandas as pd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from geoweber import GeoweberWarning, InputError
from geoweber.io import check_output, read_customers, write_layers

SUFFIXES = [".gpkg", ".geojson", ".shp", ".parquet", ".csv", ".xlsx"]
FORMULAS = ["=1+1", "+49 30", "-x", "@home", "#N/A"]


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".SHP"])
def test_layers_come_back(tmp_path, towns, areas, suffix):
    folder = tmp_path / "new! plans"
    folder.mkdir()
    towns.loc[1, "geometry"] = None
    before = towns.copy()
    for _ in range(2):
        paths = write_layers(folder / f"plan{suffix}", {"facilities": towns, "territories": areas})
    together = suffix in (".gpkg", ".xlsx")
    assert [path.stem for path in paths] == (["plan"] if together else ["plan", "plan_territories"])
    assert_geodataframe_equal(read_customers(paths[0])[towns.columns], towns)
    shapes = read_customers(paths[-1], layer="territories" if together else None, input_crs=4326)
    assert shapes.geom_equals(areas).all()
    assert_geodataframe_equal(towns, before)
    assert not list(folder.glob(".*"))


@pytest.mark.filterwarnings("ignore:.*cannot hold every column name")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_no_column_is_lost(tmp_path, towns, suffix):
    awkward = {
        "fid": ["a", "a", "b"],
        "geom": [1, 1, 2],
        "OGC_FID": [5, 5, 5],
        "id": [1, 1, 1],
        "NAME": ["x", None, "z"],
        2024: pd.array([1, None, 3]),
        "list": [[1, 2], [], None],
        "dict": [{"a": 1}, {}, None],
        "mixed": [1.5, "lots", datetime.date(2024, 1, 1)],
        "class": pd.Categorical([1, None, 2]),
        "when": pd.date_range("2024-03-30", periods=3, tz="Europe/Berlin"),
        "wait": pd.to_timedelta([1, 2, None], unit="h"),
        "price": [Decimal("1.5"), None, Decimal(2)],
        "blob": [b"\0\xff", None, b"a"],
        "sales": [1e12 + 0.1, 1e-9, 123456789.123],
        "home": towns.geometry,
    }
    for label, values in awkward.items():
        towns[label] = values
    towns.index = pd.Index(["p", "p", "q"], name="key")
    frame = read_customers(*write_layers(tmp_path / f"a{suffix}", {"customers": towns}))
    assert frame.geometry.geom_equals(towns.geometry, align=False).all()
    assert len(frame.columns) == len(towns.columns) + (3 if suffix in (".csv", ".xlsx") else 1)
    assert (list(frame.key), list(frame.fid)) == (["p", "p", "q"], ["a", "a", "b"])
    assert (list(frame.geom), list(frame.filter(like="OGC_FID").squeeze())) == ([1, 1, 2], [5, 5, 5])
    assert (frame["2024"][2], frame["class"][2], frame.price[0]) == (3, 2, 1.5)
    assert list(frame.sales) == pytest.approx(awkward["sales"], rel=1e-14)
    assert pd.Timestamp(frame.when[2]) == towns.when.iloc[2]
    assert frame.home[0] == "POINT (6.96 50.94)"


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_empty_layers_and_plain_tables(tmp_path, towns, suffix):
    assert write_layers(tmp_path / f"empty{suffix}", {"links": towns[:0]})[0].exists()
    path, table = tmp_path / f"sweep{suffix}", pd.DataFrame({"k": [1, 2], "cost": [9.5, 4.5]})
    if suffix == ".shp":
        with pytest.raises(InputError, match="no geometry"):
            write_layers(path, {"sweep": table})
    else:
        write_layers(path, {"sweep": table})
        read = {".csv": pd.read_csv, ".xlsx": pd.read_excel, ".parquet": pd.read_parquet}.get(suffix, gpd.read_file)
        assert read(path)[["k", "cost"]].to_dict() == table.to_dict()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_points_without_coordinates_keep_their_rows(tmp_path, suffix):
    frame = gpd.GeoDataFrame({"n": [1, 2]}, geometry=[shapely.Point(np.nan, np.nan), shapely.Point()], crs=4326)
    assert list(read_customers(*write_layers(tmp_path / f"a{suffix}", {"a": frame})).n) == [1, 2]


def test_broken_text_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="not valid Unicode"):
        write_layers(tmp_path / "a.parquet", {"a": pd.DataFrame({"name": ["\udc80"]}, dtype=object)})


def test_formulas_stay_text_in_csv(tmp_path):
    frame = pd.DataFrame({"=name": FORMULAS, "n": -1.5, "mixed": [-2, "-2", "a\rb", None, True]})
    (path,) = write_layers(tmp_path / "a.csv", {"a": frame})
    with path.open(encoding="utf-8-sig", newline="") as file:
        text, numbers, mixed = zip(*csv.reader(file), strict=True)
    assert text == ("'=name", "'=1+1", "'+49 30", "'-x", "'@home", "#N/A")
    assert (numbers[1], mixed[1:]) == ("-1.5", ("-2", "'-2", "a\rb", "", "True"))


@pytest.mark.parametrize("exists", [False, True])
def test_formulas_stay_text_in_xlsx(tmp_path, exists):
    if exists:
        openpyxl.Workbook().save(tmp_path / "a.xlsx")
    frame = pd.DataFrame({"=name": FORMULAS, "n": -1.5, "id": 2**60 + 1, "far": np.inf})
    (path,) = write_layers(tmp_path / "a.xlsx", {"a": frame})
    sheet = openpyxl.load_workbook(path)["a"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s") for text in ["=name", *FORMULAS]]
    assert [cell.value for cell in sheet[2][1:]] == [-1.5, str(2**60 + 1), "inf"]


def test_coordinate_columns_neither_clash_nor_repeat(tmp_path, towns):
    def columns(frame):
        return list(pd.read_csv(*write_layers(tmp_path / "a.csv", {"a": frame})).columns[3:])

    assert columns(towns.assign(lon=towns.geometry.x, lat=towns.geometry.y)) == ["lon", "lat"]
    assert columns(towns.assign(X="mine").to_crs(3857)) == ["X", "x_2", "y"]


def test_what_a_cell_cannot_hold_is_reported(tmp_path):
    frame = gpd.GeoDataFrame({"note": ["a\x1bb"]}, geometry=[shapely.Point(0, 0).buffer(1, quad_segs=500)])
    with pytest.warns(GeoweberWarning) as caught:
        (path,) = write_layers(tmp_path / "a.xlsx", {"a": frame})
    assert "too long for a cell" in str(caught[0].message)
    assert "Text in 'note' was changed" in str(caught[1].message)
    assert [cell.value for cell in openpyxl.load_workbook(path)["a"][2]] == ["a\ufffdb", None]
    with pytest.raises(InputError, match="more than a sheet holds"):
        write_layers(path, {"a": pd.DataFrame({"n": range(2**20)})})


def test_other_sheets_are_kept_or_the_workbook_is_refused(tmp_path, towns):
    path, book = tmp_path / "a.xlsx", openpyxl.Workbook()
    book.active["A1"] = "=1+1"
    book.create_sheet("Facilities", 0)["Z9"] = "old"
    book.save(path)
    write_layers(path, {"facilities": towns})
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["facilities", "Sheet"]
    assert (book["Sheet"]["A1"].value, book["facilities"].max_row) == ("=1+1", 4)
    book["Sheet"].add_chart(openpyxl.chart.BarChart())
    book.save(path)
    with pytest.raises(InputError, match="charts"):
        check_output(path, overwrite=True)


def test_a_shapefile_says_what_it_cuts(tmp_path, towns):
    towns = towns.assign(population_2020=1, population=2, größenklasse=3, note="ä" * 200)
    with pytest.warns(GeoweberWarning) as caught:
        frame = gpd.read_file(*write_layers(tmp_path / "a.shp", {"a": towns}))
    assert "'population_2020' is 'populati_2', 'größenklasse' is 'größenkl'" in str(caught[0].message)
    assert "254 bytes of the text in 'note'" in str(caught[1].message)
    assert (frame.populati_2[0], frame.population[0], frame.note[0]) == (1, 2, "ä" * 127)


def test_a_shapefile_holds_one_kind_of_shape(tmp_path, towns, areas):
    with pytest.raises(InputError, match="one kind of shape"):
        write_layers(tmp_path / "a.shp", {"a": towns, "b": pd.concat([towns, areas])})
    assert not list(tmp_path.iterdir())
    towns.loc[0, "geometry"] = shapely.MultiPoint([(1, 2), (3, 4)])
    assert gpd.read_file(*write_layers(tmp_path / "a.shp", {"a": towns})).geom_equals(towns).all()


def test_old_sidecars_do_not_outlive_their_shapefile(tmp_path, towns):
    towns.to_file(tmp_path / "a.shp", SPATIAL_INDEX="YES")
    write_layers(tmp_path / "a.shp", {"a": towns.set_crs(None, allow_override=True)})
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".cpg", ".dbf", ".shp", ".shx"]


def test_geojson_is_in_degrees(tmp_path, towns):
    (path,) = write_layers(tmp_path / "a.geojson", {"a": towns.to_crs(3035)})
    point = json.loads(path.read_bytes())["features"][0]["geometry"]
    assert point["coordinates"] == pytest.approx([6.96, 50.94], abs=1e-7)
    with pytest.warns(GeoweberWarning, match="no CRS"):
        write_layers(path, {"a": towns.set_crs(None, allow_override=True)})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan.docx", "End it with .gpkg"),
        ("nowhere/plan.gpkg", "no folder"),
        ("folder.gpkg", "is a folder"),
        ("old.gpkg", "--overwrite"),
        ("old.csv", "old_links.csv' exists"),
        ("old.shp", "old.dbf' exists"),
        ("a" * 250 + ".csv", "too long"),
    ],
)
def test_outputs_are_checked_beforehand(tmp_path, name, message):
    (tmp_path / "folder.gpkg").mkdir()
    for old in ("old.gpkg", "old_links.csv", "old.dbf"):
        (tmp_path / old).touch()
    with pytest.raises(InputError, match=message):
        check_output(tmp_path / name, overwrite=False)


def test_a_check_leaves_nothing_behind(tmp_path):
    check_output(tmp_path / "map.HTML", overwrite=False, suffixes=(".html",))
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match=r"End it with \.html"):
        check_output(tmp_path / "map.gpkg", overwrite=False, suffixes=(".html",))


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("in.gpkg|layername=a", "in.gpkg"),
        ("in.gpkg", "soft.gpkg"),
        ("in.gpkg", "hard.gpkg"),
        ("plan_customers.csv", "plan.csv"),
        ("in.dbf", "in.shp"),
    ],
)
def test_an_input_is_never_written_over(tmp_path, towns, source, output):
    for name in ("in.gpkg", "plan_customers.csv", "in.dbf"):
        (tmp_path / name).write_text("mine")
    os.symlink(tmp_path / "in.gpkg", tmp_path / "soft.gpkg")
    os.link(tmp_path / "in.gpkg", tmp_path / "hard.gpkg")
    with pytest.raises(InputError, match="is an input"):
        check_output(tmp_path / output, overwrite=True, inputs=[tmp_path / source])
    with pytest.raises(InputError, match="is an input"):
        write_layers(tmp_path / output, {"facilities": towns, "customers": towns}, inputs=[tmp_path / source])
    assert {path.read_text() for path in tmp_path.iterdir()} == {"mine"}
