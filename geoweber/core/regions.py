"""Convex regions that a site can be confined to."""

from __future__ import annotations

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from .arrays import Floats
from .checks import as_coords


class ConvexRegion(ABC):
    """A closed convex set, known by its projection."""

    @abstractmethod
    def project(self, x: Floats) -> Floats:
        """The region's nearest point to `x`, by Euclidean distance."""


class Segment(ConvexRegion):
    """The straight line from `a` to `b`."""

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        self.a, self.b = as_coords([a, b], "A segment's ends").T  # type: ignore[arg-type]

    def share_at(self, x: Floats) -> float:
        """How far along the nearest point to `x` is, from 0 to 1."""
        along = self.b - self.a
        return min(max(float((x - self.a) @ along / (along @ along)), 0.0), 1.0) if along.any() else 0.0

    def point_at(self, share: float) -> Floats:
        return self.b.copy() if share == 1 else self.a + share * (self.b - self.a)

    def project(self, x: Floats) -> Floats:
        return self.point_at(self.share_at(x))
