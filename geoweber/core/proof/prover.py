"""Raise the bound in rounds: find the peak of the gain, add its high places to the pool, and choose new radii."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..kernels import choose_proof_kernels
from ..problem import Problem, Run
from ..solution import Solution
from .budget import Budget
from .demand import Gain
from .levels import Level, Levels
from .peak import Places, find_peak
from .pool import Pool
from .radii import RadiusSearch
from .relaxation import Relaxation

_DISTANCES_A_CUSTOMER = 10_000  # in a usual proof
_FIRST_ROUNDS = 3  # in which any pool is still filling
_PATIENCE = 8  # rounds
_SHARE_FOR_CELLS = 0.7  # of the budget, as only a pass over the customers proves anything
_LEAST_OUTBOUND = 0.02  # of the total
_SLIGHT = 0.05  # of the gap: a loss or a rise that is not worth more work


@dataclass(frozen=True)
class _Aim:
    """A bound within a share of a cost."""

    cost: float
    share: float

    def is_met(self, bound: float) -> bool:
        return self.cost - bound <= 0.98 * self.share * self.cost  # with room for what rounding takes


@dataclass(frozen=True, eq=False)
class _Survey:
    """What some radii give for the cells of a level."""

    radii: Floats
    bound: float
    pool_bound: float  # if new sites could stand only on the pool
    seen: Places


class Prover:
    """Costs are in the relaxation's unit, except those that go in and out."""

    def __init__(self, problem: Problem, plan: Solution, run: Run) -> None:
        """The `plan` only guides the choice of radii. It must cost more than nothing."""
        count = len(problem.weights)
        kernels = choose_proof_kernels(_DISTANCES_A_CUSTOMER * count)
        sites = len(plan.sites)
        outbound = max(problem.cost(plan.distances), _LEAST_OUTBOUND * plan.value)  # the part that sets the scales
        self.budget = Budget.for_job(count, sites, run.proof_asked, kernels.SLOWNESS, run.clock)
        length = problem.total_cost.mean_distance(outbound, float(problem.weights.sum()))
        self.relaxation = relaxation = Relaxation(problem, length, kernels, self.budget, plan)
        self.bound = 0.0  # the best that is proven

        opening = (sites - len(problem.existing)) * float(np.max(problem.opening_costs or 0.0))
        self._first_cost = (plan.value - opening) / relaxation.cost_unit  # of transport, as that of a level is
        unit_cost = outbound / relaxation.cost_unit / float(relaxation.customers.weights.sum())
        self._levels = Levels(relaxation, plan, unit_cost)
        self._number, self._level = 0, self._levels[0]
        self._radii = self._level.first_radii()
        self._search = RadiusSearch(relaxation.supply, outbound / relaxation.cost_unit / sites, unit_cost)
        self._pool = Pool(relaxation.supply, self._levels.sites, self._levels.spreads(self._level))
        self._shares = np.ones(relaxation.supply.k)

    def tighten(self, cost: float, target: float) -> None:
        """Go on until the bound is within a share of this cost, or stalls, or the budget is spent."""
        aim, finest = _Aim(cost / self.relaxation.cost_unit, target), self._levels.finest
        while (level := self._level) is not finest:
            # Cells can only show how far their own bound is from their own cost.
            radii = self._rounds(_Aim(level.cost + aim.cost - self._first_cost, target / 2), _SHARE_FOR_CELLS)
            following = self._levels.counts[self._number + 1 :][:1]
            if following != [len(finest.starts)]:
                survey = self._survey(finest, finest.radii_from(level, radii), aim)
                if not following or aim.is_met(survey.bound) or self.budget.is_over(_SHARE_FOR_CELLS):
                    return
            self._number += 1
            self._level = self._levels[self._number]
            self._radii = self._level.radii_from(level, radii)
        self._rounds(aim, 1.0)

    def open_places(self) -> tuple[Floats, Floats]:
        """High points of the gain in the space's coordinates, and by what share the bound opens a site on each."""
        return self.relaxation.cover.restore(self._pool.places.points), self._shares

    def _rounds(self, aim: _Aim, share_of_budget: float) -> Floats:
        """The best radii for the present level."""
        level, search = self._level, self._search
        best = survey = self._survey(level, self._radii, aim)
        bounds = [best.bound]
        while not aim.is_met(best.bound) and not self.budget.is_over(share_of_budget):
            slight = _SLIGHT * (aim.cost - best.bound)
            if len(bounds) > _PATIENCE and best.bound - bounds[-1 - _PATIENCE] < slight:
                break
            # Less smoothing helps only once it loses more than the pool and the limit on a round's step do.
            if len(bounds) > 1 and max(survey.pool_bound - survey.bound, search.held_back) < 2 * search.blur:
                if search.blur < 2 * slight and bounds[-1] - bounds[-2] < 2 * slight:
                    break
                search.sharpen()
            self._pool.add(survey.seen, search.smoothing)
            self._radii, self._shares = search.step(level.demand, self._pool.places, self._radii, level.caps)
            survey = self._survey(level, self._radii, aim)
            if survey.pool_bound - survey.bound > 2 * search.blur and len(bounds) > _FIRST_ROUNDS:
                self._pool.widen()
            best = max(best, survey, key=lambda one: one.bound)
            bounds.append(best.bound)
        return best.radii

    def _survey(self, level: Level, radii: Floats, aim: _Aim) -> _Survey:
        """For the customers themselves, this is where a bound is proven."""
        relaxation, supply = self.relaxation, self.relaxation.supply
        gain = Gain(level.demand, radii.clip(-level.demand.subsidy, level.caps))
        tolerance = _SLIGHT * aim.share * abs(aim.cost) / supply.most_sites
        gains = self._pool.measure(gain, tolerance)
        before = relaxation.before_new_sites(gain, tolerance)
        pool_bound = before - supply.most(gains)
        tolerance += _SLIGHT * max(aim.cost - pool_bound, 0.0) / supply.most_sites
        peak = find_peak(gain, supply, supply.last_chosen(gains), tolerance, share=2 * _SLIGHT)
        if level is self._levels.finest:
            self.bound = max(self.bound, relaxation.proven(gain, before, peak))
        return _Survey(radii, before - peak.most, pool_bound, peak.seen)
