"""Balance the flows of a transport problem, in Numba. `numpy_flows` is its twin, and takes the same steps."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints
from .compiling import strictly_compiled
from .flow_types import ROUNDING, Flows

_Members = tuple[Ints, Ints]  # a row of customers for each site, the last customer aside, and how many are in each
_Arcs = tuple[Floats, Bools]  # the least that a unit of a row's site costs more at a column's, and which rows are known


@strictly_compiled
def balance(flows: Flows, tie: float, work: float) -> tuple[int, int]:
    (count, k), excess = flows.costs.shape, flows.excess
    members, arcs = _members(flows.amounts), (np.empty((k, k)), np.zeros(k, np.bool_))
    path, visits, pushes = np.empty(k, np.int64), 0, 0
    movers, movable, ends = np.empty(count + k, np.int64), np.empty(count + k), np.zeros(k, np.int64)
    while excess.max() > flows.negligible and excess.min() < -flows.negligible:
        if visits * (4 * k + 50) + pushes * count > work:
            break
        steps, visited = _shortest(flows, members, arcs, path)
        amount = min(excess[path[steps]], -excess[path[0]])
        for step in range(steps):
            first = ends[step]
            if first + count >= len(movers):
                movers, movable = np.concatenate((movers, movers)), np.concatenate((movable, movable))
            found, total = _movers(flows, members, path[step + 1], path[step], tie, movers[first:], movable[first:])
            ends[step + 1], amount = first + found, min(amount, total)
        for step in range(steps - 1, -1, -1):
            first, end = ends[step], ends[step + 1]
            _move(flows, members, arcs, path[step + 1], path[step], movers[first:end], movable[first:end], amount)
        excess[path[steps]] -= amount
        excess[path[0]] += amount
        visits, pushes = visits + visited, pushes + steps
    return visits, pushes


@strictly_compiled
def _members(amounts: Floats) -> _Members:
    k, count = len(amounts), amounts.shape[1] - 1
    rows, sizes = np.empty((k, count), np.int32), np.zeros(k, np.int64)
    for site in range(k):
        for row in range(count):
            if amounts[site, row] > 0:
                rows[site, sizes[site]] = row
                sizes[site] += 1
    return rows, sizes


@strictly_compiled
def _lower(arcs: Floats, costs: Floats, own: float) -> None:
    for other in range(len(arcs)):
        loss = costs[other] - own
        arcs[other] = loss if loss < arcs[other] else arcs[other]


@strictly_compiled
def _shortest(flows: Flows, members: _Members, arcs: _Arcs, path: Ints) -> tuple[int, int]:
    """Fills in the path backwards, from a site with room to the fullest. Returns its steps, and the sites visited."""
    costs, amounts, prices, excess, most_spare, negligible, greatest_cost = flows
    (losses, known), k, source = arcs, len(prices), int(excess.argmax())
    tentative, previous, reached = np.full(k, np.inf), np.full(k, source), np.full(k, np.inf)
    site, length, visits, noise = source, 0.0, 0, ROUNDING * (greatest_cost + prices.max())
    while excess[site] >= -negligible:
        if not known[site]:
            losses[site], known[site] = np.inf, True
            for row in members[0][site, : members[1][site]]:
                _lower(losses[site], costs[row], costs[row, site])
        reached[site], has_spare, nearest, least = length, amounts[site, -1] > 0, -1, np.inf
        for other in range(k):
            if reached[other] == np.inf:
                loss = losses[site, other]
                if has_spare and loss > 0 and most_spare[other] - amounts[other, -1] > negligible:
                    loss = 0.0
                onward = length + max(loss + (prices[other] - prices[site]), 0.0)
                if onward < tentative[other] - noise:
                    tentative[other], previous[other] = onward, site
                if tentative[other] < least:
                    nearest, least = other, tentative[other]
        if nearest < 0:
            raise FloatingPointError("No path leads to a site with room.")
        site, length, visits = nearest, least, visits + 1
    for other in range(k):
        prices[other] += max(length - reached[other], 0.0)
    path[0], steps = site, 0
    while path[steps] != source:
        path[steps + 1] = previous[path[steps]]
        steps += 1
    return steps, visits


@strictly_compiled
def _movers(
    flows: Flows, members: _Members, giver: int, taker: int, tie: float, movers: Ints, movable: Floats
) -> tuple[int, float]:
    """Fills in the customers who lose least, in order, and their amounts. Returns their number and their total."""
    costs, amounts, rows = flows.costs, flows.amounts, members[0][giver, : members[1][giver]]
    room = flows.most_spare[taker] - amounts[taker, -1]
    spare, losses = min(amounts[giver, -1], room if room > flows.negligible else 0.0), np.empty(len(rows) + 1)
    for place, row in enumerate(rows):
        losses[place] = costs[row, taker] - costs[row, giver]
    losses[-1], found, total = 0.0, 0, 0.0
    losses = losses[: len(rows) + (spare > 0)]
    most = losses.min() + tie
    for place in range(len(losses)):
        if losses[place] <= most:
            losses[found], movers[found] = losses[place], rows[place] if place < len(rows) else len(costs)
            found += 1
    _sort(losses[:found], movers)
    for place in range(found):
        movable[place] = amounts[giver, movers[place]] if movers[place] < len(costs) else spare
        total += movable[place]
    return found, total


@strictly_compiled
def _sort(keys: Floats, rows: Ints) -> None:
    """Shell's sort by key and then by row. Numba's own sorts take seconds to compile."""
    gap = len(keys)
    while gap > 1:
        gap = gap // 3 + 1
        for start in range(gap, len(keys)):
            key, row, place = keys[start], rows[start], start
            while place >= gap and (keys[place - gap], rows[place - gap]) > (key, row):
                keys[place], rows[place] = keys[place - gap], rows[place - gap]
                place -= gap
            keys[place], rows[place] = key, row


@strictly_compiled
def _move(
    flows: Flows, members: _Members, arcs: _Arcs, giver: int, taker: int, movers: Ints, movable: Floats, amount: float
) -> None:
    costs, amounts, (rows, sizes), (losses, known), before = flows.costs, flows.amounts, members, arcs, 0.0
    for place, row in enumerate(movers):
        part = movable[place] if before + movable[place] <= amount else min(amount - before, movable[place])
        before += movable[place]
        if part <= 0:
            break
        if row < len(costs) and amounts[taker, row] <= 0:
            rows[taker, sizes[taker]] = row
            sizes[taker] += 1
            _lower(losses[taker], costs[row], costs[row, taker])
        amounts[giver, row] -= part
        amounts[taker, row] += part
    kept = 0
    for row in rows[giver, : sizes[giver]]:
        rows[giver, kept] = row
        kept += amounts[giver, row] > 0
    known[giver] &= kept == sizes[giver]
    sizes[giver] = kept
