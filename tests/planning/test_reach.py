"""The reach of a site holds exactly the places that the plan's own distances put within the limit."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoweber
from geoweber.planning.reach import reach_of, unchosen_xy


def scattered(west, south, east, north, crs):
    x, y = np.random.default_rng(1).uniform([west, south], [east, north], (1500, 2)).T
    return gpd.GeoSeries.from_xy((x + 180) % 360 - 180, y, crs=4326).to_crs(crs)


GERMANY, WORLD = (6, 47, 15, 55), (-180, -89, 180, 89)


@pytest.mark.parametrize(
    ("box", "crs", "site", "km", "options"),
    [
        (GERMANY, 4326, (10, 51), 250, {}),
        (GERMANY, 3857, (10, 51), 250, {"detour": 1.4}),
        (GERMANY, 25832, (8, 50), 300, {"metric": "manhattan"}),
        (GERMANY, 4326, (10, 51), 200, {"metric": "chebyshev"}),
        (GERMANY, 4326, (10, 51), 400, {"crs": 3857}),
        (GERMANY, 25832, (10, 51), 250, {"crs": 25832, "metric": "manhattan"}),
        ((170, -25, 190, -10), 4326, (179, -17), 600, {}),
        ((-180, 70, 180, 90), 4326, (30, 85), 1200, {}),
        ((-180, -90, 180, -70), 3031, (30, -85), 1200, {}),
        (WORLD, 4326, (100, 20), 9000, {}),
        (WORLD, 4326, (100, 5), 14_000, {}),
    ],
    ids=str,
)
def test_covered_customers_and_no_others_are_inside(box, crs, site, km, options):
    customers, sites = scattered(*box, crs), gpd.GeoSeries([shapely.Point(site)], crs=4326)
    plan = geoweber.evaluate(customers, sites, service_distance=f"{km} km", **options)
    (reach,) = reach_of(plan._result)
    inside, distances = customers.intersects(reach).to_numpy(), plan.customers["distance"].to_numpy()
    assert reach.is_valid
    assert 100 < inside.sum() < 1400
    assert inside[plan.customers.covered].all()
    assert distances[inside].max() < 1004 * km


def test_the_worst_distance_is_the_reach_where_no_other_is_given():
    customers = scattered(*GERMANY, 4326)[:60]
    plan = geoweber.locate(customers, 3, objective="worst", candidates=customers[:12])
    reach = reach_of(plan._result)
    assert shapely.intersects(reach[plan.customers.facility - 1], customers.array).all()
    assert len(unchosen_xy(plan._result)) == 9
    assert reach_of(geoweber.locate(customers)._result) is None


def test_a_candidate_that_another_group_chose_is_not_unchosen():
    customers = gpd.GeoDataFrame({"kind": ["a", "b"]}, geometry=gpd.points_from_xy([1, 5], [50, 50]), crs=4326)
    plan = geoweber.locate(customers, by="kind", candidates=gpd.GeoSeries.from_xy([1, 3, 5], [50] * 3, crs=4326))
    assert unchosen_xy(plan._result).tolist() == [[3, 50]]
