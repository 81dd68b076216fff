"""Shortest paths from many origins, by SciPy. `numba_paths` is its twin."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints

BATCH = 2_000_000  # origins times nodes that take a moment
_CALLS = 4


class Searcher:
    """`arcs` is a CSR matrix of costs, and `targets` are distinct nodes.

    A path may cost no more than the ceiling of its last node. The ceilings must never cut the shortest path to a
    target that is within its own.
    """

    def __init__(self, arcs: Any, ceilings: Floats, targets: Ints) -> None:
        self._arcs, self._targets, self._ceilings = arcs, targets, ceilings[targets]

    def reached(self, origins: Ints, limits: Floats) -> tuple[Ints, Ints, Floats]:
        """The pairs within the origins' finite limits: a position among those, one among the targets, and the cost."""
        from scipy.sparse.csgraph import dijkstra

        parts, reach = [], max(self._ceilings.max(), 0.0)
        # One call has one limit, so it takes origins whose limits are alike.
        for rows in np.array_split(np.argsort(limits, kind="stable"), min(len(origins), _CALLS)):
            costs = dijkstra(self._arcs, indices=origins[rows], limit=min(limits[rows[-1]], reach))[:, self._targets]
            origin, target = np.nonzero((costs <= limits[rows, None]) & (costs <= self._ceilings))
            parts.append((rows[origin], target, costs[origin, target]))
        origin, target, costs = map(np.concatenate, zip(*parts, strict=True))
        return origin, target, costs
