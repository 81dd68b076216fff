"""Matrices that are easily taken for something else."""

import numpy as np
import pandas as pd
import pytest

import geoweber
from geoweber import GeoweberWarning, InputError, read_matrix
from geoweber.planning.sentences import proof_sentences

COSTS = np.random.default_rng(0).integers(1, 12, (12, 10))
IDS = [f"C{row}" for row in range(12)]
WIDE = pd.DataFrame(COSTS, IDS, [f"W{column}" for column in range(10)])
LONG = WIDE.stack().reset_index().set_axis(["a", "b", "km"], axis=1)


def assert_read(matrix, ids=IDS, width=10):
    """The customers come in another order, so that going by position is wrong."""
    plan = geoweber.locate(pd.DataFrame({"id": list(ids)[::-1]}), matrix=matrix)
    assert plan.customers["distance"].tolist() == COSTS[::-1, COSTS[:, :width].sum(axis=0).argmin()].tolist()


@pytest.mark.parametrize(
    "sites", [list("ABCDEFGHIJ"), ["Depot North", "Depot South"], ["Madrid", "Hub East", "Store West", "Valladolid"]]
)
def test_the_names_of_sites_are_not_taken_for_headings_of_ids(sites):
    wide = pd.DataFrame(COSTS[:, : len(sites)], range(101, 113), sites)
    for matrix in (wide, wide.reset_index(names="customer")):
        assert_read(matrix, wide.index, len(sites))


@pytest.mark.parametrize("ids", [IDS, range(1, 13), [7 * row + 3 for row in range(12)]])
def test_the_ids_of_a_wide_table_may_come_last(ids, tmp_path):
    assert_read(WIDE.assign(id=ids).reset_index(drop=True), ids)
    for name in (None, "shop"):
        WIDE.set_axis(pd.Index(ids, name=name)).to_parquet(tmp_path / "wide.parquet")
        assert_read(tmp_path / "wide.parquet", ids)


def test_a_name_and_coordinates_beside_the_ids_are_passed_over():
    wide = WIDE.reset_index(names="id")
    with pytest.warns(GeoweberWarning, match="not taken for sites: 'name'"):
        assert_read(wide.assign(name="Shop " + wide.id)[["name", *wide.columns]])
    with pytest.warns(GeoweberWarning, match="not taken for sites: 'lat', 'lon'"):
        assert_read(wide.assign(lat=0.5, lon=-0.5))


def test_a_long_table_may_have_any_index():
    for matrix in (LONG.rename_axis("row"), LONG.set_index("a"), LONG.set_index("b")):
        assert_read(matrix)
    assert_read(LONG.assign(mode="car", checked=LONG.km > 3).set_index(["mode", "a", "b"]))


@pytest.mark.parametrize("headings", [("store", "warehouse"), ("store_id", "dc_id"), ("customer", "store")])
def test_a_store_may_be_the_customer_or_the_site(headings):
    long = LONG.set_axis([*headings, "km"], axis=1)
    assert_read(long)
    assert_read(long.iloc[:, ::-1])


@pytest.mark.parametrize("column", ["a", "b"])
def test_an_id_that_is_spelt_in_two_ways_is_one(column):
    with pytest.warns(GeoweberWarning, match="read as one"):
        assert_read(LONG.assign(**{column: LONG[column].where(LONG.index % 7 > 0, LONG[column].str.lower() + " ")}))


def test_ids_that_look_alike_stay_apart_if_each_has_its_own_entries():
    ids = ["a", "A", "01", "1", *IDS[4:]]
    assert_read(LONG.assign(a=np.repeat(ids, 10)), ids)


def test_rows_counted_from_0_are_not_matched_to_ids_counted_from_1():
    for wide in (WIDE, pd.DataFrame(COSTS[:, :3], columns=[1, 2, 3])):
        with pytest.raises(InputError, match="Give the customers a column of those ids"):
            geoweber.locate(pd.DataFrame({"town": IDS}), matrix=wide.set_axis(range(1, 13)))
    plan = geoweber.locate(pd.DataFrame({"id": range(1, 13)}), matrix=pd.DataFrame(COSTS[:, :1]))
    assert plan.customers["distance"].tolist() == COSTS[:, 0].tolist()


@pytest.mark.parametrize(("unit", "limit"), [(None, 0.1), ("km", 0.1), ("km", "100 m"), ("h", "6 min")])
@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_an_entry_in_single_precision_is_within_its_own_value(form, unit, limit, tmp_path):
    matrix = read_matrix(form(np.array([[0.1, 0.3], [0.1, 0.05]], np.float32)), unit=unit)
    options = {"matrix": matrix, "service_distance": limit, "service_share": 1}
    plan = geoweber.locate(pd.DataFrame(index=range(2)), **options)
    plan.to_file(tmp_path / "plan.gpkg")
    assert plan.within == geoweber.read_plan(tmp_path / "plan.gpkg").within == 1
    assert geoweber.sweep(pd.DataFrame(index=range(2)), [1, 2], **options).suggested == 1


def test_a_first_row_of_entries_is_not_taken_for_the_sites(tmp_path):
    np.savetxt(tmp_path / "bare.csv", COSTS + np.arange(10) / 16 + 0.01, "%.3f", ",")
    with pytest.raises(InputError, match="Add a first row with the sites' names"):
        geoweber.locate(pd.DataFrame({"town": IDS}), matrix=tmp_path / "bare.csv")


def test_every_site_is_named_where_only_one_layer_has_a_column_called_site():
    candidates = pd.DataFrame({"site": ["W1"]})
    plan = geoweber.locate(pd.DataFrame(index=IDS), matrix=WIDE, existing=["W0"], candidates=candidates)
    assert plan.facilities.set_index("existing").site.to_dict() == {True: "W0", False: "W1"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matrix": WIDE, "service_distance": 3, "service_share": 0}, "Give a share above 0"),
        ({"matrix": WIDE * np.inf, "facility_cost": 5}, "has a route"),
        ({"matrix": WIDE, "facility_cost": "rent"}, "no candidates to have a column 'rent'"),
    ],
)
def test_a_request_that_opens_nothing_is_refused(options, message):
    with pytest.raises(geoweber.GeoweberError, match=message):
        geoweber.locate(pd.DataFrame(index=IDS), "auto", **options)


def test_a_bound_of_nothing_is_not_called_a_proof():
    summary = geoweber.locate(pd.DataFrame(index=IDS), matrix=WIDE).summary() | {"bound": 0.0, "gap": 1.0}
    assert proof_sentences(summary) == ["Nothing is proven about how near this is to the best possible."]


PAIR = pd.DataFrame({"id": ["a", "b"]})
NEAR_EACH = pd.DataFrame({"Old": [1, 5], "New": [5, 1]}, index=PAIR.id)


@pytest.mark.parametrize("limit", [{}, {"capacity": 100}, {"min_load": 1}])
def test_no_site_opens_where_the_existing_ones_meet_the_target(limit):
    plan = geoweber.locate(PAIR, "auto", matrix=NEAR_EACH, existing=["Old"], service_distance=5, **limit)
    assert (plan.facilities.site.tolist(), plan.bound) == (["Old"], 0)


def test_a_refusal_quotes_no_share_that_needs_more_sites_than_k():
    three = pd.DataFrame({"P": [1, 9, 9], "Q": [9, 1, 9]}, index=list("abc"))
    with pytest.raises(geoweber.InfeasibleError, match="no site within reach") as raised:
        geoweber.locate(pd.DataFrame({"id": list("abc")}), 1, matrix=three, service_distance=2, service_share=1)
    assert "The best has 33.3 %" in str(raised.value)


@pytest.mark.parametrize("names", [["W", "X", "Y"], ["South", "North", "East"]])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_pair_of_ids_that_could_name_coordinates_is_no_header(tmp_path, names, suffix):
    pairs = [(one, other, abs(i - j)) for i, one in enumerate(names) for j, other in enumerate(names)]
    table, path = pd.DataFrame(pairs, columns=["customer", "site", "km"]), tmp_path / f"long{suffix}"
    (table.to_csv if suffix == ".csv" else table.to_excel)(path, index=False)
    assert geoweber.read_matrix(path).values.tolist() == [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


def test_a_long_file_without_a_header_is_refused(tmp_path):
    (tmp_path / "long.csv").write_text("a,P,1\na,Q,9\nb,P,1\nb,Q,9\nc,P,1\nc,Q,9\n")
    with pytest.raises(geoweber.InputError, match="has no header"):
        geoweber.read_matrix(tmp_path / "long.csv")


def test_a_stacked_frame_is_long():
    stacked = NEAR_EACH.rename_axis(index="customer", columns="site").stack().reset_index()
    assert geoweber.read_matrix(stacked).values.tolist() == [[1, 5], [5, 1]]


def test_plans_on_a_matrix_are_compared_by_the_customers_ids():
    def given(ids, sites, matrix=NEAR_EACH):
        return geoweber.evaluate(pd.DataFrame({"id": ids}), sites, matrix=matrix.loc[ids])

    assert given(["a", "b"], ["Old", "New"]).compare(given(["b", "a"], ["Old", "New"])).changed.empty
    with pytest.raises(geoweber.InputError, match="different customers"):
        given(["a"], ["Old"]).compare(given(["b"], ["Old"]))
    with pytest.raises(geoweber.InputError, match="matrices differ"):
        given(["a", "b"], ["Old"]).compare(given(["a", "b"], ["Old"], 2 * NEAR_EACH))
