"""Alternate between assigning customers and moving each site to the exact optimum for its own customers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, group_rows, norm
from ..clock import Clock
from ..problem import Problem
from ..single.auto import Auto
from ..single.outline import OutlineSite, best_on_outline
from ..single.problem import SingleMethod, WeberProblem, WeberRun
from ..solution import Solution
from ..suppliers import Suppliers

_MAX_ROUNDS = 500
_MAX_VIEWS = 500
# Among this many customers, a few at the borders go on changing sides long after the cost has settled.
_LARGE = 100_000
_LARGE_LEAST_GAIN = 1e-6
_MOST_TRIED = 5000  # customers, as places for an idle site
_LEAST_SHARE_GAINED = 1e-6


class Alternation:
    """Sites, labels and distances, kept consistent with each other.

    On a curved space, offsets cost far more than a solve does. So each site keeps an origin, and each customer its
    offset from the origin of its site. They are measured anew only when a site has moved too far to trust them.
    """

    def __init__(
        self,
        problem: Problem,
        sites: Floats,
        clock: Clock,
        assign: Callable[[Floats], Ints] | None = None,
        method: SingleMethod | None = None,
    ) -> None:
        self.problem, self.space, self.clock = problem, problem.space, clock
        self.assign, self.method = assign, method or Auto()
        self.sites = sites.copy()
        self._first_new = len(problem.existing)
        self._large = len(self.problem.weights) > _LARGE and len(sites) > 1
        self._exact = len(sites) == 1
        self._origins = self.sites.copy() if self.space.curvature else np.zeros_like(sites)
        self._shifts = self.sites - self._origins
        self.labels = self._labels()
        self._offsets = self.space.points.T
        if self.space.curvature:
            self._offsets = self.space.offsets_from_assigned(self._origins, self.labels)
        self.bounds = np.zeros(len(sites))  # on the cost of each new site's own customers
        self._solved = np.ones(len(sites), bool)

    def run(self, record: bool = False, max_rounds: int = _MAX_ROUNDS) -> Solution:
        history = [self.sites.copy()]
        unsettled = np.arange(len(self.sites)) >= self._first_new
        cost = np.inf
        while True:
            order, starts = group_rows(self.labels, len(self.sites))
            for site in np.flatnonzero(unsettled).tolist():
                rows = order[starts[site] : starts[site + 1]]
                self._relocate(site, rows[self.problem.weights[rows] > 0])
            unsettled = self._reassign()
            distances = self.distances()
            if self.problem.suppliers is not None:
                unsettled |= self._resupplied(self.problem.suppliers, history[-1])
            if idle := self._reopen_idle(distances):
                unsettled |= self._reassign()
                unsettled[idle] = True
                distances = self.distances()
            history.append(self.sites.copy())
            previous, cost = cost, self._cost(distances)
            settled = not unsettled.any() or previous - cost <= (_LARGE_LEAST_GAIN if self._large else 0) * cost
            rounds = len(history) - 1
            if settled or rounds >= max_rounds or self.clock.expired(rounds / (rounds + 2)):
                converged = bool(settled and self._solved.all())
                iterates = np.array(history) if record else None
                solution = Solution.at(self.problem, self.sites, self.labels, distances)
                return replace(solution, iterations=rounds, converged=converged, iterates=iterates)

    def distances(self) -> Floats:
        return self.space.metric.lengths(self._offsets - self._shifts.T.take(self.labels, axis=1))

    def _cost(self, distances: Floats) -> float:
        return self.problem.value(self.sites, np.zeros(0, np.intp), self.labels, distances)

    def _resupplied(self, suppliers: Suppliers, before: Floats) -> Bools:
        """Which sites have moved to where another supplier is the nearest."""
        changed: Bools = (suppliers.draws(before)[0] != suppliers.draws(self.sites)[0]).any(axis=0)
        return changed

    def _pulls(self, site: Floats, rows: Ints) -> tuple[Floats, Floats]:
        """The suppliers of a site with these customers, as more customers."""
        if self.problem.suppliers is None:
            return self.sites[:0], np.zeros(0)
        return self.problem.suppliers.pulls(site, float(self.problem.weights[rows].sum()))

    def _labels(self) -> Ints:
        if len(self.sites) == 1:
            return np.zeros(len(self.problem.weights), np.int32)
        return (self.assign or self.problem.cheapest)(self.sites)

    def _reassign(self) -> Bools:
        """Relabel the customers, and say which new sites gained or lost any."""
        old, self.labels = self.labels, self._labels()
        moved = np.flatnonzero(old != self.labels)
        if self.space.curvature and len(moved):
            origins = self._origins[self.labels[moved]]
            self._offsets[:, moved] = self.space.offsets(origins, self.space.points[moved])
        changed = np.zeros(len(self.sites), bool)
        changed[old[moved]] = changed[self.labels[moved]] = True
        changed[: self._first_new] = False
        return changed

    def _reopen_idle(self, distances: Floats) -> list[int]:
        """Move the new sites that serve no demand to customers who gain by it, and say which ones moved."""
        space = self.space
        demand = np.bincount(self.labels, self.problem.weights, len(self.sites))
        idle: list[int] = (np.flatnonzero(demand[self._first_new :] == 0) + self._first_new).tolist()
        if not idle or self.assign is not None:
            return []
        costs = self.problem.weights * self.problem.total_cost.unit_costs(distances)
        if (suppliers := self.problem.suppliers) is not None:
            costs = costs + self.problem.weights * suppliers.unit_costs(self.sites)[self.labels]
        rows, least = self._least_costs(costs)
        costs, points = costs[rows], space.points[rows]
        for count, site in enumerate(idle):
            gains = costs * (1 - _LEAST_SHARE_GAINED) - least
            if gains.max() <= 0:
                return idle[:count]
            row = int(gains.argmax())
            self._place(site, self._on_land(points[row], rows[row : row + 1], points[row])[0])
            reached = space.table(points, self.sites[site, None], rough=True)[:, 0]
            reached = reached if suppliers is None else reached + suppliers.unit_costs(self.sites[site, None])
            costs = np.minimum(costs, self.problem.weights[rows] * self.problem.total_cost.unit_costs(reached))
            costs[row] = 0
        return idle

    def _least_costs(self, costs: Floats) -> tuple[Ints, Floats]:
        """The costliest customers, and about what each would cost with a site of its own."""
        space, land = self.space, self.problem.land
        rows = np.argsort(-costs, kind="stable")[: _MOST_TRIED + len(self.sites)]
        least = np.zeros(len(rows))
        if land is not None and len(off := np.flatnonzero(~land.covers(space.points[rows]))):
            points = space.points[rows[off]]
            nearest = space.from_chart(land.nearest_on_chart(space.to_chart(points)))
            away = space.metric.lengths(space.offsets(nearest, points))
            least[off] = self.problem.weights[rows[off]] * self.problem.total_cost.unit_costs(away)
        if self.problem.suppliers is not None:
            least += self.problem.weights[rows] * self.problem.suppliers.unit_costs(space.points[rows])
        return rows, least

    def _place(self, site: int, place: Floats) -> None:
        self.sites[site] = place
        if not self.space.curvature:
            self._shifts[site] = place
            return
        self._origins[site], self._shifts[site] = place, 0
        rows = np.flatnonzero(self.labels == site)
        self._offsets[:, rows] = self.space.offsets(place, self.space.points[rows])

    def _relocate(self, site: int, rows: Ints) -> None:
        before = self.sites[site].copy()
        free_cost = self._relocate_freely(site, rows) if len(rows) else 0.0
        place, found = self._on_land(self.sites[site].copy(), rows, before, self.bounds[site])
        if found is not None:
            self._solved[site] &= found.converged
            # Only an outline that is dearer than a site off the land proves that the free optimum is off it too.
            bound = found.lower_bound
            self.bounds[site] = bound if bound > free_cost else min(bound, self.bounds[site])
        if (place != self.sites[site]).any():
            self._place(site, place)

    def _on_land(
        self, free: Floats, rows: Ints, known: Floats, bound: float = 0.0
    ) -> tuple[Floats, OutlineSite | None]:
        """The best allowed site for customers with this free optimum, and the search for it if one was needed."""
        land = self.problem.land
        if land is None or land.holds(free):
            return (free if land is None else land.settle(free)), None
        if len(rows) == 0:
            return land.settle(land.landmarks[land.apart(free).argmin()]), None
        run = WeberRun(tolerance=1e-11 if self._exact else 1e-9, clock=self.clock)
        ends, pulls = self._pulls(known, rows)
        customers = np.vstack([self.space.points[rows], ends]), np.append(self.problem.weights[rows], pulls)
        found = best_on_outline(self.problem, land, customers, (free, bound), known, self.method, run)
        return land.settle(found.site), found

    def _relocate_freely(self, site: int, rows: Ints) -> float:
        """Returns the cost at the new site, or a little more."""
        space = self.space
        weights, cost = self.problem.weights[rows], np.inf
        ends, pulls = self._pulls(self.sites[site], rows)
        weights = np.append(weights, pulls) if len(pulls) else weights

        def view() -> Floats:
            offsets = self._offsets.take(rows, axis=1)
            return np.hstack([offsets, space.offsets(self._origins[site], ends)]) if len(ends) else offsets

        for _ in range(_MAX_VIEWS):
            offsets = view()
            weber = WeberProblem.within(self.problem, offsets, weights)
            result = self.method.solve(weber, WeberRun(self._shifts[site].copy(), clock=self.clock))
            self._shifts[site], self.bounds[site], self._solved[site] = (result.x, result.lower_bound, result.converged)
            if not space.curvature:
                self.sites[site] = result.x
                return result.cost
            on_customer = np.flatnonzero(offsets[0] == result.x[0])
            on_customer = on_customer[offsets[1, on_customer] == result.x[1]]
            if len(on_customer):
                first = on_customer[0]
                self.sites[site] = space.points[rows[first]] if first < len(rows) else ends[first - len(rows)]
            else:
                self.sites[site] = space.shifted(self._origins[site], result.x)
            # About the angle by which directions to the customers are false, seen from the new site.
            distortion = (
                norm(result.x)
                * self.problem.total_cost.mean_distance(result.cost, weber.total_weight)
                * space.curvature
            )
            if distortion <= (1e-7 if self._large else 1e-11):
                return result.cost
            self._place(site, self.sites[site].copy())
            if result.cost >= cost or not result.converged:
                # The bound came from a distorted view. Take one from this view, which is true at the site.
                weber = WeberProblem(view(), weights, space.metric, self.problem.power)
                self.bounds[site] = Auto().solve(weber, WeberRun(np.zeros(2), max_iterations=0)).lower_bound
                return result.cost
            cost = result.cost
        self.bounds[site], self._solved[site] = 0.0, False
        return cost
