"""The kernels of the discrete engine in Numba. A row is sorted, so each loop leaves it at its limit."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..threads import share
from .compiling import strictly_compiled
from .table import Table

_WORTH_THREADS = 1_000_000  # entries
_PARTS = 8  # of a sum; fixed, so that the number of threads does not change its rounding


def _columns_are_shorter(table: Table, k: int) -> bool:
    """Whether k columns have fewer entries than the rows have before their second open one."""
    return len(table.costs) * k * k < 2 * len(table.fallback) * table.width**2


def two_cheapest(table: Table, chosen: Ints, limits: Floats) -> tuple[Ints, Floats]:
    if _columns_are_shorter(table, len(chosen)):
        return _two_cheapest_by_column(*table.by_column, chosen, limits)
    return _two_cheapest(table.starts, table.columns, table.costs, table.width, chosen, limits)


@strictly_compiled
def _two_cheapest_by_column(
    starts: Ints, rows: Ints, costs: Floats, chosen: Ints, limits: Floats
) -> tuple[Ints, Floats]:
    slots, paid = np.full((2, len(limits)), len(chosen)), np.empty((2, len(limits)))
    for each in range(len(limits)):
        paid[0, each] = paid[1, each] = limits[each]
    for slot in range(len(chosen)):
        for entry in range(np.uint64(starts[chosen[slot]]), np.uint64(starts[chosen[slot] + 1])):
            row, cost = np.uint32(rows[entry]), costs[entry]
            if cost < paid[0, row]:
                slots[1, row], paid[1, row] = slots[0, row], paid[0, row]
                slots[0, row], paid[0, row] = slot, cost
            elif cost < paid[1, row]:
                slots[1, row], paid[1, row] = slot, cost
    return slots, paid


@strictly_compiled
def _two_cheapest(
    starts: Ints, columns: Ints, costs: Floats, width: int, chosen: Ints, limits: Floats
) -> tuple[Ints, Floats]:
    slot_of = np.full(width, -1, np.int32)
    for slot in range(len(chosen)):
        slot_of[chosen[slot]] = slot
    slots, paid = np.full((2, len(limits)), len(chosen)), np.empty((2, len(limits)))
    for row in range(len(limits)):
        paid[0, row] = paid[1, row] = limit = limits[row]
        rank = 0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            if costs[entry] >= limit:
                break
            slot = slot_of[np.uint32(columns[entry])]
            if slot >= 0:
                slots[rank, row], paid[rank, row] = slot, costs[entry]
                rank += 1
                if rank == 2:
                    break
    return slots, paid


def swap_terms(table: Table, slots: Ints, costs: Floats, k: int) -> tuple[Floats, Ints, Ints, Floats, int]:
    order = np.argsort(slots.astype(np.uint16) if k < 2**16 else slots, kind="stable")
    return _swap_terms(table.starts, table.columns, table.costs, table.width, slots, order, costs, k)


@strictly_compiled
def _swap_terms(
    starts: Ints, columns: Ints, costs: Floats, width: int, slots: Ints, order: Ints, paid: Floats, k: int
) -> tuple[Floats, Ints, Ints, Floats, int]:
    gains, spared = np.zeros(width), np.zeros(width)
    room = min(len(costs), (k + 1) * width)
    slot_starts, touched, sums = np.zeros(k + 1, np.int64), np.empty(room, np.int64), np.empty(room)
    position = count = work = 0
    for slot in range(k + 1):
        slot_starts[slot] = count
        while position < len(order) and slots[order[position]] == slot:
            row = order[position]
            position += 1
            first, second = paid[0, row], paid[1, row]
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                cost, column = costs[entry], np.uint32(columns[entry])
                if cost >= second:
                    break
                work += 1
                if cost < first:
                    gains[column] += first - cost
                    cost = first
                if second > first:
                    if spared[column] == 0:
                        touched[count] = column
                        count += 1
                    spared[column] += second - cost
        for term in range(slot_starts[slot], count):
            sums[term], spared[touched[term]] = spared[touched[term]], 0.0
    return gains, slot_starts, touched[:count], sums[:count], work


def takings(table: Table, bids: Floats) -> tuple[Floats, int]:
    parts = 1 if len(table.costs) < _WORTH_THREADS else _PARTS
    sums, work = np.zeros((parts, table.width)), np.zeros(parts, np.int64)
    share(partial(_takings, table.starts, table.columns, table.costs, bids, sums, work), parts, parts)
    return sums[0] if parts == 1 else sums.sum(axis=0), sum(work.tolist()) + 8 * len(bids)


@strictly_compiled
def _takings(
    starts: Ints, columns: Ints, costs: Floats, bids: Floats, sums: Floats, work: Ints, first: int, last: int
) -> None:
    for part in range(first, last):
        taken, count = sums[part], 0
        for row in range(len(bids) * part // len(work), len(bids) * (part + 1) // len(work)):
            bid = bids[row]
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                if costs[entry] >= bid:
                    break
                taken[np.uint32(columns[entry])] += bid - costs[entry]
                count += 1
        work[part] = count


def times_served(table: Table, bids: Floats, chosen: Ints) -> Ints:
    if _columns_are_shorter(table, len(chosen)):
        return _times_served_by_column(*table.by_column, bids, chosen)
    return _times_served(table.starts, table.columns, table.costs, table.width, bids, chosen)


@strictly_compiled
def _times_served_by_column(starts: Ints, rows: Ints, costs: Floats, bids: Floats, chosen: Ints) -> Ints:
    times = np.zeros(len(bids), np.int64)
    for column in chosen:
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            row = np.uint32(rows[entry])
            times[row] += costs[entry] < bids[row]
    return times


@strictly_compiled
def _times_served(starts: Ints, columns: Ints, costs: Floats, width: int, bids: Floats, chosen: Ints) -> Ints:
    is_open, times = np.zeros(width, np.uint8), np.zeros(len(bids), np.int64)
    for column in chosen:
        is_open[column] = 1
    for row in range(len(bids)):
        bid, count = bids[row], 0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            if costs[entry] >= bid:
                break
            count += is_open[np.uint32(columns[entry])]
        times[row] = count
    return times


@strictly_compiled
def sums_by_owner(
    starts: Ints, rows: Ints, columns: Ints, owners: Ints, amounts: Floats, count: int
) -> tuple[Floats, int]:
    sums, work = np.zeros((len(columns), count)), 0
    for place in range(len(columns)):
        start, stop = starts[columns[place]], starts[columns[place] + 1]
        for entry in range(np.uint64(start), np.uint64(stop)):
            row = np.uint32(rows[entry])
            sums[place, np.uint64(owners[row])] += amounts[row]
        work += stop - start
    return sums, work


@strictly_compiled
def best_loads(starts: Ints, sizes: Ints, gains: Floats, rooms: Ints) -> tuple[Floats, Bools, int]:
    sums, taken, work = np.zeros(len(rooms)), np.zeros(len(sizes), np.bool_), 0
    for sack in range(len(rooms)):
        first, count, room = starts[sack], starts[sack + 1] - starts[sack], rooms[sack]
        best = np.zeros((count + 1, room + 1))
        for rank in range(count):
            size, gain, before, after = sizes[first + rank], gains[first + rank], best[rank], best[rank + 1]
            for load in range(min(size, room + 1)):
                after[load] = before[load]
            for load in range(np.uint64(max(room + 1 - size, 0))):
                fuller = load + np.uint64(size)
                after[fuller] = max(before[fuller], before[load] + gain)
        sums[sack], work = best[count, room], work + count * (room + 20) // 3
        for rank in range(count - 1, -1, -1):
            if best[rank + 1, room] > best[rank, room]:
                taken[first + rank] = True
                room -= sizes[first + rank]
    return sums, taken, work
