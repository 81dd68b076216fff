"""How many new sites can keep some limits."""

from __future__ import annotations

from collections.abc import Sequence

from .bisection import Bisection
from .engine import Care, Engine
from .goals import Limit, Outcome, Plan, Tariff

_MOST_HASTY, _MOST_CAREFUL = 40, 8  # numbers that are tried in turn


class Counting:
    """For sites of which more never do harm."""

    def __init__(self, engine: Engine, limits: Sequence[Limit]) -> None:
        self.engine, self.limits = engine, limits
        self.proven = -1  # no number up to this will do
        self._failed = -1

    def attempt(self, count: float, start: Plan, care: Care) -> Outcome:
        start = self.engine.resized(start, int(count), Tariff.beyond(self.limits[0]))
        return self.engine.meet(self.limits, start, care)

    def some(self, plan: Plan, care: Care) -> Outcome:
        """Double the number of sites until they keep the limits."""
        k, most = len(plan.chosen), self.engine.most_sites
        while not (outcome := self.attempt(k, plan, care if k == most else Care.HASTY)).met:
            self.proven, self._failed = k if outcome.impossible else self.proven, k
            if k == most:
                break
            plan, k = outcome.plan, min(max(2 * k, 1), most)
        return outcome

    def plenty(self, plan: Plan, care: Care) -> Outcome:
        """Any number that keeps the limits. Sites are added without a search while they are too few even unloaded."""
        pool, chosen, most = self.engine.pool, plan.chosen, self.engine.most_sites
        while len(chosen) < most and (missed := _first_missed(self.limits, pool.plan(chosen))):
            chosen = pool.grown(chosen, min(1 + 3 * len(chosen) // 2, most), Tariff.beyond(missed))
        return self.some(self.engine.opened(plan, chosen), care)

    def fewest(self, plan: Plan, care: Care, closing_care: Care) -> Outcome:
        """Find some number that will do, and close in on the fewest."""
        if not (outcome := self.some(plan, care)).met:
            return outcome
        search = Bisection(self.attempt, lambda plan: len(plan.chosen), whole_numbers=True)
        plan, bound = search.run(outcome.plan, self.proven, self._failed, closing_care, self.engine.run)
        self.proven = int(bound) - 1
        return Outcome(plan, met=True)


class CountingInTurn(Counting):
    """With minimum loads a number can fail for being too high, so each is tried, from the fewest without them."""

    def __init__(self, engine: Engine, limits: Sequence[Limit], without_min_loads: Engine) -> None:
        super().__init__(engine, limits)
        self._relaxed = Counting(without_min_loads, limits)
        self._unproven: list[int] = []
        self.only_min_loads_fail = False

    def some(self, plan: Plan, care: Care) -> Outcome:
        relaxed = self._relaxed.fewest(self.engine.pool.unserved(plan.chosen[:0]), care, Care.HASTY)
        if not relaxed.met:
            return relaxed
        self._unproven = list(range(self._relaxed.proven + 1, self.engine.most_sites + 1))
        self._start = start = self.engine.pool.unserved(relaxed.plan.chosen)
        found = self._first([k for k in self._unproven if k >= len(start.chosen)][:_MOST_HASTY], Care.HASTY)
        if found is None and care > Care.HASTY:
            found = self._first(self._unproven[:_MOST_CAREFUL], care)
        self.only_min_loads_fail = found is None
        return Outcome(found or start, met=found is not None, impossible=not self._unproven)

    def fewest(self, plan: Plan, care: Care, closing_care: Care) -> Outcome:
        if not (outcome := self.some(plan, care)).met:
            return outcome
        fewer = [k for k in self._unproven if k < len(outcome.plan.chosen)]
        found = self._first(fewer[-_MOST_CAREFUL:], closing_care)
        self.proven = self._unproven[0] - 1
        return Outcome(found or outcome.plan, met=True)

    def _first(self, counts: list[int], care: Care) -> Plan | None:
        for k in counts:
            if (outcome := self.attempt(k, self._start, care)).met:
                return outcome.plan
            if outcome.impossible:
                self._unproven.remove(k)
            if self.engine.run.clock.expired():
                break
        return None


def _first_missed(limits: Sequence[Limit], plan: Plan) -> Limit | None:
    return next((limit for limit in limits if not limit.holds(plan.distances)), None)
