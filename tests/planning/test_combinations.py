"""Random mixtures of every option, held to the rules that all plans obey."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from geoweber import GeoweberWarning, locate, sweep
from tests.frames.rules import check_holding, check_tiling, coordinates, distance_table, scatter
from tests.outlines import COSTS, ORDER, ragged_land, star

pytestmark = pytest.mark.usefixtures("compiled_kernels")

# A centre, a radius in metres, and coordinate systems that suit it, of which the first is a plane.
SETTINGS = [
    ((10, 51), 3e5, [25832, 4326, 3857]),
    ((-74, 40.7), 2e4, [2263, 4326, 32618]),
    ((179.8, -17), 2e5, [3832, 4326, 32760]),
    ((-98, 39), 1.5e6, [5070, 4326, 3857]),
    ((0, 0), 1e5, [None]),
]


def random_request(seed):
    rng = np.random.default_rng(seed)
    centre, radius, systems = SETTINGS[rng.integers(len(SETTINGS))]
    plane = systems[0] or 3857
    middle = coordinates(scatter(centre, 0, 1), plane)[0]

    def in_any_crs(layer, among=systems):
        crs = among[rng.integers(len(among))]
        return layer.to_crs(crs or plane).set_crs(crs, allow_override=True)

    def sites(count):
        layer = scatter(centre, radius, count, rng.integers(10**6))
        return in_any_crs(layer.assign(team=np.resize(["a", "b"], count), tag=np.arange(count) + 100 * count))

    def polygons(geometry):
        size = radius * (3.28 if plane == 2263 else 1)
        layer = gpd.GeoSeries([shapely.transform(geometry, lambda xy: middle + size * xy)], crs=plane)
        layer = in_any_crs(layer, [crs for crs in systems if crs != 4326 or plane != 3832])
        return layer.buffer(0) if not layer.is_valid.all() else layer

    customers = sites(int(rng.integers(16, 40)))
    customers.loc[rng.random(len(customers)) < 0.1, "w"] = 0
    customers.loc[1, "geometry"] = customers.geometry[3]
    customers.index = rng.permutation(len(customers)) // 2
    metric, power = COSTS[rng.integers(len(COSTS))]
    options = {"weight": "w", "metric": metric, "power": power, "effort": "quick", "seed": seed}
    if systems[0] and (metric != "euclidean" or rng.random() < 0.3):
        options["crs"] = plane
    k = int(rng.integers(1, 4))
    for name, chance, make in [
        ("allowed", 0.5, lambda: polygons(ragged_land(rng, np.zeros(2)))),
        ("excluded", 0.5, lambda: polygons(star(rng, rng.uniform(-0.5, 0.5, 2), 0.5, 9))),
        ("existing", 0.4, lambda: sites(2)),
        ("candidates", 0.3, lambda: sites(150)),
        ("by", 0.3, lambda: "team"),
        ("time_limit", 0.15, lambda: 0),
        ("capacity", 0.4, lambda: customers.w.sum() / k / (1.5 if "existing" in options else 1) + customers.w.max()),
    ]:
        if rng.random() < chance:
            options[name] = make()
    return customers, k, options


def check(plan, customers, k, options):
    facilities, served = plan.facilities, plan.customers
    labels, new = served.facility.to_numpy() - 1, facilities[~facilities.existing]
    pd.testing.assert_frame_equal(served[customers.columns], customers)
    assert len(new) == k * (2 if "by" in options else 1)

    table = distance_table(customers, facilities, options.get("crs"), ORDER[options["metric"]])
    if "by" in options:
        table[customers.team.to_numpy()[:, None] != facilities.team.to_numpy()] = np.inf
    own = table[np.arange(len(table)), labels]
    np.testing.assert_allclose(served["distance"], own, atol=1e-3)
    assert plan.cost == pytest.approx(customers.w @ own ** options["power"], rel=1e-7)
    load, capacity = np.bincount(labels, customers.w, len(facilities)), options.get("capacity", np.inf)
    np.testing.assert_allclose(facilities.demand, load)
    assert (load <= capacity * (1 + 1e-12)).all()
    if "time_limit" not in options or "capacity" not in options:
        has_room = load + customers.w.to_numpy()[:, None] <= capacity
        assert not (has_room & (table < own[:, None] - 1e-3)).any(), "a customer passes a nearer facility with room"

    def in_crs_of(layer, other):
        return layer.geometry if other.crs is None else layer.geometry.to_crs(other.crs)

    if "allowed" in options:
        assert options["allowed"][0].covers(in_crs_of(new, options["allowed"]).array).all()
    if "excluded" in options:
        assert not options["excluded"][0].contains(in_crs_of(new, options["excluded"]).array).any()
    for name, ours in (("existing", facilities[facilities.existing]), ("candidates", new)):
        if name in options:
            theirs = options[name].set_index("tag").loc[ours.tag]
            assert coordinates(ours).tolist() == coordinates(in_crs_of(theirs, ours)).tolist()
            assert ours.tag.is_unique
    assert facilities.existing.sum() == (2 if "existing" in options else 0)

    if plan.gap is not None and k == 1 and not {"existing", "capacity"} & set(options):
        assert plan.gap < 1e-5 or not plan.converged
    for _, territories in plan.territories.groupby("team") if "by" in options else [(None, plan.territories)]:
        check_tiling(territories.geometry, tolerance=1e-4)
    if "capacity" not in options:
        check_holding(plan, table)


@pytest.fixture(autouse=True)
def expected_warnings():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The customers have no CRS|.*serves? no demand", GeoweberWarning)
        yield


@pytest.mark.parametrize("seed", range(30))
def test_locate(seed):
    customers, k, options = random_request(seed)
    plan = locate(customers, k, **options)
    check(plan, customers, k, options)
    if seed % 5 == 0 and "time_limit" not in options:
        assert locate(customers, k, **options) == plan


@pytest.mark.parametrize("seed", range(1000, 1006))
def test_sweep(seed):
    customers, first, options = random_request(seed)
    result = sweep(customers, range(first, first + 3), **options)
    assert (np.diff(result.table.cost) <= 0).all()
    for k, plan in result.plans.items():
        check(plan, customers, k, options)
