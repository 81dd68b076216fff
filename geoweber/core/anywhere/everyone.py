"""Keep everyone within a distance: cover the telling customers, add those who are left out, and repeat.

What is impossible for some of the customers is impossible for all, so the proofs need only the telling ones.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..cells import z_order_keys
from ..discrete.budget import Budget
from ..discrete.engine import Care
from .choices import Attempt, cover_by_discs
from .discs import Discs, all_discs
from .hopping import hopped
from .polish import recentred
from .setting import Customers, Placement
from .squeeze import FOR_COST, FOR_ROOM, LAST_STAGE, squeezed

_SAMPLE = 2000  # of more customers, a sample is served first, and it grows by those whom that leaves out
_SAMPLE_A_SITE = 40
_MOST_TELLING = 300  # for whom all discs are found
_MOST_SITES = 60  # with more, the telling customers would soon be too many
_SUPPORT = 3  # customers fix a circle
_DETAIL = 2e-3  # of the distance; smaller boxes are only looked into if a disc has promised too much
_PROMISES = 3  # that may be broken


class Everyone:
    def __init__(self, customers: Customers) -> None:
        self._all, self._setting = customers, customers.setting
        self._rows = _thinned(customers.chords.rows, _SAMPLE)
        self._some = customers if len(self._rows) == len(customers) else customers.take(self._rows)
        self._telling: Ints = np.zeros(0, np.intp)  # rows of `_some`
        self._known: tuple[tuple[float, float, int], Discs] | None = None

    @property
    def telling(self) -> Ints:
        """The rows of the customers who have been hard to cover."""
        return self._rows[self._telling]

    def attempt(self, new: Floats, distance: float, budget: Budget, detail: float = np.inf) -> Attempt:
        """With as many sites as these. Places closer together than `detail` need not be told apart."""
        detail = min(detail, _DETAIL * distance)
        return self._for_all(lambda new: self._for_some(new, distance, budget, detail), new, distance)

    def hop(self, new: Floats, distance: float, budget: Budget) -> Attempt:
        """As `attempt`, but staying near these sites, and with no proof."""

        def for_some(start: Floats) -> Attempt:
            placement = self._hopped(self._some.served_by(start), distance, budget)
            return Attempt(placement.new, met=bool(placement.distances.max() <= distance))

        return self._for_all(for_some, new, distance)

    def mended(self, new: Floats, distance: float, paying: Customers) -> Attempt:
        """Bring everyone within the distance from these sites, at the least cost to the `paying` customers."""

        def mend(start: Floats) -> Attempt:
            for stages in (LAST_STAGE, FOR_ROOM[1:]):
                placement = self._tightened(squeezed(self._some, start, distance, stages), distance)
                if placement.distances.max() <= distance:
                    return Attempt(placement.new, met=True)
            return Attempt(placement.new, met=False)

        # A strong pull finds cheaper plans, but may draw the sites to where they cannot keep a tight limit.
        for stages in (FOR_COST, FOR_COST[2:]):
            if (attempt := self._for_all(mend, squeezed(self._some, new, distance, stages, paying), distance)).met:
                break
        return attempt

    def is_impossible(self, new: Floats, distance: float, budget: Budget, detail: float = np.inf) -> bool:
        """Whether some customers prove it, for as many sites as these. Those whom a cover leaves out join them."""
        if len(new) > _MOST_SITES:
            return False
        while (attempt := self._among_discs(new, distance, min(detail, _DETAIL * distance), sure_only=False)).met:
            new, may_go_on = attempt.new, len(self._telling) <= _MOST_TELLING and not budget.is_over()
            if not (may_go_on and self._learn(self._some.served_by(new), distance)):
                break
        return attempt.impossible

    def _for_all(self, for_some: Callable[[Floats], Attempt], new: Floats, distance: float) -> Attempt:
        while (attempt := for_some(new)).met and self._some is not self._all:
            new, distances = attempt.new, self._all.served_by(attempt.new).distances
            if len(left_out := np.flatnonzero(distances > distance)) == 0:
                break
            if len(added := np.setdiff1d(left_out, self._rows)) == 0 or self._setting.run.clock.expired():
                return Attempt(new, met=False)
            # The furthest in each place comes first, and is the one that stays.
            added = added[np.argsort(-distances[added], kind="stable")]
            added = added[_thinned(self._all.chords.rows[added], _SAMPLE // 4 + _SAMPLE_A_SITE * len(new))]
            self._rows = np.append(self._rows, added)
            self._some = self._all.take(self._rows)
        return attempt

    def _for_some(self, new: Floats, distance: float, budget: Budget, detail: float) -> Attempt:
        some, broken = self._some, 0
        best = chosen = first = some.served_by(new)
        while best.distances.max() > distance and len(new) and broken < _PROMISES:
            tried = self._hopped(chosen, distance, budget)
            best = min(best, tried, key=lambda placement: placement.distances.max())
            if best.distances.max() <= distance or budget.is_over():
                break
            if len(self._telling) > _MOST_TELLING or len(new) > _MOST_SITES:
                chosen = tried
                continue
            if not (self._learn(tried, distance) | self._learn(chosen, distance)) and chosen is not first:
                broken, detail = broken + 1, 0.0  # a disc has promised more than it has
            if not (attempt := self._among_discs(tried.new, distance, detail, sure_only=broken > 1)).met:
                return Attempt(best.new, met=False, impossible=attempt.impossible and broken <= 1)
            chosen = some.served_by(attempt.new)
        met = bool(best.distances.max() <= distance)
        return Attempt(best.new, met, impossible=not met and len(new) == 0)

    def _hopped(self, start: Placement, distance: float, budget: Budget) -> Placement:
        """Squeeze. In a large job, also let sites hop to customers who are left out."""
        some = self._some

        def penalty(placement: Placement) -> float:
            return float((np.maximum(placement.distances - distance, 0) ** 2).sum())

        best = min(start, some.served_by(squeezed(some, start.new, distance, FOR_ROOM)), key=penalty)
        if len(some) > _MOST_TELLING and penalty(best) > 0:
            best = min(best, some.served_by(hopped(some, best.new, distance, budget)), key=penalty)
        return min(
            best, self._tightened(best.new, distance), key=lambda one: (one.distances.max() > distance, penalty(one))
        )

    def _tightened(self, new: Floats, distance: float) -> Placement:
        return recentred(self._some, self._some.served_by(new), distance, rounds=2)

    def _learn(self, placement: Placement, distance: float) -> bool:
        """Add the furthest customers that each site leaves out, and say whether there were any."""
        left_out = np.setdiff1d(np.flatnonzero(placement.distances > distance), self._telling)
        for label in np.unique(placement.labels[left_out]):
            rows = left_out[placement.labels[left_out] == label]
            apart = self._some.take(rows).chords.far_apart(placement.distances[rows], _SUPPORT, distance / 4)[0]
            self._telling = np.append(self._telling, rows[apart])
        return len(left_out) > 0

    def _among_discs(self, new: Floats, distance: float, detail: float, sure_only: bool) -> Attempt:
        if len(rows := self._telling[self._some.to_existing[self._telling] > distance]) == 0:
            return Attempt(new, met=True)
        telling, key = self._some.take(rows), (distance, detail, len(rows))
        if self._known is None or self._known[0] != key:
            self._known = key, all_discs(telling, distance, detail)
        discs = self._known[1]
        return cover_by_discs(telling, discs.take(discs.is_sure) if sure_only else discs, distance, new, Care.FULL)


def _thinned(points: Floats, count: int) -> Ints:
    """All the rows, or if they are more than `count`, the first in each square of a grid. Remote points all stay."""
    if len(points) <= count:
        return np.arange(len(points))
    keys = z_order_keys(points.T)
    order = np.argsort(keys, kind="stable")
    differing_bits = np.frexp(keys[order][1:] ^ keys[order][:-1])[1]
    is_border = differing_bits > np.partition(differing_bits, -count)[-count]
    return np.sort(np.minimum.reduceat(order, np.flatnonzero(np.append(True, is_border))))
