"""Move the new sites under the capacities: search with split demand, and finish with whole customers."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Floats, Ints, raised
from ..assignment.assigner import SWEEPS, Assigner
from ..assignment.feasibility import check_capacity, check_site_count, fits
from ..clock import Clock
from ..discrete.single import best_candidate
from ..multi.alternation import Alternation
from ..places import CandidateIndex
from ..problem import Problem, Run
from ..solution import Solution
from .split_demand import Relaxation, relocated

_EFFORT = {"quick": 0.15, "normal": 1.0, "thorough": 6.0}
_TRIALS_A_SITE = 15
_TRIALS_A_SITE_IF_LARGE = 9  # only the best plan or two are then finished
_WORK = 14_000_000  # cells that are priced, which take some seconds
_FINISHING_WORK = 250_000  # customers x sites, over all the plans that are finished
_MOST_FINISHED = 12
_FIRST_SWEEPS = 60  # sweeps x sites for the plan to beat, which rarely wins when sites are many
_MOST_JUMPS = 60
_RUNNERS_UP = 8
_LUMPY = 40  # customers for each site, below which splitting them misleads
_MAX_ROUNDS = 30
_ROUNDS_WORK = 100_000_000  # customers x sites, over the rounds of one finish
_LEAST_GAIN = 2e-5
_LEAST_GAIN_IF_LARGE = 2e-4  # of a round, at normal effort


def site_within_capacity(problem: Problem, free: Solution, run: Run) -> Solution:
    """A plan that keeps the limits on the loads. `free` is the best one without them, whose bound still holds."""
    if not problem.has_load_limits:
        return free
    if (capacities := problem.site_capacities) is None:
        capacities = np.full(problem.site_count, np.inf)
    if fits(free.labels, problem.weights, capacities, problem.site_min_loads):
        return free
    check_capacity(problem.weights, capacities)
    check_site_count(len(capacities))
    space, sites, clock, effort = problem.space, free.sites, run.clock, _EFFORT[run.effort]
    finisher = _Finisher(problem, capacities, effort, clock.part(0.0, 0.0))
    assigner, sweeps = finisher.assigner, int(np.ceil(effort * SWEEPS))
    trials = int(effort * (_TRIALS_A_SITE_IF_LARGE if assigner.is_large else _TRIALS_A_SITE) * (problem.new_count + 2))
    relaxation = Relaxation(problem, assigner.limits, assigner.floors, sites, finisher.candidates, trials)
    if assigner.is_large:  # the plan to beat is then only a fallback
        assigner.prices = relaxation.first_prices(sites, assigner.clock)
    labels = assigner.assign(sites, sweeps=0 if assigner.is_large else min(sweeps, 1 + _FIRST_SWEEPS // len(sites)))
    best = replace(Solution.at(problem, sites, labels), ids=free.ids)
    if best.value == 0 or clock.expired(0.1):
        return replace(best, bound=free.bound, converged=not clock.cut_short)

    rng = np.random.default_rng(run.seed)
    search_clock = clock.part(0.1, 0.6, time_share=0.6)
    split_plans = relaxation.search(sites, assigner.prices, effort * _WORK, rng, search_clock)
    affordable = effort * _FINISHING_WORK / (len(problem.weights) * len(sites))
    split_plans = split_plans[: int(np.clip(affordable, 1, effort * _MOST_FINISHED))]
    lumpy = len(problem.weights) < _LUMPY * len(sites)
    jumps = int(min(effort * _MOST_JUMPS, 2 * affordable / len(sites))) if lumpy else 0
    plans = [best]
    for done in range(len(split_plans) + jumps):
        # Even a search that was cut short is worth one finish.
        if clock.expired(0.6 + 0.3 * done / (len(split_plans) + jumps)) and (done or assigner.must_stop()):
            break
        if done < len(split_plans):
            start, assigner.prices = split_plans[done]
        else:
            burdens = problem.weights * raised(best.distances, problem.power)
            start = relaxation.allowed(relocated(problem, best.sites, assigner.prices, space.points, burdens, rng))
        plans.append(finisher.finish(start, finisher.ids_near(start), best.labels))
        best = min(best, plans[-1], key=lambda plan: plan.value)

    # Rounding alone misjudges a plan by more, the fewer its customers, so then the runners-up are refined too.
    runners_up = int(min(effort * _RUNNERS_UP, affordable)) if lumpy else 0
    for place, plan in enumerate(_distinct(plans)[: 1 + runners_up]):
        if clock.expired(0.9):
            break
        best = min(
            best,
            finisher.finish(plan.sites, plan.ids, plan.labels, 1 if place else sweeps),
            key=lambda plan: plan.value,
        )
    if ((labels := assigner.perfected(best.sites, best.labels)) != best.labels).any():
        best = finisher.finish(best.sites, best.ids, labels)
    return replace(best, bound=free.bound, iterations=len(plans), converged=not clock.cut_short)


def _distinct(plans: list[Solution]) -> list[Solution]:
    """Cheapest first, and without those that cost about the same as the one before."""
    plans = sorted(plans, key=lambda plan: plan.value)
    return plans[:1] + [plan for before, plan in pairwise(plans) if plan.value > before.value * (1 + _LEAST_GAIN)]


class _Finisher:
    """Alternates between assigning whole customers and moving each site to the best place for its own."""

    def __init__(self, problem: Problem, capacities: Floats, effort: float, clock: Clock) -> None:
        self.problem = problem
        self._rounds = int(np.clip(effort * _ROUNDS_WORK / (len(problem.weights) * len(capacities)), 2, _MAX_ROUNDS))
        self.assigner = Assigner(problem, capacities, clock)
        self._least_gain = _LEAST_GAIN_IF_LARGE / max(effort, 1) if self.assigner.is_large else _LEAST_GAIN
        self.candidates = None if problem.candidates is None else CandidateIndex(problem.space, problem.candidates)

    def ids_near(self, proposed: Floats) -> Ints:
        """The ids that sites get when the search proposes these places for them."""
        first_new = len(self.problem.existing)
        new = (
            np.full(self.problem.new_count, -1)
            if self.candidates is None
            else self.candidates.distinct_near(proposed[first_new:])
        )
        return np.append(np.arange(first_new), new)

    def finish(self, sites: Floats, ids: Ints, known: Ints, sweeps: int = 0) -> Solution:
        """`known` labels fit, whatever the sites are, so there is always an assignment to fall back on."""
        labels = self.assigner.assign(sites, known, sweeps)
        cost = self.assigner.cost(sites, labels) if self.assigner.is_large else np.inf
        for _ in range(self._rounds):
            sites, ids = self._moved(sites, ids, labels)
            before, labels = labels, self.assigner.assign(sites, labels, min(sweeps, 1))
            plan = replace(Solution.at(self.problem, sites, labels), ids=ids)
            if (
                (before == labels).all()
                or cost - plan.value <= self._least_gain * plan.value
                or self.assigner.clock.expired()
            ):
                break
            cost = plan.value
        return plan

    def _moved(self, sites: Floats, ids: Ints, labels: Ints) -> tuple[Floats, Ints]:
        problem, clock = self.problem, self.assigner.clock
        if self.candidates is None:
            return Alternation(problem, sites, clock, assign=lambda _: labels).run().sites, ids
        points, first_new = self.candidates.points, len(problem.existing)
        chosen = ids[first_new:].copy()
        for slot in range(problem.new_count):
            rows = np.flatnonzero(labels == first_new + slot)
            if len(rows):
                free = np.append(chosen[slot], np.delete(np.arange(len(points)), chosen))
                chosen[slot] = free[best_candidate(problem, rows, points[free], 0, clock)[0]]
        return np.concatenate([problem.existing, points[chosen]]), np.append(ids[:first_new], chosen)
