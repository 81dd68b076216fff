import geopandas as gpd
import numpy as np
import pytest
import shapely

from geoweber import GeoweberWarning, InputError, evaluate, locate
from tests.frames.rules import check_rules, coordinates, distance_table, places, points, scatter


@pytest.fixture
def depots():
    return points([[13.4, 52.5], [11.6, 48.1]], name=["Berlin", "=Munich"], docks=[12, 7], cost=["low", "high"])


def test_they_stay_exactly_and_keep_their_attributes(depots):
    customers, given = places("germany_places", 200), depots.copy()
    plan = locate(customers, 3, weight="population", existing=depots, effort="quick")
    old = plan.facilities[plan.facilities.existing].sort_values("docks", ascending=False)
    assert len(plan.facilities) == 5
    assert coordinates(old).tolist() == coordinates(depots).tolist()
    assert old[["name", "docks", "cost"]].to_numpy().tolist() == [["Berlin", 12, "low"], ["=Munich", 7, "high"]]
    assert old.docks.dtype.kind == "i"
    assert plan.facilities.name[~plan.facilities.existing].isna().all()
    assert plan.facilities.cost_1.sum() == pytest.approx(plan.cost)
    assert depots.equals(given)


@pytest.mark.parametrize("crs", [4326, 25832])
def test_they_serve_their_nearest_customers_from_any_crs(depots, crs):
    customers = places("germany_places", 200).to_crs(crs)
    plan = locate(customers, 2, weight="population", existing=depots[["geometry"]].to_crs(3857), effort="quick")
    check_rules(plan, customers.population)
    assert distance_table(depots, plan.facilities[plan.facilities.existing]).min(axis=1).max() < 1e-6
    assert plan.gap <= 0.001


@pytest.mark.parametrize("seed", range(3))
def test_one_new_site_beats_a_grid_and_every_customer(seed):
    customers, depots = scatter((10, 51), 3e5, 40, seed), scatter((10, 51), 2e5, 2, seed + 9)
    grid = np.stack(np.meshgrid(np.linspace(5, 15, 40), np.linspace(48, 54, 40)), axis=-1).reshape(-1, 2)
    table = distance_table(customers, points(np.vstack([grid, coordinates(customers)])))
    costs = customers.w @ np.minimum(table, distance_table(customers, depots).min(axis=1, keepdims=True))
    assert locate(customers, weight="w", existing=depots).cost <= costs.min() * (1 + 1e-9)


def test_they_may_stand_on_excluded_land(depots):
    customers = places("germany_places", 50)
    plan = locate(customers, existing=depots, excluded=shapely.box(9, 47, 16, 55), effort="quick")
    assert sorted(plan.facilities.geometry.x[plan.facilities.existing]) == [11.6, 13.4]
    assert (plan.facilities.geometry.x[~plan.facilities.existing] <= 9).all()


def test_twins_and_distant_ones_are_kept_without_customers():
    customers, depots = scatter((10, 51), 1e5, 30), points([[10, 51], [10, 51], [-170, -51], [100, 0]])
    plan = locate(customers, existing=depots, effort="quick")
    assert plan.facilities.existing.sum() == 4
    assert (plan.facilities.customers == 0).sum() == 3
    assert plan.cost < evaluate(customers, depots).cost
    assert plan.territories.is_valid.all()


def test_a_new_site_is_idle_when_every_customer_has_a_facility_already():
    customers = scatter((10, 51), 1e5, 4)
    with pytest.warns(GeoweberWarning, match="1 of the 1 new facilities serves no demand"):
        assert locate(customers, existing=customers).cost == 0


def test_an_empty_layer_is_no_facilities():
    customers = scatter((10, 51), 1e5, 9)
    plan = locate(customers, existing=gpd.GeoDataFrame({"name": []}, geometry=[], crs=4326))
    assert (plan.cost, plan.gap) == (locate(customers).cost, locate(customers).gap)


def test_a_row_without_a_geometry_is_reported(depots):
    depots.loc[0, "geometry"] = None
    customers = scatter((10, 51), 1e5, 9)
    with pytest.warns(GeoweberWarning, match=r"existing facilities, 1 of 2 rows has no geometry \(row 0\)"):
        assert locate(customers, existing=depots).facilities.name.dropna().tolist() == ["=Munich"]
    with pytest.raises(InputError, match="no geometry"):
        locate(customers, existing=depots, strict=True)


def test_each_may_have_its_own_capacity(depots):
    customers = places("germany_places", 40)
    plan = locate(customers, existing=depots, existing_capacity="docks", capacity=25, effort="quick")
    assert (plan.facilities.demand <= plan.facilities.docks.fillna(25)).all()
    with pytest.raises(InputError, match=r"negative capacity \(row 1\)"):
        locate(customers, existing=depots, existing_capacity=[1, -1])


@pytest.mark.parametrize("method", ["cooper", "probabilistic"])
def test_other_methods_keep_them_or_refuse(depots, method):
    customers = places("germany_places", 40)
    try:
        plan = locate(customers, 2, existing=depots, method=method, effort="quick")
    except InputError as error:
        refusal = str(error)
    else:
        old = coordinates(plan.facilities[plan.facilities.existing])
        assert sorted(old.tolist()) == sorted(coordinates(depots).tolist())
        return
    assert "existing" in refusal


def test_a_method_for_one_site_refuses(depots):
    with pytest.raises(InputError, match="cannot serve existing facilities"):
        locate(scatter((10, 51), 1e5, 9), existing=depots, method="weiszfeld")
