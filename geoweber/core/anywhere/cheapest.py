"""The least total cost among the plans that keep a limit. It also breaks the ties of the other questions."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..discrete.budget import Budget
from ..discrete.engine import Care
from ..discrete.goals import Limit
from ..multi.moves import draw
from .choices import cheapest_by_places
from .discs import all_discs
from .everyone import Everyone
from .polish import cheapened, traded
from .reach import without_least_needed
from .setting import Customers, Placement

_CELLS, _PLACES = 600, 300  # at least
_MOST_FOR_DISCS = 200  # customers
_SHAKES = 3  # in a round
_PATIENCE = 4  # rounds without a gain


class Cheapest:
    def __init__(self, customers: Customers, limit: Limit, everyone: Everyone, budget: Budget) -> None:
        self._customers, self._limit, self._everyone, self._budget = customers, limit, everyone, budget
        self._setting, self._telling = customers.setting, everyone.telling
        self._is_small = len(customers) <= _CELLS

    def search(self, start: Floats, free: Floats) -> Placement:
        """The sites of the `start` keep the limit. The `free` ones are the cheapest without it."""
        customers, setting, budget = self._customers, self._setting, self._budget
        best, unlimited = customers.served_by(start), customers.served_by(free)
        if self._limit.holds(unlimited.distances):
            return min(unlimited, best, key=customers.cost)
        best = self._polished(best)
        best = self._better(self._better(best, best), unlimited)
        known, failures = np.vstack([free, best.new, self._disc_places()]), 0
        while failures < _PATIENCE and not budget.is_over():
            cells, limit = self._stand_ins(best)
            distance, sites = self._limit.distance, setting.cover.embed(best.new)
            around = [setting.scattered(sites.repeat(4, axis=0), share * distance) for share in (0.1, 0.4)]
            places = np.vstack([known, *around, cells.places(distance, _PLACES + 3 * len(start))])
            proposed, cost = cheapest_by_places(cells, places, limit, best.new, Care.HASTY), customers.cost(best)
            if not np.array_equal(proposed, best.new):
                known, best = np.vstack([known, best.new]), self._better(best, customers.served_by(proposed))
            if self._limit.is_hard and not self._is_small:
                best = self._shaken(best, free)
            failures = 0 if customers.cost(best) < cost * (1 - 1e-4) else failures + 1
        return self._polished(best)

    def _shaken(self, best: Placement, free: Floats) -> Placement:
        """A tight limit leaves a choice among places no room. So put a site where one would pay, and make room."""
        customers, rng, distance = self._customers, self._setting.rng, self._limit.distance
        cells, space = self._cells(best), self._setting.space
        for _ in range(_SHAKES):
            apart = space.table(free, best.new, rough=True).min(axis=1)
            if self._budget.is_over() or not apart.any():
                break
            fewer = without_least_needed(cells, best.new, distance, 1, rng.random(len(cells)) ** 8)
            start = free if rng.random() < 0.25 else np.vstack([fewer, free[draw(rng, apart**2, 1)]])
            if (attempt := self._everyone.hop(start, distance, self._budget.part(0.1))).met:
                best = self._better(best, customers.served_by(attempt.new))
        return best

    def _better(self, best: Placement, other: Placement) -> Placement:
        """The `other` mended, if it then keeps the limit and is cheaper."""
        customers, limit = self._customers, self._limit
        if limit.is_hard:
            self._learn(other)
            mended = customers.served_by(self._everyone.mended(other.new, limit.distance, self._cells(best)).new)
        else:
            mended = traded(customers, other, limit, self._budget.part(0.3))
        kept = [one for one in (other, mended) if limit.holds(one.distances)]
        if self._is_small:  # then a polish costs little, and gains much
            kept = [self._polished(one) for one in kept]
        return min([best, *kept], key=customers.cost)

    def _polished(self, placement: Placement) -> Placement:
        return cheapened(self._customers, placement, self._limit.distance, self._budget.part(0.5))

    def _cells(self, best: Placement) -> Customers:
        return self._customers.cells(max(_CELLS, 8 * len(best.new)))

    def _learn(self, placement: Placement) -> None:
        """Add customers that are near the limit or beyond it, and far from each other."""
        distance = self._limit.distance
        if len(rows := np.flatnonzero(placement.distances > 0.9 * distance)):
            far = self._customers.take(rows).chords.far_apart(
                placement.distances[rows], 5 * len(placement.new), distance / 4
            )
            self._telling = np.union1d(self._telling, rows[far[0]])

    def _disc_places(self) -> Floats:
        """A tight limit is kept only from small patches, which places drawn at random would miss."""
        customers, setting, distance = self._customers, self._setting, self._limit.distance
        rows = np.arange(len(customers)) if len(customers) <= _MOST_FOR_DISCS else self._telling
        rows = rows[customers.to_existing[rows] > distance]
        if not 0 < len(rows) <= _MOST_FOR_DISCS or not self._is_small or self._budget.is_over():
            return customers.points[:0]
        discs = all_discs(customers.take(rows), distance, 1e-3 * distance)
        return setting.from_boxes(discs.places[discs.is_sure])

    def _stand_ins(self, best: Placement) -> tuple[Customers, Limit]:
        """Cells for the cost. A hard limit is for the telling customers, and a share has as much to spare."""
        customers, limit = self._customers, self._limit
        if (cells := self._cells(best)) is customers:
            return customers, limit
        if limit.is_hard:
            rows = self._telling
            weights = np.append(cells.weights, np.full(len(rows), 1e-6 * cells.weights.mean()))
            both = Customers(self._setting, np.vstack([cells.points, customers.points[rows]]), weights)
            return both, Limit(limit.distance, np.append(np.zeros(len(cells)), np.ones(len(rows))))
        beyond = Limit(limit.distance, cells.weights).beyond(cells.served_by(best.new).distances)
        return cells, Limit(limit.distance, cells.weights, beyond + limit.allowed - limit.beyond(best.distances))
