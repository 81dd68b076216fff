"""Bad input is refused with its cause, and untidy input gives the plan that tidy input does."""

from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber import GeoweberWarning, InputError
from tests.frames.rules import coordinates, points

XY = [[7, 51], [8, 49], [10, 53], [12, 48], [13, 52]]
TONNES = [3, 1, 4, 1, 5]


def towns(tonnes=TONNES, **columns):
    return points(XY, tonnes=pd.Series(tonnes), **columns).set_axis(list("abcde"))


def starting_with(*geometries):
    frame = towns()
    return frame.set_geometry([*geometries, *frame.geometry[len(geometries) :]], crs=4326)


def cost_of(customers, **options):
    return geoweber.locate(customers, **{"weight": "tonnes", **options}).cost


@pytest.mark.parametrize(
    ("customers", "options", "message"),
    [
        (towns(), {"weight": "tons"}, "no weight column 'tons'. The columns are 'tonnes', 'geometry'"),
        (towns([3, -1, 4, -1, 5]), {}, r"2 of 5 rows have a negative 'tonnes' \(rows b, d\)"),
        (towns([3, 1, np.inf, 1, 5]), {}, r"1 of 5 rows has an infinite 'tonnes' \(row c\)"),
        (towns([3, "1,5", 4, 1, [5]]), {}, r"'tonnes' that is not a number \(rows b, e\), such as '1,5'"),
        (towns(pd.date_range("2020", periods=5)), {}, "not a number"),
        (towns([0, 0, 0, 0, 0]), {}, "All weights in 'tonnes' are zero"),
        (towns([1e-200] * 5), {}, "All weights are below 1e-100"),
        (towns([None] * 5), {}, "no usable customer: no row has both a geometry and a 'tonnes'"),
        (towns()[:0], {}, "no usable customer: the layer is empty"),
        (starting_with(*[None] * 5), {}, "no usable customer: no row has a geometry"),
        (towns(), {"weight": [1, 2]}, "weight has 2 values, but there are 5 rows"),
        (towns(), {"weight": np.ones((5, 2))}, "one value for each row"),
        (towns(), {"weight": pd.Series(TONNES, list("vwxyz"))}, "another index"),
        *[(towns(), {"k": k}, "k must be a whole number, 1 or more") for k in (0, -1, 2.5, "2", True, None)],
        (towns(), {"k": 6}, "k is 6, but there are only 5 distinct locations with demand"),
        (towns([1, 1, 0, 0, 0]), {"k": 3}, "only 2 distinct locations"),
        (starting_with(shapely.Point(8, 49)), {"k": 5}, "only 4 distinct locations"),
        (starting_with(shapely.Point(np.inf, 5)), {}, r"infinite coordinate \(row a\)"),
        (starting_with(shapely.Point(40, -120)), {}, r"latitude beyond 90 \(row a\).*swapped"),
        (towns().to_crs(25832).set_crs(4326, allow_override=True), {}, "CRS is probably wrong"),
        (points([[8e7, 6e8]], 25832, tonnes=[1]), {}, "cannot be converted from ETRS89 / UTM zone 32N"),
        (towns().set_crs("ESRI:104905", allow_override=True), {}, "Mars.*cannot be converted"),
        (pd.DataFrame({"tonnes": [1]}), {}, "no geometry column"),
        (XY, {}, "customers must be a GeoDataFrame, a GeoSeries or a path, not a list"),
        (towns(), {"crs": 4326}, "crs must be a projected CRS"),
        (towns(), {"crs": "metres"}, "not a coordinate system"),
        (towns(), {"boundary": towns()}, "boundary layer.*needs polygons"),
        (towns(), {"boundary": shapely.Polygon()}, "no polygon with any area"),
        (towns(), {"boundary": shapely.box(4e5, 5e6, 9e5, 6e6)}, "cannot be longitude and latitude"),
        (towns(), {"effort": "high"}, "effort must be one of quick, normal, thorough"),
        (towns(), {"time_limit": -1}, "time_limit must be a number"),
        (towns(), {"progress": "yes"}, "progress must be a function"),
        (towns([3, None, 4, 1, 5]), {"strict": True}, r"no 'tonnes' \(row b\). Mend them"),
        (starting_with(None), {"strict": True}, r"no geometry \(row a\). Mend them"),
    ],
)
def test_bad_input_is_refused_with_its_cause(customers, options, message):
    with pytest.raises(InputError, match=message):
        cost_of(customers, **options)


@pytest.mark.parametrize("nothing", [None, shapely.Point(), shapely.Polygon(), shapely.Point(np.nan, 50)])
def test_a_row_without_a_place_is_left_out_and_kept(nothing):
    with pytest.warns(GeoweberWarning, match=r"1 of 5 rows has no geometry \(row a\)") as caught:
        plan = geoweber.locate(starting_with(nothing), weight="tonnes")
    assert [warning.filename for warning in caught] == [__file__]
    assert plan.cost == cost_of(towns()[1:])
    assert plan.customers.facility.isna().tolist() == [True, False, False, False, False]
    assert plan.links.index.tolist() == list("bcde")


@pytest.mark.parametrize("nothing", [None, np.nan, pd.NA, " "])
def test_a_row_without_a_weight_is_left_out(nothing):
    with pytest.warns(GeoweberWarning, match=r"1 of 5 rows has no 'tonnes' \(row a\)"):
        assert cost_of(towns([nothing, *TONNES[1:]])) == cost_of(towns()[1:])


@pytest.mark.parametrize(
    "weight",
    [
        " TONNES",
        TONNES,
        [str(value) for value in TONNES],
        [Decimal(value) for value in TONNES],
        *[pd.Series(TONNES, dtype=dtype) for dtype in ("Int64", "category", "float32", "uint8", "double[pyarrow]")],
        towns().tonnes[::-1],
        towns().tonnes[::-1].to_dict(),
    ],
)
def test_weights_come_in_many_forms(weight):
    assert cost_of(towns(), weight=weight) == cost_of(towns())


@pytest.mark.parametrize("text", ["POINT Z (7 51 900)", "POINT ZM (7 51 900 2)", "MULTIPOINT (7 51)"])
def test_z_and_m_are_ignored(text):
    assert cost_of(starting_with(shapely.from_wkt(text))) == cost_of(towns())


def test_other_shapes_count_at_their_centroid():
    shapes = shapely.box(6, 50, 8, 52), shapely.LineString([(8, 48), (8, 50)]), shapely.MultiPoint([(9, 53), (11, 53)])
    with pytest.warns(GeoweberWarning, match=r"3 of 5 rows .* \(rows a, b, c\). Each counts at its centroid"):
        plan = geoweber.locate(starting_with(*shapes), weight="tonnes")
    assert plan.cost == cost_of(towns())
    assert tuple(plan.customers.geometry[:3]) == shapes


def test_an_island_that_the_meridian_splits_has_its_centroid_on_it():
    island = shapely.box(177, -17, 180, -16) | shapely.box(-180, -17, -179, -16)
    with pytest.warns(GeoweberWarning, match="centroid"):
        plan = geoweber.locate(gpd.GeoSeries([island], crs=4326))
    np.testing.assert_allclose(coordinates(plan.facilities), [[179, -16.5]])


def test_repeated_labels_and_another_geometry_column():
    customers = towns().set_axis([1, 1, 0, 0, 1]).rename_geometry("place").assign(geometry="text")
    plan, plain = (geoweber.locate(frame, 2, weight="tonnes") for frame in (customers, towns()))
    assert plan.customers.columns.tolist() == ["tonnes", "place", "geometry", "facility", "distance"]
    assert plan.customers.active_geometry_name == "place"
    assert plan.customers.index.tolist() == plan.links.index.tolist() == [1, 1, 0, 0, 1]
    assert plan.customers["distance"].tolist() == plain.customers["distance"].tolist()


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (["facility", "distance"], ["facility_1", "distance_1"]),
        (["Facility", "FACILITY_1"], ["facility_2", "distance"]),
    ],
)
def test_our_columns_give_way_to_the_users(theirs, ours, tmp_path):
    plan = geoweber.locate(towns(**dict.fromkeys(theirs, "mine")))
    plan.to_file(tmp_path / "plan.gpkg")
    for layer in (plan.customers, gpd.read_file(tmp_path / "plan.gpkg", layer="customers")):
        assert (layer[theirs] == "mine").all(axis=None)
        assert layer[ours[0]].tolist() == [1] * 5
        assert layer[ours[1]].mean() == pytest.approx(plan.mean_distance)


def test_facilities_keep_their_own_columns_and_named_index():
    depots = points(XY[:2], Demand=[7, 8], code=["x", "y"]).set_index("code", drop=False)
    plan = geoweber.locate(towns(), existing=depots, candidates=towns().rename_axis("town")[2:])
    old, new = (plan.facilities[plan.facilities.existing == flag] for flag in (True, False))
    assert sorted(zip(old.code, old.Demand, strict=True)) == [("x", 7), ("y", 8)]
    assert new.geometry.item() == towns().geometry[new.town.item()]
    assert plan.facilities.demand_1.sum() == 5


@pytest.mark.parametrize("crs", [4326, 25832])
def test_a_stray_row_at_zero_is_reported(crs):
    customers = towns().to_crs(crs)
    customers.loc["c", "geometry"] = shapely.Point(0, 0)
    with pytest.warns(GeoweberWarning, match=r"\(0, 0\), far from the rest \(row c\).*failed geocoding"):
        assert geoweber.locate(customers).customers.facility.notna().all()


def test_zero_among_other_customers_is_no_fault():
    assert geoweber.locate(points([[0, 0], [1, 0], [0, 1]])).converged


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("lon,lat,t\n7,51,1\n8,49,-2\n", 3),
        ("lon,lat,t\r\n7,51,1\r\n8,49,-2", 3),
        ("Customers\n\nlon,lat,t\n7,51,1\n\n,,\n8,49,-2\n", 7),
        ('lon,lat,t,note\n7,51,1,"two\nlines"\n8,49,-2,\n', 4),
    ],
)
def test_messages_name_the_line_of_a_text_file(tmp_path, text, line):
    path = tmp_path / "customers.csv"
    path.write_bytes(text.encode())
    for customers in (path, geoweber.read_customers(path)):
        with pytest.raises(InputError, match=rf"negative 't' \(line {line}\)"):
            geoweber.locate(customers, weight="t")


def test_messages_name_the_row_of_a_sheet_and_the_feature_of_a_layer(tmp_path):
    customers = towns([3, 1, -4, 1, 5])
    customers.to_file(tmp_path / "a.gpkg")
    customers.get_coordinates().assign(tonnes=customers.tonnes).to_excel(tmp_path / "a.xlsx", startrow=2)
    with pytest.raises(InputError, match=r"\(feature 3\)"):
        cost_of(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match=r"\(file row 6\)"):
        cost_of(geoweber.read_customers(tmp_path / "a.xlsx", input_crs=4326))


def test_rows_that_were_rearranged_after_reading_go_by_their_labels(tmp_path):
    towns([3, -1, 4, 1, 5]).to_file(tmp_path / "a.gpkg")
    customers = geoweber.read_customers(tmp_path / "a.gpkg")
    customers.to_parquet(tmp_path / "a.parquet")  # which saves `attrs`
    with pytest.raises(InputError, match=r"\(row 3\)"):
        cost_of(customers[::-1].reset_index(drop=True))
