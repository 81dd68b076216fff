"""Boxes that cover a plane or the globe, how they split, and how close a customer can be to one.

Everything here is in *Cartesian* coordinates: three of them, in a unit of the caller's choice. A straight line between
two points there is a *chord*. The inequalities are derived in docs/background/proof.md.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths
from ..kernels.proof_types import arcs_over
from ..metrics import Metric
from ..space import Space

_ROUNDING = 2.0**-45  # of the greatest coordinate: far more than the errors of a point, a box and a chord together
_CUBE_FACES = np.array([sign * np.roll(np.eye(3), turn, axis=1) for turn in range(3) for sign in (1, -1)])


@dataclass(frozen=True, eq=False)
class Squares:
    """Equal squares on the faces of a `Cover`; cubes, in three flat dimensions."""

    faces: Ints
    middles: Floats  # (squares, the face's dimensions)
    half: float  # of a side

    def __len__(self) -> int:
        return len(self.faces)

    def take(self, rows: Ints | Bools) -> Squares:
        return Squares(self.faces[rows], self.middles[rows], self.half)

    def split(self, parts: int = 2) -> tuple[Squares, Ints]:
        """With each side in `parts`. Also returns the row of each new square's parent."""
        steps = _grid(parts, self.middles.shape[1]) * (self.half / parts)
        parents = np.repeat(np.arange(len(self)), len(steps))
        middles = (self.middles[:, None] + steps).reshape(len(parents), steps.shape[1])
        return Squares(self.faces[parents], middles, self.half / parts), parents


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each point of a box is its centre, plus a mean of its corners, plus from 0 to 1 times its sag."""

    centres: Floats  # (boxes, 3)
    corners: Floats  # (boxes, corners, 3), from the centre
    sags: Floats  # (boxes, 3): how the surface falls away from the corners' plane
    radii: Floats  # no chord from the centre to a point of the box is longer

    def __len__(self) -> int:
        return len(self.radii)

    def take(self, rows: Ints | Bools) -> Boxes:
        return Boxes(self.centres[rows], self.corners[rows], self.sags[rows], self.radii[rows])

    @classmethod
    def between(cls, low: Floats, high: Floats, metric: Metric) -> Boxes:
        """With sides along the axes. Their centres need not be on the surface."""
        halves = (high - low) / 2
        centres, halves = low + halves, halves * (1 + _ROUNDING)  # as one may be far larger than the `slack` allows for
        return cls(centres, halves[:, None] * _grid(2, 3), np.zeros_like(low), metric.lengths(halves.T))

    @classmethod
    def points(cls, centres: Floats) -> Boxes:
        return cls(centres, np.empty((len(centres), 0, 3)), np.zeros_like(centres), np.zeros(len(centres)))


class Cover(ABC):
    """A space in Cartesian coordinates, and the boxes that cover it."""

    bend = 0.0  # for `arcs_over`
    dimension = 3  # the coordinates after these are 0

    def __init__(self, space: Space, unit: float) -> None:
        self.space, self.unit = space, unit
        self.metric: Metric = space.metric

    @staticmethod
    def of(space: Space, unit: float = 1.0) -> Cover:
        """`unit` is the space's length that becomes 1. A power of two adds no rounding."""
        return _FlatCover(space, unit) if space.semi_axes is None else _GlobeCover(space, unit, *space.semi_axes)

    @abstractmethod
    def embed(self, points: Floats) -> Floats:
        """Rows of the space's coordinates, as Cartesian ones."""

    @abstractmethod
    def restore(self, points: Floats) -> Floats:
        """The reverse of `embed`."""

    @abstractmethod
    def roots(self, customers: Floats, reach: Floats | float) -> Squares:
        """Squares that hold every place within a customer's `reach`."""

    @abstractmethod
    def boxes(self, squares: Squares) -> Boxes: ...

    @abstractmethod
    def slack(self, customers: Floats, reach: Floats | float) -> float:
        """By how much a reported distance may be less than it is here, from rounding and the space's accuracy."""

    def distances(self, points: Floats, others: Floats) -> Floats:
        """At most the true ones, and equal in up to three flat dimensions. The last axis holds the coordinates."""
        return arcs_over(self.metric.lengths(np.moveaxis(points - others, -1, 0)), self.bend)


class _FlatCover(Cover):
    """Of more than three axes it keeps the widest three, which makes no distance longer."""

    def __init__(self, space: Space, unit: float) -> None:
        super().__init__(space, unit)
        low, high = space.points.min(axis=0), space.points.max(axis=0)
        self._axes = np.sort(np.argsort(low - high, kind="stable")[:3])
        self._origin = low / 2 + high / 2
        self.dimension = len(self._axes)

    def embed(self, points: Floats) -> Floats:
        return self._padded((points - self._origin)[:, self._axes] / self.unit)

    def restore(self, points: Floats) -> Floats:
        restored = np.tile(self._origin, (len(points), 1))
        restored[:, self._axes] += points[:, : self.dimension] * self.unit
        return restored

    def roots(self, customers: Floats, reach: Floats | float) -> Squares:
        return Squares(np.zeros(1, np.intp), np.zeros((1, self.dimension)), _extent(customers, reach))

    def boxes(self, squares: Squares) -> Boxes:
        corners = self._padded(_grid(2, self.dimension) * squares.half)
        radii = np.full(len(squares), self.metric.lengths(corners.T)[0])
        centres = self._padded(squares.middles)
        return Boxes(centres, np.tile(corners, (len(squares), 1, 1)), np.zeros_like(centres), radii)

    def slack(self, customers: Floats, reach: Floats | float) -> float:
        spacing = float(np.spacing(np.abs(self._origin).max()))  # of the space's own coordinates
        return _ROUNDING * _extent(customers, reach) + (2 * self.space.accuracy + 8 * spacing) / self.unit

    def _padded(self, points: Floats) -> Floats:
        padded = np.zeros((len(points), 3))
        padded[:, : self.dimension] = points
        return padded


class _GlobeCover(Cover):
    """The faces of a cube, seen from its middle on the unit sphere, which is then stretched to the ellipsoid."""

    def __init__(self, space: Space, unit: float, equatorial: float, polar: float) -> None:
        super().__init__(space, unit)
        self._stretch = np.array([equatorial, equatorial, polar]) / unit
        self.bend = (unit * polar / (2 * equatorial**2)) ** 2
        # The cube is turned, so that a customer is in the middle of its first face.
        self._front = self.embed(space.points[:1])[0]
        up = self._front / self._stretch
        self._faces = _CUBE_FACES @ np.linalg.qr(np.column_stack([up, np.eye(3)]))[0].T
        self._faces *= np.sign(self._faces[0, 0] @ up)

    def embed(self, points: Floats) -> Floats:
        return self.space.to_cartesian(points) / self.unit

    def restore(self, points: Floats) -> Floats:
        return self.space.from_cartesian(points * self.unit)

    def roots(self, customers: Floats, reach: Floats | float) -> Squares:
        chord = float(np.max(lengths((customers - self._front).T) + reach)) / self._stretch[2]  # on the unit sphere
        if chord < 0.4:  # then the tangent of its angle is less than 1.1 times as much
            return Squares(np.zeros(1, np.intp), np.zeros((1, 2)), _power_of_two_above(1.1 * chord + _ROUNDING))
        return Squares(np.arange(6), np.zeros((6, 2)), 1.0)

    def boxes(self, squares: Squares) -> Boxes:
        axes = self._faces[squares.faces]
        middles = axes[:, 0] + squares.middles[:, :1] * axes[:, 1] + squares.middles[:, 1:] * axes[:, 2]
        size = lengths(middles.T)[:, None]
        up = middles / size
        steps = squares.half * (_grid(2, 2) @ axes[:, 1:])
        # The rays through the square's corners meet the tangent plane here. This form loses no digits in a small box.
        rise = np.einsum("bca,ba->bc", steps, up)
        corners = (steps - rise[:, :, None] * up[:, None]) / (size + rise)[:, :, None]
        tangent_squared = np.einsum("bca,bca->bc", corners, corners).max(axis=1)
        sags = -up * (tangent_squared / 2)[:, None]
        radii = np.sqrt(tangent_squared) * self._stretch[0]
        return Boxes(up * self._stretch, corners * self._stretch, sags * self._stretch, radii)

    def slack(self, customers: Floats, reach: Floats | float) -> float:
        return float(_ROUNDING * self._stretch[0] + 2 * self.space.accuracy / self.unit)


def _extent(customers: Floats, reach: Floats | float) -> float:
    return _power_of_two_above(float(np.abs(customers).max() + np.max(reach)))


def _power_of_two_above(value: float) -> float:
    """In a square of such a size, the middles of all boxes are exact."""
    return float(2.0 ** np.frexp(value)[1])


@cache
def _grid(parts: int, dimension: int) -> Floats:
    """The middles of a square's parts, in half sides of a part."""
    return np.array(list(product(range(1 - parts, parts, 2), repeat=dimension)), float)
