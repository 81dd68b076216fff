"""Money through the library and the command, against sums made here from pyproj's distances."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import geoweber
from geoweber import GeoweberWarning, InfeasibleError, InputError
from tests.frames.rules import check_holding, check_tiling, distance_table, places, points, scatter

TOWNS = places("germany_places", 30).reset_index(drop=True).assign(w=np.arange(30.0) % 7)[["name", "w", "geometry"]]
LOTS = places("germany_places", 36)[30:][["name", "geometry"]].reset_index(drop=True)
LOTS["rent"] = [300, 900, 500, 200, 700, 400]
PORTS = points([[9.97, 53.54], [6.75, 51.45]], name=["Hamburg", "Duisburg"], tonnes=[3, 1])
KM, INBOUND_KM = distance_table(TOWNS, LOTS) / 1000, distance_table(PORTS, LOTS) / 1000
MONEY = {"weight": "w", "transport_cost": "0.2/km", "detour": 1.25}


def parts(chosen, supply=None):
    """Outbound, inbound and facility cost, with each customer at its cheapest site."""
    chosen = list(chosen)
    inbound = {None: 0 * INBOUND_KM[0], "nearest": INBOUND_KM.min(axis=0), "tonnes": [0.75, 0.25] @ INBOUND_KM}[supply]
    own = np.array(chosen)[(KM + 0.5 * inbound)[:, chosen].argmin(axis=1)]
    return [0.25 * TOWNS.w @ KM[np.arange(30), own], 0.25 * TOWNS.w @ (0.5 * inbound[own]), LOTS.rent[chosen].sum()]


def suppliers(supply):
    return (
        {}
        if supply is None
        else {"suppliers": PORTS, "inbound": 0.5, "supply": None if supply == "nearest" else supply}
    )


@pytest.mark.parametrize("supply", [None, "nearest", "tonnes"])
def test_the_cheapest_network_its_parts_and_its_saving(supply, tmp_path):
    subsets = [chosen for k in range(1, 7) for chosen in itertools.combinations(range(6), k)]
    best = min(subsets, key=lambda chosen: sum(parts(chosen, supply)))
    request = MONEY | suppliers(supply) | {"facility_cost": "rent"}
    plan = geoweber.locate(TOWNS, "auto", candidates=LOTS, prove=1e-6, **request)
    summary, keys = plan.summary(), ["outbound_cost", "inbound_cost", "facility_cost"]
    assert sorted(plan.facilities.site) == sorted(LOTS.name[list(best)])
    assert [summary[key] for key in keys] == pytest.approx(parts(best, supply))
    assert plan.facilities[["out_cost", "in_cost", "site_cost"]].sum().tolist() == pytest.approx(parts(best, supply))
    assert plan.total_cost == pytest.approx(plan.facilities.total_cost.sum()) == pytest.approx(plan.bound, rel=2e-6)
    assert (
        plan.cost
        == pytest.approx(TOWNS.w @ plan.customers["distance"])
        == pytest.approx(summary["outbound_cost"] * 5000)
    )
    assert plan.flows.demand.sum() == pytest.approx(TOWNS.w.sum() if supply else 0)
    assert "The total cost is" in repr(plan)

    today = geoweber.evaluate(TOWNS, LOTS, **request)
    assert plan.compare(today).saving == pytest.approx(sum(parts(range(6), supply)) - plan.total_cost)
    swept = geoweber.sweep(TOWNS, range(1, 7), candidates=LOTS, **request)
    cheapest = [min(sum(parts(chosen, supply)) for chosen in subsets if len(chosen) == k) for k in range(1, 7)]
    assert (swept.table.total_cost.tolist(), swept.suggested) == (pytest.approx(cheapest), len(best))
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan


def test_a_rate_and_a_detour_scale_the_plan_and_its_bound():
    plain = geoweber.locate(TOWNS, 2, weight="w", service_distance="160 km")
    priced = geoweber.locate(TOWNS, 2, facility_cost=70, service_distance="200 km", **MONEY)
    assert (priced.cost, priced.worst, priced.within) == pytest.approx(
        (1.25 * plain.cost, 1.25 * plain.worst, plain.within)
    )
    assert (priced.total_cost, priced.bound) == pytest.approx((plain.cost / 4000 + 140, plain.bound / 4000 + 140))
    assert plain.total_cost == plain.cost
    in_miles = geoweber.evaluate(
        TOWNS, priced.facilities.geometry, weight="w", transport_cost="$0.3218688 per mile", detour=1.25
    )
    assert priced.compare(in_miles).saving == pytest.approx(-140)


def test_a_limit_that_a_distance_meets_exactly_holds_after_the_detour():
    for detour in (1.1, 1.3, 1.37):
        request = {"weight": "w", "candidates": LOTS[:1], "detour": detour}
        worst = geoweber.locate(TOWNS, **request).worst
        assert geoweber.locate(TOWNS, service_distance=worst, service_share=1, **request).within == 1


def test_a_site_that_is_kept_costs_the_same_in_both_plans():
    kept = geoweber.locate(TOWNS, 1, existing=LOTS[:1], candidates=LOTS[1:2], facility_cost="rent", **MONEY)
    assert kept.compare(geoweber.evaluate(TOWNS, LOTS[:2], facility_cost="rent", **MONEY)).saving == pytest.approx(
        0, abs=1e-6
    )


def test_a_sweeps_plans_with_one_facility_cost_are_compared_by_travel():
    plans = geoweber.sweep(TOWNS, [0, 1], weight="w", existing=LOTS[:1], facility_cost=1e9).plans
    assert plans[1].compare(plans[0]).saving == plans[0].cost - plans[1].cost
    assert (plans[0].total_cost, plans[1].total_cost) == pytest.approx((plans[0].cost, plans[1].cost + 1e9))
    located = geoweber.locate(TOWNS, 1, weight="w", existing=LOTS[:1], facility_cost=1e9)
    assert located.compare(plans[0]).saving == pytest.approx(plans[0].cost - located.cost - 1e9)


def test_of_two_buildings_at_one_address_only_one_opens():
    sizes = pd.concat(
        [
            LOTS[:1].assign(size="small", holds=50, rent=1),
            LOTS[:1].assign(size="large", holds=60, rent=2),
            LOTS[1:2].assign(size="other", holds=30, rent=9000),
        ]
    )
    plan = geoweber.locate(TOWNS, "auto", candidates=sizes, capacity="holds", facility_cost="rent", **MONEY)
    assert sorted(plan.facilities["size"]) == ["large", "other"]
    assert (plan.facilities.demand <= plan.facilities.holds).all()
    assert plan.facilities.max_load.tolist() == plan.facilities.holds.tolist()
    with pytest.raises(InfeasibleError, match="k is 3, and there are 2"):
        geoweber.locate(TOWNS, 3, candidates=sizes, facility_cost="rent", **MONEY)


def test_a_matrix_takes_a_bare_rate_and_a_cost_for_each_column(tmp_path):
    matrix, rows = geoweber.read_matrix(KM * 1.25, unit="km"), pd.DataFrame({"w": TOWNS.w})
    plan = geoweber.locate(rows, 2, weight="w", matrix=matrix, transport_cost=0.2, facility_cost=LOTS.rent.to_numpy())
    assert plan.total_cost == pytest.approx(min(sum(parts(pair)) for pair in itertools.combinations(range(6), 2)))
    plan.to_file(tmp_path / "plan.gpkg")
    assert geoweber.read_plan(tmp_path / "plan.gpkg") == plan


def test_territories_follow_the_cheapest_site():
    sites, port = points([[9, 51], [11, 51]]), points([[6, 51]])
    request = {"suppliers": port, "inbound": 0.5}
    plan = geoweber.evaluate(
        scatter((10, 51), 2e5, 40), sites, weight="w", boundary=shapely.box(7, 49.1, 13, 52.9), **request
    )
    check_tiling(plan.territories.geometry)
    check_holding(plan)
    probes = scatter((10, 51), 1.5e5, 2000, seed=1)
    costs = distance_table(probes, plan.facilities) + 0.5 * distance_table(port, plan.facilities)
    clear = np.abs(costs[:, 0] - costs[:, 1]) > 1000
    own = plan.territories.geometry.array[costs.argmin(axis=1)]
    assert own.covers(probes.geometry.array)[clear].all()
    assert (costs.argmin(axis=1) != distance_table(probes, plan.facilities).argmin(axis=1)).sum() > 200


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transport_cost": 0.12}, "transport_cost has no unit.*'0.12/km'"),
        ({"transport_cost": "0.12"}, "transport_cost has no unit"),
        ({"transport_cost": "40/h"}, "for each time, but distances are lengths"),
        ({"transport_cost": "0.1/t/km"}, "must be money for each unit of weight"),
        ({"transport_cost": "0/km"}, "must be a number"),
        ({"transport_cost": "1/km", "power": 2}, "power=2 cannot serve transport_cost"),
        ({"facility_cost": "rent"}, "no candidates to have a column 'rent'"),
        (
            {"facility_cost": "rent", "candidates": LOTS.assign(rent=[1, None, 1, 1, 1, 1])},
            "1 of 6 rows has no facility_cost",
        ),
        ({"min_load": "rent", "candidates": LOTS.assign(rent=-1)}, "a negative min_load"),
        ({"k": "auto", "facility_cost": 0}, "every customer would get a site"),
        ({"min_load": 9, "capacity": 8}, "min_load is above the capacity"),
        ({"inbound": 0.5}, "inbound needs suppliers"),
        ({"suppliers": PORTS.assign(tonnes=0), "supply": "tonnes"}, "every supply is 0"),
        ({"suppliers": PORTS, "objective": "worst"}, "objective='worst' cannot serve suppliers"),
        ({"suppliers": PORTS, "power": 2}, "power=2 cannot serve suppliers"),
        ({"suppliers": PORTS, "matrix": KM}, "suppliers cannot be used with a matrix"),
        ({"detour": 0.9}, "detour must be a number, from 1"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        geoweber.locate(TOWNS, weight="w", **options)


def test_limits_that_counting_rules_out_and_missing_ones():
    with pytest.raises(InfeasibleError, match="demand is 85, but 3 new facilities need at least 90"):
        geoweber.locate(TOWNS, 3, weight="w", min_load=30)
    with pytest.warns(GeoweberWarning, match="1 of 6 rows has no capacity.*no limit"):
        plan = geoweber.locate(
            TOWNS, 1, weight="w", candidates=LOTS.assign(holds=[9, None, 9, 9, 9, 9]), capacity="holds"
        )
    assert plan.facilities.site.tolist() == [LOTS.name[1]]
    with pytest.raises(InputError, match="transport_cost is not the same"):
        geoweber.evaluate(TOWNS, LOTS, weight="w", transport_cost="1/km").compare(
            geoweber.evaluate(TOWNS, LOTS, weight="w")
        )


def test_the_command(command):
    for name, layer in {"towns": TOWNS, "lots": LOTS, "ports": PORTS}.items():
        layer.to_file(f"{name}.gpkg")
    money = [
        "--transport-cost",
        "0.2/km",
        "--detour",
        1.25,
        "--facility-cost",
        "rent",
        "--suppliers",
        "ports.gpkg",
        "--inbound",
        0.5,
    ]
    request = [
        "locate",
        "towns.gpkg",
        "-w",
        "w",
        "-k",
        2,
        "--candidates",
        "lots.gpkg",
        *money,
        "--baseline",
        "lots.gpkg",
    ]
    summary = json.loads(command(*request, "--json", "-o", "plan.csv").out)
    best = min(sum(parts(pair, "nearest")) for pair in itertools.combinations(range(6), 2))
    assert (summary["total_cost"], summary["comparison"]["saving"]) == pytest.approx(
        (best, sum(parts(range(6), "nearest")) - best)
    )
    assert set(pd.read_csv("plan_flows.csv").supplier) <= set(PORTS.name)
    pd.DataFrame({"mine": [1]}).to_csv("other_flows.csv")
    assert "other_flows.csv' exists" in command(*request, "-o", "other.csv").err
