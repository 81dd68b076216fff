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

BATCH = 16_000_000

_NODES_PER_THREAD = 200_000
_STEP = 2  # usual arcs, by which the threshold rises
_FAR = 1e300


def reached(arcs: Any, origins: Ints, limits: Floats, ceilings: Floats, targets: Ints) -> tuple[Ints, Ints, Floats]:
    slots = np.full(len(ceilings), -1, np.int32)
    slots[targets] = np.arange(len(targets), dtype=np.int32)
    origins, limits = origins.astype(np.int64), limits.astype(np.float64)
    step = _STEP * float(arcs.data[:: len(arcs.data) // 1000 + 1].mean()) if len(arcs.data) else 1.0
    counts, runs = np.zeros(len(origins), np.int64), {}

    def search(start: int, stop: int) -> None:
        room = (stop - start) * len(targets) + 1  # only the pages that are written take memory
        found, costs, mine = np.empty(room, np.int64), np.empty(room), slice(start, stop)
        graph = arcs.indptr, arcs.indices, arcs.data
        total = _search_each(*graph, origins[mine], limits[mine], ceilings, step, slots, found, costs, counts[mine])
        runs[start] = found[:total], costs[:total]

    share(search, len(origins), min(len(origins) * len(ceilings) // _NODES_PER_THREAD, len(origins) // 4))
    found, costs = (np.concatenate(parts) for parts in zip(*(runs[start] for start in sorted(runs)), strict=True))
    return np.repeat(np.arange(len(origins)), counts), found, costs


@compiled
def _search_each(
    starts: Ints,
    heads: Ints,
    lengths: Floats,
    origins: Ints,
    limits: Floats,
    ceilings: Floats,
    step: float,
    slots: Ints,
    found: Ints,
    costs: Floats,
    counts: Ints,
) -> int:
    best, waiting = np.full(len(slots), _FAR), np.zeros(len(slots), np.bool_)
    work = np.empty((3, len(slots) + 1), np.uint32)
    total = 0
    for position in range(len(origins)):
        first = total
        count = _search(
            starts, heads, lengths, origins[position], limits[position], ceilings, step, best, waiting, work
        )
        for node in work[0, :count]:
            found[total], costs[total], best[node] = slots[node], best[node], _FAR
            total += slots[node] >= 0
        counts[position] = total - first
    return total


@compiled
def _search(
    starts: Ints,
    heads: Ints,
    lengths: Floats,
    origin: int,
    limit: float,
    ceilings: Floats,
    step: float,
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
