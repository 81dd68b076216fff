import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

import geoweber
from tests.core.reference import SQUARE, customers


@pytest.fixture
def towns():
    points, weights = customers("clustered", 0)
    columns = {"people": weights, "side": np.resize(["b", "a"], len(points))}
    names = [f"town {row}" for row in range(len(points))]
    return gpd.GeoDataFrame(columns, geometry=shapely.points(points / 2 + [10, 55]), index=names, crs=4326)


def geodesics(plan):
    """Azimuths and distances, with a row for each customer and a column for each facility."""
    ends = plan.facilities.get_coordinates().to_numpy(), plan.customers.get_coordinates().to_numpy()[:, None]
    sites, places = np.broadcast_arrays(*ends)
    return Geod(ellps="WGS84").inv(sites[..., 0], sites[..., 1], places[..., 0], places[..., 1])[::2]


def test_figures_follow_geodesic_distances(towns):
    sites = gpd.GeoSeries(shapely.points([[8, 52], [12, 54], [9, 58]]), crs=4326)
    plan = geoweber.evaluate(towns, sites, weight="people")
    found, distances = plan.diagnose(), geodesics(plan)[1]
    harmonic, geometric = 3 / (1 / distances).sum(axis=1), distances.prod(axis=1) ** (1 / 3)
    assert found.memberships.to_numpy() == pytest.approx(harmonic[:, None] / distances / 3)
    assert found.joint_distance.to_numpy() == pytest.approx(towns["people"].to_numpy() * harmonic / 3)
    assert found.uncertainty.to_numpy() == pytest.approx(harmonic / geometric)
    assert found.memberships.idxmax(axis=1).to_dict() == plan.customers["facility"].to_dict()
    assert found.joint_distance.sum() == pytest.approx(found.cost_bounds[0])
    assert found.cost_bounds[0] < plan.cost < found.cost_bounds[1]
    assert not found.sites["best"].any()


@pytest.mark.parametrize("options", [{}, {"power": 1.5}, {"metric": "manhattan"}, {"metric": "chebyshev"}], ids=str)
def test_located_sites_are_best_for_their_customers(towns, options):
    plan = geoweber.locate(towns, 3, weight="people", effort="quick", **options)
    found = plan.diagnose()
    assert found.sites["best"].all()
    assert found.sites["dual_value"].to_numpy() == pytest.approx(plan.facilities["cost"].to_numpy())
    assert found.dual_variables.groupby(plan.customers["facility"]).sum().abs().max(axis=None) < 1e-8


def test_forces_point_east_and_north_from_the_site_to_the_customers(towns):
    plan = geoweber.locate(towns, weight="people")
    azimuths = np.radians(geodesics(plan)[0])
    expected = np.hstack([np.sin(azimuths), np.cos(azimuths)]) * towns[["people"]].to_numpy()
    assert plan.diagnose().dual_variables.to_numpy() == pytest.approx(expected, abs=1e-6)


def test_example_5():
    square = gpd.GeoSeries(shapely.points(SQUARE + 5e5), crs=32632)
    sites = geoweber.evaluate(square, square.iloc[[0, 2]], crs=32632).diagnose().sites
    assert sites["cost"].tolist() == pytest.approx([2, 0])
    assert sites["dual_value"].tolist() == pytest.approx([1.931852, 0], abs=1e-6)
    assert sites["best"].tolist() == [False, True]


def test_rows_left_out_get_nan_and_rows_without_demand_get_figures(towns):
    towns.loc[["town 1", "town 2"], "people"] = np.nan, 0
    with pytest.warns(geoweber.GeoweberWarning):
        found = geoweber.locate(towns, 2, weight="people", effort="quick").diagnose()
    for figure in (found.uncertainty, found.joint_distance, found.memberships[1], found.dual_variables["x"]):
        assert figure.index.equals(towns.index)
        assert figure.index[figure.isna()].tolist() == ["town 1"]
    assert found.joint_distance["town 2"] == 0 < found.uncertainty["town 2"]


def test_groups_are_measured_on_their_own(towns):
    together = geoweber.locate(towns, 2, weight="people", by="side", effort="quick")
    found = together.diagnose()
    for _, group in together.customers.groupby("side"):
        own = np.unique(group["facility"])
        sites = together.facilities[together.facilities["facility"].isin(own)].geometry
        alone = geoweber.evaluate(towns.loc[group.index], sites, weight="people").diagnose()
        assert found.uncertainty[group.index].to_numpy() == pytest.approx(alone.uncertainty.to_numpy(), abs=1e-5)
        assert found.memberships.loc[group.index, own].sum(axis=1).to_numpy() == pytest.approx(1)
    assert found.sites["best"].all()
