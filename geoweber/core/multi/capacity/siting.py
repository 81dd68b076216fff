"""Move the new sites under the capacities: search with split demand, and finish with whole customers."""

from __future__ import annotations

from dataclasses import replace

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
_LUMPY = 40  # customers for each site, below which splitting them misleads
_MAX_ROUNDS = 30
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
    finisher = _Finisher(siting, capacities, candidates, clock.part(0.0, 0.1))
    best = _plan(siting, sites, finisher.assigner.assign(sites, sweeps=SWEEPS))
    if siting.k == 0 or best.cost == 0 or clock.expired(0.1):
        return replace(best, converged=not clock.cut_short)

    rng = np.random.default_rng(run.seed)
    relaxation = Relaxation(siting, finisher.assigner.limits, sites, finisher.candidates)
    trials = int(effort * _TRIALS_A_SITE * (siting.k + 2))
    layouts = relaxation.search(sites, trials, effort * _WORK, rng, clock.part(0.1, 0.6, time_share=0.6))
    count = int(np.clip(effort * _FINISHING_WORK / (len(space.weights) * len(sites)), 1, effort * _MOST_FINISHED))
    plans = [best]
    for done, layout in enumerate(layouts[:count]):
        if clock.expired(0.6 + 0.2 * done / count):
            break
        finisher.assigner.clock, finisher.assigner.prices = clock.part(0.6, 0.6), layout.prices
        plans.append(finisher.finish(layout.sites, best.labels))
    best = min(plans, key=lambda plan: plan.cost)

    if len(space.weights) < _LUMPY * len(sites):
        jumps = int(effort * min(60, 2 * _FINISHING_WORK / (len(space.weights) * len(sites)) / len(sites)))
        for done in range(jumps):
            if clock.expired(0.8 + 0.1 * done / jumps):
                break
            burdens = space.weights * raised(best.distances, space.power)
            moved = relocated(siting, best.centers, np.zeros(len(sites)), space.points, burdens, rng)
            plans.append(finisher.finish(relaxation.allowed(moved), best.labels))
            best = min(best, plans[-1], key=lambda plan: plan.cost)
    if not clock.expired(0.9):
        last = finisher.finish(best.centers, best.labels, SWEEPS)
        best = min(best, last, key=lambda plan: plan.cost)
    return replace(best, iterations=len(layouts) + len(plans), converged=not clock.cut_short)


def _plan(siting: Siting, sites: Floats, labels: Ints) -> MultiWeberResult:
    distances = siting.space.distances(sites, labels)
    return MultiWeberResult(sites, labels, distances, siting.space.cost(distances), 0, True)


class _Finisher:
    """Alternates between assigning whole customers and moving each site to the best place for its own."""

    def __init__(self, siting: Siting, capacities: Floats, candidates: Floats | None, clock: Clock) -> None:
        self.siting = siting
        self.assigner = Assigner(siting.space, capacities, clock)
        self.candidates = None if candidates is None else Candidates(siting.space, candidates)

    def finish(self, sites: Floats, known: Ints, sweeps: int = 0) -> MultiWeberResult:
        """`known` labels fit, whatever the sites are, so there is always an assignment to fall back on."""
        labels, cost = self.assigner.assign(sites, known, sweeps), np.inf
        for _ in range(_MAX_ROUNDS):
            sites = self._moved(sites, labels)
            before, labels = labels, self.assigner.assign(sites, labels)
            plan = _plan(self.siting, sites, labels)
            if (before == labels).all() or cost - plan.cost <= _LEAST_GAIN * plan.cost:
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
