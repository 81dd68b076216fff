"""The two things that every question asks of an engine: keep some limits, and within them find the least of an aim."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ..arrays import Ints
from ..problem import Run, of_each
from .branching import Branching, Standard
from .budget import SECOND, Budget
from .goals import Limit, Outcome, Plan, Tariff, all_hold
from .opening import Opening
from .pool import Pool

EFFORT = {"quick": 0.2, "normal": 1.0, "thorough": 6.0}
CLOSE_ENOUGH = 5e-7
_HASTE = 0.15
_ALWAYS_PROVEN = 0.25 * SECOND  # branching also finds plans, so a little of it is done unasked
_PROOF = 2 * SECOND  # for a gap of `_USUAL_GAP`; a smaller one gets more
_UNASKED = 0.25
_USUAL_GAP = 1e-3
_MOST_PROOF = 30


class Care(IntEnum):
    HASTY = 0  # for one step of many
    FULL = 1
    PROVEN = 2


class Engine(ABC):
    pair_work = 1  # how many times as long it takes over a pair as the engine without limits

    def __init__(self, pool: Pool, run: Run) -> None:
        self.pool, self.run = pool, run
        self.gap = CLOSE_ENOUGH if run.prove is None else min(CLOSE_ENOUGH, run.prove / 2)
        problem = pool.problem
        is_loaded = problem.preferred_kernels is not None and problem.preferred_kernels.COMPILED  # by a larger job
        pairs = np.inf if is_loaded else pool.count * pool.width * self.pair_work
        self._whole = Budget.for_job(pairs, run.clock, pool.rng)
        fees = None if problem.opening_costs is None else of_each(problem.opening_costs, np.arange(pool.width))
        self._opening = Opening(fees, problem.addresses, any_number=problem.k is None and fees is not None)

    @property
    def most_sites(self) -> int:
        """That can be new."""
        return self.pool.width

    def is_filled(self, plan: Plan) -> bool:
        """Whether each new site has its minimum load."""
        return True

    def opening(self, aim: Tariff) -> Opening:
        """Only the total cost pays for sites, and so only it may change their number."""
        return self._opening if aim.weights is not None else Opening(addresses=self._opening.addresses)

    @abstractmethod
    def opened(self, plan: Plan, chosen: Ints) -> Plan:
        """A plan on these candidates to start from. If they begin with the plan's own, it is no worse."""

    @abstractmethod
    def least(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, care: Care, enough: float = -np.inf
    ) -> tuple[Plan, float]:
        """A plan that keeps the limits as `start` does and is no worse, and a bound on the aim in all such plans."""

    @abstractmethod
    def meet_hard(self, limits: Sequence[Limit], start: Plan, care: Care) -> Outcome:
        """Try to keep hard limits with as many sites as `start` has."""

    def meet(self, limits: Sequence[Limit], start: Plan, care: Care) -> Outcome:
        """Try to keep the limits with as many sites as `start` has."""
        kept, plan = [limit for limit in limits if limit.is_hard], start
        if not all_hold(kept, plan.distances):
            if not (outcome := self.meet_hard(kept, plan, care)).met:
                return outcome
            plan = outcome.plan
        for limit in limits:
            if not limit.is_hard:
                if not limit.holds(plan.distances):
                    plan, bound = self.least(Tariff.beyond(limit), kept, plan, care, limit.allowed)
                    if not limit.holds(plan.distances):
                        return Outcome(plan, met=False, impossible=bound > limit.allowed)
                kept.append(limit)
        return Outcome(plan, met=True)

    def resized(self, plan: Plan, k: int, tariff: Tariff) -> Plan:
        """With k new sites: those that the tariff would miss least are closed, or others are added."""
        chosen = plan.chosen
        if k < len(chosen):
            return self.opened(plan, self.pool.shrunk(chosen, k, tariff, self._whole))
        return plan if k == len(chosen) else self.opened(plan, self.pool.grown(chosen, k, tariff))

    def effort(self, care: Care) -> float:
        return EFFORT[self.run.effort] * (_HASTE if care == Care.HASTY else 1.0)

    def budget(self, work: float) -> Budget:
        return self._whole.fresh(work)

    def standard(self, enough: float) -> Standard:
        return Standard(self.gap, enough=enough)

    def proof_budget(self) -> Budget:
        work = _ALWAYS_PROVEN * EFFORT[self.run.effort]
        if self.run.prove is not None:
            asked = np.clip(np.sqrt(_USUAL_GAP / max(self.run.prove, 1e-12)), 2, _MOST_PROOF)
            work += _PROOF * (asked if self.run.proof_asked else _UNASKED * EFFORT[self.run.effort])
        return self.budget(work)

    def proven(self, branching: Branching, aim: Tariff, value: float, enough: float) -> float:
        """The bound after as much branching as the run asks for."""
        bound = branching.run(self.budget(_ALWAYS_PROVEN * EFFORT[self.run.effort]))
        if self.run.prove is None:
            return bound
        return branching.run(self.proof_budget(), self.slack(aim, value, enough))

    def slack(self, aim: Tariff, value: float, enough: float) -> float:
        """By how much a bound may fall short of this value, for the gap that is asked."""
        if self.run.prove is None or enough >= 0:
            return 0.0
        # The gap of a coverage is a share of what is covered, and not of what is left.
        figure = value if aim.weights is not None else float(aim.fines[0][1].sum()) - value
        return 0.9 * self.run.prove * figure
