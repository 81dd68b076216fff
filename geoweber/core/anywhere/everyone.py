"""Keep everyone within a distance: cover the telling customers, add those who are left out, and repeat.

What is impossible for some of the customers is impossible for all, so the proofs need only the telling ones.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..cells import z_order_keys
from ..discrete.budget import Budget
from ..discrete.engine import Care
from .choices import Attempt, cover_by_discs, cover_by_places
from .discs import Discs, all_discs
from .polish import recentred
from .setting import MOST_SEARCHED, Customers, Placement

_MOST_TELLING = 450  # for whom all discs are found
_MOST_SITES = 60  # with more, the telling customers would soon be too many
_SUPPORT = 3  # customers fix a circle
_CENTRING_ROUNDS = 4
_TRIES = 3  # among places, where no proof can end them


class Everyone:
    def __init__(self, customers: Customers) -> None:
        self._all, self._setting = customers, customers.setting
        self._rows = _thinned(customers.chords.rows, MOST_SEARCHED)
        self._some = customers if len(self._rows) == len(customers) else customers.take(self._rows)
        self._telling: Ints = np.zeros(0, np.intp)  # rows of `_some`
        self._known: tuple[tuple[float, int], Discs] | None = None

    @property
    def telling(self) -> Ints:
        """The rows of the customers who have been hard to cover."""
        return self._rows[self._telling]

    def attempt(self, new: Floats, distance: float, budget: Budget, detail: float = 0.0) -> Attempt:
        """With as many sites as these. Places closer together than `detail` need not be told apart."""
        while (attempt := self._for_some(new, distance, budget, detail)).met and self._some is not self._all:
            new, placement = attempt.new, self._all.served_by(attempt.new)
            if len(left_out := np.flatnonzero(placement.distances > distance)) == 0:
                break
            if len(added := np.setdiff1d(left_out, self._rows)) == 0:
                return Attempt(new, met=False)
            self._rows = np.append(self._rows, added[_thinned(self._all.chords.rows[added], MOST_SEARCHED // 4)])
            self._some = self._all.take(self._rows)
        return attempt

    def _for_some(self, new: Floats, distance: float, budget: Budget, detail: float) -> Attempt:
        some, sure_only, tries = self._some, False, 0
        best = chosen = some.served_by(new)
        while True:
            centred = recentred(some, chosen, distance, _CENTRING_ROUNDS)
            best = min(best, centred, key=lambda placement: placement.distances.max())
            if (met := best.distances.max() <= distance) or len(new) == 0:
                return Attempt(best.new, bool(met), impossible=not met)
            if budget.is_over() or tries == _TRIES:
                return Attempt(best.new, met=False)
            if len(self._telling) > _MOST_TELLING or len(new) > _MOST_SITES:
                chosen, tries = some.served_by(self._among_places(centred, distance)), tries + 1
                continue
            if not (self._learn(centred, distance) or self._learn(chosen, distance)):
                tries, sure_only = tries + 1, tries > 0  # a disc may have promised more than it has
            attempt = self._among_discs(centred.new, distance, detail, sure_only)
            if not attempt.met:
                return Attempt(best.new, met=False, impossible=attempt.impossible and not sure_only)
            chosen = some.served_by(attempt.new)

    def _learn(self, placement: Placement, distance: float) -> bool:
        """Add the furthest customers that each site leaves out, and say whether there were any."""
        left_out = np.setdiff1d(np.flatnonzero(placement.distances > distance), self._telling)
        for label in np.unique(placement.labels[left_out]):
            rows = left_out[placement.labels[left_out] == label]
            apart = self._some.take(rows).chords.far_apart(placement.distances[rows], _SUPPORT, distance / 4)[0]
            self._telling = np.append(self._telling, rows[apart])
        return len(left_out) > 0

    def _among_discs(self, new: Floats, distance: float, detail: float, sure_only: bool) -> Attempt:
        telling = self._some.take(self._telling[self._some.to_existing[self._telling] > distance])
        if self._known is None or self._known[0] != (distance, len(telling)):
            self._known = (distance, len(telling)), all_discs(telling, distance, detail)
        discs = self._known[1]
        return cover_by_discs(telling, discs.take(discs.is_sure) if sure_only else discs, distance, new, Care.FULL)

    def _among_places(self, placement: Placement, distance: float) -> Floats:
        setting, some, new = self._setting, self._some, placement.new
        rows = some.take(np.flatnonzero(some.to_existing > distance))
        around = setting.scattered(setting.cover.embed(new).repeat(12, axis=0), distance / 4)
        left_out = setting.permitted(some.points[placement.distances > setting.sure_chord(distance)][: 20 * len(new)])
        places = np.vstack([around, left_out, rows.places(distance, 1500 + 20 * len(new))])
        return cover_by_places(rows, places, distance, new, Care.FULL)


def _thinned(points: Floats, count: int) -> Ints:
    """All the rows, or if they are more than `count`, one from each square of a grid. Remote points all stay."""
    if len(points) <= count:
        return np.arange(len(points))
    keys = z_order_keys(points.T)
    order = np.argsort(keys, kind="stable")
    differing_bits = np.frexp(keys[order][1:] ^ keys[order][:-1])[1]
    rank = len(differing_bits) - count // 2
    return np.sort(order[np.append(True, differing_bits > np.partition(differing_bits, rank)[rank])])
