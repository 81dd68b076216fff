"""Money for sites anywhere through `locate`, against sums made here from pyproj's distances."""

import numpy as np
import pytest
import shapely

import geoweber
from tests.frames.rules import check_holding, coordinates, distance_table, places, points, scatter

TOWNS = places("germany_places", 150).reset_index(drop=True).assign(w=1 + np.arange(150.0) % 7)[["w", "geometry"]]
pytestmark = pytest.mark.usefixtures("compiled_kernels")
PORTS = points([[9.97, 53.54], [4.4, 51.9]], tonnes=[3, 1])
MONEY = {"weight": "w", "transport_cost": "0.2/km"}
SUPPLIED = MONEY | {"suppliers": PORTS, "inbound": 0.4}


def unit_costs(sites, supply, customers=TOWNS):
    inbound = distance_table(PORTS, sites)
    return 2e-4 * (distance_table(customers, sites) + 0.4 * ([0.75, 0.25] @ inbound if supply else inbound.min(axis=0)))


def own(plan, table):
    return table[np.arange(len(table)), plan.customers.facility.to_numpy(int) - 1]


@pytest.mark.parametrize("supply", [None, "tonnes"])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("land", [None, shapely.box(10.5, 47, 15, 50.5)])
def test_no_site_can_move_to_a_cheaper_place_and_the_bound_is_close(supply, k, land):
    allowed = None if land is None else points([[0, 0]]).set_geometry([land], crs=4326)
    plan = geoweber.locate(TOWNS, k, supply=supply, allowed=allowed, **SUPPLIED)
    table = unit_costs(plan.facilities, supply)
    assert plan.total_cost == pytest.approx(TOWNS.w @ table.min(axis=1), rel=1e-8)
    assert plan.gap < (1e-7 if k == 1 else 5e-3)
    for site, centre in enumerate(coordinates(plan.facilities)):
        others = np.delete(table, site, axis=1).min(axis=1, initial=np.inf)
        for tried in (scatter(centre, 300, 30), scatter(centre, 4e5, 100)):
            totals = TOWNS.w.to_numpy() @ np.minimum(unit_costs(tried, supply), others[:, None])
            assert (totals >= plan.total_cost * (1 - 1e-8))[slice(None) if land is None else tried.within(land)].all()
    assert land is None or plan.facilities.intersects(land).all()


def test_one_site_on_land_with_a_supplier_across_the_globe():
    port, land = points([[121.5, 31.2]]), points([[0, 0]]).set_geometry([shapely.box(6, 47, 9, 50)], crs=4326)
    plan = geoweber.locate(TOWNS, 1, allowed=land, **SUPPLIED | {"suppliers": port})
    grid = points(np.reshape(np.meshgrid(np.linspace(6, 9, 13), np.linspace(47, 50, 13)), (2, -1)).T)
    least = 2e-4 * (TOWNS.w.to_numpy() @ (distance_table(TOWNS, grid) + 0.4 * distance_table(port, grid))).min()
    assert 0.99 * least < plan.bound <= plan.total_cost <= least * (1 + 1e-8)


@pytest.mark.parametrize("options", [MONEY, SUPPLIED | {"existing": TOWNS[:1].geometry}])
def test_the_cheapest_number_is_the_best_of_a_sweep(options):
    plan = geoweber.locate(TOWNS, "auto", facility_cost=900, **options)
    swept = geoweber.sweep(TOWNS, range(1, 9), facility_cost=900, prove=False, **options).table
    assert 0 < swept.total_cost.argmin() < 7
    assert 0.995 * plan.total_cost < plan.bound <= plan.total_cost <= swept.total_cost.min() * (1 + 1e-9)


@pytest.mark.parametrize(("k", "share"), [(4, 1.0), (3, 0.8), ("auto", 1.0)])
def test_a_target_holds_for_the_outbound_leg_and_suppliers_still_pull(k, share):
    target = {"service_distance": "260 km", "service_share": share, "effort": "quick"}
    plan = geoweber.locate(TOWNS, k, **SUPPLIED, **target)
    assert TOWNS.w[own(plan, distance_table(TOWNS, plan.facilities)) <= 260_000.001].sum() >= share * TOWNS.w.sum()
    assert plan.total_cost == pytest.approx(TOWNS.w @ own(plan, unit_costs(plan.facilities, None)), rel=1e-8)
    unaware = geoweber.locate(TOWNS, k, **MONEY, **target)
    assert len(plan.facilities) == len(unaware.facilities)
    assert plan.total_cost < TOWNS.w @ own(unaware, unit_costs(unaware.facilities, None))


def test_territories_of_equal_load():
    mean = TOWNS.w.sum() / 4
    plan = geoweber.locate(TOWNS, 4, weight="w", min_load=0.99 * mean, effort="quick")
    assert (np.bincount(plan.customers.facility, TOWNS.w)[1:] >= 0.99 * mean).all()
    assert plan.cost == pytest.approx(TOWNS.w @ own(plan, distance_table(TOWNS, plan.facilities)))
    # Only a bound that knows the minimum loads can be above the cost without them.
    assert geoweber.locate(TOWNS, 4, weight="w").cost < plan.bound <= plan.cost
    check_holding(plan)


@pytest.mark.filterwarnings("ignore:The customers have no CRS")
def test_a_customer_without_demand_is_no_enclave():
    line = points([[x, 0] for x in (0, 1, 2, 3, 3.1, 4, 5, 50, 50.1)], crs=None, w=[3, 1, 1, 1, 0, 1, 1, 2, 0])
    sites = points([[0, 0], [50, 0]], crs=None)
    labels = geoweber.locate(line, 2, weight="w", candidates=sites, min_load=5).customers.facility.tolist()
    assert labels == 3 * labels[:1] + 6 * labels[-1:] != 9 * labels[:1]


def test_what_moving_given_sites_could_save_covers_the_total():
    best = geoweber.locate(TOWNS, 3, facility_cost=500, **SUPPLIED)
    given = geoweber.evaluate(TOWNS, TOWNS[:3].geometry, facility_cost=500, prove=True, **SUPPLIED)
    assert 0.998 * best.total_cost < given.bound <= best.total_cost < given.total_cost
