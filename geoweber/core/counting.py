"""The cheapest number of sites anywhere: scout the numbers with quick searches, and search the best few in full."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError, InputError
from ..limits import MAX_FACILITIES
from .assignment.feasibility import TOLERANCE, amount, check_capacity, fits
from .problem import Problem, Run
from .solution import Solution

# Solves a problem without opening costs. The result is no worse than the solution with no more sites, if one is given.
Searcher = Callable[["Solution | None", Problem, Run], Solution]

_GUESSES = 6
_FINEST = 60  # numbers that differ by less than one part in so many are not told apart
_RIDGE = 0.5  # of an opening cost: beyond a number that is this much dearer than the best, none is looked for
_WIDEST = 4  # steps from the best number
_FINALISTS = {"quick": 0, "normal": 3, "thorough": 4}
_SCOUTING_ERROR = 0.005  # of the transport cost
_MOST_MISSES = 6  # numbers without a plan, before the search gives up


def count_range(problem: Problem) -> tuple[int, int]:
    """The fewest and the most new sites that the loads allow. A site without customers would only cost money."""
    demand, limits = float(problem.weights.sum()), problem.capacities
    fewest, most = int(len(problem.existing) == 0), len(problem.weights)
    if limits is not None:
        lacking = demand * (1 - 4 * TOLERANCE) - float(limits.existing.sum())
        if lacking > 0:
            fewest = max(int(np.ceil(lacking / np.max(limits.new))), 1)
    if problem.min_loads is not None and (least := float(np.min(problem.min_loads))) > 0:
        most = int(min(most, demand * (1 + 4 * TOLERANCE) / least))
    return fewest, most


def cheapest_count(problem: Problem, run: Run, search: Searcher) -> Solution:
    """The best number without limits comes first. It may keep them, and otherwise it says where to look."""
    fewest, most = _checked_range(problem)
    if problem.service is None and not problem.has_load_limits:
        return _Counts(problem, run, search, fewest, most).best()
    unlimited = replace(problem, service=None, capacities=None, min_loads=None)
    early = replace(run, clock=run.clock.part(0.0, 0.2, time_share=0.2))
    free = _Counts(unlimited, early, search, *count_range(unlimited)).best()
    if _keeps_limits(problem, free):
        return free
    leanest, first_new = None, len(problem.existing)
    if problem.service is not None:
        lean_run = replace(run, clock=run.clock.part(0.2, 0.4, time_share=0.4))
        leanest = search(None, replace(problem, opening_costs=None, suppliers=None), lean_run)
        fewest = len(leanest.sites) - first_new
    counts = _Counts(problem, replace(run, clock=run.clock.part(0.4, 1.0)), search, fewest, most, leanest)
    best = counts.best(start=len(free.sites) - first_new)
    return best if leanest is None else replace(best, fewest=int(leanest.bound or 0))


def _checked_range(problem: Problem) -> tuple[int, int]:
    fewest, most = count_range(problem)
    if problem.capacities is not None:
        check_capacity(problem.weights, problem.capacities.of_sites(np.zeros(len(problem.weights), np.intp)))
    if fewest > most:
        raise InfeasibleError(
            f"The demand of {amount(float(problem.weights.sum()))} needs at least {fewest:,} new "
            f"{'facility' if fewest == 1 else 'facilities'}, but gives its min_load to only {most:,}. Lower min_load."
        )
    return fewest, most


def _keeps_limits(problem: Problem, plan: Solution) -> bool:
    first_new, weights = len(problem.existing), problem.weights
    if problem.service is not None and not problem.service.is_met(weights, plan.distances):
        return False
    loads = np.bincount(plan.labels, weights, len(plan.sites))[first_new:]
    if problem.min_loads is not None and (loads < problem.min_loads).any():
        return False
    return problem.capacities is None or fits(plan.labels, weights, problem.capacities.of_sites(plan.ids[first_new:]))


class _Counts:
    """The best plan that is known for each number that was tried."""

    def __init__(
        self, problem: Problem, run: Run, search: Searcher, fewest: int, most: int, known: Solution | None = None
    ) -> None:
        self._problem, self._run, self._search, self._fewest, self._most = problem, run, search, fewest, most
        self._opening = float(np.max(problem.opening_costs or 0.0))
        self._plans: dict[int, Solution] = {}
        self._errors: dict[int, InfeasibleError] = {}
        self._searches = 0
        if known is not None:
            self._plans[fewest] = Solution.at(problem, known.sites, known.labels, known.distances)
        self._scouted: set[int] = set()

    def best(self, start: int | None = None) -> Solution:
        """`start` is a number that is known to be about right."""
        if start is None:
            self._guess()
        else:
            self._find_any(min(max(start, self._fewest), self._most))
        self._descend(max(self._cheapest // 8, 1))
        self._look_around()
        for k in self._finalists():
            if not self._run.clock.expired():
                self._solve(k, self._run.effort)
        return replace(self._plans[self._cheapest], bound=None, converged=not self._run.clock.cut_short)

    @property
    def _cheapest(self) -> int:
        return min(self._plans, key=lambda k: (self._plans[k].value, k))

    def _guess(self) -> None:
        """In a plane, the cost of n sites falls about as n ** (-power / 2). Go to the best number by that rule."""
        k, fixed, decay = self._fewest, len(self._problem.existing), self._problem.power / 2
        for _ in range(_GUESSES):
            if self._total(k) == np.inf or k != self._cheapest:
                break
            outbound = self._problem.cost(self._plans[k].distances)
            wanted = (decay * outbound * (k + fixed) ** decay / self._opening) ** (1 / (1 + decay)) - fixed
            k = int(np.clip(np.round(wanted), self._fewest, min(self._most, 30 * (k + 1), MAX_FACILITIES + 1)))

    def _find_any(self, start: int) -> None:
        """Whole customers may not fit the number that their sum allows, so try those next to it."""
        step = max(start // 20, 1)
        nearby = [start + sign * step * away for away in (0, 1, 2, 3, 5, 9, 17) for sign in (1, -1)]
        for k in dict.fromkeys(min(max(k, self._fewest), self._most) for k in nearby):
            self._total(k)
            if self._plans or len(self._errors) >= _MOST_MISSES or self._run.clock.expired():
                break
        if not self._plans:
            raise InfeasibleError(
                f"No plan was found with {', '.join(map(str, sorted(self._errors)))} new facilities. "
                f"With {start}: {self._errors[start]}"
            )

    def _descend(self, step: int) -> None:
        while step >= max(self._cheapest // _FINEST, 1):
            k = self._cheapest
            least = self._plans[k].value
            if not (self._total(k + step) < least or self._total(k - step) < least):
                step //= 2

    def _look_around(self) -> None:
        """The totals need not have one valley: two more sites may pay where one more does not."""
        centre = None
        while centre != self._cheapest:
            centre = self._cheapest
            ridge, step = self._plans[centre].value + _RIDGE * self._opening, max(centre // _FINEST, 1)
            for sign in (1, -1):
                for away in range(1, _WIDEST + 1):
                    if self._total(centre + sign * step * away) > ridge:
                        break

    def _finalists(self) -> list[int]:
        best = self._plans[self._cheapest]
        ceiling = best.value + _SCOUTING_ERROR * self._problem.cost(best.distances)
        close = [k for k, plan in self._plans.items() if plan.value <= ceiling and k]
        return sorted(close, key=lambda k: self._plans[k].value)[: _FINALISTS[self._run.effort]]

    def _total(self, k: int) -> float:
        """By a quick search. Infinite for a number that has no plan, or is not worth trying."""
        hopeless = bool(self._plans) and k * self._opening >= self._plans[self._cheapest].value
        is_open = k not in self._scouted and self._fewest <= k <= self._most and not hopeless
        if is_open and not (self._plans and self._run.clock.expired()):
            self._scouted.add(k)
            self._solve(k, "quick")
        return self._plans[k].value if k in self._plans else np.inf

    def _solve(self, k: int, effort: str) -> None:
        if k > MAX_FACILITIES:
            raise InputError(
                f"At this facility_cost, more than {MAX_FACILITIES:,} new facilities may pay for themselves, which is "
                "the limit. Check the units of facility_cost and transport_cost."
            )
        given = replace(self._problem, k=k, opening_costs=None)
        # Progress only nears its end, as the number of searches is not known.
        self._searches += 1
        clock = self._run.clock.part(1 - 8 / (7 + self._searches), 1 - 8 / (8 + self._searches), time_share=0.35)
        try:
            found = self._search(
                self._smaller(given), given, replace(self._run, effort=effort, prove=None, clock=clock)
            )
        except InfeasibleError as error:
            self._errors[k] = error
            return
        found = replace(found, value=found.value + k * self._opening)
        self._plans[k] = min(self._plans.get(k, found), found, key=lambda plan: plan.value)

    def _smaller(self, given: Problem) -> Solution | None:
        """A service target is hard to meet afresh, so its search starts from a plan that does."""
        known = [k for k in self._plans if k == given.k or (k < given.new_count and given.min_loads is None)]
        if given.service is None or not known:
            return None
        plan = self._plans[max(known)]
        return Solution.at(given, plan.sites, plan.labels, plan.distances)
