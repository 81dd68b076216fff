import numpy as np
import pytest
import shapely

from geoweber import GeoweberWarning, InfeasibleError, InputError, evaluate, locate, sweep
from tests.frames.rules import check_distances, coordinates, distance_table, places, points, scatter
from tests.programs import least_assignment

pytestmark = pytest.mark.usefixtures("compiled_kernels")


def check_plan(plan, weights, capacities, within, power=1, **measure):
    """No overload, layers that agree, and a cost close to the transport linear program's at the same sites."""
    table = check_distances(plan, weights, power=power, nearest=False, **measure)
    capacities = np.broadcast_to(np.asarray(capacities, float), table.shape[1])
    assert (plan.facilities.demand <= capacities * (1 + 1e-12)).all()
    bound = least_assignment(table**power, np.asarray(weights, float), capacities, whole=False)
    assert bound * (1 - 1e-6) <= plan.cost <= bound * (1 + within)


def test_german_places_with_8_sites_at_105_percent(capfd):
    customers = places("germany_places")
    weights = customers.population.to_numpy(float)
    capacity = 1.05 * weights.sum() / 8
    plan = locate(customers, 8, weight="population", capacity=capacity, effort="quick")
    assert capfd.readouterr() == ("", "")
    assert plan.converged
    assert plan.gap < 0.01
    check_plan(plan, weights, capacity, within=0.01)
    free = locate(customers, 8, weight="population", effort="quick").facilities
    assert plan.cost < least_assignment(distance_table(customers, free), weights, np.full(8, capacity), whole=False)


@pytest.mark.parametrize(
    ("name", "k", "slack", "options", "measure"),
    [
        ("vietnam_places", 3, 1.05, {}, {}),
        ("us_places", 4, 1.001, {"power": 2}, {}),
        ("world_cities", 4, 1.02, {}, {}),
        ("us_places", 3, 1.02, {"metric": "manhattan", "crs": 5070}, {"plane": 5070, "order": 1}),
        ("us_places", 3, 1.02, {"metric": "chebyshev", "crs": 5070}, {"plane": 5070, "order": np.inf}),
    ],
)
def test_other_places_and_costs(name, k, slack, options, measure):
    customers = places(name, None if name == "vietnam_places" else 500)
    capacity = slack * customers.population.sum() / k
    plan = locate(customers, k, weight="population", capacity=capacity, effort="quick", **options)
    check_plan(plan, customers.population, capacity, 0.01, options.get("power", 1), **measure)


def test_unit_weights_fit_exactly_and_the_same_seed_gives_the_same_plan(kernels):
    customers = places("germany_places", 200)
    first, second = (locate(customers, 4, capacity=50, effort="quick", seed=5) for _ in "12")
    assert first.facilities.customers.tolist() == [50] * 4
    check_plan(first, np.ones(200), 50, within=1e-6)
    assert first.summary() == second.summary()
    assert first.customers.facility.equals(second.customers.facility)


@pytest.mark.parametrize("among_candidates", [False, True])
def test_land_and_existing_facilities_with_their_own_capacities(among_candidates):
    customers, sites = scatter((10, 51), 3e5, 240), scatter((10, 51), 3e5, 60, seed=1)
    allowed, excluded = shapely.box(9, 49, 15, 52), shapely.Point(11, 51).buffer(1)
    existing = points([[8, 51], [10, 53], [12, 50]], size=[10, np.nan, 0])
    options = {"allowed": allowed, "excluded": excluded, "existing": existing, "existing_capacity": "size"}
    plan = locate(customers, 3, capacity=60, candidates=sites if among_candidates else None, effort="quick", **options)
    facilities = plan.facilities
    check_plan(plan, np.ones(240), facilities["size"].fillna(60), within=1e-6)
    new = facilities[~facilities.existing]
    assert len(new) == 3
    assert (shapely.covers(allowed, new.geometry) & ~new.within(excluded)).all()
    assert sorted(coordinates(facilities[facilities.existing]).tolist()) == coordinates(existing).tolist()
    if among_candidates:
        assert new.w.is_unique
        assert new.w.isin(sites.w).all()


def test_only_existing_facilities_may_have_a_capacity():
    customers, existing = scatter((10, 51), 3e5, 100), points([[10, 51]])
    plan = locate(customers, 1, existing=existing, existing_capacity=[20], effort="quick")
    assert plan.facilities.customers.tolist() == [80, 20]
    check_plan(plan, np.ones(100), [np.inf, 20], within=1e-6)


def test_a_capacity_that_does_not_bind_changes_nothing():
    customers = scatter((10, 51), 3e5, 100)
    free = locate(customers, 3, weight="w", effort="quick")
    assert locate(customers, 3, weight="w", effort="quick", capacity=customers.w.sum() * 0.9).cost == free.cost


def test_each_group_keeps_to_the_capacity_and_a_failing_one_is_named():
    customers = scatter((10, 51), 3e5, 170).assign(team=["a"] * 80 + ["b"] * 90)
    plan = locate(customers, 2, capacity=45, by="team", effort="quick")
    assert plan.facilities.customers.max() == 45
    assert (plan.customers.groupby("facility").team.nunique() == 1).all()
    with pytest.raises(InfeasibleError, match=r"group 'b'.*demand is 90.*total capacity of 84"):
        locate(customers, 2, capacity=42, by="team", effort="quick")


def test_evaluate_matches_the_integer_program_and_sends_idle_customers_to_the_nearest():
    customers, depots = scatter((10, 51), 3e5, 40), scatter((10, 51), 2e5, 4, seed=1)
    customers.loc[:2, "w"] = 0
    depots["size"] = np.array([0.1, 0.2, 0.3, 0.45]) * customers.w.sum()
    plan = evaluate(customers, depots[["size", "geometry"]], weight="w", capacity="size")
    assert (plan.facilities.demand <= plan.facilities["size"]).all()
    table = distance_table(customers, depots)
    best = least_assignment(table, customers.w.to_numpy(), depots["size"].to_numpy(), whole=True)
    assert plan.cost == pytest.approx(best, rel=1e-3)
    assert plan.customers["distance"][:3].tolist() == pytest.approx(table[:3].min(axis=1))


def test_a_sweep_skips_what_cannot_fit_and_its_cost_never_rises():
    with pytest.warns(GeoweberWarning, match=r"no plan for k = 1, 2.*total capacity of 100"):
        result = sweep(scatter((10, 51), 3e5, 150), range(1, 6), capacity=50, effort="quick")
    assert list(result.plans) == [3, 4, 5]
    assert result.table.cost.is_monotonic_decreasing
    assert all(plan.facilities.demand.max() <= 50 for plan in result.plans.values())


def test_a_customer_larger_than_any_facility_is_named():
    customers = points([[9, 51], [10, 51], [11, 51]], w=[1, 1200, 1]).set_axis(["Aue", "Bonn", "Celle"])
    with pytest.raises(InfeasibleError, match=r"Bonn.*largest demand is 1,200 and the largest capacity is 1,000"):
        locate(customers, 2, weight="w", capacity=1000)


@pytest.mark.parametrize("stop", [{"time_limit": 0}, {"progress": lambda done: done < 0.5}], ids=["limit", "cancel"])
def test_a_run_that_is_cut_short_keeps_to_the_capacity_and_the_land(stop):
    customers, allowed = places("germany_places", 4000), shapely.box(9, 49, 12, 52)
    capacity = 1.01 * customers.population.sum() / 4
    plan = locate(customers, 4, weight="population", capacity=capacity, allowed=allowed, effort="quick", **stop)
    assert not plan.converged
    assert plan.facilities.demand.max() <= capacity
    assert shapely.covers(allowed, plan.facilities.geometry).all()


def test_customers_at_one_location_may_need_several_facilities():
    customers = points([[9, 50]] * 6 + [[10, 51]] * 2)
    plan = locate(customers, 4, capacity=2, effort="quick")
    assert plan.cost == 0
    assert plan.facilities.demand.tolist() == [2, 2, 2, 2]
    with pytest.raises(InputError, match="k is 9"):
        locate(customers, 9, capacity=2)


def test_a_plan_that_costs_nothing_is_kept_beside_an_idle_existing_facility():
    origin = np.array([5e5, 5e6])
    customers = points(np.repeat(origin + np.random.default_rng(17).random((3, 2)) * 1e4, 4, axis=0), 32633)
    assert locate(customers, 6, capacity=2, existing=points([origin], 32633), effort="quick").cost == 0
