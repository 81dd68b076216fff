"""The part of the bound that needs a proof: how much new sites can gain, wherever they stand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.proof_types import Lists
from .demand import Gain
from .prices import charges
from .quadtree import Generation
from .supply import Supply

_DEEPEST = 44  # generations; the middles of smaller boxes would be rounded
_MOST_LISTED = 6_000_000  # tiles, in the lists of the boxes that are split at once
_MOST_SPLIT = 100_000
_HURRIED = 3e8  # work that is still done after a stop, as a search that ends at its root proves nothing


@dataclass(frozen=True, eq=False)
class Places:
    points: Floats
    gains: Floats
    prices: Floats  # of their capacity

    def take(self, rows: Ints) -> Places:
        return Places(self.points[rows], self.gains[rows], self.prices[rows])

    @classmethod
    def joined(cls, parts: list[Places]) -> Places:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("points", "gains", "prices")))


@dataclass(frozen=True, eq=False)
class Peak:
    most: float  # proven: the new sites gain no more together
    seen: Places  # on the way


def find_peak(gain: Gain, supply: Supply, floor: float, tolerance: float, share: float = 0.0) -> Peak:
    """Split boxes until none may gain much more than the best place that was seen.

    `floor` is a gain that some place is known to have, and hills above it are explored too. "Much" is `tolerance`
    plus a `share` of the height above the floor. These steer only the effort: the result holds whatever they are.
    """
    budget = gain.demand.budget
    hurried_until = budget.spent + _HURRIED
    generation = supply.tree.top(gain.demand.points, gain.reach)
    lists, prices = gain.lists(generation.boxes), np.zeros(len(generation.boxes))
    slack = supply.tree.cover.slack(gain.demand.points, gain.reach)
    inherited = np.full(len(prices), np.inf)
    best, seen = floor, [Places(np.empty((0, 3)), np.empty(0), np.empty(0))]
    final_limits, final_room = [np.zeros(0)], [np.zeros(0)]
    for depth in range(_DEEPEST + 1):
        if len(generation.boxes) == 0:
            break
        budget.spend(0, generation.calls)
        places, limits, lists, prices = _measured(gain, supply, generation, lists, prices, floor, tolerance)
        limits = np.minimum(limits, inherited)
        seen.append(places)
        best = max(best, supply.last_chosen(places.gains))
        margin = tolerance + share * (best - floor)
        unexplored = (limits > floor + margin) & (places.gains - floor < (limits - floor) / 2)
        live = ((limits > best + margin) & (limits > places.gains + tolerance / 2)) | unexplored
        live &= generation.boxes.radii > slack  # smaller ones would tell nothing more
        rows = _affordable(np.flatnonzero(live), limits, lists)
        if depth == _DEEPEST or (budget.spent > hurried_until and budget.is_over(1.5)):
            rows = rows[:0]
        final_limits.append(np.delete(limits, rows))
        final_room.append(np.delete(generation.room, rows))
        if len(rows) == 0:
            break
        generation, parents = generation.children(rows)
        lists, prices, inherited = lists.take(parents), prices[parents], limits[parents]
    return Peak(supply.most(np.concatenate(final_limits), np.concatenate(final_room)), Places.joined(seen))


def _measured(
    gain: Gain, supply: Supply, generation: Generation, lists: Lists, prices: Floats, floor: float, tolerance: float
) -> tuple[Places, Floats, Lists, Floats]:
    """The boxes' places, a limit on the gain in each box, the tiles that reach it, and its price."""
    boxes, capacity = generation.boxes, supply.capacity
    charged: Floats | float = 0.0
    if capacity < np.inf:
        prices = gain.at(boxes.centres, capacity, prices, tolerance / 4, floor / 2, lists, supply.min_load)[1]
        charged = charges(prices, capacity, supply.min_load)
    sums, reached = gain.in_boxes(boxes, lists, prices)
    gains, limits, lists = sums[:, 0] + charged, sums[:, 2] + charged, lists.where(reached)
    apart = np.flatnonzero((generation.places != boxes.centres).any(axis=1))
    gains[apart] = 0.0
    if len(apart := apart[limits[apart] > 0.9 * floor]):
        near = lists.take(apart)
        gains[apart] = gain.at(
            generation.places[apart], capacity, prices[apart], tolerance / 4, floor / 2, near, supply.min_load
        )[0]
    return Places(generation.places, gains, prices), limits, lists, prices


def _affordable(rows: Ints, limits: Floats, lists: Lists) -> Ints:
    """As many of the highest boxes as there is memory to split. The others' limits stand as they are."""
    if len(rows) <= _MOST_SPLIT and len(lists.members) <= _MOST_LISTED:
        return rows
    rows = rows[np.argsort(-limits[rows], kind="stable")[:_MOST_SPLIT]]
    return rows[np.cumsum(lists.counts[rows]) <= _MOST_LISTED]
