"""On the equator a degree is 111.319 km, so the summary's figures can be worked out by hand."""

import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart

import geoweber

DEGREE = 111.319490793
TIMES = "\N{MULTIPLICATION SIGN}"


def on_equator(longitudes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(longitudes, [0] * len(longitudes)), crs=4326)


SHOPS = on_equator([10, 11, 20, 22], city=["X"] * 4, name=list("abcd"), tonnes=[5, 1, 1, 3])


def given(longitudes=(10, 22), **options):
    return geoweber.evaluate(SHOPS, on_equator(longitudes), weight="tonnes", **options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.xlsx"


def rows(path, sheet=None):
    """Those of the sheet that the workbook opens on, by their first cell."""
    book = openpyxl.load_workbook(path)
    found = {}
    for first, *rest in (book[sheet] if sheet else book.active).values:
        found[first] = [cell for cell in rest if cell is not None]
    return found


def said(path):
    return "\n".join(str(cell) for row in openpyxl.load_workbook(path).active.values for cell in row)


@pytest.mark.parametrize(("units", "degree"), [("km", DEGREE), ("mi", DEGREE / 1.609344)])
def test_the_summary_is_in_the_readers_units_and_the_layers_in_metres(path, units, degree):
    given(units=units).to_file(path)
    book, found = openpyxl.load_workbook(path), rows(path)
    assert book.sheetnames == ["facilities", "territories", "customers", "links", "summary"]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == [book.active.title] == ["summary"]
    assert found[f"Cost (tonnes {TIMES} {units})"] == [pytest.approx(3 * degree)]
    assert found["Longest distance"] == [pytest.approx(2 * degree)]
    links = pd.read_excel(path, "links", engine="openpyxl")
    assert list(links)[:4] == ["facility", "demand", "distance", "wkt"]
    assert links["distance"].tolist() == pytest.approx([0, 1000 * DEGREE, 2000 * DEGREE, 0])
    assert links[f"distance_{units}"].tolist() == pytest.approx([0, degree, 2 * degree, 0])
    sheet = book["links"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet["C2"].number_format) == ("A2", "A1:G5", '#,##0" m"')
    assert sheet.column_dimensions["D"].hidden
    assert pd.read_excel(path, engine="openpyxl")["existing"].tolist() == [True, True]


def test_the_bands_hold_all_demand_and_meet_at_the_service_distance(path):
    random = np.random.default_rng(1)
    shops = on_equator(random.exponential(1.0, 300), tonnes=random.uniform(0, 9, 300))
    geoweber.evaluate(shops, on_equator([0]), weight="tonnes", service_distance="75 km").to_file(path)
    bands = {name: cells for name, cells in rows(path).items() if str(name).endswith(" km") and len(cells) == 4}
    km = shops.geometry.x * DEGREE
    for name, (count, demand, _, so_far) in bands.items():
        words = name.split()
        low, high = {"Up": (0, words[-2]), "Over": (words[1], np.inf)}.get(words[0], (words[0], words[-2]))
        inside = km.between(float(low), float(high))
        assert (count, demand) == (inside.sum(), pytest.approx(shops["tonnes"][inside].sum()))
        assert so_far == pytest.approx(shops["tonnes"][km <= float(high)].sum() / shops["tonnes"].sum())
    assert "Up to 75 km" in bands
    assert sum(cells[0] for cells in bands.values()) == 300


def test_the_saving_against_a_baseline(path, command):
    given().to_file(path, baseline=given([11, 22]))
    assert rows(path)[f"Saving (tonnes {TIMES} km)"] == [pytest.approx(4 * DEGREE)]
    with pytest.raises(geoweber.InputError, match="baseline needs a workbook"):
        given().to_file("plan.gpkg", baseline=given())
    Path("shops.csv").write_text("lon,lat,tonnes,name\n10,0,3,a\n11,0,1,b\n10.5,0,4,Total\n")
    Path("old.csv").write_text("lon,lat\n11,0\n")
    assert command("locate", "shops.csv", "-w", "tonnes", "--baseline", "old.csv", "-o", "cli.xlsx").status == 0
    assert rows("cli.xlsx")["Saving, as a share"] == [pytest.approx(2 / 3)]
    assert "Totals are left out" in said("cli.xlsx")


def test_warnings_of_reading_and_of_the_run_outlast_saving(tmp_path, path):
    (tmp_path / "shops.csv").write_text("lon,lat,tonnes,name\n10,0,3,a\n11,0,1,b\n,,2,c\n,,6,Total\n")
    with pytest.warns(geoweber.GeoweberWarning) as caught:
        plan = geoweber.locate(geoweber.read_customers(tmp_path / "shops.csv"), weight="tonnes")
    assert plan.warnings == [str(each.message) for each in caught]
    assert [each.filename for each in caught] == [__file__] * 2
    plan.to_file(tmp_path / "plan.gpkg")
    geoweber.read_plan(tmp_path / "plan.gpkg").to_file(path)
    assert set(plan.warnings) <= set(rows(path))
    assert given().warnings == []


@pytest.mark.parametrize(
    ("columns", "names"),
    [(["city", "name"], list("acd")), (["city"], ["row 2", "row 4", "row 5"])],
)
def test_links_name_their_customers(path, columns, names):
    with pytest.warns(geoweber.GeoweberWarning, match="left out"):
        geoweber.locate(SHOPS[[*columns, "geometry"]], weight=[1, None, 1, 1]).to_file(path)
    links = pd.read_excel(path, "links", engine="openpyxl")
    assert (links["customer"].tolist(), links["customer_row"].tolist()) == (names, [2, 4, 5])


def test_users_text_is_no_formula_on_any_sheet(path):
    hostile = '=HYPERLINK("x")\x01'
    shops = SHOPS.rename(columns={"tonnes": hostile}).assign(name=hostile, area=hostile)
    sites = shops[["name", "geometry"]]
    for result in (
        geoweber.locate(shops, weight=hostile, by="area", candidates=sites),
        geoweber.sweep(shops, [1, 2], weight=hostile, by="area", candidates=sites),
    ):
        with warnings.catch_warnings(action="ignore"):
            result.to_file(path)
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert all("=HYPERLINK" in str(list(book[name].values)) for name in ("summary", "sites", "links"))


def test_money_and_times_without_coordinates(path):
    matrix = geoweber.read_matrix(pd.DataFrame({"hub": [600, 1800, None]}, index=list("abc")), unit="s")
    with pytest.warns(geoweber.GeoweberWarning, match="no route"):
        plan = geoweber.locate(pd.DataFrame(index=list("abc")), matrix=matrix, transport_cost="30/h", facility_cost=7)
    plan.to_file(path)
    found = rows(path)
    assert (found["Mean time"], found["Total cost"], found["Not served"][0]) == ([20], [27], 1)
    assert found["Transport cost"] == [f"0.5 for each customers {TIMES} min"]


def test_a_sweep_has_its_suggestion_a_chart_and_the_sites(path):
    result = geoweber.sweep(SHOPS, [1, 2, 3], weight="tonnes")
    for _ in range(2):  # its own chart does not stop it from being written again
        result.to_file(path)
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["sweep", "summary", "sites"]
    assert f"Suggested: k = {result.suggested}" in said(path)
    (chart,) = book.active._charts
    charted = book.active[chart.series[0].yVal.numRef.f.partition("!")[2].replace("$", "")]
    assert [cell.value for (cell,) in charted] == pytest.approx(result.table["cost"] / 1000)
    assert pd.read_excel(path, "sites", engine="openpyxl")["k"].tolist() == [1, 2, 2, 3, 3, 3]
    given().to_file(path)
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(path).namelist()


def test_a_users_own_summary_is_kept_and_so_is_a_chart_beside_ours(path):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "Summary", "mine"
    book.save(path)
    for _ in range(2):
        geoweber.sweep(SHOPS, [1, 2], weight="tonnes").to_file(path)
    book = openpyxl.load_workbook(path)
    assert (book.sheetnames, book["Summary"]["A1"].value) == (["Summary", "sweep", "summary_2", "sites"], "mine")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["summary_2"]
    book["summary_2"].add_chart(BarChart())
    book.save(path)
    with pytest.raises(geoweber.InputError, match="charts"):
        given().to_file(path)


def test_columns_that_not_every_plan_has_follow_the_coordinates(path):
    plan = geoweber.locate(SHOPS, 1, existing=on_equator([10], name=["Old"]), capacity=3)
    always = ["facility", "customers", "demand", "cost", "mean_dist", "max_dist", "existing"]
    for file, read in ((path, pd.read_excel), (path.with_suffix(".csv"), pd.read_csv)):
        plan.to_file(file)
        assert list(read(file).columns[:13]) == [*always, "name", "longitude", "latitude", "max_load", "site", "near"]


def test_the_summary_explains_a_saving_that_is_not_the_difference_of_the_totals(path):
    money = {"transport_cost": "1/km", "facility_cost": 70}
    plan = geoweber.locate(SHOPS, 1, weight="tonnes", existing=on_equator([10]), **money)
    plan.to_file(path, baseline=given([10], **money))
    assert "The total costs count 70 for existing facilities in only one of the plans" in said(path)
    given(**money).to_file(path, baseline=given([10], **money))
    assert "The total costs count" not in said(path)


def test_the_assumptions_give_the_users_own_road_settings(path):
    road = gpd.GeoSeries.from_wkt(["LINESTRING (10 0, 11 0, 20 0, 22 0)"], crs=4326)
    given(roads=geoweber.read_roads(road, speed=42, max_snap="200 m")).to_file(path)
    assert rows(path)["Given speeds"] == ["42 km/h"]
    assert rows(path)["Way to the road"] == ["Places more than 200 m from a road have no route"]
