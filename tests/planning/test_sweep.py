import json

import numpy as np
import pandas as pd
import pytest
import shapely

from geoweber import GeoweberWarning, InfeasibleError, InputError, evaluate, locate, sweep
from geoweber.frames.text import describe
from geoweber.planning import sweep as sweeping
from geoweber.units import length_text
from tests.frames.rules import check_distances, distance_table, points, scatter

pytestmark = pytest.mark.usefixtures("compiled_kernels")


@pytest.fixture(scope="module")
def towns():
    """Four tight clusters of like weight."""
    parts = [scatter(centre, 1e4, 12, seed) for seed, centre in enumerate([(7, 49), (13, 49), (7, 53), (13, 53)])]
    return pd.concat(parts, ignore_index=True).assign(team=["a", "b"] * 24)


def quick(customers, ks, **options):
    return sweep(customers, ks, weight="w", effort="quick", **options)


@pytest.mark.filterwarnings("ignore:The total is still falling")
@pytest.mark.parametrize("power", [1, 2])
def test_every_column_can_be_recomputed(towns, power):
    result = quick(towns, [1, 2, 5], facility_cost=1e6, service_distance=8000, power=power)
    assert result.table.k.tolist() == list(result.plans) == [1, 2, 5]
    weights = towns.w.to_numpy()
    for k, plan in result.plans.items():
        table = distance_table(towns, plan.facilities)
        nearest = table.min(axis=1)
        # Iyigun and Ben-Israel's eq. 10, 11 and 48, as printed.
        others = np.column_stack([np.delete(table, site, axis=1).prod(axis=1) for site in range(k)])
        memberships = others / others.sum(axis=1, keepdims=True)
        expected = {
            "k": k,
            "cost": weights @ nearest**power,
            "mean_dist": np.average(nearest, weights=weights),
            "max_dist": nearest.max(),
            "within": weights[nearest <= 8000].sum() / weights.sum(),
            "total_cost": weights @ nearest**power + 1e6 * k,
            "joint_dist": weights @ (table.prod(axis=1) / others.sum(axis=1)),
            "uncertain": (k * memberships.prod(axis=1) ** (1 / k) * (nearest > 0)).mean(),
        }
        assert result.table.loc[k].to_dict() == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_the_papers_figures_for_many_customers_are_nearly_exact(towns, monkeypatch):
    exact = quick(towns, [3]).table
    monkeypatch.setattr(sweeping, "_MOST_EXACT", 10)
    pd.testing.assert_frame_equal(quick(towns, [3]).table, exact, rtol=1e-4)


def test_the_elbow(towns):
    result = sweep(towns, range(1, 10), effort="quick", service_distance=1e4)
    assert result.suggested == 4
    assert "Suggested: k = 4, the elbow" in repr(result)
    assert (quick(towns, [2, 3]).suggested, quick(towns, [3]).rule) == (2, "the smallest k, as the costs have no elbow")


@pytest.mark.parametrize(("facility_cost", "k"), [(5e5, 4), (1e9, 1)])
def test_the_lowest_total(towns, facility_cost, k):
    result = quick(towns, range(1, 7), facility_cost=facility_cost)
    assert result.suggested == (result.table.cost + facility_cost * result.table.k).idxmin() == k


@pytest.mark.parametrize(
    ("ks", "facility_cost", "k", "side"),
    [(range(1, 7), 0, 6, "higher"), ([1, 2], 5e5, 2, "higher"), ([5, 6], 5e5, 5, "lower")],
)
def test_a_total_that_is_still_falling_is_not_called_the_lowest(towns, ks, facility_cost, k, side):
    with pytest.warns(GeoweberWarning, match=f"still falling at k = {k}.*Try {side} k"):
        result = quick(towns, ks, facility_cost=facility_cost)
    assert result.suggested == result.table.total_cost.idxmin() == k
    assert "still falling" in result.rule


def test_no_warning_where_no_further_site_could_lower_the_total(towns):
    assert quick(towns, [1, 2], facility_cost=1.0, candidates=towns.iloc[[0, -1]]).suggested == 2
    assert quick(towns.head(3), [1, 2, 3], facility_cost=1.0).suggested == 3
    assert quick(towns, range(1, 5), service_distance=2e4, service_share=1, facility_cost=1e9).suggested == 4


def test_the_service_target(towns):
    assert quick(towns, range(1, 7), service_distance=2e4, service_share=1).suggested == 4
    assert quick(towns, range(1, 7), service_distance=1e6, service_share=0.5).suggested == 1
    assert quick(towns, range(1, 7), service_distance=2e4, service_share=1, facility_cost=1e9).suggested == 4
    with pytest.warns(GeoweberWarning, match="no k that was tried has all demand within 20 km"):
        result = quick(towns, [1, 2], service_distance=2e4, service_share=1)
    assert result.suggested is None
    assert "No suggestion" in repr(result)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cooper"},
        {"time_limit": 0},
        {"allowed": shapely.box(0, 40, 1, 41)},
        {"excluded": shapely.box(6, 48, 12, 54), "time_limit": 0},
        {"existing": points([[7, 49], [10, 51]]), "time_limit": 0},
        {"candidates": scatter((2, 45), 1e5, 9)},
        {"candidates": scatter((10, 51), 4e5, 9), "capacity": 40, "time_limit": 0},
        {"capacity": 40, "time_limit": 0},
        {"capacity": 40, "allowed": shapely.box(0, 40, 1, 41), "time_limit": 0},
        {"by": "team", "time_limit": 0},
    ],
    ids=lambda options: "-".join(options),
)
def test_cost_never_rises_even_when_the_search_is_poor(towns, options):
    result = quick(towns, range(3, 9), **options)
    assert (np.diff(result.table.cost) <= 0).all()
    for k, plan in result.plans.items():
        new = plan.facilities[~plan.facilities.existing]
        assert len(new) == k * (2 if "by" in options else 1)
        assert (new.demand <= options.get("capacity", np.inf)).all()
        if "by" not in options:
            check_distances(plan, towns.w, nearest="capacity" not in options)
        if "candidates" in options:
            assert new.geometry.isin(options["candidates"].geometry).all()
            assert not new.geometry.duplicated().any()


def test_ks_are_sorted_once_each_and_give_the_plans_of_locate(towns):
    result = quick(towns, np.array([3, 1, 3, 2]))
    assert list(result.plans) == [1, 2, 3]
    assert result.plans[3] == locate(towns, 3, weight="w", effort="quick", prove=False)


def test_zero_stands_for_the_existing_network(towns):
    depots = points([[7, 49], [13, 53]], team=["a", "a"])
    result = quick(towns, range(3), existing=depots, candidates=towns, facility_cost=1e9)
    assert result.table.total_cost[0] == evaluate(towns, depots, weight="w").cost
    assert result.suggested == 0
    with pytest.warns(GeoweberWarning, match="no plan for k = 0.*group 'b'"):
        assert list(quick(towns, range(2), existing=depots, by="team").plans) == [1]
    with pytest.raises(InputError, match="existing facilities alone, and there are none"):
        quick(towns, range(3))


def test_impossible_ks_are_left_out_with_a_warning(towns):
    with pytest.warns(GeoweberWarning, match="no plan for k = 1, 2. For k = 2: The demand is 48"):
        assert sweep(towns, range(1, 5), capacity=20, effort="quick").table.k.tolist() == [3, 4]
    with pytest.raises(InfeasibleError, match="The demand is 48"):
        sweep(towns, [1, 2], capacity=20)


def test_a_small_group_is_reported_once(towns):
    with pytest.warns(GeoweberWarning, match="fewer than 4 locations|still falling") as caught:
        result = quick(towns.assign(team=["a"] * 46 + ["b"] * 2), range(1, 5), by="team", facility_cost=1.0)
    assert ["fewer than" in str(each.message) for each in caught] == [True, False]
    np.testing.assert_allclose(result.table.total_cost - result.table.cost, [2, 4, 5, 6])


def test_progress_and_cancelling(towns):
    seen = []
    quick(towns, range(1, 4), progress=seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1
    with pytest.warns(GeoweberWarning, match="cancelled after k = 3"):
        result = quick(towns, range(1, 6), progress=lambda done: done < 0.3)
    assert [plan.converged for plan in result.plans.values()] == [True, True, False]


def test_the_table_goes_to_json_and_files(towns, tmp_path):
    result = quick(towns, [1, 2])
    assert json.loads(json.dumps(result.summary()))["table"][1]["k"] == 2
    result.to_file(tmp_path / "sweep.csv")
    np.testing.assert_allclose(pd.read_csv(tmp_path / "sweep.csv"), result.table)


@pytest.mark.parametrize(
    ("ks", "options", "message"),
    [
        (5, {}, "several numbers"),
        ([], {}, "empty"),
        ([1, 2.5], {}, "whole number"),
        ([-1, 2], {}, "whole number"),
        ([1, 49], {}, "only 48 distinct"),
        ([1], {"service_share": 0.9}, "needs service_distance"),
        ([1], {"service_share": 90, "service_distance": 1}, "from 0 to 1"),
        ([1], {"facility_cost": -1}, "facility_cost"),
    ],
)
def test_refusals(towns, ks, options, message):
    with pytest.raises(InputError, match=message):
        quick(towns, ks, **options)


def test_ranges_as_text():
    assert sweeping.parse_ks("0:2,10:20:5, 2") == [0, 1, 2, 10, 15, 20]
    for text in ("", "5:1", "9:1:-1", "1:5:0", "1-5", "1:2:3:4"):
        with pytest.raises(InputError, match="rising range"):
            sweeping.parse_ks(text)


def test_text_never_overstates(towns):
    assert "within 0.12 %" in describe(locate(towns).summary() | {"gap": 0.001101})
    assert [length_text(metres, "m") for metres in (1e-9, 12.34, 999.9, 12345)] == [
        "0 m",
        "12.3 m",
        "1.00 km",
        "12.3 km",
    ]
