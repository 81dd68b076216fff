import datetime
import json

import numpy as np
import pandas as pd
import pytest
import shapely

from geoweber import GeoweberWarning, InfeasibleError, InputError, evaluate, locate, read_plan
from tests.frames.rules import check_holding, coordinates, points, scatter

pytestmark = pytest.mark.usefixtures("compiled_kernels")


def grouped(names, count=24):
    customers = scatter((10, 51), 2e5, count)
    customers["team"] = pd.Series(np.resize(np.array(names, object), count))
    return customers


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("options", [{}, {"metric": "manhattan"}, {"excluded": shapely.box(9, 50, 11, 52)}])
def test_each_group_gets_the_plan_that_it_would_get_alone(k, options):
    customers = grouped(["b", "a", "c"])
    plan = locate(customers, k, weight="w", by="team", effort="quick", **options)
    assert plan.facilities.team.tolist() == sorted("abc" * k)
    assert plan.facilities.facility.tolist() == list(range(1, 3 * k + 1))
    for name, own in customers.groupby("team"):
        alone = locate(own, k, weight="w", effort="quick", **options)
        np.testing.assert_allclose(
            coordinates(plan.facilities[plan.facilities.team == name]), coordinates(alone.facilities)
        )
        np.testing.assert_allclose(plan.customers["distance"][own.index], alone.customers["distance"])
    assert plan.facilities.team[plan.customers.facility - 1].tolist() == customers.team.tolist()
    assert plan.gap < (1e-8 if k == 1 else 0.005)
    check_holding(plan)


@pytest.mark.parametrize(
    "names",
    [[10, 9, "x", 2.5], [True, False], [datetime.date(2025, 1, 2), datetime.date(2024, 1, 2)], [2**60, 2**60 + 1]],
)
def test_any_values_name_groups(names):
    plan = locate(grouped(names), by="team")
    assert sorted(plan.facilities.team, key=str) == sorted(names, key=str)
    assert plan.facilities.customers.tolist() == [24 // len(names)] * len(names)
    assert len({site["group"] for site in json.loads(json.dumps(plan.summary()))["facilities"]}) == len(names)


@pytest.mark.parametrize("dtype", ["object", "category", "Int64", "float64", "string"])
def test_rows_without_a_group_are_reported(dtype):
    customers = grouped([10, None, 2]).astype({"team": dtype})
    with pytest.warns(GeoweberWarning, match="8 of 24 rows have no 'team'"):
        plan = locate(customers, by="team")
    assert plan.customers.facility.isna().tolist() == customers.team.isna().tolist()
    assert len(plan.facilities) == 2
    with pytest.raises(InputError, match="no 'team'"):
        locate(customers, by="team", strict=True)


def test_blank_text_is_no_group():
    with pytest.warns(GeoweberWarning, match="16 of 24 rows have no 'team'"):
        locate(grouped(["a", "", " "]), by="team")


def test_names_that_look_alike_are_reported():
    with pytest.warns(GeoweberWarning, match="look alike.*1 and '1'.*'North' and 'north '"):
        assert len(locate(grouped(["North", "north ", 1, "1"]), by="team").facilities) == 4


def test_a_group_without_demand_is_reported():
    with pytest.warns(GeoweberWarning, match="12 of 24 rows have a 'team' in which all weights are zero"):
        assert locate(grouped(["a", "b"]), weight=[1, 0] * 12, by="team").facilities.team.tolist() == ["a"]


def test_unusable_columns():
    with pytest.raises(InputError, match="none with demand has a 'team'"):
        locate(grouped([None]), by="team")
    with pytest.raises(InputError, match="holds lists"):
        locate(grouped(["a"]).assign(team=[[1]] * 24), by="team")


def test_a_small_group_gets_a_facility_for_each_location():
    customers = grouped(["big"] * 21 + ["pair", "pair", "single"])
    with pytest.warns(
        GeoweberWarning, match=r"2 of 3 groups have fewer than 3 locations with demand \('pair', 'single'\)"
    ):
        plan = locate(customers, 3, by="team", effort="quick")
    assert plan.facilities.team.tolist() == ["big"] * 3 + ["pair"] * 2 + ["single"]
    assert (plan.customers["distance"][21:] == 0).all()
    with pytest.raises(InputError, match="In the group 'pair': k is 3, but there are only 2"):
        locate(customers, 3, by="team", strict=True)
    with pytest.raises(InputError, match="k is 22"):
        locate(customers, 22, by="team")


def test_existing_facilities_serve_their_own_group_however_it_is_spelled():
    depots = points([[9, 51], [11, 51], [10, 52], [10, 50]], team=[4, "ny ", "elsewhere", None], name=list("pqrs"))
    with pytest.warns(GeoweberWarning) as caught:
        plan = locate(grouped(["04", "NY", "none"]), by="team", existing=depots, effort="quick")
    assert "no 'team' (row 3)" in str(caught[0].message)
    assert "no demand (row 2)" in str(caught[1].message)
    old = plan.facilities[plan.facilities.existing]
    assert old[["team", "name"]].to_numpy().tolist() == [["04", "p"], ["NY", "q"]]
    assert len(plan.facilities) == 5
    with pytest.raises(InputError, match="strict"):
        locate(grouped(["04", "NY"]), by="team", existing=depots, strict=True)


def test_facilities_without_the_column_serve_every_group():
    customers, depot = grouped(["a", "b"]), points([[10, 51]])
    assert evaluate(customers, depot, by="team").cost == pytest.approx(evaluate(customers, depot).cost)
    assert locate(customers, by="team", existing=depot, effort="quick").facilities.existing.sum() == 2
    with pytest.raises(InputError, match="capacity would be used once for each"):
        locate(customers, by="team", existing=depot, capacity=20)


def test_candidates_belong_to_groups_too():
    customers = grouped(["a", "b"])
    plots = scatter((10, 51), 2e5, 6, 1).assign(team=list("aaaabb"), plot=range(6))
    chosen = locate(customers, 2, by="team", candidates=plots).facilities
    assert plots.team[chosen["plot"]].tolist() == chosen.team.tolist() == list("aabb")
    with pytest.raises(InfeasibleError, match="In the group 'b': Too few candidates: k is 3, and there are 2"):
        locate(customers, 3, by="team", candidates=plots)


def test_errors_name_the_group_only_when_it_is_the_cause():
    customers = grouped(["a", "b", "b"])
    with pytest.raises(InfeasibleError, match="In the group 'b': The demand is 16"):
        locate(customers, by="team", capacity=10)
    with pytest.raises(InfeasibleError, match=r"^No land"):
        locate(customers, by="team", allowed=shapely.box(0, 0, 1, 1), excluded=shapely.box(0, 0, 1, 1))
    with pytest.raises(InputError, match="In the group 'b': There is no facility to serve the 16 customers"):
        evaluate(customers, points([[10, 51]], team=["a"]), by="team")


def test_hundreds_of_groups_and_a_time_limit():
    customers = grouped(range(200), 1000)
    plan = locate(customers, 2, by="team", time_limit=0)
    assert not plan.converged
    assert plan.facilities.team.tolist() == np.repeat(np.arange(200), 2).tolist()
    assert plan.facilities.team[plan.customers.facility - 1].tolist() == customers.team.tolist()


def test_a_saved_plan_keeps_its_groups(tmp_path):
    plan = locate(grouped(["a", "b"]), by="team")
    plan.to_file(tmp_path / "plan.gpkg")
    assert read_plan(tmp_path / "plan.gpkg").summary() == plan.summary()
