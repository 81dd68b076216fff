"""Shortest paths from many origins, in Numba. `numpy_paths` is its twin, and says what is computed.

There is no heap. Nodes below a threshold are relaxed in any order, if need be again, and the others wait until the
threshold rises. The costs are Dijkstra's, at a fraction of the work for each node. Lists are always written to, and
grow only if the entry is wanted, as a processor cannot predict such branches.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..threads import share
from .compiling import compiled

BATCH = 8_000_000

_NODES_PER_THREAD = 200_000
_STEP = 2  # usual arcs, by which the threshold rises
_FAR = 1e300


class Searcher:
    def __init__(self, arcs: Any, ceilings: Floats, targets: Ints) -> None:
        self._slots, self._target_count = np.full(len(ceilings), -1, np.int32), len(targets)
        self._slots[targets] = np.arange(len(targets), dtype=np.int32)
        step = _STEP * float(arcs.data[:: len(arcs.data) // 1000 + 1].mean()) if len(arcs.data) else 1.0
        self._graph = arcs.indptr, arcs.indices, arcs.data, ceilings, step
        self._spare: list[tuple[Floats, Bools, Ints]] = []  # to make these anew takes as long as a short search

    def reached(self, origins: Ints, limits: Floats) -> tuple[Ints, Ints, Floats]:
        origins, limits = origins.astype(np.int64), limits.astype(np.float64)
        runs: list[tuple[Ints, Floats]] = [(np.empty(0, np.int64), np.empty(0))] * len(origins)

        def search(start: int, stop: int) -> None:
            scratch = self._scratch()
            for position in range(start, stop):
                count = _search(*self._graph, origins[position], limits[position], *scratch)
                runs[position] = _harvest(scratch[2][0, :count], scratch[0], self._slots, self._target_count)
            self._spare.append(scratch)

        share(search, len(origins), len(origins) * len(self._slots) // _NODES_PER_THREAD)
        found, costs = zip(*runs, strict=True)
        return np.repeat(np.arange(len(origins)), list(map(len, found))), np.concatenate(found), np.concatenate(costs)

    def _scratch(self) -> tuple[Floats, Bools, Ints]:
        try:
            return self._spare.pop()
        except IndexError:
            size = len(self._slots)
            return np.full(size, _FAR), np.zeros(size, np.bool_), np.empty((3, size + 1), np.uint32)


@compiled
def _harvest(seen: Ints, best: Floats, slots: Ints, target_count: int) -> tuple[Ints, Floats]:
    """The targets among the nodes that were seen, and their costs. It clears `best` for the next search."""
    room = min(len(seen), target_count) + 1
    found, costs, total = np.empty(room, np.int64), np.empty(room), 0
    for node in seen:
        found[total], costs[total], best[node] = slots[node], best[node], _FAR
        total += slots[node] >= 0
    return found[:total], costs[:total]


@compiled
def _search(
    starts: Ints,
    heads: Ints,
    lengths: Floats,
    ceilings: Floats,
    step: float,
    origin: int,
    limit: float,
    best: Floats,
    waiting: Bools,
    work: Ints,
) -> int:
    """Fills in `best`, lists the nodes that it reached in `work[0]`, and returns their number."""
    if limit < 0 or ceilings[origin] < 0:
        return 0
    seen, queue, due = work[0], work[1], work[2]
    seen[0], queue[0], best[origin], waiting[origin] = origin, origin, 0.0, True
    seen_count, queued, threshold = 1, 1, 0.0
    while queued:
        kept, due_count, least = 0, 0, _FAR
        for place in range(queued):
            node = queue[place]
            is_due, least = best[node] <= threshold, min(least, best[node])
            due[due_count], queue[kept] = node, node
            due_count, kept = due_count + is_due, kept + (not is_due)
        queued, threshold = kept, least + step
        for place in range(due_count):
            node = due[place]
            cost, waiting[node] = best[node], False
            for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                head, onward = np.uint32(heads[arc]), cost + lengths[arc]
                known = best[head]
                better = (onward < known) & (onward <= min(limit, ceilings[head]))
                best[head], seen[seen_count], queue[queued] = onward if better else known, head, head
                seen_count += better & (known == _FAR)
                queued += better & ~waiting[head]
                waiting[head] |= better
    return seen_count
