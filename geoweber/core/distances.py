"""How far the customers are from sites: the one interface that every source of distances has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .kernels import Kernels

Sites = NDArray[Any]  # one in each row, in whatever terms the source knows a place by; for a `Space`, coordinates

_BLOCK = 250_000  # distances


class Pairs(NamedTuple):
    """Some pairs of a customer and a site, in any order."""

    rows: Ints
    columns: Ints  # positions among the sites that were asked for
    distances: Floats


class DistanceSource(ABC):
    """It knows where the customers are, and nothing of their demand or of what a distance costs.

    Infinity means that there is no route. All methods must give the very same number for the same pair.
    """

    pair_work = 10.0  # how many times as long a distance takes to find as one of a matrix

    @abstractmethod
    def __len__(self) -> int:
        """The number of customers."""

    @abstractmethod
    def columns(self, sites: Sites, rows: Ints | slice = slice(None)) -> Floats:
        """Distances with a row for each of these customers, and a column for each site."""

    @abstractmethod
    def to_assigned(self, sites: Sites, labels: Ints) -> Floats:
        """From each customer to the site that its label names."""

    def nearest(self, sites: Sites, kernels: Kernels | None = None) -> Ints:
        """The nearest site of each customer, or any if it reaches none. `kernels` are those of the job that asks."""
        blocks = row_blocks(np.arange(len(self)), len(sites))
        return np.concatenate([self.columns(sites, rows).argmin(axis=1) for rows in blocks])

    def cheapest(self, sites: Sites, handicaps: Floats) -> Ints:
        """The nearest site of each customer, when each site's handicap is added to its distances."""
        blocks = row_blocks(np.arange(len(self)), len(sites))
        return np.concatenate([(self.columns(sites, rows) + handicaps).argmin(axis=1) for rows in blocks])

    def within(self, sites: Sites, radii: Floats) -> Iterator[Pairs]:
        """Each pair that has a route no longer than its customer's radius, once. A negative radius has none.

        The pairs come in batches that each take a moment, so that the caller can stop, and need not hold them all.
        """
        for rows in row_blocks(np.flatnonzero(radii >= 0), len(sites)):
            block = self.columns(sites, rows)
            entries = np.flatnonzero(block <= np.minimum(radii[rows, None], np.finfo(float).max))
            row = entries // len(sites)
            yield Pairs(rows[row], entries - row * len(sites), block.take(entries))


def row_blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Runs of these rows whose distances to `width` sites take little memory."""
    step = max(1, _BLOCK // max(width, 1))
    for start in range(0, len(rows), step):
        yield rows[start : start + step]
