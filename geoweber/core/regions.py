"""Convex regions that a site can be confined to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import LARGEST_VALUE
from ..values import number
from .arrays import Floats, lengths, norm
from .checks import as_coords, as_floats, as_point


class ConvexRegion(ABC):
    """A closed convex set, known by its projection."""

    dimension: int | None = None
    magnitude = 0.0  # of the numbers that `project` adds up, and so of its rounding
    _places: tuple[str, ...] = ()  # the attributes that hold points
    _shown: tuple[str, ...] = ()  # the attributes that it was made from

    @abstractmethod
    def project(self, x: Floats) -> Floats:
        """The region's nearest point to `x`, by Euclidean distance."""

    def seen_from(self, origin: Floats) -> ConvexRegion:
        """The region in coordinates that start at `origin`, where projecting near it rounds far less."""
        moved = copy(self)
        for name in self._places:
            setattr(moved, name, getattr(self, name) - origin)
        return moved

    def __repr__(self) -> str:
        shown = (np.asarray(getattr(self, name)).tolist() for name in self._shown)
        return f"{type(self).__name__}({', '.join(map(repr, shown))})"


class Disc(ConvexRegion):
    """The points within `radius` of `center`, by Euclidean distance. In more dimensions, a ball."""

    _places, _shown = ("center",), ("center", "radius")

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center = _as_vector(center, "A disc's center")
        self.radius = number(radius, "A disc's radius", 0, LARGEST_VALUE)
        self.dimension, self.magnitude = len(self.center), self.radius

    def project(self, x: Floats) -> Floats:
        outward = x - self.center
        distance = norm(outward)
        return x if distance <= self.radius else self.center + outward * (self.radius / distance)


class Box(ConvexRegion):
    """The points from `low` to `high` along every axis. An infinite limit leaves that side open."""

    _places = _shown = ("low", "high")

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        self.low, self.high = as_floats(low, "A box's low").copy(), as_floats(high, "A box's high").copy()
        if self.low.ndim != 1 or self.low.shape != self.high.shape:
            raise InputError("A box's low and high must each hold one number for each axis.")
        if not ((self.low <= self.high) & (self.low <= LARGEST_VALUE) & (self.high >= -LARGEST_VALUE)).all():
            raise InputError(f"{self!r} is empty: low must not be above high on any axis, nor NaN.")
        self.dimension = len(self.low)

    def project(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.low), self.high)


class HalfPlane(ConvexRegion):
    """The points with `normal @ x <= offset`. In more dimensions, a half-space."""

    _shown = ("normal", "offset")

    def __init__(self, normal: ArrayLike, offset: float) -> None:
        self.normal = _as_vector(normal, "A half-plane's normal")
        self.offset = number(offset, "A half-plane's offset", -LARGEST_VALUE, LARGEST_VALUE)
        if norm(self.normal) == 0:
            raise InputError("A half-plane's normal must not be zero.")
        self.dimension = len(self.normal)

    def project(self, x: Floats) -> Floats:
        excess = float(self.normal @ x) - self.offset
        return x if excess <= 0 else x - self.normal * (excess / float(self.normal @ self.normal))

    def seen_from(self, origin: Floats) -> ConvexRegion:
        moved = copy(self)
        moved.offset -= float(self.normal @ origin)
        return moved


class Segment(ConvexRegion):
    """The straight line from `a` to `b`."""

    _places = _shown = ("a", "b")

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = as_coords([a, b], "A segment's ends").T  # type: ignore[arg-type]
        self.dimension, self.magnitude = len(self.a), norm(self.b - self.a)

    def share_at(self, x: Floats) -> float:
        """How far along the nearest point to `x` is, from 0 to 1."""
        along = self.b - self.a
        square = float(along @ along)
        return min(max(float((x - self.a) @ along), 0.0), square) / square if square else 0.0

    def point_at(self, share: float) -> Floats:
        return np.array(self.b if share == 1 else self.a + share * (self.b - self.a))

    def project(self, x: Floats) -> Floats:
        return self.point_at(self.share_at(x))


class ConvexPolygon(ConvexRegion):
    """A convex polygon in the plane. `vertices` go round it in either direction, and may repeat the first."""

    _places = _shown = ("vertices",)

    def __init__(self, vertices: ArrayLike) -> None:
        corners = as_coords(vertices, "A polygon's vertices").T
        if corners.shape[1] != 2:
            raise InputError(f"A polygon's vertices must have 2 coordinates each, not {corners.shape[1]}.")
        corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
        spokes = corners - corners[:1]
        area = _cross(spokes, np.roll(spokes, -1, axis=0)).sum()
        if area == 0:
            raise InputError("The polygon has no area, or crosses itself. For a line, use Segment.")
        self.vertices = corners if area > 0 else corners[::-1]
        edges = np.roll(self.vertices, -1, axis=0) - self.vertices
        self._lengths = lengths(edges.T)
        self._along = edges / self._lengths[:, None]
        self.dimension, self.magnitude = 2, float(self._lengths.max())

        before = np.roll(self._along, 1, axis=0)
        turns = np.arctan2(_cross(before, self._along), (before * self._along).sum(axis=1))
        # A vertex that was meant to lie on a straight side may be off it by rounding.
        doubt = 4 * np.spacing(np.abs(corners).max()) / np.minimum(self._lengths, np.roll(self._lengths, 1))
        if (turns < -doubt).any() or turns.sum() > 3 * np.pi:
            raise InputError(
                f"The polygon is not convex at {self.vertices[turns.argmin()].tolist()}, or crosses itself. "
                "For land of any shape, use locate(..., allowed=...)."
            )

    def project(self, x: Floats) -> Floats:
        spokes = x - self.vertices
        outside = _cross(spokes, self._along)
        edge, count = int(outside.argmax()), len(outside)
        if outside[edge] <= 0:
            return x
        # The edge that x is furthest beyond holds the nearest point, but edges in one line tie for that.
        run = (spokes * self._along).sum(axis=1)
        while run[edge] > self._lengths[edge] and run[(edge + 1) % count] > 0:
            edge = (edge + 1) % count
        while run[edge] < 0 and run[edge - 1] < self._lengths[edge - 1]:
            edge = (edge - 1) % count
        if run[edge] >= self._lengths[edge]:
            return np.array(self.vertices[(edge + 1) % count])
        return np.array(self.vertices[edge] + max(run[edge], 0.0) * self._along[edge])


class _OwnRegion(ConvexRegion):
    """The set that a caller's function projects on."""

    def __init__(self, projection: Callable[[Floats], ArrayLike]) -> None:
        self._projection = projection

    def project(self, x: Floats) -> Floats:
        return as_point(self._projection(x.copy()), len(x), "The result of the region's projection")

    def seen_from(self, origin: Floats) -> ConvexRegion:
        moved = _OwnRegion(lambda x: self.project(origin + x) - origin)
        moved.magnitude = norm(origin)
        return moved


def as_region(region: object, coords: Floats) -> ConvexRegion | None:
    """A caller's `region`, checked against the customers."""
    if region is None:
        return None
    if isinstance(region, ConvexRegion):
        if region.dimension not in (None, len(coords)):
            raise InputError(f"The region is in {region.dimension} dimensions, but the points are in {len(coords)}.")
        return region
    if not callable(region):
        raise InputError(
            "region must be a Disc, Box, HalfPlane, Segment or ConvexPolygon, or a function that returns the "
            f"nearest point of a convex set, not {type(region).__name__}."
        )
    own = _OwnRegion(region)
    _check_projection(own, coords)
    return own


def _check_projection(region: ConvexRegion, coords: Floats) -> None:
    """Catch the usual mistakes. From the foot of a projection, no point of a convex set lies outward."""
    low, high = coords.min(axis=1), coords.max(axis=1)
    middle = region.project((low + high) / 2)
    size = norm(high - low) + norm(middle - low) or 1.0
    points = middle + size * np.random.default_rng(0).normal(size=(12, len(coords)))
    feet = np.array([region.project(point) for point in points])
    outward = np.einsum("pa,pqa->pq", points - feet, feet[None] - feet[:, None]).max() / size
    drift = max(norm(region.project(foot) - foot) for foot in feet)
    if max(outward, drift) > 1e-6 * size + 1e-13 * np.abs(feet).max():
        raise InputError(
            "The function given as region does not return the nearest point of a convex set, by Euclidean distance."
        )


def _as_vector(values: ArrayLike, name: str) -> Floats:
    array = as_floats(values, name)
    return as_point(array, max(array.size, 1), name)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
