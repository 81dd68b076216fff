"""Raise the bound in rounds: find the peak of the gain, add its high places to the pool, and choose new radii."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..kernels import choose_proof_kernels
from ..problem import Problem, Run
from ..solution import Solution
from .budget import Budget
from .demand import Gain
from .levels import Level, Levels
from .peak import Places, find_peak
from .pool import Smoothing, better_radii, refreshed
from .relaxation import Relaxation

_DISTANCES_A_CUSTOMER = 10_000
_FIRST_SMOOTHING = 0.02
_PATIENCE = 8  # rounds


@dataclass(frozen=True, eq=False)
class _Survey:
    """What some radii give for the cells of a level, in the relaxation's unit."""

    radii: Floats
    bound: float
    pool_bound: float  # if new sites could stand only on the pool
    seen: Places


class Prover:
    def __init__(self, problem: Problem, plan: Solution, run: Run) -> None:
        """The `plan` only guides the choice of radii. It must cost more than nothing."""
        count, sites = len(problem.weights), problem.site_count
        kernels = choose_proof_kernels(_DISTANCES_A_CUSTOMER * count)
        self.budget = Budget.for_job(count, sites, run.proof_asked, kernels.SLOWNESS, run.clock)
        length = (plan.value / problem.weights.sum()) ** (1 / problem.power)
        self.relaxation = relaxation = Relaxation(problem, length, kernels, self.budget)
        self.bound = 0.0  # the best that is proven, in the problem's unit

        self._cost = plan.value / relaxation.cost_unit
        self._smoothing = Smoothing(
            _FIRST_SMOOTHING, self._cost / sites, self._cost / relaxation.customers.weights.sum()
        )
        self._sites = relaxation.cover.embed(plan.sites)
        self._levels = Levels(relaxation, plan, self._smoothing.unit_cost)
        self._number, self._level = 0, self._levels[0]
        self._spreads = self._spread_of_sites()
        self._pool = Places(
            self._sites[len(problem.existing) :], np.zeros(problem.new_count), np.zeros(problem.new_count)
        )
        self._radii = self._level.first_radii()
        self._open = self._pool.points, np.ones(problem.new_count)

    def tighten(self, cost: float, target: float) -> None:
        """Go on until the bound is within a share of this cost, or stalls, or the budget is spent."""
        saved = self._cost - cost / self.relaxation.cost_unit
        finest = self._levels.finest
        while True:
            level = self._level
            is_last = self._number == len(self._levels.counts) - 1
            # Cells only show how far their own bound is from their own cost.
            goal = self._cost - saved if level is finest else level.cost - saved
            best = self._rounds(goal, target if level is finest else 0.5 * target, is_last)
            if level is finest:
                return
            radii = finest.radii_from(level, best)
            if is_last or self._levels.counts[self._number + 1] < len(radii) or self.budget.is_over(0.8):
                self._survey(finest, radii, self._cost - saved, target)
                if is_last or self.bound >= (1 - target) * cost or self.budget.is_over():
                    return
            self._number += 1
            self._level = self._levels[self._number]
            self._radii = self._level.radii_from(level, best)

    def open_places(self) -> tuple[Floats, Floats]:
        """High points of the gain in the space's coordinates, and by what share the bound opens a site on each."""
        return self.relaxation.cover.restore(self._open[0]), self._open[1]

    def _rounds(self, goal: float, target: float, is_last: bool) -> Floats:
        """The best radii for the present level."""
        level, supply = self._level, self.relaxation.supply
        best = survey = self._survey(level, self._radii, goal, target)
        bounds = [best.bound]
        share_of_budget = 1.0 if level is self._levels.finest else 0.8 if is_last else 0.6
        while goal - best.bound > 0.98 * target * goal and not self.budget.is_over(share_of_budget):
            smoothing, gap = self._smoothing, goal - best.bound
            if len(bounds) > _PATIENCE and best.bound - bounds[-1 - _PATIENCE] < 0.05 * gap:
                break
            if len(bounds) > 1 and survey.pool_bound - survey.bound < 2 * supply.k * smoothing.temperature:
                if supply.k * smoothing.temperature < 0.1 * gap:
                    break
                self._smoothing = smoothing = replace(smoothing, share=smoothing.share * 0.5)
            self._pool = refreshed(self._pool, survey.seen, self._sites, self._spreads, supply, smoothing.share)
            self._radii, shares = better_radii(level.demand, supply, self._pool, self._radii, level.caps, smoothing)
            self._open = self._pool.points, shares
            survey = self._survey(level, self._radii, goal, target)
            best = max(best, survey, key=lambda one: one.bound)
            bounds.append(best.bound)
        return best.radii

    def _survey(self, level: Level, radii: Floats, goal: float, target: float) -> _Survey:
        relaxation, supply, pool = self.relaxation, self.relaxation.supply, self._pool
        gain, close = Gain(level.demand, radii), 0.05 * target * abs(goal) / supply.k
        self._pool = pool = Places(pool.points, *gain.at(pool.points, supply.capacity, pool.prices, close))
        before = relaxation.before_new_sites(gain, close)
        pool_bound = before - supply.most(pool.gains)
        tolerance = close + 0.05 * max(goal - pool_bound, 0.0) / supply.k
        peak = find_peak(gain, supply, supply.last_chosen(pool.gains), tolerance, share=0.1)
        if level is self._levels.finest:
            self.bound = max(self.bound, relaxation.proven(gain, before, peak))
        return _Survey(radii, before - peak.most, pool_bound, peak.seen)

    def _spread_of_sites(self) -> Floats:
        """About how far each site's customers reach."""
        level, count = self._level, len(self._sites)
        weights, unit_cost = level.demand.weights, self._smoothing.unit_cost
        costs = np.bincount(level.labels, weights * level.first_radii(), count)
        mean = costs / (np.bincount(level.labels, weights, count) + 1e-300) + 0.01 * unit_cost
        spreads: Floats = mean ** (1 / self.relaxation.model.power)
        return spreads
