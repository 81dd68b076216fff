"""Have as much demand as possible within a distance."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..discrete.budget import Budget
from ..discrete.engine import Care
from ..discrete.goals import Limit
from .choices import most_by_discs, most_by_places
from .discs import Discs, all_discs
from .heaviest import heaviest
from .setting import MOST_SEARCHED, Customers

MOST_FOR_DISCS = 300  # customers
_CELLS, _PLACES = 2000, 900  # at least
_PATIENCE = 3  # rounds without a gain
_PASSES = 3
_NEIGHBOURHOOD = 1.5  # times the distance: a site looks at the customers this near for a better place


class Most:
    def __init__(self, customers: Customers, distance: float) -> None:
        """Some customer must be beyond the reach of the existing sites."""
        self.setting, self.distance = customers.setting, distance
        wanting = np.flatnonzero(customers.to_existing > distance)
        self.wanting = customers if len(wanting) == len(customers) else customers.take(wanting)
        self._good = customers.points[:0]  # places that sites have climbed to

    @cached_property
    def discs(self) -> Discs | None:
        return all_discs(self.wanting, self.distance, 0.0) if len(self.wanting) <= MOST_FOR_DISCS else None

    def beyond(self, new: Floats) -> float:
        return Limit(self.distance, self.wanting.weights).beyond(self.wanting.served_by(new).distances)

    def best(self, new: Floats, budget: Budget, enough: float = -np.inf) -> tuple[Floats, float]:
        """As many sites, no worse, and a bound on the demand that any as many leave out. `enough` ends the search."""
        if (left := self.beyond(new)) <= max(enough, 0) or len(new) == 0:
            return new, 0.0 if len(new) else left
        if (discs := self.discs) is None:
            return self._searched(new, left, budget, enough), 0.0
        found, bound = most_by_discs(self.wanting, discs, self.distance, new, enough)
        new = min(new, found, key=self.beyond)
        if (
            not discs.is_sure.all()
            and bound <= (enough if enough >= 0 else np.inf)
            and self.beyond(new) > max(bound, enough)
        ):
            found = most_by_discs(self.wanting, discs.take(discs.is_sure), self.distance, new, enough)[0]
            new = min(new, found, key=self.beyond)
        return new, bound

    def _searched(self, new: Floats, left: float, budget: Budget, enough: float) -> Floats:
        """In rounds: choose among fresh places and the best so far, for cells, and let each site climb."""
        setting, cells, failures = self.setting, self.wanting.cells(max(_CELLS, 20 * len(new))), 0
        while not setting.run.clock.expired():
            around = setting.scattered(setting.cover.embed(new).repeat(10, axis=0), self.distance / 4)
            places = np.vstack([self._good[-_PLACES:], around, cells.places(self.distance, _PLACES + 10 * len(new))])
            found = self._climbed(most_by_places(cells, places, self.distance, new, Care.HASTY), budget)
            self._good = np.vstack([self._good, found])
            found_left = self.beyond(found)
            failures = 0 if found_left < left * (1 - setting.gap) else failures + 1
            if found_left < left:
                new, left = found, found_left
            if left <= max(enough, 0) or failures == _PATIENCE or budget.is_over():
                break
        return new

    def _climbed(self, new: Floats, budget: Budget) -> Floats:
        """Move each site in turn to where it has the most demand that no other has."""
        setting, customers = self.setting, self.wanting.cells(MOST_SEARCHED)
        chords, sure = customers.chords, setting.sure_chord(self.distance)
        new, sites, counts = new.copy(), setting.cover.embed(new), np.zeros(len(customers), np.intp)
        for site in sites:
            counts[chords.around(site, sure)] += 1
        waiting, budget = np.ones(len(new), bool), budget.fresh(budget.work)
        for slot in np.tile(np.arange(len(new)), _PASSES):
            if not waiting[slot] or budget.is_over():
                continue
            own, near = chords.around(sites[slot], sure), chords.around(sites[slot], _NEIGHBOURHOOD * sure)
            counts[own] -= 1
            rows, gain = near[counts[near] == 0], float(customers.weights[own[counts[own] == 0]].sum())
            if len(rows):
                found = heaviest(
                    setting,
                    chords.rows[rows],
                    customers.weights[rows],
                    self.distance,
                    budget,
                    gain * (1 + 1e-9),
                    2 * setting.gap,
                )
                if len(better := setting.settled(setting.from_boxes(found.places[:1]))):
                    new[slot], sites[slot] = better[0], setting.cover.embed(better)[0]
                    waiting |= chords.table(sites[slot, None], sites)[0] <= 2 * sure
            waiting[slot] = False
            counts[chords.around(sites[slot], sure)] += 1
        return new
