"""However a matrix is laid out, it gives the plan of the plain array."""

import itertools

import numpy as np
import pandas as pd
import pytest

import geoweber
from geoweber import GeoweberWarning, InputError, read_matrix

RNG = np.random.default_rng(0)
COSTS = RNG.integers(1, 90, (12, 5)).astype(float)
WEIGHTS = RNG.integers(1, 9, 12)
SITES = ["North", "South", "East", "West", "Centre"]
IDS = {
    "text": ([f"C{row}" for row in range(12)], SITES),
    "postcodes": ([f"{1067 + row:05}" for row in range(12)], SITES),
    "numbers": (list(range(1, 13)), list(range(1, 6))),
    "large numbers": (RNG.permutation(np.arange(500, 512)).tolist(), [7, 30, 11, 2, 90]),
}
BEST = min(itertools.combinations(range(5), 2), key=lambda pair: WEIGHTS @ COSTS[:, pair].min(axis=1))
NEAREST = COSTS[:, BEST].min(axis=1)


def tables(kind="text"):
    ids, sites = IDS[kind]
    wide = pd.DataFrame(COSTS, pd.Index(ids, name="id"), sites)
    long = wide.rename_axis(columns="b").stack().rename("minutes").reset_index().rename(columns={"id": "a"})
    return pd.DataFrame({"id": ids, "w": WEIGHTS}), wide, long


def solved(customers, matrix, **options):
    return geoweber.locate(customers, 2, weight="w", matrix=matrix, **options)


def assert_best(plan, sites=SITES, scale=1):
    assert sorted(map(str, plan.facilities.site)) == sorted(str(sites[column]) for column in BEST)
    np.testing.assert_allclose(plan.customers["distance"], NEAREST * scale)


LAYOUTS = {
    "wide": lambda wide, long: wide.reset_index(),
    "wide, shuffled": lambda wide, long: wide.sample(frac=1, random_state=1).reset_index(),
    "long": lambda wide, long: long,
    "long, shuffled": lambda wide, long: long.sample(frac=1, random_state=1),
    "long, sites first": lambda wide, long: long[["b", "a", "minutes"]],
    "long, value first": lambda wide, long: long[["minutes", "b", "a"]].assign(w=np.repeat(WEIGHTS, 5)),
    "long, as QGIS writes it": lambda wide, long: long.set_axis(
        ["InputID", "TargetID", "Distance"], axis=1
    ).reset_index(names="fid"),
    "long, with pairs missing": lambda wide, long: long[(long.minutes <= np.repeat(NEAREST, 5) + 25)],
}


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("suffix", [None, ".csv"])
def test_layouts(kind, layout, suffix, tmp_path):
    customers, wide, long = tables(kind)
    matrix = LAYOUTS[layout](wide, long)
    if suffix:
        matrix.to_csv(tmp_path / "matrix.csv", index=False)
        customers.to_csv(tmp_path / "customers.csv", index=False)
        customers, matrix = tmp_path / "customers.csv", tmp_path / "matrix.csv"
    assert_best(solved(customers, matrix), IDS[kind][1])


def test_other_forms(tmp_path):
    customers, wide, long = tables("postcodes")
    wide.to_excel(tmp_path / "wide.xlsx")
    long.to_parquet(tmp_path / "long.parquet")
    (wide + 0.5).rename_axis(None).to_csv(tmp_path / "german.csv", sep=";", decimal=",")
    for matrix in (
        wide,
        wide.rename_axis(None),
        long.set_index(["a", "b"]).minutes,
        tmp_path / "wide.xlsx",
        tmp_path / "long.parquet",
    ):
        assert_best(solved(customers, matrix))
        assert_best(solved(customers.set_index("id"), matrix))
    assert solved(customers, tmp_path / "german.csv").cost == WEIGHTS @ (NEAREST + 0.5)
    for by_position in (COSTS, COSTS.astype(np.float32), COSTS.astype(int).tolist(), pd.DataFrame(COSTS)):
        assert_best(solved(customers, by_position), range(5))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("01067", 1067), ("sw1a 1aa", "SW1A1AA"), (" C007", "c7"), ("0608.10", 608.1), ("Köln", "Ko\u0308ln")],
)
def test_ids_may_differ_in_case_spaces_and_zeros(ours, theirs):
    customers = pd.DataFrame({"code": [ours, "other"]})
    matrix = pd.DataFrame({"A": [5, 1], "B": [7, 9]}, ["other", theirs])
    assert geoweber.locate(customers, matrix=matrix).customers["distance"].tolist() == [1, 5]


def test_an_exact_id_comes_first_and_is_not_shared_with_one_that_looks_like_it():
    matrix = pd.DataFrame({"A": [1, 2, 3]}, ["1.1", "1.10", "x"])
    assert geoweber.locate(pd.DataFrame({"route": ["1.10", "x", "1.1"]}), matrix=matrix).customers[
        "distance"
    ].tolist() == [2, 3, 1]
    with pytest.warns(GeoweberWarning, match=r"1 of the 3 customers is not in the matrix, by their 'route' \('1.10'\)"):
        plan = geoweber.locate(pd.DataFrame({"route": ["1.10", "x", "1.1"]}), matrix=matrix.drop("1.10"))
    assert plan.customers.facility.isna().tolist() == [True, False, False]
    assert plan.summary()["left_out"] == 1


def test_a_column_of_ids_beats_row_numbers_that_match_by_chance():
    order = RNG.permutation(12)
    customers = pd.DataFrame({"id": order, "w": WEIGHTS[order]})
    assert solved(customers, pd.DataFrame(COSTS)).customers["distance"].tolist() == NEAREST[order].tolist()


def test_a_transposed_table_is_read_and_that_is_said():
    customers, wide, _ = tables()
    for matrix, sites in ((wide.T, SITES), (COSTS.T, range(5))):
        with pytest.warns(GeoweberWarning, match="transposed"):
            assert_best(solved(customers, matrix), sites)


def test_a_square_long_table_says_which_direction_it_took():
    long = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "s": [0, 1, 9, 0]})
    customers = pd.DataFrame(index=["a", "b"])
    with pytest.warns(GeoweberWarning, match="The customer is taken to be 'from'"):
        assert geoweber.locate(customers, matrix=long).facilities.site.tolist() == ["b"]
    assert geoweber.locate(customers, matrix=read_matrix(long, customer="to")).facilities.site.tolist() == ["a"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda wide, long: pd.concat([long, long[:1].assign(minutes=99)]), "repeated pairs.*'C0' with 'North'"),
        (lambda wide, long: pd.concat([wide, wide[:1]]).rename_axis(None), "repeated ids.*'C0'"),
        (lambda wide, long: wide.mask(wide == COSTS[3, 1], -1), "negative, such as -1 for 'C"),
        (lambda wide, long: wide.astype(object).mask(wide == COSTS[3, 1], "ask"), "cannot be read as a number.*'ask'"),
        (lambda wide, long: wide.rename(lambda name: "X" + name), r"ids \('XC0'.*do not match"),
        (lambda wide, long: long.assign(km=long.minutes * 2), "could be any of 'minutes', 'km'"),
        (lambda wide, long: COSTS[:7], "7 rows and 5 columns, but there are 12 customers"),
        (lambda wide, long: np.broadcast_to(1.0, (10**6, 10**6)), "above the limit"),
        (lambda wide, long: [[1, 2], [3]], "not all of one length"),
    ],
)
def test_faults_are_named(spoil, message):
    customers, wide, long = tables()
    with pytest.raises(InputError, match=message):
        solved(customers, spoil(wide, long))


def test_unmatched_sites_and_spare_rows_are_named():
    customers, wide, _ = tables()
    with pytest.warns(GeoweberWarning, match="candidates is not in the matrix.*'Moon'"):
        assert_best(solved(customers, wide, candidates=[*SITES, "Moon"]))
    with pytest.raises(InputError, match=r"existing facilities is not in the matrix.*'Moon'"):
        solved(customers, wide, existing=["north", "Moon"])
    with pytest.warns(GeoweberWarning, match=r"1 id that no customer has \('C11'\)"):
        solved(customers[:11], wide)
    with pytest.warns(GeoweberWarning, match="not taken for sites: 'w'"):
        assert_best(solved(customers, wide.assign(w=WEIGHTS)))


def test_a_unit_is_converted_and_never_guessed():
    customers, wide, _ = tables()
    limit = NEAREST[0]
    share = WEIGHTS[limit >= NEAREST].sum() / WEIGHTS.sum()
    for unit, scale, typed in (
        ("km", 1000, f"{limit * 1000} m"),
        ("mi", 1609.344, f"{limit} miles"),
        ("s", 1 / 60, f"{limit} s"),
    ):
        for service_distance in (limit, typed):
            plan = solved(customers, read_matrix(wide, unit=unit), service_distance=service_distance)
            assert_best(plan, scale=scale)
            assert plan.within == pytest.approx(share)
    assert plan.customers.minutes.tolist() == plan.links.minutes.tolist() == pytest.approx(NEAREST / 60)
    assert (plan.mean_minutes, plan.max_minutes) == pytest.approx(
        (np.average(NEAREST, weights=WEIGHTS) / 60, NEAREST.max() / 60)
    )
    with pytest.raises(InputError, match="30 min, but the distances have no known unit"):
        solved(customers, wide, service_distance="30 min")
    with pytest.raises(InputError, match="30 km, but distances are times"):
        solved(customers, read_matrix(wide, unit="s"), service_distance="30 km")
