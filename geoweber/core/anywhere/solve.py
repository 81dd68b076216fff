"""Service goals for sites anywhere, also with limits on the loads and suppliers. The answer without comes first."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError, UnmetTargetError
from ...limits import MAX_CAPACITATED_PAIRS
from ..arrays import Bools, Floats
from ..assignment.feasibility import check_capacity, fits
from ..discrete.goals import Limit
from ..discrete.questions import answer
from ..objectives import Coverage
from ..problem import Capacities, Problem, Run, ServiceTarget
from ..solution import Solution
from .discs import all_discs
from .polish import cheapened
from .questions import PlainSolver, Questions
from .setting import Placement, Setting

_PAIRS = 40_000  # customers x places, in the first choice
_MOST_PLACES = 150
_MOST_FOR_DISCS = 80  # customers
_ROUNDS = {"quick": 1, "normal": 2, "thorough": 4}
_MORE_WITH_SUPPLIERS = 4  # times the rounds, as sites have further to go
_LEAST_GAIN = 1e-4


def solve_anywhere(problem: Problem, run: Run, smaller: Solution | None, plain: PlainSolver) -> Solution:
    """The result is no worse than the `smaller` solution."""
    if problem.suppliers is not None and problem.k is None:
        return _fewest_supplied(problem, run, plain)
    if problem.suppliers is None and not problem.has_load_limits:
        return Questions(problem, run, plain).answer(smaller)
    return _Loaded(problem, run, plain).answer(smaller)


def _fewest_supplied(problem: Problem, run: Run, plain: PlainSolver) -> Solution:
    """Suppliers do not change how many sites it takes, only which plan with that many is the cheapest."""
    lean_run, rest = replace(run, clock=run.clock.part(0.0, 0.5, 0.5)), replace(run, clock=run.clock.part(0.5, 1.0))
    lean = solve_anywhere(replace(problem, suppliers=None), lean_run, None, plain)
    given = replace(problem, k=len(lean.sites) - len(problem.existing))
    start = Solution.at(given, lean.sites, lean.labels, lean.distances)
    found = solve_anywhere(given, rest, start, plain) if given.k else answer(given, rest, start)
    return replace(found, value=lean.value, bound=lean.bound, converged=not run.clock.cut_short)


class _Loaded:
    def __init__(self, problem: Problem, run: Run, plain: PlainSolver) -> None:
        capacities = problem.capacities or Capacities(np.full(len(problem.existing), np.inf))
        self._problem, self._capacities, self._run, self._plain = problem, capacities, run, plain
        first_part = replace(run, clock=run.clock.part(0.0, 0.4, time_share=0.4))
        self._questions = Questions(
            replace(problem, capacities=None, min_loads=None, suppliers=None), first_part, plain
        )
        self._setting = Setting(problem, replace(run, clock=run.clock.part(0.4, 1.0)))
        self._first_new, self._capacity = len(problem.existing), float(np.max(capacities.new))
        goal = problem.service or problem.objective
        if not isinstance(goal, ServiceTarget | Coverage):
            raise TypeError("The worst distance takes no limits on the loads.")
        self._distance = goal.distance

    def answer(self, smaller: Solution | None) -> Solution:
        problem, target = self._problem, self._problem.service
        if target is None or problem.k is None:
            if target is not None:  # any customer must fit somewhere
                check_capacity(problem.weights, self._capacities.of_sites(np.zeros(len(problem.weights), np.intp)))
            free = self._questions.answer(smaller)
            return replace(self._within_capacity(free, [], smaller), bound=self._bound(free))
        cheapest = self._plain(
            replace(problem, service=None), replace(self._run, clock=self._run.clock.part(0, 0.1, 0.3))
        )
        if target.is_met(problem.weights, cheapest.distances) and (smaller is None or cheapest.value <= smaller.value):
            return cheapest
        proven = False
        try:
            free = self._questions.answer(smaller)
        except UnmetTargetError as error:
            proven = error.proven
        else:
            # Beyond the limit of the discrete engine, the plan without the target is all that there is.
            if self._fits(free) or self._is_small(problem.site_count):
                return self._within_capacity(free, [cheapest.sites[self._first_new :]], smaller)
        limit = Limit(target.distance, problem.weights, target.allowed_beyond(problem.weights))
        rows = np.flatnonzero(cheapest.distances > target.distance).tolist()
        raise UnmetTargetError(proven=proven, rows=rows, distance=limit.tightest(cheapest.distances))

    def _fits(self, free: Solution) -> bool:
        served, new = ~self._turned_away(free), free.ids[self._first_new :]
        min_loads = replace(self._problem, k=len(new)).site_min_loads
        return fits(free.labels[served], self._problem.weights[served], self._capacities.of_sites(new), min_loads)

    def _turned_away(self, free: Solution) -> Bools:
        """Under coverage with capacities, a customer that is not covered is not served."""
        return (free.distances > self._distance) & (self._problem.service is None and bool(self._problem.capacities))

    def _is_small(self, sites: int) -> bool:
        return len(self._problem.weights) * sites <= MAX_CAPACITATED_PAIRS

    def _bound(self, free: Solution) -> float:
        """The bound without capacities, or what their sum allows."""
        total, existing = float(self._problem.weights.sum()), float(self._capacities.existing.sum())
        if self._problem.k is None:
            return max(free.bound or 0.0, float(np.ceil(max(total * (1 - 1e-8) - existing, 0.0) / self._capacity)))
        room = (existing + self._problem.k * self._capacity) * (1 + 1e-9)
        return min(1.0 if free.bound is None else free.bound, room / total)

    def _within_capacity(self, free: Solution, others: list[Floats], smaller: Solution | None) -> Solution:
        """In rounds: choose among places, and move each site for the customers that it was given."""
        problem, setting, first_new = self._problem, self._setting, self._first_new
        best = smaller
        if self._fits(free):
            turned_away = self._turned_away(free)
            plan = Solution.at(problem, free.sites, np.where(turned_away, -1, free.labels))
            if problem.suppliers is None:
                return replace(self._polished(plan) if turned_away.any() else plan, converged=free.converged)
            best = self._better(self._polished(plan), smaller)
            if not self._is_small(len(free.sites)) and len(best.sites) == len(free.sites):
                return replace(best, converged=free.converged)
        known, rounds = np.vstack([*others, self._repeated(free)]), _ROUNDS[self._run.effort]
        for done in range(rounds if problem.suppliers is None else _MORE_WITH_SUPPLIERS * rounds):
            present = known[:0] if best is None else best.sites[first_new:]
            if best is not None:
                best = replace(best, ids=np.append(np.arange(first_new), np.arange(len(present))))
            places = np.vstack([present, known, self._places(np.vstack([present, free.sites[first_new:]]))])
            try:
                chosen = self._chosen_among(places, best)
            except InfeasibleError as error:
                if best is not None and problem.k == len(present):  # with minimum loads the engine starts afresh
                    break
                raise self._unproven(error) from None
            before, best = best, self._polished(chosen)
            if problem.min_loads is not None and before is not None and problem.k in (None, len(present)):
                best = self._better(best, before)
            is_level = before is not None and best.value >= before.value * (1 - _LEAST_GAIN)
            if setting.run.clock.expired() or (is_level and done + 1 >= rounds):
                break
        return replace(best or free, converged=not self._run.clock.cut_short)

    def _chosen_among(self, places: Floats, best: Solution | None) -> Solution:
        """Quickly, as polishing follows. Only a refusal is worth a longer search."""
        problem, run = replace(self._problem, candidates=places), replace(self._setting.run, prove=None)
        try:
            return answer(problem, replace(run, effort="quick"), best)
        except UnmetTargetError as error:
            if best is not None or error.proven:
                raise
        return answer(problem, replace(run, effort="normal" if run.effort == "quick" else "thorough"))

    def _better(self, plan: Solution, other: Solution | None) -> Solution:
        sign = -1 if isinstance(self._problem.objective, Coverage) else 1
        return min(plan, other or plan, key=lambda one: (sign * one.value, self._problem.cost(one.distances)))

    def _unproven(self, error: InfeasibleError) -> InfeasibleError:
        """What the engine proves holds only for the places that it was given."""
        if isinstance(error, UnmetTargetError):
            error.proven = False
        elif self._problem.min_loads is not None:
            return InfeasibleError(
                "The search found no plan that gives each new facility its min_load and keeps the other limits, but "
                "has no proof that none exists. Each customer goes whole to one facility, so widen the limits."
            )
        return error

    def _repeated(self, free: Solution) -> Floats:
        """Each site as often as its customers could need it, if they were packed badly."""
        loads = np.bincount(free.labels, self._problem.weights, len(free.sites))
        counts = np.minimum(np.ceil(2 * loads / self._capacity).astype(np.intp), self._problem.k or len(free.labels))
        first_new, setting = self._first_new, self._setting
        beside_existing = setting.permitted(free.sites[:first_new].repeat(counts[:first_new], axis=0))
        return setting.settled(
            np.vstack([free.sites[first_new:].repeat(counts[first_new:].clip(1), axis=0), beside_existing])
        )

    def _places(self, sites: Floats) -> Floats:
        setting, customers, distance = self._setting, self._setting.customers, self._distance
        count = int(np.clip(_PAIRS // len(customers), 30, _MOST_PLACES)) + 3 * len(sites)
        places = [
            customers.places(distance, count),
            setting.scattered(setting.cover.embed(sites).repeat(2, axis=0), distance / 3),
        ]
        if len(customers) <= _MOST_FOR_DISCS:
            discs = all_discs(customers, distance, 1e-3 * distance)
            places.append(setting.from_boxes(discs.places[discs.is_sure]))
        return setting.settled(np.vstack(places))

    def _polished(self, plan: Solution) -> Solution:
        setting, problem = self._setting, self._problem
        start = Placement(plan.sites[self._first_new :], plan.labels, np.where(plan.labels < 0, np.inf, plan.distances))
        moved = cheapened(setting.customers, start, self._distance, setting.budget(1.0), fixed=True)
        return Solution.at(problem, np.vstack([problem.existing, moved.new]), moved.labels, moved.distances)
