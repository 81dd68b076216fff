"""Service goals for sites anywhere through `locate` and `sweep`, with pyproj as the oracle."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

import geoweber
from geoweber.errors import UnmetTargetError

GEOD = Geod(ellps="WGS84")
SAMPLES = Path(__file__).parents[2] / "sample_layers"


def frame(lonlat, weights):
    return gpd.GeoDataFrame({"w": weights}, geometry=shapely.points(lonlat), crs=4326)


def around(centre, reach, count=24, seed=0):
    rng = np.random.default_rng(seed)
    ends = GEOD.fwd(*np.tile(centre, (count, 1)).T, rng.uniform(0, 360, count), reach * np.sqrt(rng.random(count)))
    return frame(np.column_stack(ends[:2]), rng.lognormal(size=count))


def table(customers, sites):
    first, second = (shapely.get_coordinates(part.to_crs(4326).geometry.values) for part in (customers, sites))
    metres = GEOD.inv(*first.repeat(len(second), axis=0).T, *np.tile(second, (len(first), 1)).T)[2]
    return metres.reshape(len(first), -1)


def quick(customers, k, **options):
    return geoweber.locate(customers, k, weight="w", effort="quick", **options)


def best_pairs(customers, sites, limit):
    """The most coverage and the least worst distance from two of these sites."""
    distances, shares = table(customers, sites).T, customers.w.to_numpy() / customers.w.sum()
    pairs = [np.minimum(row, distances) for row in distances]
    return max(((near <= limit) @ shares).max() for near in pairs), min(near.max(axis=1).min() for near in pairs)


@pytest.mark.parametrize(
    ("centre", "reach", "crs"),
    [
        ((180, -17), 4e5, 4326),
        ((0, 90), 9e5, 4326),
        ((30, 10), 9e6, 4326),
        ((-2, 53), 3e3, 27700),
        ((25, 60), 3e5, 3035),
    ],
)
def test_on_the_globe_no_pair_of_places_beats_the_plans_or_their_bounds(centre, reach, crs):
    customers, limit = around(centre, reach).to_crs(crs), 0.55 * reach
    within, worst = best_pairs(customers, around(centre, reach, 600, seed=1), limit)
    plan = quick(customers, 2, objective="coverage", service_distance=limit)
    covered = table(customers, plan.facilities).min(axis=1) <= limit
    assert within - 1e-9 <= plan.within <= plan.bound <= plan.within * 1.002
    assert plan.customers.covered.tolist() == covered.tolist()
    plan = quick(customers, 2, objective="worst")
    assert 0.99 * plan.worst <= plan.bound <= plan.worst <= worst
    assert plan.worst == pytest.approx(table(customers, plan.facilities).min(axis=1).max(), abs=0.01)
    limit = 1.01 * plan.worst
    plan = quick(customers, "auto", service_distance=limit)
    assert len(plan.facilities) == plan.bound == 2
    assert table(customers, plan.facilities).min(axis=1).max() <= limit


@pytest.mark.parametrize("kind", ["allowed", "excluded"])
def test_on_land_no_pair_of_permitted_places_beats_the_plans_or_their_bounds(kind):
    customers, limit = around((10, 50), 2e5), 1.1e5
    shape = (
        shapely.box(9.9, 48, 10.3, 52) | shapely.box(7, 49, 13, 49.2)
        if kind == "allowed"
        else shapely.box(8, 49, 12, 51)
    )
    land = {kind: gpd.GeoSeries([shape], crs=4326)}
    places = around((10, 50), 2.2e5, 3000 if kind == "allowed" else 900, seed=1)
    within, worst = best_pairs(customers, places[places.within(shape) == (kind == "allowed")], limit)
    widest = quick(customers, 2, objective="coverage", service_distance=limit, **land)
    shortest = quick(customers, 2, objective="worst", **land)
    fewest = quick(customers, "auto", service_distance=1.01 * shortest.worst, **land)
    assert within - 1e-9 <= widest.within <= widest.bound <= widest.within * 1.002
    assert 0.99 * shortest.worst <= shortest.bound <= shortest.worst <= worst
    assert len(fewest.facilities) == fewest.bound == 2
    assert table(customers, fewest.facilities).min(axis=1).max() <= 1.01 * shortest.worst
    for plan in (widest, shortest, fewest):
        assert (plan.facilities.intersects(shape) == (kind == "allowed")).all()


def test_a_site_goes_to_the_corner_of_the_limit_and_the_land():
    customers = gpd.GeoDataFrame({"w": [9, 1]}, geometry=shapely.points([[0, 0], [10, 0]]), crs=3857)
    plan = quick(customers, 1, service_distance=7.5, service_share=1, allowed=shapely.box(-20, 4.5, 20, 20), crs=3857)
    assert shapely.get_coordinates(plan.facilities.geometry.values)[0] == pytest.approx([4, 4.5], abs=0.03)


@pytest.mark.parametrize("k", ["auto", 2])
def test_customers_out_of_reach_of_all_land_are_named_with_a_distance_that_works(k):
    customers = frame([[10, 50], [10.2, 50.1], [14, 50]], [1, 1, 1]).set_axis(["near", "also", "island"])
    options = {"allowed": gpd.GeoSeries([shapely.box(9, 49, 11, 51)], crs=4326), "service_share": 1}
    with pytest.raises(UnmetTargetError, match=r"No plan .*1 of 3 .*island") as raised:
        quick(customers, k, service_distance="50 km", **options)
    assert raised.value.distance == pytest.approx(GEOD.inv(11, 49.96, 14, 50)[2], rel=1e-3)
    assert quick(customers, k, service_distance=raised.value.distance + 1, **options).within == 1


def test_one_depot_between_the_towns_suffices():
    towns = frame([[8, 50], [8.1, 50.1], [10.1, 50]], [100, 10, 30])
    result = geoweber.sweep(towns, [1, 2, 3], weight="w", service_distance=100_000, service_share=0.95)
    assert result.suggested == 1
    assert table(towns, result.plans[1].facilities).max() == pytest.approx(100_000, abs=0.1)
    assert table(towns, result.plans[1].facilities).max() <= 100_000


def test_a_sweep_with_capacities_suggests_a_plan_that_meets_the_target():
    customers = around((10, 50), 2e5, 16).assign(w=1)
    options = {"weight": "w", "effort": "quick", "capacity": 6, "service_distance": 1.2e5, "service_share": 0.9}
    result = geoweber.sweep(customers, [3, 4], **options)
    plan = result.plans[result.suggested]
    distances = table(customers, plan.facilities)[np.arange(16), plan.customers.facility - 1]
    assert (distances <= 1.2e5).mean() >= 0.9
    assert plan.facilities.demand.max() <= 6


def test_seven_depots_have_four_fifths_of_germany_within_100_km():
    places = geoweber.read_customers(SAMPLES / "germany_places.csv", weight="population")
    result = geoweber.sweep(places, [6, 7], weight="population", service_distance="100 km", service_share=0.8)
    assert result.suggested == 7
    assert (
        places.population[table(places, result.plans[7].facilities).min(axis=1) <= 1e5].sum()
        >= 0.8 * places.population.sum()
    )


def test_a_hard_limit_holds_for_every_customer_of_a_large_job():
    customers = around((10, 50), 2e5, 45_000)
    plan = quick(customers, "auto", service_distance=1.76e5)
    # Three discs cover a disc from 0.866 of its radius on, and two do no better than one.
    assert len(plan.facilities) == 3
    assert table(customers, plan.facilities).min(axis=1).max() <= 1.76e5


@pytest.mark.parametrize("objective", ["coverage", "worst"])
def test_a_proof_for_given_sites_bounds_the_best_as_many(objective):
    customers = around((10, 50), 2e5)
    options = {"weight": "w", "objective": objective, "service_distance": 1e5}
    within, worst = best_pairs(customers, around((10, 50), 2e5, 600, seed=1), 1e5)
    bound = geoweber.evaluate(customers, customers.head(2), prove=True, **options).bound
    assert within - 1e-9 <= bound <= 1.1 * within if objective == "coverage" else 0.9 * worst <= bound <= worst
    assert geoweber.evaluate(customers, customers.head(2), **options).bound is None
