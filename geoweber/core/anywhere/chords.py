"""Straight lines through space, which stand in for the true distances wherever many are needed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, cast

import numpy as np

from ..arrays import Floats, Ints
from ..distances import Pairs, row_blocks
from ..kernels import Kernels
from ..space import Space

_FEW_SITES = 24  # for these a full table is quicker than a tree


class Chords(Space):
    """Its points and sites are Cartesian, as `Cover.embed` gives them. In a plane its distances are the true ones."""

    pair_work = 2.0

    @cached_property
    def rows(self) -> Floats:
        return np.ascontiguousarray(self.points)

    @cached_property
    def _tree(self) -> Any:
        return _tree_of(self.rows)

    def table(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        from scipy.spatial.distance import cdist

        table: Floats = cdist(points, sites, {"manhattan": "cityblock"}.get(self.metric.name, self.metric.name))
        return table

    def to_assigned(self, sites: Floats, labels: Ints) -> Floats:
        # Added in the order in which `table` adds them, so that a pair has one distance to the last digit.
        x, y, z = np.abs(self.points - sites[labels]).T
        if self.metric.is_round:
            return cast(Floats, np.sqrt(x * x + y * y + z * z))
        return cast(Floats, x + y + z if self.metric.is_sum_over_axes else np.maximum(np.maximum(x, y), z))

    def nearest(self, sites: Floats, kernels: Kernels | None = None) -> Ints:
        if len(sites) > _FEW_SITES:
            labels: Ints = _tree_of(sites).query(self.rows, p=self.metric.order)[1]
            return labels
        blocks = [self.rows[rows[0] : rows[-1] + 1] for rows in row_blocks(np.arange(len(self)), len(sites))]
        return np.concatenate([self.table(block, sites).argmin(axis=1) for block in blocks])

    def nearest_two(self, sites: Floats) -> tuple[Floats, Floats]:
        """How far each customer's nearest site is, and the next. That is infinite if there is no other."""
        first, second = _tree_of(sites).query(self.rows, k=2, p=self.metric.order)[0].T
        # The tree may round otherwise than `table`.
        return first * (1 + 1e-12), second

    def to_nearest(self, places: Floats) -> Floats:
        """From each of these places to the nearest customer."""
        distances: Floats = self._tree.query(places, p=self.metric.order)[0]
        return distances

    def around(self, place: Floats, radius: float) -> Ints:
        """The customers within a radius of one place."""
        return np.flatnonzero(self.table(place[None], self.rows)[0] <= radius)

    def within(self, sites: Floats, radii: Floats) -> Iterator[Pairs]:
        """A block of neighbours is measured only against the sites that may be in its reach."""
        order = self._tree.indices
        for rows in row_blocks(order[radii[order] >= 0], max(len(sites), 1000)):
            points = self.rows[rows]
            reach = (self.table(points[:1], points)[0] + radii[rows]).max() * (1 + 1e-9)
            near = np.flatnonzero(self.table(points[:1], sites)[0] <= reach)
            block = self.table(points, sites[near])
            row, column = np.nonzero(block <= radii[rows, None])
            yield Pairs(rows[row], near[column], block[row, column])

    def pairs(self, sites: Floats, radii: Floats) -> tuple[Ints, Ints]:
        """The rows and the columns of all the pairs `within` the radii."""
        none, batches = np.zeros(0, np.intp), list(self.within(sites, radii))
        rows = np.concatenate([none, *(batch.rows for batch in batches)])
        return rows, np.concatenate([none, *(batch.columns for batch in batches)])

    def far_apart(self, first: Floats, count: int, apart: float = 0.0) -> tuple[Ints, Floats]:
        """Up to `count` customers, each the furthest from those before it, while that is more than `apart`.

        `first` is how far each counts as being to begin with. Also returns how far each was when it was taken.
        """
        rows: list[int] = []
        gaps, distances = [], first
        while len(rows) < count and distances[row := int(distances.argmax())] > apart:
            rows.append(row)
            gaps.append(distances[row])
            distances = np.minimum(distances, self.table(self.rows[row, None], self.rows)[0])
        return np.array(rows, np.intp), np.array(gaps)


def _tree_of(points: Floats) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False)
