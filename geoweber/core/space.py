"""Customers together with the way that distance to them is measured.

The solvers for several facilities are written against `Space`, so that they run on a plane and on the Earth alike.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints, lengths, raised, weighted_sum
from .kernels import Kernels, choose_kernels


class Space:
    """A flat space, in any dimension. A curved one overrides what differs.

    Points and sites are rows of the space's own coordinates. It offers two flat pictures of itself: a *chart* of
    the whole, which is nearly true and serves the search, and *offsets* from one origin, which are exactly true
    in distance and direction from there and serve the finish.
    """

    curvature = 0.0  # 1 / radius ** 2
    convex_reach = np.inf  # distance from a point is a convex function this far out
    resolution = 0.0  # lengths below this are rounding noise
    spherical = False  # whether the chart consists of unit vectors

    def __init__(self, points: Floats, weights: Floats, metric: str = "euclidean", power: float = 1.0) -> None:
        self.points = np.asfortranarray(points)  # so that `points.T` is contiguous
        self.weights = weights
        self.metric, self.power = metric, power
        self.kernels: Kernels = choose_kernels(8 * len(weights))

    def chart_customers(self) -> tuple[Floats, Floats]:
        """Their coordinates, shape (d, n), and their weights, which make up for the chart's changing scale."""
        return self.points.T, self.weights

    def to_chart(self, points: Floats) -> Floats:
        return points

    def from_chart(self, points: Floats) -> Floats:
        return points

    def offsets(self, origins: Floats, points: Floats) -> Floats:
        """Vectors to the points from one origin, or from one each. The shape is (d, n)."""
        return np.ascontiguousarray((points - origins).T)

    def shifted(self, origin: Floats, offset: Floats) -> Floats:
        return origin + offset

    def nearest(self, sites: Floats) -> Ints:
        """The nearest site of each customer."""
        return self.kernels.nearest_two(self.points.T, sites, self.metric)[0]

    def table(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        """Distances with a row for each point and a column for each site. `rough` trades 0.2 % for speed."""
        return lengths(points.T[:, :, None] - sites.T[:, None, :], self.metric)

    def distances(self, sites: Floats, labels: Ints) -> Floats:
        """From each customer to the site that its label names."""
        return lengths(self.offsets(sites[labels], self.points), self.metric)

    def cost(self, distances: Floats) -> float:
        return weighted_sum(self.weights, raised(distances, self.power))
