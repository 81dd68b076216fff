"""Cost contours, against the cost itself."""

import numpy as np
import pytest
import shapely
from pyproj import Geod

import geoweber
from geoweber import InputError
from tests.maps.conftest import awkward_plan, points

pytestmark = pytest.mark.usefixtures("compiled_kernels")

GEOD = Geod(ellps="WGS84")


def direct_costs(plan, facility, places, weight=None):
    """Of a facility's customers, with the site at each of the places, which are in the plan's CRS."""
    own, options = plan.customers[plan.customers.facility == facility], plan.summary()["options"]
    places, target = points(*places.T, own.crs), options["crs"] or 4326
    if own.crs is not None:
        own, places = own.to_crs(target), places.to_crs(target)
    one, other = np.broadcast_arrays(places.get_coordinates().to_numpy()[:, None], own.get_coordinates().to_numpy())
    if own.crs is not None and own.crs.is_geographic:
        apart = GEOD.inv(one[..., 0].copy(), one[..., 1].copy(), other[..., 0].copy(), other[..., 1].copy())[2]
    else:
        order = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}[options["metric"]]
        apart = np.linalg.norm(one - other, order, axis=2)
    return apart ** options["power"] @ (np.ones(len(own)) if weight is None else own[weight].to_numpy())


def check_outlines(plan, levels=(0.01, 0.02, 0.05), weight=None):
    """Corners and the middles of edges cost the level, within a hundredth of the extra cost."""
    contours = plan.cost_contours(levels)
    assert contours.is_valid.all()
    assert contours.crs == plan.customers.crs
    for row in contours.itertuples():
        base = plan.facilities.cost[row.facility - 1]
        assert row.cost == pytest.approx(base * (1 + row.level))
        corners = shapely.get_coordinates(shapely.get_parts(row.geometry)[0].exterior)
        places = np.vstack([corners, (corners[1:] + corners[:-1]) / 2])
        if contours.crs == 4326:
            places = places[(np.abs(places) < [180, 90]).all(axis=1)]  # not where the map is cut open
        extra = direct_costs(plan, row.facility, places[:: len(places) // 30 + 1], weight) / base - 1
        assert extra == pytest.approx(row.level, rel=0.01)
    return contours


@pytest.mark.parametrize(
    ("crs", "options"),
    [
        (4326, {}),
        (3857, {"power": 1.5}),
        (25832, {}),
        (25832, {"metric": "manhattan", "crs": 25832}),
        (4326, {"metric": "chebyshev", "crs": 25832}),
        (3857, {"crs": 3035}),
    ],
)
def test_outlines_cost_their_level(towns, options, crs):
    plan = geoweber.locate(towns.head(120).to_crs(crs), 2, weight="population", effort="quick", **options)
    contours = check_outlines(plan, weight="population")
    assert list(contours.facility) == [1, 1, 1, 2, 2, 2]
    assert list(contours.level) == [0.05, 0.02, 0.01] * 2
    for site, (_, own) in zip(plan.facilities.geometry, contours.groupby("facility"), strict=True):
        widest, middle, narrowest = own.geometry
        assert widest.contains(middle)
        assert middle.contains(narrowest)
        assert narrowest.contains(site)


@pytest.mark.parametrize(
    "name", ["a line", "groups", "no crs", "tiny units", "capacity", "date line", "world", "south pole", "north pole"]
)
def test_awkward_plans(name, towns):
    check_outlines(awkward_plan(name, towns), [0.03])


def test_squared_distance_gives_the_circle_of_the_closed_form():
    x, y = np.random.default_rng(0).normal(5e5, 1e4, (2, 50))
    plan = geoweber.locate(points(x, y, 25832), power=2, crs=25832)
    for row in plan.cost_contours().itertuples():
        radii = np.hypot(*(shapely.get_coordinates(row.geometry) - [x.mean(), y.mean()]).T)
        assert radii == pytest.approx((row.level * plan.cost / 50) ** 0.5, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"metric": "manhattan", "crs": 25832}])
def test_many_customers(options):
    rng = np.random.default_rng(0)
    x, y = rng.standard_t(2, (2, 8000)).clip(-60, 60) * [[0.1], [0.02]] + [[10], [50]]
    plan = geoweber.locate(points(x, y, w=rng.lognormal(0, 2, len(x))), weight="w", **options)
    check_outlines(plan, [0.002, 0.05], "w")


@pytest.mark.parametrize(("site", "all_in_sight"), [((10, 50), True), ((100, 10), True), ((-120, -40), False)])
def test_around_a_poor_site_inside_means_cheaper(towns, site, all_in_sight):
    """From far away, the region takes in much of the globe, and a pole or both."""
    plan = geoweber.evaluate(towns.head(30), points(*zip(site)))
    rng = np.random.default_rng(0)
    places = np.vstack([rng.uniform([-180, -90], [180, 90], (1500, 2)), rng.normal([9, 51], 1, (300, 2))])
    extra = direct_costs(plan, 1, places) / plan.cost - 1
    inside = shapely.contains_xy(plan.cost_contours(0.05).geometry[0], *places.T)
    assert inside.any()
    assert extra[inside].max() < 0.051
    assert extra[~inside].min() > 0.049 or not all_in_sight  # else some lies behind the dear land at the antipode


def test_only_permitted_land_is_kept(towns):
    allowed, excluded = shapely.box(9.6, 47, 15, 55), shapely.box(10, 51, 10.3, 51.3)
    plan = geoweber.locate(towns, allowed=allowed, excluded=excluded)
    region = plan.cost_contours([0.1]).geometry[0]
    free = geoweber.evaluate(towns, plan.facilities).cost_contours([0.1]).geometry[0]
    assert free.contains(excluded)
    assert region.symmetric_difference(free & allowed - excluded).area < 1e-6 * region.area


def test_a_facility_that_costs_nothing_cannot_move(towns):
    assert geoweber.locate(towns.head(1)).cost_contours().is_empty.all()


@pytest.mark.parametrize("levels", [[], [0], [-0.1], [5], [np.nan], "0.05", None, [True]])
def test_bad_levels(plan, levels):
    with pytest.raises(InputError, match="levels"):
        plan.cost_contours(levels)
