"""Land that sites are confined to: any shape, known to the core by its outline and a test for being inside."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints, lengths, ranges
from .land_grid import LandGrid
from .space import Space

_STRETCH_EDGES = 32
_MOST_PARTS = 64
_PARTS_ACROSS = 300  # parts of outline in a length equal to the customers' extent
_LEAST_DETAIL = 1e-5  # of that extent; the search does not see finer bends, unless there are few parts
_FEW_PARTS = 20_000
_UNBOUNDED = 1e100


@dataclass(frozen=True, eq=False)
class Outline:
    """Edges in the land's own coordinates, where each is straight, gathered into stretches of connected ones."""

    edges: Floats  # (edges, 2 ends, 2)
    starts: Ints  # the first edge of each stretch, and last of all the number of edges
    boxes: Floats  # (stretches, 4 corners, 2)

    @classmethod
    def of(cls, edges: Floats) -> Outline:
        rows = np.arange(len(edges))
        begins_ring = np.append(True, (edges[1:, 0] != edges[:-1, 1]).any(axis=1))
        starts = np.flatnonzero((rows - np.maximum.accumulate(rows * begins_ring)) % _STRETCH_EDGES == 0)
        low = np.minimum.reduceat(np.minimum(edges[:, 0], edges[:, 1]), starts)
        high = np.maximum.reduceat(np.maximum(edges[:, 0], edges[:, 1]), starts)
        boxes = np.where([[0, 0], [0, 1], [1, 0], [1, 1]], high[:, None], low[:, None])
        return cls(edges, np.append(starts, len(edges)), boxes)

    def edges_in(self, stretches: Ints) -> Floats:
        return self.edges[ranges(self.starts[stretches], self.starts[stretches + 1] - self.starts[stretches])]


class Land(ABC):
    is_outlined = True  # False if a part of the outline is missing, as the space cannot show it
    error = 0.0  # how far the outline may be from the true one

    def __init__(self, space: Space, outline: Outline) -> None:
        self.space, self.outline = space, outline

    @abstractmethod
    def to_space(self, points: Floats) -> Floats:
        """From the land's own coordinates to the space's."""

    @abstractmethod
    def covers(self, sites: Floats) -> Bools:
        """Which sites are on the land. Fast, and right except for a hair at the outline."""

    @abstractmethod
    def settle(self, site: Floats) -> Floats:
        """A site on the land or at its outline, moved by the least that puts it beyond doubt."""

    def holds(self, site: Floats) -> bool:
        """Whether a free optimum can stay where it is, or within a hair of that."""
        return bool(self.covers(site[None])[0])

    def rules_out(self, sites: Floats) -> Bools:
        """Which sites are off the land, in a part of the space where only the outline leads on to it."""
        return ~self.covers(sites)

    def marks(self, edges: Floats) -> Floats:
        """The start, middle and end of each edge in the space, where it may be curved. The shape is (edges, 3, 2)."""
        own = np.stack([edges[:, 0], (edges[:, 0] + edges[:, 1]) / 2, edges[:, 1]], axis=1)
        return self.to_space(own.reshape(-1, 2)).reshape(-1, 3, 2)

    @cached_property
    def landmarks(self) -> Floats:
        """A vertex in the middle of each stretch, in the space."""
        starts = self.outline.starts
        return self.to_space(self.outline.edges[(starts[:-1] + starts[1:]) // 2, 0])

    @cached_property
    def radii(self) -> Floats:
        """The Euclidean distance from its landmark within which each stretch lies."""
        corners = self.to_space(self.outline.boxes.reshape(-1, 2))
        with np.errstate(invalid="ignore"):
            reach = lengths(self.space.offsets(np.repeat(self.landmarks, 4, axis=0), corners))
        radii: Floats = np.fmin(1.1 * reach.reshape(-1, 4).max(axis=1), _UNBOUNDED)  # a box's sides may bulge
        return radii

    def apart(self, point: Floats) -> Floats:
        """Roughly how far each landmark is from a point."""
        return self.space.table(self.landmarks, point[None], rough=True)[:, 0]

    def stretches_within(self, point: Floats, distance: float) -> Ints:
        """All the stretches that come this close to a point, and some that nearly do."""
        return np.flatnonzero(0.99 * self.apart(point) - 1.5 * self.radii <= distance)

    def nearest_on_chart(self, points: Floats) -> Floats:
        """The nearest point of the land to each, closely enough for the search. All in chart coordinates."""
        return self._on_chart.nearest(points)

    @cached_property
    def _on_chart(self) -> _ChartedLand:
        return _ChartedLand(self)


class _ChartedLand:
    """The outline in parts so short, near the customers, that the nearest middle finds the nearest part."""

    def __init__(self, land: Land) -> None:
        space = land.space
        customers = space.chart_customers()
        low, high = customers.min(axis=1), customers.max(axis=1)
        anchor = space.points[0]
        extent = float(space.table(space.points, anchor[None], rough=True).max())
        to_land = float(land.apart(anchor).min())
        edges = land.outline.edges_in(land.stretches_within(anchor, 5 * extent + 1.5 * to_land))

        def charted(edges: Floats) -> Floats:
            return space.to_chart(land.to_space(edges.reshape(-1, 2))).reshape(len(edges), 2, len(low))

        parts = charted(edges)
        scale = lengths(high - low) + lengths((parts[:, 0] + parts[:, 1] - low - high).T / 2) + 1e-300
        counts = np.ceil(_PARTS_ACROSS * lengths((parts[:, 1] - parts[:, 0]).T) / scale).clip(1, _MOST_PARTS)
        long = counts > 1
        parts = np.concatenate([parts[~long], charted(divided(edges[long], counts[long].astype(np.intp)))])
        self._parts = _thinned(parts, _LEAST_DETAIL * float(lengths(high - low)), float(scale.min()) / _PARTS_ACROSS)

        def covers(points: Floats) -> Bools:
            return land.covers(space.from_chart(points))

        self._covers: Callable[[Floats], Bools] = covers
        if not space.spherical and (size := float((high - low).max())) > 0:
            low, high = (low + high) / 2 - 0.7 * size, (low + high) / 2 + 0.7 * size
            self._covers = LandGrid(self._parts[:, 0], self._parts[:, 1], low, high, covers).covers

    @cached_property
    def _index(self) -> tuple[Any, Floats]:
        from scipy.spatial import cKDTree

        starts, along = self._parts[:, 0], self._parts[:, 1] - self._parts[:, 0]
        inverse = along / (lengths(along.T)[:, None] ** 2 + 1e-300)
        return cKDTree(starts + along / 2, balanced_tree=False), np.stack([starts, along, inverse])

    def nearest(self, points: Floats) -> Floats:
        outside = np.flatnonzero(~self._covers(points))
        if len(outside) == 0:
            return points
        tree, parts = self._index
        strays = points[outside]
        start, along, inverse = parts.take(tree.query(strays, k=[1, 2, 3][: tree.n])[1], axis=1)
        away = strays[:, None] - start
        away -= np.minimum(np.maximum(np.einsum("pea,pea->pe", away, inverse), 0), 1)[:, :, None] * along
        points = points.copy()
        points[outside] = strays - away[np.arange(len(away)), np.einsum("pea,pea->pe", away, away).argmin(axis=1)]
        return points


def divided(edges: Floats, counts: Ints) -> Floats:
    """Each edge in so many equal parts, whose ends meet exactly."""
    start, end = np.repeat(edges, counts, axis=0).transpose(1, 0, 2)
    count = np.repeat(counts, counts)[:, None]
    number = ranges(np.zeros_like(counts), counts)[:, None]
    last = np.where(number + 1 == count, end, start + (number + 1) / count * (end - start))
    return np.stack([start + number / count * (end - start), last], axis=1)


def _thinned(parts: Floats, detail: float, longest: float) -> Floats:
    """Join neighbouring parts, two at a time, where that moves the outline by less than `detail`."""
    while len(parts) > _FEW_PARTS:
        first, second = parts[0:-1:2], parts[1::2]
        chord, out = (second[:, 1] - first[:, 0]).T, (first[:, 1] - first[:, 0]).T
        length = lengths(chord)
        share = (np.einsum("ap,ap->p", out, chord) / (length**2 + 1e-300)).clip(0, 1)
        joined = (lengths((first[:, 1] - second[:, 0]).T) == 0) & (length < longest)
        joined = 2 * np.flatnonzero(joined & (lengths(out - share * chord) < detail))
        if len(joined) < len(parts) / 8:
            break
        parts[joined, 1] = parts[joined + 1, 1]
        parts = np.delete(parts, joined + 1, axis=0)
    return parts
