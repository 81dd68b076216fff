"""Money, site limits and suppliers, mixed, through `locate` and `evaluate`, against an integer program."""

import numpy as np
import pandas as pd
import pytest

import geoweber
from tests.money_programs import Case, checked_figure, compared, optimum, planned, seeded
from tests.roads.networks import Town, metres, town

pytestmark = pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")


@pytest.mark.parametrize("seed", range(27))
def test_seeded_requests(seed):
    case = seeded(seed, count=18)
    if (best := optimum(case)) is None:
        with pytest.raises(geoweber.InfeasibleError):
            planned(case)
    else:
        above, below = compared(case, best)
        assert abs(above) <= 1e-3
        assert -1e-7 <= below <= 0.02


def on_roads(seed, direction):
    """Goods run from supplier to site, whichever way the customers' trips run."""
    streets, rng = town(seed, customers=18), np.random.default_rng(seed)
    lots, costs = rng.choice(36, 9, replace=False), metres(streets.lines)
    ports = town(seed + 100, customers=2)
    at_ports = Town(streets.xy, streets.ends, streets.lines, None, ports.streets, ports.shares)
    tails, heads = streets.xy[streets.ends[ports.streets].T]
    suppliers = Town(tails + ports.shares[:, None] * (heads - tails), *[None] * 5).junctions()
    table, inbound = streets.table(costs, direction)[:, lots], at_ports.table(costs, "inbound")[:, lots]
    assert not np.allclose(inbound, at_ports.table(costs, "outbound")[:, lots], rtol=0.01)

    demand = streets.customers["demand"].sum()
    sites = pd.DataFrame({"name": list("abcdefghi"), "rent": rng.uniform(1e3, 6e3, 9), "address": np.arange(9)})
    sites = sites.assign(holds=demand * 0.45 if seed % 2 else np.inf, needs=demand * 0.2 * (seed % 2))
    request = {
        "k": "auto",
        "weight": "w",
        "roads": geoweber.read_roads(streets.lines, oneway="oneway", direction=direction),
        "candidates": streets.junctions(lots).join(sites),
        "suppliers": suppliers,
        "inbound": 0.8,
        "transport_cost": "500/km",
        "facility_cost": "rent",
    }
    request |= {"capacity": "holds", "min_load": "needs"} if seed % 2 else {}
    if seed >= 2:
        request |= {"service_distance": 1.2 * np.quantile(table.min(axis=1), 0.9), "service_share": 0.7}
    customers = streets.customers.rename(columns={"demand": "w"})
    return Case("cheapest", customers, request, table, 0.8 * inbound.min(axis=0), 0, sites)


@pytest.mark.parametrize("direction", ["outbound", "inbound"])
@pytest.mark.parametrize("seed", range(3))
def test_suppliers_on_one_way_streets(seed, direction):
    case = on_roads(seed, direction)
    best, plan = optimum(case), planned(case)
    assert checked_figure(case, plan) == pytest.approx(best, rel=1e-3)
    assert plan.total_cost == pytest.approx(checked_figure(case, plan), rel=1e-6)
    assert 0.99 * best <= plan.bound <= best * (1 + 1e-6)
