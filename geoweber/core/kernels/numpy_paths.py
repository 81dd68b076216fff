"""Shortest paths from many origins, by SciPy. `numba_paths` is its twin."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints

BATCH = 4_000_000  # origins times nodes that take a moment


def reached(arcs: Any, origins: Ints, limits: Floats, ceilings: Floats, targets: Ints) -> tuple[Ints, Ints, Floats]:
    """The pairs whose cost is within both the origin's limit and the node's ceiling: two positions, and that cost.

    `arcs` is a CSR matrix of costs, and `targets` are distinct nodes. Limits are finite. The ceilings must never
    cut a shortest path to a target that is within its own.
    """
    from scipy.sparse.csgraph import dijkstra

    costs = dijkstra(arcs, indices=origins, limit=max(min(limits.max(), ceilings.max()), 0.0))[:, targets]
    origin, target = np.nonzero((costs <= limits[:, None]) & (costs <= ceilings[targets]))
    return origin, target, costs[origin, target]
