"""Seeded inputs for one facility, and their optimum by solvers that share no code with ours."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from geoweber.core import Box, ConvexPolygon, Disc, HalfPlane, Segment

ORDER = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}
SHAPES = ("random", "clustered", "corridor", "cities", "collinear", "repeated", "grid", "dominant", "pair")
REGIONS = ("disc", "box", "half-plane", "segment", "polygon")

# Levin and Ben-Israel's Example 6, and Iyigun and Ben-Israel's Example 1.
EXAMPLE_6 = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1], [100, 0.0]]), np.array([1, 1, 1, 1, 4.0])
SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])


def customers(shape, seed, count=40, dimension=2):
    """Points and weights. "cities" are in metres far from the origin, with weights up to millions."""
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    points, weights = rng.uniform(-10, 10, (count, dimension)), rng.uniform(0.1, 5, count)
    turn = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    if shape in ("clustered", "cities"):
        points = points[rng.integers(4, size=count)] + rng.normal(0, 0.5, points.shape)
    if shape == "cities":
        points, weights = points * 3e4 + 5e6, np.minimum(np.ceil(1e4 * rng.pareto(0.8, count)), 9e6)
    elif shape in ("corridor", "collinear"):
        points[:, 1:] *= 0.01 if shape == "corridor" else 0
        points = points @ turn
    elif shape == "repeated":
        points = points[rng.integers(5, size=count)]
    elif shape == "grid":
        points, weights = np.rint(points / 4), np.ones(count)
    elif shape == "dominant":  # the first customer is just about heavy enough to be the optimum
        towards = points[1:] - points[0]
        weights[0] = np.linalg.norm(weights[1:] / np.linalg.norm(towards, axis=1) @ towards) * rng.uniform(0.98, 1.02)
    elif shape == "pair":
        points, weights = points[:2], np.ones(2)
    return points, weights


def region_near(kind, points, seed):
    """A region on the scale of the points, which mostly leaves out their free optimum."""
    rng = np.random.default_rng([seed, REGIONS.index(kind)])
    size, dimension = np.ptp(points, axis=0).max(), points.shape[1]
    middle = points.mean(axis=0) + size * rng.normal(0, 0.3, dimension)
    reach = size * rng.normal(0, 0.2, dimension)
    if kind == "disc":
        return Disc(middle, np.linalg.norm(reach))
    if kind == "box":
        return Box(middle - np.abs(reach), middle + np.abs(reach))
    if kind == "half-plane":
        normal = points.mean(axis=0) - middle
        return HalfPlane(normal, normal @ middle)
    if kind == "segment":
        return Segment(middle - 2 * reach, middle + 2 * reach)
    angles = np.sort(rng.uniform(0, 2 * np.pi, 6))
    return ConvexPolygon(middle + np.column_stack([np.cos(angles), np.sin(angles)]) * np.abs(reach))


def cost_at(x, points, weights, metric="euclidean", power=1.0):
    return float(weights @ np.linalg.norm(points - x, ORDER[metric], axis=1) ** power)


def optimum(points, weights, metric="euclidean", power=1.0, region=None):
    """The cost at the other solver's site, which is within about 1e-9 of the least. `power` may be an array."""
    origin, size = points.mean(axis=0), np.ptp(points, axis=0).max() or 1.0
    local, (count, dimension) = (points - origin) / size, points.shape
    powers = np.broadcast_to(power, count)
    prices = weights * size**powers
    objective = np.concatenate([np.zeros(dimension), prices / prices.sum()])
    blocks = _region_blocks(region, origin, size, count) + _cost_blocks(local, metric, powers)
    if all(isinstance(cone, clarabel.NonnegativeConeT) for _, _, cone in blocks):
        rows, limits = np.vstack([block[0] for block in blocks]), np.concatenate([block[1] for block in blocks])
        x = linprog(objective, rows, limits, bounds=(None, None)).x
    else:
        x = _solve_conic(objective, blocks)
    return cost_at(x[:dimension] * size, points - origin, weights, metric, power)


def _solve_conic(objective, blocks):
    """Each block (A, b, cone) says that b - A v lies in the cone."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
    rows, limits, cones = zip(*blocks, strict=True)
    no_squares = sparse.csc_matrix((len(objective), len(objective)))
    problem = no_squares, objective, sparse.csc_matrix(np.vstack(rows)), np.concatenate(limits), list(cones)
    solution = clarabel.DefaultSolver(*problem, settings).solve()
    assert solution.obj_val - solution.obj_val_dual <= 1e-7 * solution.obj_val + 1e-11, "the reference itself failed"
    return np.array(solution.x)


def _cost_blocks(points, metric, powers):
    """The variables are the site, and then each customer's cost for a weight of 1."""
    count, dimension = points.shape
    site, costs = np.split(np.eye(dimension + count), [dimension])
    if metric != "euclidean":
        corners = np.array(list(np.ndindex(*[2] * dimension))) * 2 - 1
        signs = corners if metric == "manhattan" else np.vstack([np.eye(dimension), -np.eye(dimension)])
        return [(sign @ site - costs, points @ sign, clarabel.NonnegativeConeT(count)) for sign in signs]
    blocks = []
    for point, cost, power in zip(points, costs, powers, strict=True):
        if power == 1:
            blocks.append((np.vstack([-cost, site]), np.r_[0, point], clarabel.SecondOrderConeT(dimension + 1)))
        else:  # cost ** (1 / power) * 1 >= distance
            cone = clarabel.GenPowerConeT([1 / power, 1 - 1 / power], dimension)
            blocks.append((np.vstack([-cost, 0 * cost, site]), np.r_[0, 1, point], cone))
    return blocks


def _region_blocks(region, origin, size, count):
    if region is None:
        return []
    site = np.eye(len(origin) + count)[: len(origin)]
    if isinstance(region, Disc):
        limits = np.r_[region.radius, region.center - origin] / size
        return [(np.vstack([0 * site[0], site]), limits, clarabel.SecondOrderConeT(len(origin) + 1))]
    normals, offsets = faces(region)
    return [(normals @ site, (offsets - normals @ origin) / size, clarabel.NonnegativeConeT(len(offsets)))]


def faces(region):
    """Unit normals and offsets such that `normals @ x <= offsets` is the region."""
    if isinstance(region, Box):
        axes = np.eye(len(region.low))
        return np.vstack([axes, -axes]), np.r_[region.high, -region.low]
    if isinstance(region, HalfPlane):
        length = np.linalg.norm(region.normal)
        return region.normal[None] / length, np.array([region.offset / length])
    if isinstance(region, Segment):
        axes = np.linalg.svd((region.b - region.a)[None])[2]
        normals = np.vstack([axes, -axes])
        return normals, np.maximum(normals @ region.a, normals @ region.b)
    edges = np.roll(region.vertices, -1, axis=0) - region.vertices
    normals = edges[:, ::-1] * [1, -1] / np.linalg.norm(edges, axis=1)[:, None]
    return normals, (normals * region.vertices).sum(axis=1)


def distance_outside(x, region):
    if isinstance(region, Disc):
        return np.linalg.norm(x - region.center) - region.radius
    normals, offsets = faces(region)
    return (normals @ x - offsets).max()


def assert_optimal(result, least, gap=1e-9):
    """The result agrees with the other solver, and its proof is both true and tight."""
    assert result.converged
    assert abs(result.cost - least) <= 1e-6 * least
    assert result.lower_bound <= least * (1 + 1e-10)
    assert result.gap <= gap
