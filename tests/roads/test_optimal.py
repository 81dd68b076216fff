"""Every objective and option on roads, against independent paths and an integer program or brute force."""

from itertools import combinations

import numpy as np
import pytest
import shapely

import geoweber
from geoweber.core.discrete import pool
from tests.roads.networks import CORNER, least_total, metres, town


def _roads(case, **options):
    return geoweber.read_roads(case.lines, speed="kmh", oneway="oneway", **options)


def _each_choice(table, k):
    """The distances of every choice of k columns."""
    return table.T[np.array(list(combinations(range(table.shape[1]), k)))].min(axis=1)


@pytest.mark.parametrize("direction", ["outbound", "inbound"])
@pytest.mark.parametrize("seed", range(4))
def test_total_time_equals_an_integer_program(seed, direction):
    case = town(seed)
    plan = geoweber.locate(case.customers, 2 + seed, weight="demand", roads=_roads(case, direction=direction))
    best = least_total(case.minutes(direction), case.customers["demand"].to_numpy(), 2 + seed)
    assert plan.cost == pytest.approx(best, rel=1e-6)
    assert 0.999 * best <= plan.bound <= best * (1 + 1e-6)
    assert plan.cost == pytest.approx(plan.customers["minutes"] @ case.customers["demand"])
    assert set(plan.facilities.geometry) <= set(case.junctions().geometry)


def test_length_is_optimised_on_request_and_minutes_are_still_told():
    case = town(4)
    by_length, by_time = (
        geoweber.locate(case.customers, 3, roads=_roads(case, measure=measure)) for measure in ("length", "time")
    )
    assert by_length.cost == pytest.approx(least_total(case.table(metres(case.lines)), np.ones(30), 3), rel=1e-6)
    assert by_length.mean_distance < by_time.mean_distance
    assert by_length.mean_minutes > by_time.mean_minutes
    assert by_time.worst == by_time.max_minutes


@pytest.mark.parametrize("seed", range(2))
def test_service_goals(seed):
    case = town(seed)
    table, weights = case.minutes(), case.customers["demand"].to_numpy()
    given, choices = {"weight": "demand", "roads": _roads(case)}, _each_choice(table, 2)
    worst = geoweber.locate(case.customers, 2, objective="worst", **given)
    assert worst.worst == pytest.approx(choices.max(axis=1).min(), rel=1e-6)
    covering = geoweber.locate(case.customers, 2, objective="coverage", service_distance="1 min", **given)
    assert covering.within == pytest.approx(((choices <= 1) @ weights).max() / weights.sum())
    assert covering.bound >= covering.within
    limit = (_each_choice(table, 3).max(axis=1).min() + worst.worst) / 2
    fewest = geoweber.locate(case.customers, "auto", service_distance=f"{limit} min", **given)
    assert len(fewest.facilities) == 3
    assert fewest.cost == pytest.approx(least_total(np.where(table <= limit, table, np.inf), weights, 3), rel=1e-6)


def test_capacities():
    case = town(1, side=4, customers=14)
    weights = case.customers["demand"].to_numpy()
    capacity = np.ceil(weights.sum() / 3) + 1
    plan = geoweber.locate(case.customers, 3, weight="demand", capacity=capacity, roads=_roads(case))
    assert plan.cost == pytest.approx(least_total(case.minutes(), weights, 3, capacity), rel=1e-6)
    assert plan.territories.geometry[plan.customers["facility"] - 1].intersects(case.customers, align=False).all()


def test_candidates_existing_sites_land_and_power():
    case = town(2)
    table, west = case.minutes(), shapely.box(*CORNER - 500, *CORNER + np.array([1000, 9000]))
    offered = np.arange(0, 36, 2)
    permitted = offered[case.xy[offered, 0] > 1000]
    given = {"roads": _roads(case), "existing": case.junctions([35]), "excluded": west, "power": 2}
    for candidates, columns in ((case.junctions(offered).to_crs(4326), permitted), (None, case.xy[:, 0] > 1000)):
        plan = geoweber.locate(case.customers, 2, candidates=candidates, **given)
        best = (np.minimum(_each_choice(table[:, columns], 2), table[:, 35]) ** 2).sum(axis=1).min()
        assert plan.cost == pytest.approx(best, rel=1e-6)


def test_groups_sweeps_and_evaluation():
    case = town(3)
    table, roads, odd = case.minutes(), _roads(case), np.arange(30) % 2 == 1
    grouped = geoweber.locate(case.customers.assign(odd=odd), 2, by="odd", roads=roads)
    assert grouped.cost == pytest.approx(sum(_each_choice(table[rows], 2).sum(axis=1).min() for rows in (odd, ~odd)))
    swept = geoweber.sweep(case.customers, [1, 2, 3], roads=roads)
    np.testing.assert_allclose(swept.table["cost"], [_each_choice(table, k).sum(axis=1).min() for k in (1, 2, 3)], 1e-6)
    given = geoweber.evaluate(case.customers, case.junctions([0, 20]), roads=roads)
    np.testing.assert_allclose(given.customers["minutes"], table[:, [0, 20]].min(axis=1), rtol=1e-5)
    better = geoweber.locate(case.customers, 2, roads=roads)
    assert better.compare(given).saving == pytest.approx(given.cost - swept.table["cost"].iloc[1])


@pytest.mark.parametrize("crs", [4326, 3857, 2263])
def test_the_crs_of_the_roads_changes_nothing(crs):
    case = town(5)
    plan = geoweber.locate(case.customers, 3, roads=_roads(case))
    case.lines = case.lines.to_crs(crs)
    other = geoweber.locate(case.customers, 3, roads=_roads(case))
    assert other.cost == pytest.approx(plan.cost, rel=1e-4)
    assert other.facilities.distance(plan.facilities).max() < 0.01


@pytest.mark.parametrize(
    "options", [{"metric": "manhattan"}, {"crs": 25832}, {"method": "cooper"}, {"matrix": np.ones((30, 3))}]
)
def test_what_roads_cannot_serve_is_refused_by_name(options):
    case = town(0)
    with pytest.raises(geoweber.InputError, match=f"{next(iter(options))}.*roads"):
        geoweber.locate(case.customers, 2, roads=_roads(case), **options)


@pytest.mark.parametrize("sampled", [False, True])
def test_the_bound_holds_over_all_junctions_when_no_table_holds_them(sampled, monkeypatch):
    monkeypatch.setattr(pool, "MOST_PAIRS", 1500)
    if sampled:
        monkeypatch.setattr(pool, "_MOST_READ", 1200)
    case, steps = town(6, side=8, customers=40), []
    plan = geoweber.locate(case.customers, 3, roads=_roads(case), progress=steps.append)
    best = least_total(case.minutes(), np.ones(40), 3)
    assert 0.8 * best < plan.bound <= best * (1 + 1e-6)
    assert plan.cost < 1.03 * best
    assert steps == sorted(steps)
