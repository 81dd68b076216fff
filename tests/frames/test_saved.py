import json
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber import InputError
from geoweber.core.methods import method_with
from tests.frames.rules import check_rules, coordinates, places, points, scatter

pytestmark = pytest.mark.usefixtures("compiled_kernels")

FIXTURE = Path(__file__).parents[1] / "fixtures" / "plan-format-1.gpkg"
LAYERS = ("facilities", "territories", "customers", "links")
TOWNS = places("germany_places", 24).reset_index(drop=True).assign(w=[1.0, 2, 3] * 8, brand=["a", "b"] * 12)
DEPOTS = points([[9, 50], [12, 52]], code=["007", "=B1"], bays=[4, 6])
UNTIDY = TOWNS.assign(w=TOWNS.w.mask(TOWNS.index == 3), geometry=TOWNS.geometry.mask(TOWNS.index == 5))

KINDS = {
    "one site": (TOWNS, {"k": 1}),
    "groups": (TOWNS, {"by": "brand"}),
    "groups by date": (TOWNS.assign(day=pd.to_datetime(["2020", "2021"] * 12)), {"by": "day"}),
    "groups and weights as values": (TOWNS, {"by": (1, 2) * 12, "weight": np.arange(24.0)}),
    "existing and candidates": (TOWNS, {"existing": DEPOTS, "candidates": TOWNS.set_index("name")}),
    "capacity": (TOWNS, {"k": 3, "capacity": 16}),
    "land": (TOWNS, {"allowed": shapely.box(6, 47, 10, 50), "excluded": shapely.box(7, 48, 11, 51)}),
    "an empty territory": (TOWNS, {"boundary": shapely.box(6, 47, 6.1, 47.1)}),
    "a method's parameters": (TOWNS, {"k": 1, "method": method_with("bracketing", {"alpha": 0.5})}),
    "a plane and a metric": (TOWNS.to_crs(3857), {"crs": "+proj=tmerc +lon_0=9 +units=ft", "metric": "chebyshev"}),
    "a power, cut short": (TOWNS, {"power": 1.5, "time_limit": 0}),
    "no CRS": (TOWNS.set_crs(None, allow_override=True), {}),
    "a CRS without a code": (TOWNS.to_crs("+proj=aeqd +lat_0=50 +lon_0=9 +units=km"), {}),
    "rows left out": (UNTIDY, {}),
    "polygons": (TOWNS.set_geometry(shapely.buffer(TOWNS.geometry.array, 0.1), crs=4326), {}),
    "across the meridian": (scatter((180, 0), 1e6, 24), {}),
    "repeated labels": (UNTIDY.set_axis([1, 1, 0] * 8), {}),
    "two levels": (TOWNS.set_index(["region", "name"]), {}),
    "times as labels": (TOWNS.set_axis(pd.date_range("2020", periods=24, tz="Europe/Berlin")), {}),
    "our names": (TOWNS.assign(Facility=1, distance="far", fid="x").rename_geometry("geom").rename_axis("demand"), {}),
    "labels that are no text": (TOWNS.rename(columns={"w": 0, "name": (1, 2)}), {"weight": 0}),
}


def plan_of(customers, **options):
    return geoweber.locate(customers, **{"k": 2, "weight": "w", "effort": "quick", **options})


@pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_plan_opens_as_an_equal_one(kind, tmp_path):
    customers, options = KINDS[kind]
    plan = plan_of(customers, **options)
    plan.to_file(tmp_path / "plan.gpkg")
    opened = geoweber.read_plan(tmp_path / "plan.gpkg")
    assert opened == plan
    assert opened.summary() == plan.summary()
    assert all(getattr(opened, name).crs == customers.crs for name in LAYERS)
    pd.testing.assert_frame_equal(opened.customers.to_wkb(), plan.customers.to_wkb(), check_freq=False)
    assert opened.compare(plan).saving == 0
    opened.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan


def test_plans_that_differ_are_unequal():
    plan = plan_of(TOWNS)
    assert plan == plan_of(TOWNS)
    for other in (
        plan_of(TOWNS, k=3),
        plan_of(TOWNS.assign(name="x")),
        plan_of(TOWNS, boundary=shapely.box(0, 0, 9, 60)),
    ):
        assert plan != other


def test_columns_added_before_saving_are_kept(tmp_path):
    plan = plan_of(TOWNS, by="brand")
    plan.customers["km"] = plan.customers["distance"] / 1000
    plan.customers.insert(0, "checked", True)
    plan.facilities.insert(0, "label", list("NSEW"))
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan


def edit(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')  # they call functions that only GDAL has
        assert database.execute(statement).rowcount


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("UPDATE facilities SET geom = (SELECT geom FROM customers LIMIT 1)", "changed after saving"),
        ("UPDATE customers SET facility = 3 - facility WHERE fid = 1", "changed after saving"),
        ("UPDATE links SET demand = 99 WHERE fid = 1", "changed after saving"),
        ("DELETE FROM customers WHERE fid = 1", "changed after saving"),
        ("DELETE FROM facilities WHERE fid = 2", "changed after saving"),
        (
            """UPDATE gpkg_metadata SET metadata = replace(metadata, '"format_version": 2', '"format_version": 3')""",
            "newer",
        ),
        (
            """UPDATE gpkg_metadata SET metadata = replace(metadata, '"seed": 0', '"seed": 0, "tolls": true')""",
            "an option that this version does not know.*'tolls'",
        ),
    ],
)
def test_a_file_that_was_edited_is_refused(tmp_path, statement, message):
    plan_of(TOWNS).to_file(tmp_path / "plan.gpkg")
    edit(tmp_path / "plan.gpkg", statement)
    with pytest.raises(InputError, match=message):
        geoweber.read_plan(tmp_path / "plan.gpkg")


def test_another_geopackage_is_no_plan_and_is_never_written_over(tmp_path):
    path = tmp_path / "towns.gpkg"
    TOWNS.to_file(path)
    with pytest.raises(InputError, match="holds no saved plan"):
        geoweber.read_plan(path)
    with pytest.raises(InputError, match="is an input"):
        plan_of(path).to_file(path)


def written(path, layer):
    own = path if layer == "facilities" else path.with_stem(f"{path.stem}_{layer}")
    return {
        ".gpkg": lambda: gpd.read_file(path, layer=layer),
        ".xlsx": lambda: pd.read_excel(path, sheet_name=layer),
        ".csv": lambda: pd.read_csv(own),
        ".parquet": lambda: gpd.read_parquet(own),
    }.get(path.suffix, lambda: gpd.read_file(own))()


@pytest.mark.parametrize("crs", [4326, 25832])
@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".parquet", ".csv", ".xlsx"])
def test_every_row_and_column_comes_back_in_every_format(tmp_path, suffix, crs):
    with pytest.warns(geoweber.GeoweberWarning, match="left out"):
        plan = plan_of(UNTIDY.to_crs(crs), k=12)
    path = tmp_path / f"plan{suffix}"
    plan.to_file(path)
    for name in LAYERS:
        ours, found = getattr(plan, name), written(path, name)
        for label, column in ours.drop(columns="geometry").items():
            if pd.api.types.is_numeric_dtype(column):
                np.testing.assert_allclose(found[label].astype(float), column.astype(float), atol=1e-9)
            else:
                assert found[label].tolist() == column.tolist()
        if isinstance(found, gpd.GeoDataFrame):
            assert found.is_valid.sum() == ours.is_valid.sum() == (len(ours) - (name == "customers"))
            np.testing.assert_allclose(found.to_crs(crs).total_bounds, ours.total_bounds, rtol=1e-5)


def test_the_first_format_still_opens():
    """Never write this file again: it stands for those that users have saved."""
    plan = geoweber.read_plan(FIXTURE)
    assert plan.customers.index.tolist() == ["01067", "20095", "28195", "50667", "60311", "70173", "80331", "NA"]
    assert plan.customers.facility.isna().tolist() == [False] * 7 + [True]
    assert plan.facilities.depot.dropna().tolist() == ["Leipzig"]
    assert plan.facilities.existing.tolist() == plan.facilities.depot.notna().tolist()
    assert json.loads(json.dumps(plan.summary()))["options"]["k"] == 2
    again = geoweber.evaluate(plan.customers[:7][["tonnes", "geometry"]], plan.facilities.geometry, weight="tonnes")
    check_rules(again, plan.customers.tonnes[:7])
    assert again.cost == pytest.approx(plan.cost, rel=1e-12)
    assert coordinates(plan.facilities).tolist() == coordinates(again.facilities).tolist()
    assert plan.territories.geometry[plan.links.facility - 1].covers(plan.customers.geometry[:7], align=False).all()
