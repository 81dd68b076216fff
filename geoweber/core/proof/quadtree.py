"""Everywhere that a new site may stand, as generations of ever smaller boxes.

A search takes `SiteTree.top`, rules out the boxes that it can, and asks for the `children` of the others.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..cells import z_order_keys
from ..land import Land
from .boxes import Boxes, Cover, Squares
from .shore import LandSieve, Shore

_PARTS = 4  # of a run of candidates
_FIRST_RUNS = 64


@dataclass(frozen=True, eq=False)
class Generation(ABC):
    """It may be empty, where there is no land."""

    boxes: Boxes
    places: Floats  # for each box, a place in or close to it where a site may stand, but for a hair at the outline
    room: Floats  # how many sites each box can hold; infinite unless they stand on candidates

    @property
    def calls(self) -> float:
        """About what it took to make, for a `Budget`."""
        return 4 + len(self.boxes) / 100

    @abstractmethod
    def children(self, rows: Ints) -> tuple[Generation, Ints]:
        """Boxes that hold every permitted place in these ones, and the row of each one's parent."""


class SiteTree:
    def __init__(self, cover: Cover, land: Land | None = None, candidates: Floats | None = None) -> None:
        """`candidates` are in the space's coordinates."""
        self.cover, self.on_candidates = cover, candidates is not None
        self._candidates, self._sieve = None, None
        if candidates is not None:
            points = cover.embed(candidates)
            self._candidates = points[np.argsort(z_order_keys(points.T[: cover.dimension]), kind="stable")]
        elif land is not None and land.is_outlined:
            self._sieve = LandSieve.of(Shore(land, cover))

    def top(self, customers: Floats, reach: Floats | float) -> Generation:
        """Boxes that hold every permitted place within a customer's `reach`. Both are in the cover's terms."""
        if self._candidates is None:
            return _OfSquares.sifted(self.cover, self.cover.roots(customers, reach).split(4)[0], self._sieve)[0]
        length = 1
        while length * _FIRST_RUNS < len(self._candidates):
            length *= _PARTS
        return _OfRuns.of(self.cover, self._candidates, np.arange(0, len(self._candidates), length), length)


@dataclass(frozen=True, eq=False)
class _OfSquares(Generation):
    cover: Cover
    squares: Squares
    sieve: LandSieve | None

    @classmethod
    def sifted(cls, cover: Cover, squares: Squares, sieve: LandSieve | None) -> tuple[Generation, Ints]:
        """Also returns the rows of the squares that were kept."""
        boxes, rows = cover.boxes(squares), np.arange(len(squares))
        places = boxes.centres
        if sieve is not None and len(boxes):
            kept, places, sieve = sieve.sift(boxes)
            boxes, places, squares, rows = boxes.take(kept), places[kept], squares.take(kept), rows[kept]
        return cls(boxes, places, np.full(len(boxes), np.inf), cover, squares, sieve), rows

    @property
    def calls(self) -> float:
        return super().calls * (1 if self.sieve is None else 4)

    def children(self, rows: Ints) -> tuple[Generation, Ints]:
        squares, parents = self.squares.take(rows).split()
        generation, kept = self.sifted(self.cover, squares, self.sieve)
        return generation, rows[parents[kept]]


@dataclass(frozen=True, eq=False)
class _OfRuns(Generation):
    """Each box holds a run of the candidates, which are sorted so that neighbours are near each other."""

    cover: Cover
    candidates: Floats
    starts: Ints
    length: int

    @classmethod
    def of(cls, cover: Cover, candidates: Floats, starts: Ints, length: int) -> Generation:
        counts = np.minimum(length, len(candidates) - starts)
        members, firsts = candidates[ranges(starts, counts)], np.cumsum(counts) - counts
        boxes = Boxes.between(np.minimum.reduceat(members, firsts), np.maximum.reduceat(members, firsts), cover.metric)
        return cls(boxes, candidates[starts + counts // 2], counts.astype(float), cover, candidates, starts, length)

    def children(self, rows: Ints) -> tuple[Generation, Ints]:
        length = max(self.length // _PARTS, 1)
        counts = -(-self.room[rows].astype(np.intp) // length)
        starts = np.repeat(self.starts[rows], counts) + length * ranges(np.zeros_like(counts), counts)
        return self.of(self.cover, self.candidates, starts, length), np.repeat(rows, counts)
