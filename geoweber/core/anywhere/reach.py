"""Who can have a site within a distance at all, and a first set of sites that meets a target."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...limits import MAX_FACILITIES
from ..arrays import Bools, Floats, Ints, group_rows
from ..discrete.goals import Limit
from .chords import Chords
from .setting import Customers

_MOST_BOXES = 50_000
_DEEPEST = 40
_CELLS = 3000


@dataclass(frozen=True, eq=False)
class Reach:
    places: Floats  # for each customer, a permitted place within the distance
    is_remote: Bools  # there is none, and no existing site either
    is_beyond_doubt: Bools  # and that is proven

    @classmethod
    def of(cls, customers: Customers, distance: float) -> Reach:
        setting, places = customers.setting, customers.points.copy()
        remote, proven = np.zeros((2, len(customers)), bool)
        if setting.land is not None:
            remote = (customers.to_existing > distance) & ~setting.land.covers(places)
            if len(rows := np.flatnonzero(remote)):
                found, reached, proven[rows] = _to_land(customers.take(rows), distance)
                places[rows[reached]], remote[rows[reached]] = setting.cover.restore(found[reached]), False
        return cls(places, remote, proven)


def _to_land(customers: Customers, distance: float) -> tuple[Floats, Bools, Bools]:
    """Cartesian places, the customers that reach theirs, and those that reach no land for certain."""
    setting, points, metric = customers.setting, customers.chords.rows, customers.chords.metric
    sure, reach = setting.sure_chord(distance), setting.longest_chord(distance)
    places, reached, rows = points.copy(), np.zeros(len(points), bool), np.arange(len(points))
    generation = setting.tree.top(points, reach)
    for _ in range(_DEEPEST):
        boxes, waiting = generation.boxes, Chords(points[rows], metric)
        if len(boxes) == 0:
            rows = rows[:0]
            break
        if len(offered := setting.cover.embed(setting.from_boxes(generation.places))):
            labels = waiting.nearest(offered)
            places[rows], reached[rows] = offered[labels], waiting.to_assigned(offered, labels) <= sure
        may_reach = waiting.to_assigned(boxes.centres, waiting.nearest(boxes.centres)) <= reach + boxes.radii.max()
        if len(rows := rows[may_reach & ~reached[rows]]) == 0:
            break
        live = np.flatnonzero(Chords(points[rows], metric).to_nearest(boxes.centres) <= reach + boxes.radii)
        if len(live) > _MOST_BOXES or boxes.radii.max() <= (reach - sure) / 2:
            break
        generation = generation.children(live)[0]
    proven = ~reached
    proven[rows] = False
    return places, reached, proven


def greedy_sites(customers: Customers, limit: Limit, reach: Reach) -> Floats:
    """Sites that keep the limit, unless remote customers or rounding prevent it."""
    setting, new, distance = customers.setting, customers.points[:0], limit.distance
    amounts = np.ones(len(customers)) if limit.is_hard else customers.weights
    distances, left_before = customers.to_existing, np.inf
    while not limit.holds(distances):
        rows = np.flatnonzero((distances > distance) & ~reach.is_remote)
        if not 0 < len(rows) < left_before or (len(new) and setting.run.clock.cancelled):
            break
        left_before, wanted = len(rows), np.inf if limit.is_hard else limit.beyond(distances) - limit.allowed
        cells = Customers(setting, customers.points[rows], amounts[rows]).cells(_CELLS)
        own = reach.places[rows[np.argsort(-amounts[rows], kind="stable")[:_CELLS]]]
        places = np.vstack([own, cells.places(distance, min(_CELLS // 2, 30 * len(rows)))])
        # Cells may promise too little as well as too much. A customer's own place always gains something.
        for added in (places[_greedy(cells, places, distance, wanted)], own[:1]):
            added = setting.settled(added)
            if len(added) and ((nearer := customers.served_by(added).distances)[rows] <= distance).any():
                new, distances = np.vstack([new, added]), np.minimum(distances, nearer)
                break
        if len(new) > MAX_FACILITIES:
            raise InputError(
                f"The service target takes more than {MAX_FACILITIES:,} new facilities, which is the limit. "
                "Check the unit of the service distance."
            )
    return new


def _greedy(cells: Customers, places: Floats, distance: float, wanted: float) -> Ints:
    """The place that adds most, again and again, until they have the `wanted` amount."""
    setting, left = cells.setting, cells.weights.copy()
    rows, columns = cells.chords.pairs(setting.cover.embed(places), np.full(len(cells), setting.sure_chord(distance)))
    order, starts = group_rows(columns, len(places))
    waiting = sorted(zip(-np.bincount(columns, left[rows], len(places)), range(len(places)), strict=True))
    chosen = []
    while waiting and wanted > 0:
        place = heapq.heappop(waiting)[1]
        members = rows[order[starts[place] : starts[place + 1]]]
        if (gain := left[members].sum()) > 0 and waiting and -gain > waiting[0][0]:
            heapq.heappush(waiting, (-gain, place))  # gains only fall, so the others need not be looked at yet
        elif gain > 0:
            chosen.append(place)
            left[members], wanted = 0.0, wanted - gain
    return np.array(chosen, np.intp)


def without_least_needed(customers: Customers, new: Floats, distance: float, count: int, amounts: Floats) -> Floats:
    """Close so many sites, one by one, each time the one that alone has the least amount within the distance."""
    from scipy.sparse import csr_matrix

    setting = customers.setting
    radii = np.where(customers.to_existing > distance, setting.longest_chord(distance), -1.0)
    rows, columns = customers.chords.pairs(setting.cover.embed(new), radii)
    members, is_open = csr_matrix((np.ones(len(rows)), (columns, rows)), (len(new), len(customers))), np.ones(len(new))
    for _ in range(count):
        losses = members @ ((members.T @ is_open == 1) * amounts)
        is_open[np.where(is_open > 0, losses, np.inf).argmin()] = 0
    return new[is_open > 0]
