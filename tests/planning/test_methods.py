"""The papers' methods, chosen in `locate`."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod
from scipy.optimize import minimize

import geoweber
from geoweber import InputError, core
from tests.core.reference import ORDER, customers, optimum

SINGLE = ("weiszfeld", "bracketing", "hybrid", "projection")
SEVERAL = ("cooper", "probabilistic")
UTM = "EPSG:32632"


def layer(points, weights, crs):
    return gpd.GeoDataFrame({"people": weights}, geometry=shapely.points(points), crs=crs)


@pytest.fixture(scope="module")
def towns():
    """In metres, with weights in millions."""
    points, weights = customers("clustered", 3, count=60)
    return layer(points * 2e4 + [5e5, 5.5e6], weights * 1e6, UTM)


def arrays(towns):
    return towns.get_coordinates().to_numpy(), towns["people"].to_numpy()


def ground_optimum(towns, power):
    """By a general minimiser on geodesic distances."""
    points, weights = arrays(towns.to_crs(4326))

    def mean_cost(site):
        distances = Geod(ellps="WGS84").inv(*np.broadcast_to(site, points.shape).T, *points.T)[2]
        return np.average((distances / 1e5) ** power, weights=weights)

    found = minimize(mean_cost, points.mean(axis=0), method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    return found.fun * weights.sum() * 1e5**power


@pytest.mark.parametrize(
    ("method", "power"), [*((name, 1) for name in SINGLE), *((name, 1.5) for name in SINGLE[:3]), ("weiszfeld", 2)]
)
def test_one_facility_on_the_ground(towns, method, power):
    plan = geoweber.locate(towns, weight="people", method=method, power=power)
    assert plan.cost == pytest.approx(ground_optimum(towns, power), rel=1e-8)
    assert plan.converged
    assert plan.gap <= 1e-9
    assert plan.summary()["options"]["method"] == method


@pytest.mark.parametrize("method", ["auto", "bracketing", "projection"])
@pytest.mark.parametrize("metric", ["manhattan", "chebyshev"])
def test_one_facility_with_another_metric(towns, method, metric):
    plan = geoweber.locate(towns, weight="people", method=method, metric=metric, crs=UTM)
    assert plan.cost == pytest.approx(optimum(*arrays(towns), metric), rel=1e-8)
    assert plan.gap <= 1e-9


@pytest.mark.parametrize("metric", ORDER)
def test_projection_keeps_to_allowed_land(towns, metric):
    corners = np.array([[8e5, 5.3e6], [9e5, 5.4e6], [7e5, 5.9e6]])
    options = {"weight": "people", "metric": metric, "crs": UTM, "allowed": shapely.Polygon(corners)}
    plan = geoweber.locate(towns, method="projection", **options)
    assert plan.cost == pytest.approx(optimum(*arrays(towns), metric, region=core.ConvexPolygon(corners)), rel=1e-7)
    assert plan.converged


def test_a_method_object_and_its_parameters_reach_the_solver(towns):
    rough, fine = (
        geoweber.locate(towns, weight="people", method=core.Bracketing(epsilon=epsilon), crs=UTM)
        for epsilon in (0.01, 1e-9)
    )
    assert rough.cost > fine.cost * (1 + 1e-7)
    assert rough.cost * (1 - rough.gap) <= fine.cost
    assert rough.summary()["options"]["method_parameters"]["epsilon"] == 0.01


@pytest.mark.parametrize("method", [core.Cooper(restarts=1), core.Probabilistic(epsilon=1e-3, restarts=1)], ids=SEVERAL)
def test_several_facilities_come_from_the_named_method(towns, method):
    points, weights = arrays(towns)
    plan = geoweber.locate(towns, 7, weight="people", method=method, crs=UTM, seed=4)
    rough = core.multi_weber(points, 7, weights, method=method, seed=4)
    finished = core.multi_weber(points, 7, weights, method="cooper", start=rough.centers)
    assert plan.cost == pytest.approx(finished.cost)
    assert plan.cost > 1.001 * core.multi_weber(points, 7, weights).cost  # so it was not the search
    assert 0.001 < plan.gap < 0.5


@pytest.mark.parametrize("method", SEVERAL)
@pytest.mark.parametrize("power", [1, 1.5])
def test_several_facilities_on_the_ground(towns, method, power):
    plan = geoweber.locate(towns, 2, weight="people", method=method, power=power, effort="quick")
    groups = plan.customers.groupby("facility")
    assert plan.cost == pytest.approx(sum(ground_optimum(group, power) for _, group in groups), rel=1e-7)


@pytest.mark.parametrize("method", SEVERAL)
def test_several_facilities_around_the_globe(method):
    points, weights = customers("random", 0, count=45)
    continents = np.arange(45) % 3
    world = layer(points + np.array([[-100, 40], [10, -20], [135, 30]])[continents], weights, 4326)
    plan = geoweber.locate(world, 3, weight="people", method=method, effort="quick")
    assert plan.cost == pytest.approx(sum(ground_optimum(world[continents == part], 1) for part in range(3)), rel=1e-7)


@pytest.mark.parametrize("method", SEVERAL)
def test_existing_facilities_stay(towns, method):
    existing = towns.geometry.iloc[:1]
    plan = geoweber.locate(towns, 2, weight="people", method=method, existing=existing, effort="quick")
    assert plan.facilities[plan.facilities["existing"]].distance(existing.iloc[0]).tolist() == pytest.approx([0])
    assert plan.diagnose().sites["best"][~plan.facilities["existing"].to_numpy()].tolist() == [True, True]


@pytest.mark.parametrize("method", ["auto", "cooper"])
@pytest.mark.parametrize("metric", ORDER)
def test_territories_follow_the_metric(towns, method, metric):
    plan = geoweber.locate(towns, 4, weight="people", method=method, metric=metric, crs=UTM, effort="quick")
    bounds = plan.territories.total_bounds
    probes = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (2000, 2))
    distances = np.linalg.norm(probes[:, None] - plan.facilities.get_coordinates().to_numpy(), ORDER[metric], axis=2)
    for facility, territory in enumerate(plan.territories.geometry):
        inside = distances[shapely.contains_xy(territory, *probes.T)]
        assert len(inside) > 0
        assert inside[:, facility] == pytest.approx(inside.min(axis=1))


@pytest.mark.parametrize(
    ("method", "options", "what"),
    [
        *((name, {"k": 2}, "k=2") for name in SINGLE),
        ("weiszfeld", {"metric": "manhattan"}, "metric='manhattan'"),
        ("hybrid", {"metric": "chebyshev"}, "metric='chebyshev'"),
        ("projection", {"power": 2}, "power=2"),
        ("bracketing", {"excluded": shapely.box(0, 0, 1e3, 1e3)}, "land"),
        ("cooper", {"k": 2, "capacity": 1e9}, "capacity"),
        ("probabilistic", {"k": 2, "metric": "manhattan"}, "metric='manhattan'"),
        ("probabilistic", {"k": 2, "excluded": shapely.box(5e5, 5.5e6, 6e5, 5.6e6)}, "land"),
        (core.Probabilistic(ellipse=np.diag([1, 4])), {"k": 2, "crs": UTM}, "an ellipse"),
    ],
)
def test_a_method_refuses_by_name(towns, method, options, what):
    with pytest.raises(InputError, match=f"method='{getattr(method, 'name', method)}'.* cannot serve .*{what}"):
        geoweber.locate(towns, method=method, **options)
