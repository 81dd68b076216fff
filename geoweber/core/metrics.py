"""The ways to measure a vector. Solvers ask a `Metric` for what they need, and never for its name.

Vectors have their components along the first axis. A *force* is a vector of the dual norm: a length is the most that
a force of size 1 can gain along it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from .arrays import Bools, Floats, lengths


@dataclass(frozen=True)
class Metric(ABC):
    name: ClassVar[str]
    order: ClassVar[float]  # Minkowski's p
    is_round: ClassVar[bool] = False  # smooth in every direction
    is_sum_over_axes: ClassVar[bool] = False

    @property
    @abstractmethod
    def dual(self) -> Metric:
        """What measures the forces."""

    @abstractmethod
    def lengths(self, offsets: Floats) -> Floats: ...

    @abstractmethod
    def subgradients(self, offsets: Floats, distances: Floats) -> Floats:
        """One for each of the lengths, which are `distances`."""

    @abstractmethod
    def room_to_corners(self, offsets: Floats) -> Floats:
        """About how far each offset can change before its force turns."""

    def full_forces(self, offsets: Floats, distances: Floats) -> Floats:
        """Forces of size 1 along the offsets, and even-handed where there is a choice."""
        return self.subgradients(offsets, distances)

    def undecided(self, offsets: Floats, distances: Floats) -> Bools:
        """The components of the forces that may be anything."""
        return np.broadcast_to(distances == 0, offsets.shape)

    def limited(self, forces: Floats) -> Floats:
        """The nearest forces of size 1 or less."""
        return forces / np.maximum(self.dual.lengths(forces), 1)

    def longest_unit(self, dimension: int) -> float:
        """The greatest Euclidean length of a vector of length 1."""
        return 1.0

    def separates(self, dimension: int) -> bool:
        """Whether a length is a sum over the axes of `to_axes`."""
        return self.is_sum_over_axes

    def to_axes(self, coords: Floats) -> Floats:
        return coords

    def from_axes(self, coords: Floats) -> Floats:
        return coords


@dataclass(frozen=True)
class Euclidean(Metric):
    name, order, is_round = "euclidean", 2.0, True

    @property
    def dual(self) -> Metric:
        return self

    def lengths(self, offsets: Floats) -> Floats:
        return lengths(offsets)

    def subgradients(self, offsets: Floats, distances: Floats) -> Floats:
        return offsets / np.where(distances > 0, distances, np.inf)

    def room_to_corners(self, offsets: Floats) -> Floats:
        return lengths(offsets)


@dataclass(frozen=True)
class Manhattan(Metric):
    name, order, is_sum_over_axes = "manhattan", 1.0, True

    @property
    def dual(self) -> Metric:
        return CHEBYSHEV

    def lengths(self, offsets: Floats) -> Floats:
        return cast(Floats, np.abs(offsets).sum(axis=0))

    def subgradients(self, offsets: Floats, distances: Floats) -> Floats:
        return np.sign(offsets)

    def room_to_corners(self, offsets: Floats) -> Floats:
        return cast(Floats, np.abs(offsets).min(axis=0))

    def undecided(self, offsets: Floats, distances: Floats) -> Bools:
        return cast(Bools, offsets == 0)

    def limited(self, forces: Floats) -> Floats:
        return forces.clip(-1, 1)


@dataclass(frozen=True)
class Chebyshev(Metric):
    """In a plane it is Manhattan distance along the diagonals, and on a line it is the same as that."""

    name, order = "chebyshev", np.inf

    @property
    def dual(self) -> Metric:
        return MANHATTAN

    def lengths(self, offsets: Floats) -> Floats:
        return cast(Floats, np.abs(offsets).max(axis=0))

    def subgradients(self, offsets: Floats, distances: Floats) -> Floats:
        return cast(Floats, np.sign(offsets) * np.equal.outer(np.arange(len(offsets)), np.abs(offsets).argmax(axis=0)))

    def room_to_corners(self, offsets: Floats) -> Floats:
        sizes = np.abs(offsets)
        if len(offsets) <= 2:
            return cast(Floats, np.abs(sizes[0] - sizes[1]) if len(offsets) == 2 else sizes[0])
        sizes.sort(axis=0)
        return cast(Floats, sizes[-1] - sizes[-2])

    def full_forces(self, offsets: Floats, distances: Floats) -> Floats:
        longest = np.abs(offsets) == distances
        return cast(Floats, np.sign(offsets) * longest / longest.sum(axis=0))

    def limited(self, forces: Floats) -> Floats:
        if len(forces) == 2:
            return self.to_axes(self.from_axes(forces).clip(-1, 1))
        # Take the same amount off every component, so that what is left of them adds up to 1.
        sizes = np.abs(forces)
        excess = np.cumsum(-np.sort(-sizes, axis=0), axis=0) - 1
        amount = (excess / np.arange(1, len(forces) + 1)[:, None]).max(axis=0)
        return super().limited(np.copysign(np.maximum(sizes - np.maximum(amount, 0), 0), forces))

    def longest_unit(self, dimension: int) -> float:
        return float(dimension**0.5)

    def separates(self, dimension: int) -> bool:
        return dimension <= 2

    def to_axes(self, coords: Floats) -> Floats:
        return np.array([(coords[0] + coords[1]) / 2, (coords[0] - coords[1]) / 2]) if len(coords) == 2 else coords

    def from_axes(self, coords: Floats) -> Floats:
        return 2 * self.to_axes(coords) if len(coords) == 2 else coords


EUCLIDEAN, MANHATTAN, CHEBYSHEV = Euclidean(), Manhattan(), Chebyshev()
METRICS: dict[str, Metric] = {metric.name: metric for metric in (EUCLIDEAN, MANHATTAN, CHEBYSHEV)}
