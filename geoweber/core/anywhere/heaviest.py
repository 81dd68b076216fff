"""The greatest amount that one site can have within a distance: good places for it, and a proof."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, ranges
from ..discrete.budget import CALL, Budget
from .setting import Setting

_PAIR = 22  # the work of a customer and a box
_MOST_PAIRS = 1_000_000  # of the boxes that are split at once
_DEEPEST = 40


@dataclass(frozen=True, eq=False)
class Heaviest:
    most: float  # proven: no permitted site has more
    places: Floats  # Cartesian, the best first
    amounts: Floats  # that they have at least


def heaviest(
    setting: Setting,
    points: Floats,
    amounts: Floats,
    distance: float,
    budget: Budget,
    floor: float = 0.0,
    tolerance: float = 0.0,
    spreads: Floats | None = None,
) -> Heaviest:
    """Split the boxes that may beat the `floor` and the best place so far by more than a share `tolerance`.

    A box keeps the sum of the customers that all of it reaches, and a list of those that only a part may reach.
    A point may stand for customers up to its `spreads` away. Then the places' amounts are only estimates.
    """
    metric, sure, reach = setting.space.metric, setting.sure_chord(distance), setting.longest_chord(distance)
    coords, spreads = np.ascontiguousarray(points.T), np.zeros(len(points)) if spreads is None else spreads
    generation = setting.tree.top(points, reach + spreads)
    count = len(generation.boxes)
    whole, sizes, listed = np.zeros(count), np.full(count, len(points)), np.tile(np.arange(len(points)), count)
    most, best, places, gains = 0.0, floor, [points[:0]], [amounts[:0]]
    for depth in range(_DEEPEST + 1):
        boxes, count = generation.boxes, len(generation.boxes)
        if count == 0:
            break
        budget.spend(_PAIR * len(listed) + 250 * CALL)
        owners, radii = np.arange(count).repeat(sizes), boxes.radii.repeat(sizes)
        chords = metric.lengths(coords.take(listed, axis=1) - boxes.centres.T.repeat(sizes, axis=1))
        inside = chords + radii <= sure
        whole = whole + np.bincount(owners, amounts[listed] * inside, count)
        doubtful = np.flatnonzero(~inside & (chords - radii - spreads[listed] <= reach))
        owners, listed, chords = owners[doubtful], listed[doubtful], chords[doubtful]
        limits = whole + np.bincount(owners, amounts[listed], count)
        aside = metric.lengths((generation.places - boxes.centres).T)
        if aside.any():
            chords = metric.lengths(coords.take(listed, axis=1) - generation.places[owners].T)
        gain = np.where(aside <= boxes.radii, whole, 0.0) + np.bincount(
            owners, amounts[listed] * (chords <= sure), count
        )
        places.append(generation.places[gain > floor])
        gains.append(gain[gain > floor].astype(float))
        best, sizes = max(best, gain.max()), np.bincount(owners, minlength=count)
        rows = np.flatnonzero((limits > best * (1 + tolerance + 1e-12)) & (boxes.radii > (reach - sure) / 2))
        rows = rows[np.argsort(-limits[rows], kind="stable")]
        rows = rows[np.cumsum(sizes[rows] + 10) <= _MOST_PAIRS]
        if depth == _DEEPEST or budget.is_over():
            rows = rows[:0]
        most = max(most, np.delete(limits, rows).max(initial=0.0))
        if len(rows) == 0:
            break
        generation, parents = generation.children(rows)
        listed = listed[ranges((np.cumsum(sizes) - sizes)[parents], sizes[parents])]
        whole, sizes = whole[parents], sizes[parents]
    order = np.argsort(-np.concatenate(gains), kind="stable")
    return Heaviest(float(most) * (1 + 1e-11), np.concatenate(places)[order], np.concatenate(gains)[order])
