"""Spread the demand of cells over priced sites, in Numba. `spread_types` says what is computed.

No table of all costs is made. A ball around each block of cells rules out most sites for the whole block.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .compiling import compiled
from .spread_types import CUT, Cells, Spread, Spreader

_BLOCK = 16
_USUAL_PAIRS = 4  # of a cell
_FAR = 1e300

_Ruler = tuple[float, float, float]


def spreader(cells: Cells, sites: Floats) -> Spreader:
    return _InBlocks(cells, sites)


class _InBlocks:
    def __init__(self, cells: Cells, sites: Floats) -> None:
        coords, weights, blurs, (order, curvature, power) = cells
        ruler, sites = (float(order), float(curvature), float(power)), np.ascontiguousarray(sites)
        self._given = coords, weights, blurs, ruler, sites, _cost_ranges(coords, ruler, sites)
        self._room = _USUAL_PAIRS * len(weights)

    def at(self, charges: Floats) -> Spread:
        while True:
            ids, amounts = np.empty((3, self._room), np.int64), np.empty((2, self._room))
            paid, least, loads, count = _spread(*self._given, charges, ids, amounts)
            if count <= self._room:
                (site, cell, main), (demands, mobilities) = ids[:, :count], amounts[:, :count]
                return Spread(paid, least, loads, site, cell, demands, main, mobilities)
            self._room = 2 * count


@compiled
def _measure(coords: Floats, first: int, others: Floats, other: int, order: float, chords: Floats) -> None:
    """Fills in the chords from a column of `others` to the columns of `coords` from the first on."""
    chords[:] = 0.0
    for axis in range(len(coords)):
        along, origin = coords[axis, first:], others[axis, other]
        if order == 2:
            for i in range(len(chords)):
                chords[i] += (along[i] - origin) ** 2
        else:
            for i in range(len(chords)):
                gap = abs(along[i] - origin)
                chords[i] = chords[i] + gap if order == 1 else max(chords[i], gap)
    if order == 2:
        for i in range(len(chords)):
            chords[i] = np.sqrt(chords[i])


@compiled
def _to_costs(chords: Floats, curvature: float, power: float) -> None:
    if curvature:
        for i in range(len(chords)):
            chords[i] *= 3 / (2 + np.sqrt(max(1 - curvature / 4 * chords[i] ** 2, 0.0)))
    if power == 2:
        for i in range(len(chords)):
            chords[i] *= chords[i]
    elif power != 1:
        for i in range(len(chords)):
            chords[i] **= power


@compiled
def _cost_ranges(coords: Floats, ruler: _Ruler, sites: Floats) -> Floats:
    """For each block of cells, the least and the most that any of them costs at each site."""
    (order, curvature, power), count, k = ruler, coords.shape[1], sites.shape[1]
    ranges, centre, radii = np.empty((-(-count // _BLOCK), 2, k)), np.empty((len(coords), 1)), np.empty(_BLOCK)
    for block in range(len(ranges)):
        first, low, high = block * _BLOCK, ranges[block, 0], ranges[block, 1]
        size = min(_BLOCK, count - first)
        for axis in range(len(coords)):
            centre[axis, 0] = coords[axis, first : first + size].sum() / size
        _measure(coords, first, centre, 0, order, radii[:size])
        _measure(sites, 0, centre, 0, order, high)
        radius = radii[:size].max()
        for site in range(k):
            low[site], high[site] = max(high[site] - radius, 0.0), high[site] + radius
        _to_costs(low, curvature, power)
        _to_costs(high, curvature, power)
    return ranges


@compiled
def _shortlist(ranges: Floats, charges: Floats, margin: float, near: Ints) -> int:
    """Lists in `near` the sites that may be within the margin of a cell's best, and returns their number."""
    ceiling, count = _FAR, 0
    for site in range(len(charges)):
        ceiling = min(ceiling, ranges[1, site] + charges[site])
    for site in range(len(charges)):
        near[count] = site
        count += ranges[0, site] + charges[site] <= ceiling + margin
    return count


@compiled
def _spread(
    coords: Floats,
    weights: Floats,
    blurs: Floats,
    ruler: _Ruler,
    sites: Floats,
    ranges: Floats,
    charges: Floats,
    ids: Ints,
    amounts: Floats,
) -> tuple[float, Floats, Floats, int]:
    """Fills in the pairs' `ids` and `amounts` as far as there is room. The last result is the number of pairs."""
    (order, curvature, power), k = ruler, len(charges)
    paid, least, loads, pairs = 0.0, np.full(len(weights), _FAR), np.zeros(k), 0
    near, costs, takers, odds = np.empty(k, np.int64), np.empty((k, _BLOCK)), np.empty(k, np.int64), np.empty(k)
    for block in range(len(ranges)):
        first = block * _BLOCK
        size = min(_BLOCK, len(weights) - first)
        count = _shortlist(ranges[block], charges, CUT * blurs[first : first + size].max(), near)
        for place in range(count):
            _measure(coords, first, sites, near[place], order, costs[place, :size])
            costs[place, size:] = 0.0
        _to_costs(costs[:count].reshape(-1), curvature, power)
        for place in range(count):
            for i in range(size):
                costs[place, i] += charges[near[place]]
                least[first + i] = min(least[first + i], costs[place, i])
        for cell in range(first, first + size):
            found, main, total, blur = 0, 0, 0.0, blurs[cell]
            for place in range(count):
                takers[found], odds[found] = near[place], costs[place, cell - first] - least[cell]
                found += odds[found] <= CUT * blur
            for place in range(found):
                main = takers[place] if odds[place] == 0 else main
                odds[place] = 1.0 if odds[place] == 0 else np.exp(-odds[place] / blur)
                total += odds[place]
            paid += weights[cell] * (least[cell] if found == 1 else least[cell] - blur * np.log(total))
            for place in range(found):
                demand = weights[cell] * odds[place] / total
                loads[takers[place]] += demand
                if pairs < ids.shape[1]:
                    ids[0, pairs], ids[1, pairs], ids[2, pairs] = takers[place], cell, main
                    amounts[0, pairs], amounts[1, pairs] = demand, demand / (total * blur)
                pairs += 1
    return paid, least, loads, pairs


def price_step(spread: Spread, free: Ints, overloads: Floats, damping: Floats) -> Floats:
    step: Floats = _price_step(
        spread.sites, spread.mains, spread.mobilities, len(spread.loads), free, overloads, damping
    )
    return step


@compiled
def _price_step(
    sites: Ints, mains: Ints, mobilities: Floats, k: int, free: Ints, overloads: Floats, damping: Floats
) -> Floats:
    size, slots = len(free), np.full(k, len(free))  # the sites that are not free share a last row, which is dropped
    hessian = np.zeros((size + 1, size + 1))
    for slot in range(size):
        slots[free[slot]], hessian[slot, slot] = slot, damping[slot]
    for pair in range(len(sites)):
        one, other = slots[sites[pair]], slots[mains[pair]]
        if one != other:
            hessian[one, one] += mobilities[pair]
            hessian[other, other] += mobilities[pair]
            hessian[one, other] -= mobilities[pair]
            hessian[other, one] -= mobilities[pair]
    return _eliminated(hessian, overloads.copy())


@compiled
def _eliminated(matrix: Floats, right: Floats) -> Floats:
    """Gauss's elimination of a positive definite matrix, the sparsest row first, so that it stays sparse."""
    size = len(right)
    entries, pivots, linked = np.zeros(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for row in range(size):
        for column in range(size):
            entries[row] += matrix[row, column] != 0
    for turn in range(size):
        pivots[turn] = pivot = entries.argmin()
        entries[pivot], count = 2 * size, 0
        for column in range(size):
            linked[count] = column
            count += (matrix[pivot, column] != 0) & (column != pivot)
        for row in linked[:count]:
            factor = matrix[pivot, row] / matrix[pivot, pivot]
            for column in linked[:count]:
                entries[row] += matrix[row, column] == 0
                matrix[row, column] -= factor * matrix[pivot, column]
            right[row] -= factor * right[pivot]
            matrix[row, pivot] = 0.0
            entries[row] -= 1
    solution = np.zeros(size)
    for pivot in pivots[::-1]:
        rest = right[pivot]
        for column in range(size):
            rest -= matrix[pivot, column] * solution[column]
        solution[pivot] = rest / matrix[pivot, pivot]
    return solution
