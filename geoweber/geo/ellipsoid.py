"""The surface of the ellipsoid as a `Space`: points are longitude and latitude, and distances geodesic metres."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, lengths, weighted_sum
from ..core.distances import Pairs, row_blocks
from ..core.kernels import Kernels, kernels_for
from ..core.metrics import EUCLIDEAN
from ..core.space import Space
from .geodesic import geodesics, travel
from .globe import (
    EQUATOR_RADIUS,
    FLATTENING,
    WorkingPlane,
    arcs,
    from_sphere,
    metres_per_radian,
    to_sphere,
)

_PLANE_REACH = 30.0  # degrees from the centre; there the plane's scale is 7 % too large
_SPHERE_ERROR = 0.004  # the most that the sphere misjudges the ratio of two distances, for each radian of them
_ROUGH_ERROR = 0.005
_CHORD_ROUNDING = 1e-3  # metres
_TABLE_CELLS = 1_000_000


class Ellipsoid(Space):
    curvature = 1 / EQUATOR_RADIUS**2
    convex_reach = np.pi / 2 * EQUATOR_RADIUS * (1 - FLATTENING)  # from the greatest curvature, at the equator
    resolution = 1e-8
    accuracy = 1e-4
    semi_axes = (EQUATOR_RADIUS, EQUATOR_RADIUS * (1 - FLATTENING))

    def __init__(self, points: Floats, weights: Floats) -> None:
        """The `weights` only centre the chart, which is truest where the demand is."""
        super().__init__(points)
        self._centring = weights
        # Taken from the data, so that turning them about the Earth's axis changes nothing on the chart.
        self._meridian = float(points[weights.argmax(), 0])

    def with_points(self, points: Floats) -> Space:
        return Ellipsoid(points, np.ones(len(points)))

    @cached_property
    def _vectors(self) -> Floats:
        return to_sphere(self.points, self._meridian)

    @cached_property
    def plane(self) -> WorkingPlane:
        return WorkingPlane.around(self._vectors, self._centring, self._meridian)

    @cached_property
    def reach(self) -> float:
        """Degrees from the middle of the demand to the furthest customer."""
        return self.plane.reach(self._vectors)

    @cached_property
    def spherical(self) -> bool:  # type: ignore[override]
        return self.reach > _PLANE_REACH

    def chart_customers(self) -> Floats:
        if self.spherical:
            coords = _rounded(self._vectors, 2.0**-26)
            coords /= lengths(coords)
            return coords
        coords = self.plane.project(self._vectors)
        spread = weighted_sum(self._centring, lengths(coords)) / self._centring.sum()
        return _rounded(coords, 2.0 ** (np.frexp(max(spread, 100.0))[1] - 20))

    def chart_weights(self, coords: Floats, weights: Floats) -> Floats:
        if self.spherical:
            return weights * metres_per_radian(coords[2])
        radius = float(np.round(self.plane.radius, -4))
        scaled: Floats = weights / (1 + np.einsum("ai,ai->i", coords, coords) / (2 * radius) ** 2)
        return scaled

    def to_chart(self, points: Floats) -> Floats:
        return to_sphere(points, self._meridian).T if self.spherical else self.plane.forward(points)

    def from_chart(self, points: Floats) -> Floats:
        return from_sphere(points.T, self._meridian) if self.spherical else self.plane.inverse(points)

    def to_cartesian(self, points: Floats) -> Floats:
        longitude, latitude = np.radians(points.T)
        sine, squashed = np.sin(latitude), (1 - FLATTENING) ** 2
        normal = EQUATOR_RADIUS / np.sqrt(1 - (1 - squashed) * sine * sine)
        across = normal * np.cos(latitude)
        return np.array([across * np.cos(longitude), across * np.sin(longitude), normal * squashed * sine]).T

    def from_cartesian(self, points: Floats) -> Floats:
        x, y, z = points.T
        latitude = np.arctan2(z, (1 - FLATTENING) ** 2 * np.hypot(x, y))
        return np.column_stack([np.degrees(np.arctan2(y, x)), np.degrees(latitude)])

    def offsets(self, origins: Floats, points: Floats) -> Floats:
        found = geodesics(origins, points)
        found[:2] *= found[2]
        return found[:2]

    def shifted(self, origin: Floats, offset: Floats) -> Floats:
        return travel(origin, offset)

    def to_assigned(self, sites: Floats, labels: Ints) -> Floats:
        return np.array(geodesics(sites, self.points, labels=labels)[2])

    def offsets_from_assigned(self, sites: Floats, labels: Ints) -> Floats:
        found = geodesics(sites, self.points, labels=labels)
        found[:2] *= found[2]
        return found[:2]

    def nearest(self, sites: Floats, kernels: Kernels | None = None) -> Ints:
        """Decided on the sphere, and by geodesics only where that leaves doubt."""
        site_vectors = to_sphere(sites, self._meridian)
        kernels = kernels or kernels_for(len(self.points))
        labels, first, second = kernels.nearest_two(self._vectors, site_vectors.T, EUCLIDEAN)
        in_doubt = first * (1 + _SPHERE_ERROR * first) + 1e-14
        doubtful = np.flatnonzero(second <= in_doubt)
        step = max(_TABLE_CELLS // len(sites), 1)
        for rows in (doubtful[start : start + step] for start in range(0, len(doubtful), step)):
            chords = lengths(self._vectors[:, rows, None] - site_vectors[:, None, :])
            row, site = np.nonzero(chords <= in_doubt[rows, None])
            exact = np.full(chords.shape, np.inf)
            exact[row, site] = geodesics(sites[site], self.points[rows[row]])[2]
            labels[rows] = exact.argmin(axis=1)
        return labels

    def cheapest(self, sites: Floats, handicaps: Floats) -> Ints:
        """Decided by rough distances, and by geodesics only where those leave doubt."""
        labels = np.zeros(len(self), np.intp)
        for block in row_blocks(np.arange(len(self)), len(sites)):
            rough = self.table(self.points[block], sites, rough=True)
            doubt = _ROUGH_ERROR * rough + _CHORD_ROUNDING
            possible = rough + handicaps - doubt <= (rough + handicaps + doubt).min(axis=1, keepdims=True)
            costs = np.where(possible, 0.0, np.inf)
            row, site = np.nonzero(possible & (possible.sum(axis=1, keepdims=True) > 1))
            if len(row):
                costs[row, site] = (
                    geodesics(sites[site], self.points[block[row]], as_for=len(self))[2] + handicaps[site]
                )
            labels[block] = costs.argmin(axis=1)
        return labels

    def within(self, sites: Floats, radii: Floats) -> Iterator[Pairs]:
        """A geodesic is no shorter than its chord, so only the pairs with a short chord are measured."""
        from scipy.spatial.distance import cdist

        ends = self.to_cartesian(sites)
        for block in row_blocks(np.flatnonzero(radii >= 0), len(sites)):
            chords = cdist(self.to_cartesian(self.points[block]), ends)
            row, column = np.nonzero(chords - _CHORD_ROUNDING <= radii[block, None])
            rows = block[row]
            distances = geodesics(sites[column], self.points[rows], as_for=len(self))[2]
            near = distances <= radii[rows]
            yield Pairs(rows[near], column[near], distances[near])

    def table(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        if not rough:
            pairs = np.tile(sites, (len(points), 1)), np.repeat(points, len(sites), axis=0)
            return np.array(geodesics(*pairs, as_for=len(self))[2]).reshape(len(points), len(sites))
        ends, others = to_sphere(points)[:, :, None], to_sphere(sites)[:, None, :]
        scale = metres_per_radian(ends[2]) / 2 + metres_per_radian(others[2]) / 2
        return arcs(lengths(ends - others)) * scale

    def has_one_valley(self, furthest: float, mean: float, confined: bool) -> bool:
        if self.is_convex_around(furthest, mean, confined):
            return True
        if not confined:  # a cap that holds all the customers holds the optimum too
            return self.reach < 44.5 and furthest < self.convex_reach
        # Customers in a small cap leave the cost with no other valley, except perhaps around their antipodes.
        return self.reach < 40 and 90 * mean / self.convex_reach < 175 - 2 * self.reach


def _rounded(coords: Floats, step: float) -> Floats:
    """Rounding hides the last digits, which differ with the input's CRS and would send the search another way."""
    return np.rint(coords / step) * step
