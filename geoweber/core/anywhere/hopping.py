"""Get sites out of a jam: customers who stay beyond the distance grow more urgent, and draw a site from elsewhere."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..discrete.budget import Budget
from ..multi.moves import draw
from .setting import CHORD, Customers
from .squeeze import LAST_STAGE, squeezed

_HOPS = 20
_AIM = 0.91  # of the distance. Those who are nearly left out count too
_STEPS = 8
_MEMORY = 0.97  # the share of its added urgency that a customer keeps for the next hop
_PLACES = 12  # that are considered for a hop
_CLOSE = 1.02  # times the distance, from which a full squeeze may do the rest


def hopped(customers: Customers, new: Floats, distance: float, budget: Budget) -> Floats:
    """The first sites that have everyone within the distance, or else those that came nearest."""
    jam = _Jam(customers, distance)
    best, least = new, jam.reach(new).max()
    for _ in range(_HOPS):
        if least <= 1 or budget.is_over():
            break
        new = jam.eased(new)
        tried = squeezed(customers, new, distance, LAST_STAGE) if jam.reach(new).max() < _CLOSE else new
        if (worst := jam.reach(tried).max()) < least:
            best, least = tried, worst
    return best


class _Jam:
    def __init__(self, customers: Customers, distance: float) -> None:
        self._customers, self._setting, self._distance = customers, customers.setting, distance
        self._chord, self._urgency = customers.setting.sure_chord(distance), np.ones(len(customers))

    def reach(self, new: Floats) -> Floats:
        """Each customer's distance, as a share of the limit."""
        return np.asarray(self._table(self._with_existing(new)).min(axis=0))

    def eased(self, new: Floats) -> Floats:
        """After one hop, if that lowers the penalty, and a short squeeze."""
        excess = np.maximum(self.reach(new) - _AIM, 0)
        self._urgency = 1 + _MEMORY * (self._urgency - 1) + excess / (excess.max() or 1.0)
        tries = [self._squeezed(new, _STEPS)]
        if (moved := self._moved(tries[0])) is not None:
            tries.append(self._squeezed(moved, 2 * _STEPS))
        return min(tries, key=lambda sites: self._penalties(self.reach(sites)).sum())

    def _moved(self, new: Floats) -> Floats | None:
        """With the site that is missed least put near urgent customers, away from where it was."""
        setting, sites = self._setting, self._with_existing(new)
        table = np.vstack([self._table(sites), np.full(len(self._customers), 3.0)])  # so that each has a second
        labels, (first, second) = table.argmin(axis=0), np.partition(table, 1, axis=0)[:2]
        if not (wants := self._penalties(first)).any():
            return None
        drawn = self._customers.chords.rows[draw(setting.rng, wants, _PLACES)]
        if len(places := setting.scattered(drawn, 0.6 * self._distance)) == 0:
            return None
        after, embedded = np.empty((len(places), len(new))), setting.cover.embed(places)
        for row, reach in enumerate(self._table(embedded)):
            kept, lost = self._penalties(np.minimum(first, reach)), self._penalties(np.minimum(second, reach))
            after[row] = kept.sum() + np.bincount(labels, lost - kept, len(table))[setting.first_new : -1]
        apart = self._customers.chords.table(embedded, sites[setting.first_new :])
        after[apart < 1.2 * self._chord] = np.inf
        place, slot = np.unravel_index((after * setting.rng.uniform(1, 1.5, after.shape)).argmin(), after.shape)
        moved = new.copy()
        moved[slot] = places[place]
        return moved

    def _squeezed(self, new: Floats, steps: int) -> Floats:
        return squeezed(self._customers, new, self._distance, ((_AIM, 0.0),), urgency=self._urgency, steps=steps)

    def _penalties(self, reach: Floats) -> Floats:
        return np.asarray(self._urgency * np.maximum(reach - _AIM, 0) ** 2)

    def _with_existing(self, new: Floats) -> Floats:
        return self._setting.cover.embed(np.vstack([self._setting.problem.existing, new]))

    def _table(self, sites: Floats) -> Floats:
        chords = self._customers.chords
        self._setting.spend(CHORD * len(sites) * len(chords))
        return chords.table(sites, chords.rows) / self._chord
