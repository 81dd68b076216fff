"""The trial places that stand for everywhere, while radii are chosen."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .demand import Gain
from .peak import Places
from .supply import Supply

_ADDED_A_SITE = 15
_KEPT_A_SITE = 50
_WORTH_ADDING = 0.7  # of the gain to beat


class Pool:
    """Each of a plan's sites has its part of the places, so that no single high hill crowds out the others."""

    def __init__(self, supply: Supply, sites: Floats, spreads: Floats) -> None:
        """The new `sites` come last, and are the first places. `spreads` say how far each site's customers reach."""
        from scipy.spatial import cKDTree

        self._supply, self._sites, self._spreads = supply, cKDTree(sites), spreads
        self.places = Places(sites[-supply.k :], np.zeros(supply.k), np.zeros(supply.k))

    def measure(self, gain: Gain, tolerance: float) -> Floats:
        points = self.places.points
        self.places = Places(points, *gain.at(points, self._supply.capacity, self.places.prices, tolerance))
        return self.places.gains

    def add(self, seen: Places, smoothing: float) -> None:
        """Take in the best that were seen, as far apart as this smoothing can tell, and drop the worst."""
        seen = seen.take(np.flatnonzero(seen.gains > _WORTH_ADDING * self._supply.last_chosen(self.places.gains)))
        labels = self._sites.query(seen.points)[1]
        cells = np.floor(seen.points / (smoothing**0.5 / 2 * self._spreads[labels, None]))
        added = self._best_near_each_site(seen.take(_best_of_each(seen.gains, (labels, *cells.T), 1)), _ADDED_A_SITE)
        places = Places.joined([self.places, added])
        distinct = places.take(_best_of_each(places.gains, tuple(places.points.T), 1))
        self.places = self._best_near_each_site(distinct, _KEPT_A_SITE)

    def _best_near_each_site(self, places: Places, count: int) -> Places:
        """With more for each, where few new sites share them."""
        labels = self._sites.query(places.points)[1]
        return places.take(_best_of_each(places.gains, (labels,), count * (1 + 2 / self._sites.n)))


def _best_of_each(gains: Floats, keys: tuple[Floats | Ints, ...], count: float) -> Ints:
    """The rows with the highest gains, among those that agree in all keys."""
    order = np.lexsort((-gains, *keys))
    begins, positions = np.zeros(len(order), bool), np.arange(len(order))
    for key in keys:
        begins[1:] |= np.diff(key[order]) != 0
    best: Ints = order[positions - np.maximum.accumulate(positions * begins) < count]
    return best
