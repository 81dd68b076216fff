"""The kernels of the discrete engine in vectorised NumPy."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints, group_rows, ranges
from .table import Table

_ENTRY_WORK = 6  # an entry takes this many times as long as in compiled code
_RANK_WORK = 15_000  # the calls for one item of each knapsack
_DENSE = 4  # cells of an array that are as quick to scan as one entry is to sort


def _below(table: Table, limits: Floats) -> tuple[Ints, Ints, Floats]:
    """How many entries of each row are below its limit, and the columns and costs of those entries."""
    starts = table.starts[:-1]
    counts = table.keys.searchsorted(np.arange(len(limits)) + 1j * limits) - starts
    entries = ranges(starts, counts)
    return counts, table.columns.take(entries), table.costs.take(entries)


def _open_below(table: Table, chosen: Ints, limits: Floats) -> tuple[Ints, Ints, Floats]:
    """The rows, slots and costs of the entries of these columns that are below their rows' limits."""
    starts, rows, costs = table.by_column
    sizes = starts[chosen + 1] - starts[chosen]
    entries = ranges(starts[chosen], sizes)
    rows, costs = rows.take(entries), costs.take(entries)
    below = np.flatnonzero(costs < limits.take(rows))
    return rows.take(below), np.arange(len(chosen)).repeat(sizes).take(below), costs.take(below)


def two_cheapest(table: Table, chosen: Ints, limits: Floats) -> tuple[Ints, Floats]:
    rows, slots, costs = _open_below(table, chosen, limits)
    best, paid = np.full((2, len(limits)), len(chosen)), np.array([limits, limits])
    order, starts = group_rows(rows, len(limits))
    slots, costs, sizes = slots.take(order), costs.take(order), np.diff(starts)
    filled = np.flatnonzero(sizes)
    for rank in (0, 1) if len(filled) else ():
        least = np.minimum.reduceat(costs, starts[filled])
        winners = np.flatnonzero(costs == least.repeat(sizes[filled]))
        winners, found = winners[winners.searchsorted(starts[filled])], least < np.inf
        best[rank, filled[found]], paid[rank, filled[found]] = slots[winners[found]], least[found]
        costs[winners] = np.inf
    return best, paid


def swap_terms(table: Table, slots: Ints, costs: Floats, k: int) -> tuple[Floats, Ints, Ints, Floats, int]:
    first, second = costs
    counts, columns, below = _below(table, second)
    kept = np.maximum(below, first.repeat(counts))
    gains = np.bincount(columns, kept - below, table.width).astype(np.float64)
    places, spared = (slots * table.width).repeat(counts) + columns, second.repeat(counts) - kept
    if k * table.width <= _DENSE * len(places):
        sums = np.bincount(places, spared)
        places = np.flatnonzero(sums)
        sums = sums[places]
    else:
        places, inverse = np.unique(places, return_inverse=True)
        sums = np.bincount(inverse, spared)
    starts = places.searchsorted(np.arange(k + 1) * table.width)
    end = starts[-1]
    return gains, starts, places[:end] % table.width, sums[:end].astype(np.float64), _ENTRY_WORK * len(columns)


def takings(table: Table, bids: Floats) -> tuple[Floats, int]:
    counts, columns, costs = _below(table, bids)
    sums = np.bincount(columns, bids.repeat(counts) - costs, table.width).astype(np.float64)
    return sums, _ENTRY_WORK * (len(columns) + 8 * len(bids))


def times_served(table: Table, bids: Floats, chosen: Ints) -> Ints:
    return np.bincount(_open_below(table, chosen, bids)[0], minlength=len(bids))


def sums_by_owner(
    starts: Ints, rows: Ints, columns: Ints, owners: Ints, amounts: Floats, count: int
) -> tuple[Floats, int]:
    sizes = starts[columns + 1] - starts[columns]
    members = rows.take(ranges(starts[columns], sizes))
    places = (np.arange(len(columns)) * count).repeat(sizes) + owners.take(members)
    sums = np.bincount(places, amounts.take(members), len(columns) * count).astype(np.float64)
    return sums.reshape(-1, count), _ENTRY_WORK * len(members)


def best_loads(starts: Ints, sizes: Ints, gains: Floats, rooms: Ints) -> tuple[Floats, Bools, int]:
    counts, loads = np.diff(starts), np.arange(rooms.max(initial=0) + 1)
    best, steps = np.zeros((len(rooms), len(loads))), []
    for rank in range(counts.max(initial=0)):
        sacks = np.flatnonzero(counts > rank)
        items, before = starts[sacks] + rank, best[sacks]
        lighter = loads - sizes[items, None]
        with_it = best.take(lighter + sacks[:, None] * len(loads), mode="clip") + gains[items, None]
        better = (with_it > before) & (lighter >= 0)
        best[sacks] = np.where(better, with_it, before)
        steps.append((sacks, items, better))
    taken, left = np.zeros(len(sizes), bool), rooms.copy()
    for sacks, items, better in reversed(steps):
        taken[items] = better[np.arange(len(sacks)), left[sacks]]
        left[sacks] -= taken[items] * sizes[items]
    return best[np.arange(len(rooms)), rooms], taken, 3 * len(sizes) * len(loads) + _RANK_WORK * len(steps)
