"""Cells in place of customers, and candidates in place of free sites."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints, lengths
from .cells import CellTree
from .space import Space


def off_chart(space: Space, places: Floats) -> Floats:
    """Rows of the chart in the space's coordinates. Means of unit vectors are first raised to the sphere."""
    if space.spherical:
        places = places / np.maximum(lengths(places.T), 1e-300)[:, None]
    return space.from_chart(places)


def merged(space: Space, points: Floats, weights: Floats, count: int) -> tuple[Floats, Floats]:
    """Rows of points and their weights: about `count` cells, or the customers themselves if they are few."""
    if len(weights) <= 1.25 * count:
        return points, weights
    coords = space.chart_customers() if points is space.points else space.to_chart(points).T
    means, totals = CellTree(coords, weights).cells(count)
    return off_chart(space, means.T), totals


class CandidateIndex:
    """Points that may become sites, searchable by place."""

    def __init__(self, space: Space, points: Floats) -> None:
        from scipy.spatial import cKDTree

        self.space, self.points = space, points
        self._tree = cKDTree(space.to_chart(points))

    def nearest(self, places: Floats, count: int) -> Ints:
        """For each place, the rows of up to `count` candidates, nearest first."""
        count = min(count, len(self.points))
        order = self.space.metric.order
        rows: Ints = self._tree.query(self.space.to_chart(places), k=count, p=order)[1]
        return rows.reshape(len(places), count)

    def distinct_near(self, places: Floats, taken: Ints | None = None) -> Ints:
        """For each place in turn, the nearest candidate that is not `taken`, and that no earlier place took."""
        rows = self.nearest(places, 1)[:, 0]
        is_taken = np.zeros(len(self.points), bool)
        if taken is not None:
            is_taken[taken] = True
        for place, count in enumerate(np.arange(len(places)) + np.count_nonzero(is_taken)):
            if is_taken[rows[place]]:
                near = self.nearest(places[place, None], count + 1)[0]
                rows[place] = near[is_taken[near].argmin()]
            is_taken[rows[place]] = True
        return rows
