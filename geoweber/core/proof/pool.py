"""The trial places that stand for everywhere, while radii are chosen."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .boxes import Boxes
from .demand import Gain
from .peak import Places
from .supply import Supply

_ADDED_A_SITE = 10  # from each of two grids
_COARSE = 0.2  # of a spread; a grid on which lower hills get their turn
_KEPT_A_SITE = 50
_MOST_WIDENED = 8.0
_MOST_PAIRS = 40_000_000  # of a place and a customer in reach, which a table of costs must hold
_WORTH_ADDING = 0.7  # of the gain to beat


class Pool:
    """Each of a plan's sites has its part of the places, so that no single high hill crowds out the others."""

    def __init__(self, supply: Supply, sites: Floats, spreads: Floats) -> None:
        """The new `sites` come last, and are the first places. `spreads` say how far each site's customers reach."""
        from scipy.spatial import cKDTree

        self._supply, self._sites, self._spreads = supply, cKDTree(sites), spreads
        self.places = Places(sites[-supply.k :], np.zeros(supply.k), np.zeros(supply.k))
        self._width, self._room = 1.0, supply.k

    def widen(self) -> None:
        """Hold more places. Where the gain is nearly level, those that are dropped are soon missed."""
        self._width = min(1.5 * self._width, _MOST_WIDENED)

    def measure(self, gain: Gain, tolerance: float) -> Floats:
        points, prices = self.places.points, self.places.prices
        lists = gain.lists(Boxes.points(points))
        self._room = _MOST_PAIRS * len(points) // (len(lists.members) * gain.demand.tile_size + 100 * len(points))
        capacity, min_load = self._supply.capacity, self._supply.min_load
        self.places = Places(points, *gain.at(points, capacity, prices, tolerance, lists=lists, min_load=min_load))
        return self.places.gains

    def add(self, seen: Places, smoothing: float) -> None:
        """Take in the best that were seen, no closer than this smoothing can tell apart, and drop the worst."""
        seen = seen.take(np.flatnonzero(seen.gains > _WORTH_ADDING * self._supply.last_chosen(self.places.gains)))
        labels, parts = self._sites.query(seen.points)[1], [self.places]
        for spacing in (smoothing**0.5 / 2, _COARSE):
            cells = np.floor(seen.points / (spacing * self._spreads[labels, None]))
            apart = seen.take(_best_of_each(seen.gains, (labels, *cells.T), 1))
            parts.append(self._best_near_each_site(apart, _ADDED_A_SITE))
        places = Places.joined(parts)
        distinct = places.take(_best_of_each(places.gains, tuple(places.points.T), 1))
        kept = self._best_near_each_site(distinct, _KEPT_A_SITE)
        self.places = kept.take(np.argsort(-kept.gains, kind="stable")[: max(self._room, self._supply.k)])

    def _best_near_each_site(self, places: Places, count: int) -> Places:
        """With more for each, where few new sites share them."""
        labels = self._sites.query(places.points)[1]
        return places.take(_best_of_each(places.gains, (labels,), count * self._width * (1 + 2 / self._sites.n)))


def _best_of_each(gains: Floats, keys: tuple[Floats | Ints, ...], count: float) -> Ints:
    """The rows with the highest gains, among those that agree in all keys."""
    order = np.lexsort((-gains, *keys))
    begins, positions = np.zeros(len(order), bool), np.arange(len(order))
    for key in keys:
        begins[1:] |= np.diff(key[order]) != 0
    best: Ints = order[positions - np.maximum.accumulate(positions * begins) < count]
    return best
