"""The proof's kernels in Numba."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..threads import share
from .compiling import compiled
from .proof_types import ARC_SERIES, CostModel, CostTable, Lists

SLOWNESS = 1.0
_BLOCK = 256  # customers, in whole tiles, that are copied side by side so that the loops over them are vectorised
_PAIRS_PER_THREAD = 300_000
_A1, _A2, _A3, _A4, _A5, _A6, _A7 = ARC_SERIES[1:]


def box_gains(
    tiles: Floats,
    model: CostModel,
    lists: Lists,
    centres: Floats,
    corners: Floats,
    sags: Floats,
    radii: Floats,
    prices: Floats,
    handicaps: Floats,
) -> tuple[Floats, Bools]:
    sums, reached = np.zeros((len(centres), 3)), np.zeros(len(lists.members), bool)
    centres, corners, sags, radii, prices = map(np.ascontiguousarray, (centres, corners, sags, radii, prices))
    by_box = centres, corners, sags, radii, prices, np.ascontiguousarray(handicaps)
    loop = partial(_box_gains, tiles, _numbers(model), *lists, *by_box, sums, reached)
    share(loop, len(centres), len(lists.members) * tiles.shape[2] // _PAIRS_PER_THREAD)
    return sums, reached


def cost_table(tiles: Floats, model: CostModel, lists: Lists, places: Floats, handicaps: Floats) -> CostTable:
    most = len(lists.members) * tiles.shape[2] + 1
    starts, rows, costs = np.zeros(len(places) + 1, np.intp), np.empty(most, np.int32), np.empty(most, np.float32)
    places, handicaps = np.ascontiguousarray(places), np.ascontiguousarray(handicaps)
    _cost_table(tiles, _numbers(model), *lists, places, handicaps, starts, rows, costs)
    return CostTable(Lists(starts, rows[: starts[-1]]), costs[: starts[-1]])


def smooth_gains(table: CostTable, hinges: Floats, rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
    gains, loads = np.empty(len(rows)), np.empty(len(rows))
    _smooth_gains(*table.customers, table.costs, hinges, rows, prices, gains, loads)
    return gains, loads


def smooth_service(table: CostTable, hinges: Floats, rows: Ints, prices: Floats, shares: Floats) -> Floats:
    served = np.zeros(len(hinges))
    _smooth_service(*table.customers, table.costs, hinges, rows, prices, shares, served)
    return served


def _numbers(model: CostModel) -> tuple[float, float, float]:
    return min(model.metric.order, 3.0), float(model.bend), float(model.power)  # fast arithmetic knows no infinity


@compiled
def _measure(
    tiles: Floats, model: tuple[float, float, float], members: Ints, centre: Floats, work: Floats, found: Floats
) -> int:
    """Copy the tiles to `work`, with the chords' subgradients for coordinates. `found` gets chord, cost and slope."""
    order, bend, power = model
    size: int = tiles.shape[2]
    count = len(members) * size
    for member in range(len(members)):
        tile, first = members[member], np.uintp(member * size)
        for field in range(6):
            for i in range(np.uintp(size)):
                work[field, first + np.uintp(i)] = tiles[tile, field, i]
    xs, ys, zs, chords, costs, slopes = work[0], work[1], work[2], found[0], found[1], found[2]
    x0, y0, z0 = centre[0], centre[1], centre[2]
    if order == 2:
        for i in range(count):
            x, y, z = x0 - xs[i], y0 - ys[i], z0 - zs[i]
            chords[i] = np.sqrt(x * x + y * y + z * z)
            inverse = 1 / max(chords[i], 1e-150)
            xs[i], ys[i], zs[i] = x * inverse, y * inverse, z * inverse
    else:
        for i in range(count):
            x, y, z = x0 - xs[i], y0 - ys[i], z0 - zs[i]
            on_x = order == 1 or abs(x) >= max(abs(y), abs(z))
            on_y = order == 1 or (not on_x and abs(y) >= abs(z))
            on_z = order == 1 or not (on_x or on_y)
            xs[i], ys[i], zs[i] = np.sign(x) * on_x, np.sign(y) * on_y, np.sign(z) * on_z
            chords[i] = xs[i] * x + ys[i] * y + zs[i] * z
    for i in range(count):
        s = bend * chords[i] * chords[i]
        costs[i] = chords[i] * (1 + s * (_A1 + s * (_A2 + s * (_A3 + s * (_A4 + s * (_A5 + s * (_A6 + s * _A7)))))))
        tail = 9 * _A4 + s * (11 * _A5 + s * (13 * _A6 + s * 15 * _A7))
        slopes[i] = 1 + s * (3 * _A1 + s * (5 * _A2 + s * (7 * _A3 + s * tail)))
    if power != 1:
        for i in range(count):
            lowered = costs[i] if power == 2 else costs[i] ** (power - 1)
            costs[i] *= lowered
            slopes[i] *= power * lowered
    return count


@compiled
def _box_gains(
    tiles: Floats,
    model: tuple[float, float, float],
    starts: Ints,
    members: Ints,
    centres: Floats,
    corners: Floats,
    sags: Floats,
    radii: Floats,
    prices: Floats,
    handicaps: Floats,
    sums: Floats,
    reached: Bools,
    start: int,
    stop: int,
) -> None:
    size, power = tiles.shape[2], model[2]
    work, found, at_corners = np.empty((6, _BLOCK)), np.empty((4, _BLOCK)), np.empty(8)
    xs, ys, zs, weights, worth, reach = work[0], work[1], work[2], work[3], work[4], work[5]
    chords, costs, slopes, least = found[0], found[1], found[2], found[3]
    for box in range(start, stop):
        radius, price, gain, load = radii[box], prices[box] + handicaps[box, 0], 0.0, 0.0
        least_handicap = handicaps[box, 1]
        for corner in range(8):
            at_corners[corner] = 0.0
        for first in range(starts[box], starts[box + 1], _BLOCK // size):
            last = min(first + _BLOCK // size, starts[box + 1])
            count = _measure(tiles, model, members[first:last], centres[box], work, found)
            for i in range(count):
                surplus = worth[i] - price - costs[i]
                gain += weights[i] * max(surplus, 0.0)
                load += weights[i] * (surplus > 0)
            if corners.shape[1] == 0:
                continue
            for i in range(count):
                least[i] = max(chords[i] - radius, 0.0)
                reach[i] -= least_handicap
                weights[i] *= least[i] < reach[i]
            for member in range(last - first):
                for i in range(member * size, (member + 1) * size):
                    if least[i] < reach[i]:
                        reached[first + member] = True
                        break
            if power != 1:
                for i in range(count):
                    if chords[i] <= 2 * radius:
                        least[i] **= power
            x, y, z = sags[box, 0], sags[box, 1], sags[box, 2]
            for i in range(count):
                far = chords[i] > 2 * radius
                slopes[i] *= far
                sunk = slopes[i] * min(xs[i] * x + ys[i] * y + zs[i] * z, 0.0)
                worth[i] -= price + sunk + (costs[i] if far else least[i])
            for corner in range(corners.shape[1]):
                x, y, z, total = corners[box, corner, 0], corners[box, corner, 1], corners[box, corner, 2], 0.0
                rise = handicaps[box, 2 + corner] - handicaps[box, 0]
                for i in range(count):
                    total += weights[i] * max(worth[i] - rise - slopes[i] * (xs[i] * x + ys[i] * y + zs[i] * z), 0.0)
                at_corners[corner] += total
        sums[box, 0], sums[box, 1] = gain, load
        for corner in range(8):
            sums[box, 2] = max(sums[box, 2], at_corners[corner])


@compiled
def _cost_table(
    tiles: Floats,
    model: tuple[float, float, float],
    starts: Ints,
    members: Ints,
    places: Floats,
    handicaps: Floats,
    table_starts: Ints,
    rows: Ints,
    costs: Floats,
) -> None:
    size, filled = tiles.shape[2], 0
    work, found = np.empty((6, _BLOCK)), np.empty((4, _BLOCK))
    for place in range(len(places)):
        for first in range(starts[place], starts[place + 1], _BLOCK // size):
            last = min(first + _BLOCK // size, starts[place + 1])
            _measure(tiles, model, members[first:last], places[place], work, found)
            for member in range(last - first):
                for i in range(size):
                    rows[filled] = members[first + member] * size + i
                    costs[filled] = found[1, member * size + i] + handicaps[place]
                    filled += costs[filled] < work[4, member * size + i]
        table_starts[place + 1] = filled


@compiled
def _smooth_gains(
    starts: Ints, members: Ints, costs: Floats, hinges: Floats, rows: Ints, prices: Floats, gains: Floats, loads: Floats
) -> None:
    for row in range(len(rows)):
        gain = load = 0.0
        for entry in range(np.uintp(starts[rows[row]]), np.uintp(starts[rows[row] + 1])):
            customer = np.uintp(members[entry])
            surplus = hinges[customer, 0] - costs[entry] - prices[row]
            served = min(max(surplus * hinges[customer, 2], 0.0), 1.0)
            load += served * hinges[customer, 3]
            gain += served * hinges[customer, 3] * (surplus - served * hinges[customer, 1])
        gains[row], loads[row] = gain, load


@compiled
def _smooth_service(
    starts: Ints, members: Ints, costs: Floats, hinges: Floats, rows: Ints, prices: Floats, shares: Floats, out: Floats
) -> None:
    for row in range(len(rows)):
        for entry in range(np.uintp(starts[rows[row]]), np.uintp(starts[rows[row] + 1])):
            customer = np.uintp(members[entry])
            surplus = hinges[customer, 0] - costs[entry] - prices[row]
            out[customer] += shares[row] * min(max(surplus * hinges[customer, 2], 0.0), 1.0)
