"""No bound is above the best plan that brute force finds, on seeded small cases with every option."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from geoweber import InfeasibleError, core, evaluate, locate
from tests.frames.brute import least_cost
from tests.frames.rules import GEOD, coordinates, points

pytestmark = pytest.mark.filterwarnings("ignore::geoweber.GeoweberWarning")

COSTS = [("euclidean", 1), ("euclidean", 1), ("euclidean", 1.4), ("euclidean", 2), ("manhattan", 1), ("chebyshev", 1)]
ORDER = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}
# A middle and a radius in metres.
REGIONS = [((10, 51), 3e5), ((180, -17), 5e5), ((0, 90), 8e5), ((40, -89.9), 5e4), ((-70, 0), 40), ((0, 0), 1.9e7)]


class Plane:
    crs = None

    def __init__(self, rng):
        self.metric, self.power = COSTS[rng.integers(len(COSTS))]
        self.size = 10.0 ** rng.integers(-3, 7)
        self.middle = self.size * rng.choice([0, 1000]) * rng.normal(size=2)

    def moved(self, origin, steps):
        return origin + self.size * steps

    def distances(self, customers, places):
        return np.linalg.norm(customers[:, None] - places, ORDER[self.metric], axis=2)

    def polygon(self, rng, away):
        corners = self.moved(self.middle, away * rng.normal(size=2) + rng.uniform(-1, 1, (rng.integers(3, 6), 2)))
        return shapely.MultiPoint(corners).convex_hull


class Earth:
    crs, metric = 4326, "euclidean"

    def __init__(self, rng):
        self.power = COSTS[rng.integers(4)][1]
        self.middle, self.size = REGIONS[rng.integers(len(REGIONS))]

    def moved(self, origin, steps):
        starts = np.broadcast_to(np.asarray(origin, float), steps.shape).T
        return np.column_stack(GEOD.fwd(*starts, np.degrees(np.arctan2(*steps.T)), self.size * np.hypot(*steps.T))[:2])

    def distances(self, customers, places):
        starts, ends = np.broadcast_arrays(customers[:, None], places)
        return np.reshape(GEOD.inv(*starts.reshape(-1, 2).T, *ends.reshape(-1, 2).T)[2], starts.shape[:2])

    def polygon(self, rng, away):
        """Straight in degrees, and cut by the edge of the map."""
        centre = self.moved(self.middle, away * rng.normal(size=(2, 2)))[0]
        degrees = min(self.size / 1e5, 40) * np.array([1 / max(np.cos(np.radians(centre[1])), 0.05), 1])
        hull = shapely.MultiPoint([*(centre + degrees * rng.uniform(-1, 1, (4, 2))), centre]).convex_hull
        return hull.intersection(shapely.box(-180, -90, 180, 90))


class Case:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.world = world = (Earth if seed % 2 else Plane)(rng)
        self.on_earth = world.crs is not None
        steps = rng.uniform(-0.7, 0.7, (rng.integers(5, 8), 2))
        shape = rng.choice(["spread", "spread", "collinear", "coincident", "outlier"])
        if shape == "collinear":
            steps = steps[:, :1] * rng.choice([0.0, 1.0, 0.3], 2, replace=False)
        elif shape == "coincident":
            steps[:2] = steps[2] * rng.integers(2)
            steps = np.vstack([steps[:6], rng.uniform(-0.7, 0.7, (1, 2))])
        elif shape == "outlier":
            steps[1:] *= 0.02
        self.xy, self.weights = world.moved(world.middle, steps), rng.lognormal(0, rng.choice([0, 1, 3]), len(steps))
        self.customers = points(self.xy, world.crs, w=self.weights)
        self.existing = self.somewhere(rng.choice([0, 0, 1, 2]))
        self.k = int(rng.integers(1, 3) if len(self.existing) else rng.integers(2, 4))
        self.capacities = np.full(len(self.existing) + self.k, np.inf)
        self.options = {"weight": "w", "metric": world.metric, "power": world.power}
        self.allowed = self.excluded = self.candidates = None

    def somewhere(self, count, reach=1.0):
        return self.world.moved(self.world.middle, self.rng.uniform(-reach, reach, (count + 2, 2)))[:count]

    def add_constraints(self):
        rng, crs, fixed = self.rng, self.world.crs, len(self.existing)
        kind = rng.choice(["anywhere", "anywhere", "allowed", "far", "excluded", "both", "candidates"])
        if kind in ("allowed", "far", "both"):
            self.allowed = self.world.polygon(rng, 15 if kind == "far" else 0.5)
            self.options["allowed"] = gpd.GeoSeries([self.allowed], crs=crs)
        if kind in ("excluded", "both"):
            self.excluded = self.world.polygon(rng, 0.2)
            self.options["excluded"] = gpd.GeoSeries([self.excluded], crs=crs)
        if kind == "candidates":
            self.candidates = self.somewhere(self.k + rng.integers(1, 4))
            self.options["candidates"] = points(self.candidates, crs)
        if rng.random() < 0.35:
            roomy = max(self.weights.max(), self.weights.sum() / len(self.capacities))
            self.capacities[:] = self.options["capacity"] = roomy * rng.uniform(1.3, 1.6)
            if fixed:
                self.capacities[:fixed] *= rng.uniform(0.9, 1.5, fixed)
                self.options["existing_capacity"] = self.capacities[:fixed]
        elif kind != "candidates" and rng.random() < 0.4:
            self.options["method"] = core.Cooper(restarts=1)  # often a poor plan
        if fixed:
            self.options["existing"] = points(self.existing, crs)

    def permitted(self, places):
        keep = np.ones(len(places), bool) if self.allowed is None else shapely.intersects_xy(self.allowed, *places.T)
        if self.excluded is not None:  # its outline is land only beside other land, which that at a pole is not
            keep &= ~shapely.contains_xy(self.excluded, *places.T) & ~(self.on_earth & (np.abs(places[:, 1]) == 90))
        return places[keep]

    def optimum(self, plan):
        def costs_at(places):
            return self.world.distances(self.xy, places) ** self.world.power

        def around(place, step):
            return self.permitted(self.world.moved(place, step * self.rng.normal(size=(25, 2))))

        if self.candidates is not None:
            return least_cost(costs_at, self.weights, self.k, self.candidates, self.existing, self.capacities)
        rings = [area.boundary for area in (self.allowed, self.excluded) if area is not None]
        outlines = [shapely.get_coordinates(ring.segmentize(ring.length / 150)) for ring in rings]
        places = self.permitted(np.vstack([self.xy, self.somewhere(150), coordinates(plan.facilities), *outlines]))
        return least_cost(costs_at, self.weights, self.k, places, self.existing, self.capacities, around)


def located(seed, **options):
    """The plan and the optimum, or nothing if the case has no plan."""
    case = Case(seed)
    case.add_constraints()
    try:
        plan = locate(case.customers, case.k, effort="quick", **case.options, **options)
    except InfeasibleError:
        return []
    return [(seed, plan, min(case.optimum(plan), plan.cost))]


def check(results, usual_gap):
    # Among candidates a bound can be the very cost, whose terms are added here in another order.
    assert [seed for seed, plan, optimum in results if plan.bound is None or plan.bound > optimum * (1 + 1e-15)] == []
    assert np.median([1 - plan.bound / optimum for _, plan, optimum in results if optimum]) < usual_gap


@pytest.mark.usefixtures("compiled_kernels")
@pytest.mark.parametrize("first", range(0, 160, 20))
def test_no_plan_beats_the_bound(first):
    results = [
        result for seed in range(first, first + 20) for result in located(seed, prove=None if seed % 3 else True)
    ]
    assert len(results) >= 15
    check(results, usual_gap=2e-3)


def test_nor_on_the_numpy_kernels(monkeypatch):
    monkeypatch.setenv("GEOWEBER_KERNELS", "numpy")
    check([result for seed in range(1000, 1024) for result in located(seed)], usual_gap=2e-3)


@pytest.mark.usefixtures("compiled_kernels")
def test_no_network_of_the_same_size_saves_more_than_evaluate_says():
    results = []
    for seed in range(2000, 2016):
        case = Case(seed)
        given, case.existing, case.k = case.somewhere(3), case.somewhere(0), 3
        case.capacities = np.full(3, np.inf)
        if seed % 3 == 0:
            case.capacities = case.options["capacity"] = case.weights.sum() * np.array([1, 0.4, 0.2])
        plan = evaluate(case.customers, points(given, case.world.crs), prove=True, **case.options)
        results.append((seed, plan, case.optimum(plan)))
    check(results, usual_gap=2e-3)
