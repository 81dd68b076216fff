"""Move the new sites under the capacities: search with split demand, and finish with whole customers."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Floats, Ints, raised
from ...clock import Clock
from ..alternation import Alternation
from ..candidates.places import Candidates
from ..candidates.single import best_candidate
from ..problem import MultiRun, MultiWeberResult, Siting
from .assignment import SWEEPS, Assigner
from .feasibility import check_capacity, fits
from .relaxed import Relaxation, relocated

_EFFORT = {"quick": 0.15, "normal": 1.0, "thorough": 6.0}
_TRIALS_A_SITE = 15
_WORK = 400_000_000  # entries of the relaxation's tables, which take some seconds
_FINISHING_WORK = 250_000  # customers x sites, over all the plans that are finished
_MOST_FINISHED = 12
_FIRST_SWEEPS = 60  # sweeps x sites for the plan to beat, which rarely wins when sites are many
_MOST_JUMPS = 60
_RUNNERS_UP = 8
_LUMPY = 40  # customers for each site, below which splitting them misleads
_MAX_ROUNDS = 30
_ROUNDS_WORK = 100_000_000  # customers x sites, over the rounds of one finish
_LEAST_GAIN = 2e-5


def site_within_capacity(
    siting: Siting, sites: Floats, capacities: Floats, run: MultiRun, candidates: Floats | None = None
) -> MultiWeberResult:
    """A plan that overloads no site. `sites`, the fixed ones first, are the best plan without capacities."""
    space, clock, effort = siting.space, run.clock, _EFFORT[run.effort]
    check_capacity(space.weights, capacities)
    nearest = space.nearest(sites)
    if fits(nearest, space.weights, capacities):
        return replace(_plan(siting, sites, nearest), converged=not clock.cut_short)
    finisher = _Finisher(siting, capacities, candidates, effort, clock.part(0.0, 0.0))
    assigner, sweeps = finisher.assigner, int(np.ceil(effort * SWEEPS))
    best = _plan(siting, sites, assigner.assign(sites, sweeps=min(sweeps, 1 + _FIRST_SWEEPS // len(sites))))
    if best.cost == 0 or clock.expired(0.1):
        return replace(best, converged=not clock.cut_short)

    rng = np.random.default_rng(run.seed)
    relaxation = Relaxation(siting, assigner.limits, sites, finisher.candidates)
    trials, search_clock = int(effort * _TRIALS_A_SITE * (siting.k + 2)), clock.part(0.1, 0.6, time_share=0.6)
    layouts = relaxation.search(sites, assigner.prices, trials, effort * _WORK, rng, search_clock)
    affordable = effort * _FINISHING_WORK / (len(space.weights) * len(sites))
    layouts = layouts[: int(np.clip(affordable, 1, effort * _MOST_FINISHED))]
    lumpy = len(space.weights) < _LUMPY * len(sites)
    jumps = int(min(effort * _MOST_JUMPS, 2 * affordable / len(sites))) if lumpy else 0
    plans = [best]
    for done in range(len(layouts) + jumps):
        # Even a search that was cut short is worth one finish.
        if clock.expired(0.6 + 0.3 * done / (len(layouts) + jumps)) and (done or assigner.must_stop()):
            break
        if done < len(layouts):
            start, assigner.prices = layouts[done]
        else:
            burdens = space.weights * raised(best.distances, space.power)
            start = relaxation.allowed(relocated(siting, best.centers, assigner.prices, space.points, burdens, rng))
        plans.append(finisher.finish(start, best.labels))
        best = min(best, plans[-1], key=lambda plan: plan.cost)

    # Rounding alone misjudges a plan by more, the fewer its customers, so then the runners-up are refined too.
    runners_up = int(min(effort * _RUNNERS_UP, affordable)) if lumpy else 0
    for place, plan in enumerate(_distinct(plans)[: 1 + runners_up]):
        if clock.expired(0.9):
            break
        best = min(best, finisher.finish(plan.centers, plan.labels, 1 if place else sweeps), key=lambda plan: plan.cost)
    if ((labels := assigner.perfected(best.centers, best.labels)) != best.labels).any():
        best = finisher.finish(best.centers, labels)
    return replace(best, iterations=len(plans), converged=not clock.cut_short)


def _distinct(plans: list[MultiWeberResult]) -> list[MultiWeberResult]:
    """Cheapest first, and without those that cost about the same as the one before."""
    plans = sorted(plans, key=lambda plan: plan.cost)
    return plans[:1] + [plan for before, plan in pairwise(plans) if plan.cost > before.cost * (1 + _LEAST_GAIN)]


def _plan(siting: Siting, sites: Floats, labels: Ints) -> MultiWeberResult:
    distances = siting.space.distances(sites, labels)
    return MultiWeberResult(sites, labels, distances, siting.space.cost(distances), 0, True)


class _Finisher:
    """Alternates between assigning whole customers and moving each site to the best place for its own."""

    def __init__(
        self, siting: Siting, capacities: Floats, candidates: Floats | None, effort: float, clock: Clock
    ) -> None:
        self.siting = siting
        self._rounds = int(
            np.clip(effort * _ROUNDS_WORK / (len(siting.space.weights) * len(capacities)), 2, _MAX_ROUNDS)
        )
        self.assigner = Assigner(siting.space, capacities, clock)
        self.candidates = None if candidates is None else Candidates(siting.space, candidates)

    def finish(self, sites: Floats, known: Ints, sweeps: int = 0) -> MultiWeberResult:
        """`known` labels fit, whatever the sites are, so there is always an assignment to fall back on."""
        labels, cost = self.assigner.assign(sites, known, sweeps), np.inf
        for _ in range(self._rounds):
            sites = self._moved(sites, labels)
            before, labels = labels, self.assigner.assign(sites, labels, min(sweeps, 1))
            plan = _plan(self.siting, sites, labels)
            if (before == labels).all() or cost - plan.cost <= _LEAST_GAIN * plan.cost or self.assigner.clock.expired():
                break
            cost = plan.cost
        return plan

    def _moved(self, sites: Floats, labels: Ints) -> Floats:
        siting, space, clock = self.siting, self.siting.space, self.assigner.clock
        if self.candidates is None:
            return Alternation(siting, sites, clock, assign=lambda _: labels).run().centers
        points, first_new = self.candidates.points, len(siting.fixed)
        chosen = self.candidates.distinct_near(sites[first_new:])
        for slot in range(siting.k):
            rows = np.flatnonzero(labels == first_new + slot)
            if len(rows):
                free = np.append(chosen[slot], np.delete(np.arange(len(points)), chosen))
                found = best_candidate(space, space.points[rows], space.weights[rows], points[free], 0, clock)
                chosen[slot] = free[found]
        return np.concatenate([siting.fixed, points[chosen]])
