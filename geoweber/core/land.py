"""Land that sites are confined to: any shape, known to the core by its outline and a test for being inside."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Bools, Floats, lengths, ranges
from .space import Space

_MOST_PARTS = 64
_PARTS_ACROSS = 300  # parts of outline in a length equal to the customers' extent


class Land(ABC):
    """`edges` has the shape (edges, 2 ends, 2) and is in the land's own coordinates, where each is straight."""

    def __init__(self, space: Space, edges: Floats) -> None:
        self.space, self.edges = space, edges

    @abstractmethod
    def to_space(self, points: Floats) -> Floats:
        """From the land's own coordinates to the space's."""

    @abstractmethod
    def covers(self, sites: Floats) -> Bools:
        """Which sites are on the land. Fast, and right except for a hair at the outline."""

    @abstractmethod
    def settle(self, site: Floats) -> Floats:
        """A site on the land or at its outline, moved by the least that puts it beyond doubt."""

    def marks(self, edges: Floats) -> Floats:
        """The start, middle and end of each edge in the space, where it may be curved. The shape is (edges, 3, 2)."""
        own = np.stack([edges[:, 0], edges.mean(axis=1), edges[:, 1]], axis=1)
        return self.to_space(own.reshape(-1, 2)).reshape(-1, 3, 2)

    @cached_property
    def edge_marks(self) -> Floats:
        return self.marks(self.edges)

    @cached_property
    def edge_lengths(self) -> Floats:
        return lengths(self.space.offsets(self.edge_marks[:, 0], self.edge_marks[:, 2]), self.space.metric)

    def nearest_on_chart(self, points: Floats) -> Floats:
        """The nearest point of the land to each, closely enough for the search. All in chart coordinates."""
        outside = np.flatnonzero(~self.covers(self.space.from_chart(points)))
        if len(outside) == 0:
            return points
        tree, starts, alongs = self._chart_outline
        strays = points[outside]
        parts = tree.query(strays, k=[1, 2, 3][: len(starts)])[1]
        start, along = starts[parts], alongs[parts]
        share = np.einsum("pea,pea->pe", strays[:, None] - start, along) / ((along**2).sum(axis=2) + 1e-300)
        feet = start + share.clip(0, 1)[:, :, None] * along
        points = points.copy()
        points[outside] = feet[np.arange(len(feet)), ((feet - strays[:, None]) ** 2).sum(axis=2).argmin(axis=1)]
        return points

    @cached_property
    def _chart_outline(self) -> tuple[Any, Floats, Floats]:
        """The outline in parts so short, near the customers, that the nearest middle finds the nearest part."""
        from scipy.spatial import cKDTree

        customers = self.space.chart_customers()[0]
        low, high = customers.min(axis=1), customers.max(axis=1)
        first, last = (self.space.to_chart(self.edge_marks[:, end]).T for end in (0, 2))
        scale = lengths(high - low) + lengths((first + last - (low + high)[:, None]) / 2) + 1e-300
        counts = np.ceil(_PARTS_ACROSS * lengths(last - first) / scale).clip(1, _MOST_PARTS).astype(np.intp)
        edge = np.repeat(np.arange(len(counts)), counts)
        own_along = (self.edges[edge, 1] - self.edges[edge, 0]) / counts[edge, None]
        own_start = self.edges[edge, 0] + ranges(np.zeros_like(counts), counts)[:, None] * own_along
        starts, ends = (self.space.to_chart(self.to_space(own)) for own in (own_start, own_start + own_along))
        return cKDTree((starts + ends) / 2, leafsize=32), starts, ends - starts
