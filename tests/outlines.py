"""Random land, and a brute-force search along its outline that shares no code with ours."""

import numpy as np
import shapely
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
ORDER = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}
COSTS = [("euclidean", 1), ("manhattan", 1), ("chebyshev", 1), ("euclidean", 1.5), ("euclidean", 2)]


def star(rng, centre, radius, corners):
    angles = (np.arange(corners) + rng.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    reach = radius * rng.uniform(0.3, 1, corners)
    return shapely.make_valid(
        shapely.Polygon(centre + np.column_stack([np.cos(angles), np.sin(angles)]) * reach[:, None])
    )


def ragged_land(rng, avoid):
    """Within about 1.5 of the origin: bays, holes, islands and a sliver, and a lake around the point `avoid`."""
    parts = [star(rng, rng.uniform(-0.4, 0.4, 2), 1, rng.integers(6, 40))]
    parts += [star(rng, rng.uniform(-1, 1, 2), 0.1, 5) for _ in range(rng.integers(8))]
    holes = [star(rng, rng.uniform(-1, 1, 2), 0.25, 7) for _ in range(rng.integers(5))]
    land = shapely.union_all(parts).difference(
        shapely.union_all([*holes, star(rng, avoid, rng.uniform(0.05, 0.7), 12)])
    )
    base, tip = rng.uniform(-1, 1, 2), avoid + rng.normal(0, 0.2, 2)
    sliver = shapely.Polygon([base, base + rng.normal(0, 1e-3, 2), tip])
    return land.union(sliver.difference(shapely.Point(avoid).buffer(0.01, quad_segs=1)))


def planar_cost(points, weights, metric="euclidean", power=1):
    return lambda sites: np.linalg.norm(sites[:, None] - points, ORDER[metric], axis=2) ** power @ weights


def geodesic_cost(points, weights, power=1):
    def cost(sites):
        starts, ends = np.broadcast_arrays(sites[:, None], points)
        return GEOD.inv(*starts.reshape(-1, 2).T, *ends.reshape(-1, 2).T)[2].reshape(len(sites), -1) ** power @ weights

    return cost


def edges(land):
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(land))]
    return np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])


def least_on_outline(land, cost, longest=np.inf, likeliest=None):
    """Golden-section search along every edge, or along those with the cheapest middles."""
    pieces = edges(land if longest == np.inf else shapely.segmentize(land, longest))
    if likeliest:
        pieces = pieces[np.argsort(cost(pieces.mean(axis=1)))[:likeliest]]
    low, high = pieces[:, 0], pieces[:, 1]
    for _ in range(44):
        first, second = low + 0.382 * (high - low), low + 0.618 * (high - low)
        left = (cost(first) < cost(second))[:, None]
        low, high = np.where(left, low, first), np.where(left, second, high)
    return cost((low + high) / 2).min()
