"""The kernels of the discrete engine in vectorised NumPy."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, ranges
from .table import Table

_ENTRY_WORK = 6  # an entry takes this many times as long as in compiled code
_DENSE = 4  # cells of an array that are as quick to scan as one entry is to sort


def _below(table: Table, limits: Floats) -> tuple[Ints, Ints, Floats]:
    """How many entries of each row are below its limit, and the columns and costs of those entries."""
    starts = table.starts[:-1]
    counts = table.keys.searchsorted(np.arange(len(limits)) + 1j * limits) - starts
    entries = ranges(starts, counts)
    return counts, table.columns.take(entries), table.costs.take(entries)


def _entries_of(table: Table, chosen: Ints, limits: Floats) -> Ints:
    """Those of these columns that are below their rows' limits."""
    order, starts = table.by_column
    entries = order.take(ranges(starts[chosen], starts[chosen + 1] - starts[chosen]))
    below: Ints = entries[table.costs.take(entries) < limits.take(table.rows.take(entries))]
    return below


def two_cheapest(table: Table, chosen: Ints, limits: Floats) -> tuple[Ints, Floats]:
    slot_of = np.zeros(table.width, np.intp)
    slot_of[chosen] = np.arange(len(chosen))
    entries = np.sort(_entries_of(table, chosen, limits))
    starts = entries.searchsorted(table.starts)
    slots, costs = np.full((2, len(limits)), len(chosen)), np.array([limits, limits])
    for rank in (0, 1):
        rows = np.flatnonzero(starts[:-1] + rank < starts[1:])
        found = entries[starts[rows] + rank]
        slots[rank, rows], costs[rank, rows] = slot_of[table.columns[found]], table.costs[found]
    return slots, costs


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
    return np.bincount(table.rows.take(_entries_of(table, chosen, bids)), minlength=len(bids))


def sums_by_owner(
    starts: Ints, rows: Ints, columns: Ints, owners: Ints, amounts: Floats, count: int
) -> tuple[Floats, int]:
    sizes = starts[columns + 1] - starts[columns]
    members = rows.take(ranges(starts[columns], sizes))
    places = (np.arange(len(columns)) * count).repeat(sizes) + owners.take(members)
    sums = np.bincount(places, amounts.take(members), len(columns) * count).astype(np.float64)
    return sums.reshape(-1, count), _ENTRY_WORK * len(members)
