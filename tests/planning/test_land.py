import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Transformer

from geoweber import GeoweberWarning, InfeasibleError, InputError, evaluate, locate
from tests.frames.rules import SAMPLES, check_distances, coordinates, places, points, scatter
from tests.outlines import COSTS, geodesic_cost, least_on_outline, planar_cost, ragged_land

pytestmark = pytest.mark.usefixtures("compiled_kernels")

NO_CRS = "ignore:The customers have no CRS"


def layer(*polygons, crs=4326):
    return gpd.GeoSeries(polygons, crs=crs)


def check_on_land(plan, allowed=None, excluded=None):
    sites = plan.facilities[~plan.facilities.existing].geometry
    if allowed is not None:
        assert shapely.covers(allowed.union_all(), sites.to_crs(allowed.crs) if sites.crs else sites).all()
    if excluded is not None:
        assert not shapely.within(sites.to_crs(excluded.crs) if sites.crs else sites, excluded.union_all()).any()


def check_optimal(plan, least, gap=1e-6):
    assert plan.cost == pytest.approx(least, rel=1e-6)
    assert plan.converged
    assert plan.gap <= gap
    assert plan.cost * (1 - plan.gap) <= least * (1 + 1e-13)


def converted(cost, source, target):
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return lambda sites: cost(np.column_stack(transformer.transform(*sites.T)))


def land_around(rng, site, size):
    return shapely.transform(ragged_land(rng, np.zeros(2)), lambda xy: site + size * xy)


@pytest.mark.filterwarnings(NO_CRS)
@pytest.mark.parametrize(("metric", "power"), COSTS)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e3, 5e6)])
def test_one_site_without_a_crs(metric, power, scale, shift):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        xy, weights = shift + scale * rng.normal(size=(15, 2)), rng.lognormal(size=15)
        options = {"weight": weights, "metric": metric, "power": power}
        land = land_around(rng, coordinates(locate(points(xy, None), **options).facilities)[0], scale)
        plan = locate(points(xy, None), allowed=land, **options)
        check_optimal(plan, least_on_outline(land, planar_cost(xy, weights, metric, power)))
        check_on_land(plan, layer(land, crs=None))


@pytest.mark.parametrize("power", [1, 1.5, 2])
@pytest.mark.parametrize(
    ("centre", "radius", "crs", "size"),
    [
        ((10, 51), 3e5, 4326, 3),
        ((10, 51), 2e3, 25832, 2e3),
        ((-98, 39), 2e6, 3857, 2e6),
        ((-74, 41), 3e4, 2263, 1e5),
        ((0, -86), 5e5, 3031, 6e5),
        ((179, -17), 3e5, 3832, 4e5),
    ],
)
def test_one_site_on_the_ground(centre, radius, crs, size, power):
    rng = np.random.default_rng([crs, int(10 * power)])
    customers = scatter(centre, radius, 12, crs)
    land = land_around(rng, coordinates(locate(customers, weight="w", power=power).facilities, crs)[0], size)
    cost = converted(geodesic_cost(coordinates(customers), customers.w.to_numpy(), power), crs, 4326)
    least = least_on_outline(land, cost, size / 20, likeliest=30)
    plan = locate(customers, weight="w", power=power, allowed=layer(land, crs=crs))
    check_optimal(plan, least)
    check_on_land(plan, layer(land, crs=crs))


@pytest.mark.parametrize(("metric", "power"), COSTS)
def test_one_site_in_a_named_plane(metric, power):
    customers = scatter((10, 51), 3e5, 12).to_crs(3857)
    options = {"weight": "w", "metric": metric, "power": power, "crs": 25832}
    land = land_around(np.random.default_rng(1), coordinates(locate(customers, **options).facilities, 4326)[0], 4)
    cost = converted(planar_cost(coordinates(customers, 25832), customers.w.to_numpy(), metric, power), 4326, 25832)
    plan = locate(customers, allowed=layer(land), **options)
    check_optimal(plan, least_on_outline(land, cost, 0.2))
    check_on_land(plan, layer(land))


def test_vietnam():
    customers, country = places("vietnam_places"), gpd.read_file(SAMPLES / "vietnam_boundary.geojson").geometry
    assert not country.union_all().covers(locate(customers, weight="population").facilities.geometry[0])
    cost = geodesic_cost(coordinates(customers), customers.population.to_numpy())
    least = least_on_outline(country.union_all(), cost, likeliest=4)
    for method in ("auto", "projection"):
        plan = locate(customers, weight="population", allowed=country, method=method)
        check_optimal(plan, least, gap=1e-9)
        check_on_land(plan, country)


@pytest.mark.parametrize("crs", [4326, 3857, 3035])
@pytest.mark.parametrize("centre", [(12, 58), (7, 32)])
def test_the_edges_of_a_wide_box_follow_the_parallels(centre, crs):
    box, customers = shapely.box(-5, 40, 25, 50), scatter(centre, 4e5, 20).to_crs(crs)
    plan = locate(customers, weight="w", allowed=layer(box))
    cost = geodesic_cost(coordinates(customers, 4326), customers.w.to_numpy())
    check_optimal(plan, least_on_outline(box, cost, 1, 6))
    check_on_land(plan, layer(box))
    check_on_land(locate(customers, 3, weight="w", allowed=layer(box), effort="quick"), layer(box))


@pytest.mark.parametrize("crs", [4326, 3832])
def test_land_across_the_180th_meridian(crs):
    halves = layer(shapely.box(178, -19, 180, -15), shapely.box(-180, -19, -177, -15))
    customers = points([[179, -17], [-179, -17], [180, -16], [180, -18.5]])
    cost = geodesic_cost(coordinates(customers), np.ones(4))
    inside = locate(customers.to_crs(crs), allowed=halves)
    assert inside.cost == pytest.approx(locate(customers).cost, rel=1e-9)
    check_on_land(inside, halves)
    for given in (halves, layer(shapely.box(178, -19, 183, -15))):
        outside = locate(customers.to_crs(crs), excluded=given)
        check_optimal(outside, least_on_outline(shapely.box(178, -19, 183, -15), cost, 0.5))
        check_on_land(outside, excluded=halves)
        check_on_land(locate(customers.to_crs(crs), 2, excluded=given, effort="quick"), excluded=halves)


def test_only_excluded_land_around_a_pole():
    customers, cap = scatter((40, -88), 4e5, 15), shapely.box(-180, -90, 180, -80)
    plan = locate(customers, weight="w", excluded=cap)
    cost = geodesic_cost(coordinates(customers), customers.w.to_numpy())
    check_optimal(plan, least_on_outline(shapely.box(-180, -80, 180, -70), cost, 2, 8))


@pytest.mark.parametrize(
    ("allowed_crs", "excluded_crs", "crs"), [(4326, 25832, 3857), (3035, 4326, 31467), (31467, 3857, 4326)]
)
def test_three_coordinate_systems(allowed_crs, excluded_crs, crs):
    customers = places("germany_places", 60).to_crs(crs)
    allowed = layer(shapely.box(6, 47, 15, 51.5)).to_crs(allowed_crs)
    excluded = layer(shapely.box(7, 49.5, 12, 53)).to_crs(excluded_crs)
    in_degrees = [area.segmentize(area[0].length / 2000).to_crs(4326)[0] for area in (allowed, excluded)]
    cost = geodesic_cost(coordinates(customers, 4326), np.ones(60))
    plan = locate(customers, allowed=allowed, excluded=excluded)
    assert plan.cost == pytest.approx(least_on_outline(shapely.difference(*in_degrees), cost, likeliest=8), rel=1e-6)
    assert plan.gap < 1e-6
    check_on_land(plan, allowed, excluded)
    check_on_land(locate(customers, 4, allowed=allowed, excluded=excluded, effort="quick"), allowed, excluded)


def test_excluded_land_may_span_the_globe_while_allowed_land_is_local():
    customers, allowed = scatter((10, 51), 1e5, 10), layer(shapely.box(4e5, 5.4e6, 8e5, 5.9e6), crs=25832)
    excluded = layer(shapely.box(-170, 50, 170, 80))
    plan = locate(customers, allowed=allowed, excluded=excluded)
    assert plan.cost == pytest.approx(locate(customers, excluded=excluded).cost, rel=1e-6)
    check_on_land(plan, allowed, excluded)


def test_thousands_of_islands():
    rng = np.random.default_rng(0)
    corners = rng.uniform([5, 47], [15, 55], (3000, 2))
    islands = layer(*shapely.box(*corners.T, *(corners + rng.uniform(1e-4, 0.01, (3000, 2))).T))
    customers = scatter((10, 51), 3e5, 25)
    cost = geodesic_cost(coordinates(customers), customers.w.to_numpy())
    check_optimal(locate(customers, weight="w", allowed=islands), least_on_outline(islands.union_all(), cost, 1, 40))
    check_on_land(locate(customers, 5, weight="w", allowed=islands, effort="quick"), islands)


def test_an_invalid_polygon_is_repaired_with_a_warning():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    with pytest.warns(GeoweberWarning, match="invalid polygon.*Repaired"):
        plan = locate(points([[1.2, 1.8]]), allowed=bow_tie)
    check_on_land(plan, layer(shapely.Polygon([(1, 1), (2, 2), (2, 0)])))
    assert not bow_tie.is_valid


@pytest.mark.parametrize("where", [(-90, 40), (135, -25), (-70, -40), (-170, -50)])
def test_land_far_from_the_customers(where):
    customers = scatter((10, 51), 4e5, 15)
    cost = geodesic_cost(coordinates(customers), customers.w.to_numpy())
    for seed in range(2):
        land = land_around(np.random.default_rng(seed), np.array(where), 6)
        plan = locate(customers, weight="w", allowed=land)
        least = least_on_outline(land, cost, 0.5, 30)
        assert plan.cost == pytest.approx(least, rel=1e-8)
        if where == (-170, -50):  # at the antipodes nothing is proven
            assert plan.gap is None
        else:
            check_optimal(plan, least)


@pytest.mark.parametrize("seed", range(4))
def test_customers_all_over_the_globe(seed):
    rng = np.random.default_rng(seed)
    customers = scatter((0, 0), 1.9e7, 25, seed)
    land = shapely.union_all([land_around(rng, rng.uniform([-150, -55], [150, 55]), 15) for _ in range(3)])
    plan = locate(customers, weight="w", allowed=land)
    least = least_on_outline(land, geodesic_cost(coordinates(customers), customers.w.to_numpy()), 1, 40)
    assert plan.cost <= least * (1 + 1e-8)
    assert plan.gap is None
    check_on_land(plan, layer(land))


@pytest.mark.parametrize("side", [1e-7, 1e-4, 0.1])
def test_tiny_land_holds_several_sites(side):
    customers, plot = scatter((10, 51), 1e5, 40), layer(shapely.box(10, 51, 10 + side, 51 + side))
    plan = locate(customers, 3, weight="w", allowed=plot, effort="quick")
    check_on_land(plan, plot)
    check_distances(plan, customers.w)
    assert plan.cost < locate(customers, weight="w", allowed=plot).cost


def test_sites_that_can_gain_nothing_are_reported():
    customers, plot = scatter((10, 51), 1e4, 10), layer(shapely.box(12, 53, 13, 54))
    with pytest.warns(GeoweberWarning, match="2 of the 3 new facilities serve no demand"):
        plan = locate(customers, 3, allowed=plot)
    assert plan.cost == pytest.approx(locate(customers, allowed=plot).cost)
    check_on_land(plan, plot)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("crs", [4326, 25832])
def test_a_shared_border_is_no_land(seed, crs):
    """Clipping one layer to another leaves slivers as wide as rounding."""
    rng = np.random.default_rng(seed)
    country = shapely.Polygon(np.array([(8, 49), (12, 49), (12, 53), (8, 53)]) + rng.uniform(-0.5, 0.5, (4, 2)))
    cut = shapely.box(7, 50, 10, 52)
    customers, reserve = scatter((7.5, 51), 2e4, 8, seed), layer(country.intersection(cut))
    if crs != 4326:
        reserve = reserve.segmentize(2e-4).to_crs(crs)
    plan = locate(customers, allowed=country, excluded=reserve)
    check_on_land(plan, layer(country), reserve)
    least = locate(customers, allowed=country, excluded=cut).cost
    assert plan.cost <= least * (1 + 1e-6)
    if crs == 4326:
        assert plan.cost == pytest.approx(least, rel=1e-6)
        assert plan.gap < 1e-5


def test_the_search_beats_moving_free_sites_onto_the_land():
    """Even when each is moved to the best allowed place for its own customers, and they then choose anew."""
    customers, ratios = places("germany_places", 150), []
    free = locate(customers, 5, effort="quick").customers.groupby("facility")
    for seed in range(4):
        land = layer(land_around(np.random.default_rng(seed), np.array([10, 51]), 5))
        plan = locate(customers, 5, allowed=land, effort="quick")
        check_on_land(plan, land)
        moved = [locate(own.geometry, allowed=land).facilities.geometry[0] for _, own in free]
        ratios.append(plan.cost / evaluate(customers, moved).cost)
    assert max(ratios) < 1
    assert np.mean(ratios) < 0.99


def test_land_that_does_not_bind_changes_nothing():
    customers = scatter((10, 51), 1e5, 30)
    for k in (1, 3):
        plan = locate(customers, k, allowed=shapely.box(0, 40, 20, 60), excluded=shapely.box(1, 41, 2, 42))
        assert plan.cost == pytest.approx(locate(customers, k).cost, rel=1e-9)
    assert locate(customers, excluded=gpd.GeoSeries([], crs=4326)).cost == locate(customers).cost


def test_a_site_on_a_customer_keeps_its_coordinates():
    customers = scatter((10, 51), 1e5, 5).to_crs(3857)
    plan = locate(customers, weight=[99, 1, 1, 1, 1], allowed=layer(shapely.box(5, 45, 15, 55)))
    assert plan.facilities.geometry[0] == customers.geometry[0]


@pytest.mark.parametrize("land", [shapely.box(9, 50, 10, 51), shapely.box(9, 50, 11, 51)])
@pytest.mark.parametrize("metric", ["euclidean", "manhattan"])
def test_a_customer_on_the_outline_is_a_permitted_site(land, metric):
    customers = points([[10, 51], [10.001, 51.001]])
    for role in ("allowed", "excluded"):
        plan = locate(customers, weight=[1e6, 1], metric=metric, **{role: land})
        assert plan.facilities.geometry[0] == customers.geometry[0]
        assert plan.gap < 1e-6


def test_land_that_the_customers_crs_cannot_show():
    with pytest.raises(InputError, match="customers' CRS has no coordinates"):
        locate(scatter((10, 51), 1e5, 5).to_crs(25832), allowed=layer(shapely.box(100, 0, 101, 1)))


@pytest.mark.parametrize(
    ("land", "message"),
    [
        (
            {"allowed": shapely.box(0, 0, 1, 1), "excluded": shapely.box(-1, -1, 2, 2)},
            r"excluded polygons \(1\) cover 100 % of the allowed ones \(1\)",
        ),
        ({"allowed": layer(shapely.box(0, 0, 1, 1)), "excluded": layer(shapely.box(0, 0, 1, 1)).to_crs(3857)}, "100 %"),
        ({"allowed": gpd.GeoSeries([], crs=4326)}, "0 polygons"),
        ({"allowed": shapely.box(0, 0, 1, 1e-15)}, "too thin"),
        ({"excluded": shapely.box(-180, -90, 180, 90)}, "100 % of the globe"),
    ],
)
@pytest.mark.parametrize("k", [1, 2])
def test_no_land_left(land, message, k):
    with pytest.raises(InfeasibleError, match=f"^No land is left.*{message}"):
        locate(scatter((0.5, 0.5), 1e4, 5), k, **land)


def test_methods_that_know_no_land_say_so():
    with pytest.raises(InputError, match="cannot serve allowed or excluded land"):
        locate(scatter((0, 0), 1e4, 5), allowed=shapely.box(0, 0, 1, 1), method="weiszfeld")
