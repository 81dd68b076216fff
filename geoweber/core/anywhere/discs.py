"""Every set of customers that one site can have within a distance, found and proven with boxes.

A box is dropped once a known place reaches all the customers that any point of the box might. What remains is complete
for every metric, on the globe, and on any land.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..discrete.budget import CALL
from .setting import CHORD, Customers

_BLOCK = 256  # boxes; they come in an order in which neighbours are near each other
_MOST_BOXES = 12_000  # that are split at once
_DEEPEST = 40


@dataclass(frozen=True, eq=False)
class Discs:
    """Whoever a permitted site has within the distance, one row of `members` has them all."""

    places: Floats  # Cartesian
    members: Bools  # (places, customers)
    is_sure: Bools  # False for a box that was left open: its place may just miss some of its members

    def take(self, rows: Ints | Bools) -> Discs:
        return Discs(self.places[rows], self.members[rows], self.is_sure[rows])

    def joined(self, other: Discs) -> Discs:
        return Discs(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))


def all_discs(customers: Customers, distance: float, detail: float) -> Discs:
    """Boxes are left open when they are smaller than `detail`, or too many, or when time is up."""
    setting, points = customers.setting, customers.chords.rows
    sure, reach = setting.sure_chord(distance), setting.longest_chord(distance)
    found = Discs(points[:0], np.zeros((0, len(points)), bool), np.zeros(0, bool))
    generation = setting.tree.top(points, reach)
    for depth in range(_DEEPEST + 1):
        boxes, places = generation.boxes, generation.places
        if len(boxes) == 0:
            break
        setting.spend(len(boxes) * (4 * CHORD * len(points) + CALL) + 500 * CALL)
        chords = customers.chords.table(boxes.centres, points)
        possible = chords <= (reach + boxes.radii)[:, None]
        if len(moved := np.flatnonzero((places != boxes.centres).any(axis=1))):
            chords[moved] = customers.chords.table(places[moved], points)
        found = _with_greatest(found, Discs(places, chords <= sure, np.ones(len(places), bool)))
        live = np.flatnonzero(~_is_contained(possible, found.members))
        if len(live) == 0:
            break
        is_fine = boxes.radii[live].max() <= max(detail, (reach - sure) / 2)
        if is_fine or depth == _DEEPEST or len(live) > _MOST_BOXES or setting.run.clock.expired():
            unsure = Discs(places[live], possible[live], np.zeros(len(live), bool))
            return found.joined(_with_greatest(found.take(live[:0]), unsure))
        generation = generation.children(live)[0]
    return found


def _with_greatest(known: Discs, new: Discs) -> Discs:
    """Both together, without the sets that are part of another."""
    packed = np.ascontiguousarray(np.packbits(new.members, axis=1))
    new = new.take(np.sort(np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]))
    new = new.take(~_is_contained(new.members, known.members))
    new = new.take(~_is_contained(new.members, new.members, besides=1))
    return known.take(~_is_contained(known.members, new.members)).joined(new)


def _is_contained(sets: Bools, others: Bools, besides: int = 0) -> Bools:
    """Whether each set is empty, or part of more than `besides` of the others."""
    contained, lacking = np.asarray(~sets.any(axis=1)), np.ascontiguousarray(~others.T)
    for start in range(0, len(sets) if len(others) else 0, _BLOCK):
        block = sets[start : start + _BLOCK]
        in_all = block.all(axis=0)
        in_some = block.any(axis=0) & ~in_all
        rivals = lacking[in_some][:, ~lacking[in_all].any(axis=0)]
        # Sums of ones are exact in whatever order BLAS adds them.
        missing = block[:, in_some].astype(np.float32) @ rivals.astype(np.float32)
        contained[start : start + _BLOCK] |= np.count_nonzero(missing == 0, axis=1) > besides
    return contained
