"""Distances that come from coordinates, so that a site can stand anywhere.

The continuous solvers are written against `Space`, so that they run on a plane and on the Earth alike.
"""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints
from .distances import DistanceSource
from .kernels import Kernels, kernels_for
from .metrics import EUCLIDEAN, Metric


class Space(DistanceSource):
    """A flat space, in any dimension. A curved one overrides what differs.

    Points and sites are rows of the space's own coordinates. It offers two flat pictures of itself: a *chart* of
    the whole, which is nearly true and serves the search, and *offsets* from one origin, which are exactly true
    in distance and direction from there and serve the finish.
    """

    curvature = 0.0  # 1 / radius ** 2
    convex_reach = np.inf  # distance from a point is a convex function this far out
    resolution = 0.0  # lengths below this are rounding noise
    spherical = False  # whether the chart consists of unit vectors
    accuracy = 0.0  # a computed distance may be this far from the true one, beyond rounding
    clearance = 0.0  # a site may move this far when it is converted to the user's coordinates
    semi_axes: tuple[float, float] | None = None  # equatorial and polar, if the space is an ellipsoid's surface

    def __init__(self, points: Floats, metric: Metric = EUCLIDEAN) -> None:
        self.points = np.asfortranarray(points)  # of the customers; so that `points.T` is contiguous
        self.metric = metric

    def __len__(self) -> int:
        return len(self.points)

    def with_points(self, points: Floats) -> Space:
        """The same space with other customers."""
        return Space(points, self.metric)

    def columns(self, sites: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return self.table(self.points[rows], sites)

    def nearest(self, sites: Floats, kernels: Kernels | None = None) -> Ints:
        return (kernels or kernels_for(len(self.points))).nearest_two(self.points.T, sites, self.metric)[0]

    def to_assigned(self, sites: Floats, labels: Ints) -> Floats:
        return self.metric.lengths(self.offsets_from_assigned(sites, labels))

    def offsets_from_assigned(self, sites: Floats, labels: Ints) -> Floats:
        """`offsets` to each customer from its site."""
        return self.offsets(sites[labels], self.points)

    def table(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        """Distances with a row for each point and a column for each site. `rough` trades 0.2 % for speed."""
        return self.metric.lengths(points.T[:, :, None] - sites.T[:, None, :])

    def offsets(self, origins: Floats, points: Floats) -> Floats:
        """Vectors to the points from one origin, or from one each. The shape is (d, n)."""
        return np.ascontiguousarray((points - origins).T)

    def shifted(self, origin: Floats, offset: Floats) -> Floats:
        return origin + offset

    def chart_customers(self) -> Floats:
        """Their coordinates on the chart, shape (d, n)."""
        return self.points.T

    def chart_weights(self, coords: Floats, weights: Floats) -> Floats:
        """Weights that make up for the chart's changing scale, for customers at these coordinates."""
        return weights

    def to_chart(self, points: Floats) -> Floats:
        return points

    def from_chart(self, points: Floats) -> Floats:
        return points

    def to_cartesian(self, points: Floats) -> Floats:
        """Rows of coordinates in the flat space that this one lies in."""
        return points

    def from_cartesian(self, points: Floats) -> Floats:
        return points

    @classmethod
    def is_convex_around(cls, furthest: float, mean: float, confined: bool) -> bool:
        """Whether the cost of one site is convex from a site with these distances all the way to the optimum."""
        # The optimum is within two means of the site. Unless land confines it, it is also among the customers.
        return furthest + (2 * mean if confined else min(2 * mean, furthest)) < cls.convex_reach

    def has_one_valley(self, furthest: float, mean: float, confined: bool) -> bool:
        """Whether a locally best site with these distances is provably the best of all."""
        return self.is_convex_around(furthest, mean, confined)
