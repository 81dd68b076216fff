"""The engine for sites without capacities, where each customer goes to its nearest.

When the pairs are too many for one table, it works on a shortlist of the candidates, or on some of the customers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..problem import Run
from .branching import Standard
from .budget import SECOND, Budget
from .covering import Cover
from .engine import EFFORT, Care, Engine
from .goals import Limit, Outcome, Plan, Tariff, all_hold, hard_radii
from .opening import Opening
from .pool import Pool
from .relaxation import proven_by
from .stage import Stage, fined

_ROUNDS = {"quick": 2, "normal": 4, "thorough": 8}
_LEAST_GAIN = 1e-4
# The gap of a total cost that ends the rounds, and those that end a search on the first shortlist and on others.
_LAST_GAP, _FIRST_SHORTLIST_GAP, _SHORTLIST_GAP = 5e-4, 2e-3, 5e-5
_RIVALS = 3  # in a large table, a customer has only the candidates as near as this many open sites
# In usual passes over the candidates. The first has only guesses for bids, and the last makes the bound.
_FIRST_PASS, _LAST_PASS, _PROVING_PASS = 0.03, 4.0, 50.0
_PASSES = 400  # over a table, in one search, unless it is small
_SMALL_COVER = 100_000  # pairs
_NEW_ROWS = 40


class Unlimited(Engine):
    def __init__(self, pool: Pool, run: Run) -> None:
        super().__init__(pool, run)
        self._telling: Bools = np.zeros(pool.count, bool)  # the customers that have been hard to cover

    def opened(self, plan: Plan, chosen: Ints) -> Plan:
        return self.pool.plan(chosen)

    def least(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, care: Care, enough: float = -np.inf
    ) -> tuple[Plan, float]:
        pool, opening = self.pool, self.opening(aim)
        start = self._grown_while_cheaper(aim, start) if opening.any_number else start
        value = self._value(aim, start)
        floor = aim.value(pool.least) if aim.weights is None or np.isfinite(start.distances).all() else 0.0
        if (len(start.chosen) in (0, pool.width) and not opening.any_number) or pool.width == 0 or value <= floor:
            return start, value
        radii = useful_radii(aim, limits, pool.count)
        if not pool.fits(radii):
            plan, bound = self._least_in_rounds(aim, limits, start, care, enough)
            return plan, max(bound, floor)
        if (pairs := pool.table(radii)) is None:
            return start, floor
        budget = self._search_budget(pairs.costs, care)
        stage = Stage(pairs, aim, limits, start.chosen, self.standard(enough), budget, opening)
        root = stage.search(self.effort(care))
        bound = stage.standard.rounded(root.bound)
        if care == Care.PROVEN and bound < stage.cutoff:
            bound = self.proven(stage.branching(root), aim, stage.value, enough)
        return pool.plan(stage.chosen), max(bound, floor)

    def opening(self, aim: Tariff) -> Opening:
        """Addresses are left to the engine for limited sites."""
        return replace(super().opening(aim), addresses=None)

    def _value(self, aim: Tariff, plan: Plan) -> float:
        return aim.value(plan.distances) + self.opening(aim).cost(plan.chosen)

    def _grown_while_cheaper(self, aim: Tariff, plan: Plan) -> Plan:
        """With about the right number of sites, as the search adds only one at a time."""
        while len(plan.chosen) < self.pool.width and not self.run.clock.expired():
            more = self.resized(plan, min(1 + 3 * len(plan.chosen) // 2, self.pool.width), aim)
            if self._value(aim, more) >= self._value(aim, plan):
                break
            plan = more
        return plan

    def _search_budget(self, entries: Floats, care: Care) -> Budget:
        return self.budget(self.effort(care) * max(SECOND, _PASSES * len(entries)))

    def _least_in_rounds(
        self, aim: Tariff, limits: Sequence[Limit], plan: Plan, care: Care, enough: float
    ) -> tuple[Plan, float]:
        """Solve on a shortlist. Its bids show which other candidates are wanted, and bound the whole problem."""
        pool, opening, value = self.pool, self.opening(aim), self._value(aim, plan)
        useful, served = useful_radii(aim, limits, pool.count), plan.distances[plan.distances < np.inf]
        tariff, bids, bound = fined(aim, limits, value, served.max(initial=0.0)), None, 0.0
        price, standard = 0.0, self._standard_in_rounds(aim, enough)
        rounds, stalled = 1 if care == Care.HASTY else _ROUNDS[self.run.effort], False
        for rounds_left in range(rounds, -1, -1):
            is_first, is_last = rounds_left == rounds, stalled or not rounds_left
            near = pool.nearest_few(plan.chosen, _RIVALS if is_first or limits else _RIVALS - 1)
            radii = useful if aim.weights is None else np.minimum(useful, np.maximum(near[:, -1], plan.distances))
            if bids is None:
                bids = tariff.costs(plan.distances)
                bids = bids + 0.3 * np.clip(tariff.costs(near[:, 1]) - bids, 0, 2 * (bids + aim.units(plan.distances)))
            bids = np.minimum(bids, tariff.costs(pool.to_existing))
            bids = np.minimum(bids, tariff.costs(np.where(radii < useful, radii, pool.to_existing)))
            allowance = self._last_allowance(care) if is_last else _FIRST_PASS if is_first and rounds > 2 else 1.0
            appraisal = pool.appraise(plan, tariff, bids, np.minimum(radii, tariff.reach(bids)), is_last, allowance)
            k, net = len(plan.chosen), opening.net(appraisal.takings)
            if appraisal.is_exact:
                best = opening.best(net, k)
                bound = max(bound, proven_by(bids, appraisal.takings[best], opening.cost(best)) - tariff.offset)
            if not rounds_left or bound >= standard.cutoff(value) or self.run.clock.expired():
                break
            if stalled and (not self.run.proof_asked or value - bound <= self.slack(aim, value, enough)):
                break
            columns = pool.shortlist(plan.chosen, replace(appraisal, takings=net), max(pool.room(radii), 2 * k))
            if (pairs := pool.table(radii, columns)) is None:
                break
            budget = self._search_budget(pairs.costs, care).part(0.5)
            gap = _FIRST_SHORTLIST_GAP if allowance < 1 else min(standard.gap / 2, _SHORTLIST_GAP)
            stage = Stage(pairs, aim, limits, np.arange(k), replace(standard, gap=gap), budget, opening.among(columns))
            bids = stage.search(self.effort(care) / 2, bids, price).bids
            tariff, price = stage.tariff, stage.price
            plan = pool.plan(columns[stage.chosen])
            before, value = value, self._value(aim, plan)
            if value <= enough:
                break
            stalled = allowance >= 1 and before - value <= _LEAST_GAIN * value / self.effort(care)
        return plan, bound

    def _standard_in_rounds(self, aim: Tariff, enough: float) -> Standard:
        """A round takes long, so none is made for a total cost that can hardly fall, unless a proof asks for it."""
        standard = self.standard(enough)
        if aim.weights is None:
            return standard
        return replace(standard, gap=min(_LAST_GAP / EFFORT[self.run.effort], 0.9 * (self.run.prove or 1.0)))

    def _last_allowance(self, care: Care) -> float:
        return _PROVING_PASS if care == Care.PROVEN and self.run.prove is not None else _LAST_PASS

    def meet_hard(self, limits: Sequence[Limit], start: Plan, care: Care) -> Outcome:
        """Cover some of the customers, add those who are left out, and repeat. What some cannot have, all cannot."""
        pool, plan = self.pool, start
        if all_hold(limits, plan.distances):
            return Outcome(plan, met=True)
        radii = hard_radii(limits, pool.count)
        radii[pool.to_existing <= radii] = -1
        if len(plan.chosen) == 0 or (pool.least > radii)[radii >= 0].any():
            return Outcome(plan, met=False, impossible=True)
        if pool.count * pool.width <= _SMALL_COVER:
            self._telling[:] = True
        proof_work = self.proof_budget().work if care == Care.PROVEN else 0.0
        while not all_hold(limits, plan.distances):
            self._add_telling(plan, radii)
            some = np.where(self._telling, radii, -1)
            columns = self._columns_for_cover(plan, some)
            if (pairs := pool.table(some, columns)) is None:
                return Outcome(plan, met=False)
            table = replace(pairs, costs=np.zeros(len(pairs.costs)), fallback=np.where(some >= 0, 1.0, 0.0))
            budget = self.budget(self.effort(care) * SECOND)
            cover = Cover(table, plan.chosen if columns is None else np.arange(len(plan.chosen)), budget)
            cover.solve(self.effort(care), proof_work)
            before, plan = plan, pool.plan(cover.chosen if columns is None else columns[cover.chosen])
            # A source whose methods differ by rounding could otherwise offer the same cover for ever.
            if cover.value > 0 or np.array_equal(before.chosen, plan.chosen):
                return Outcome(plan, met=False, impossible=cover.impossible and columns is None)
        return Outcome(plan, met=True)

    def _add_telling(self, plan: Plan, radii: Floats) -> None:
        """The furthest customer that each site leaves out, and others at random."""
        left_out = np.flatnonzero((radii >= 0) & (plan.distances > radii) & ~self._telling)
        left_out = left_out[np.argsort(-plan.distances[left_out], kind="stable")]
        self._telling[left_out[np.unique(plan.labels[left_out], return_index=True)[1]]] = True
        self._telling[self.pool.rng.permutation(left_out)[: max(_NEW_ROWS, len(left_out) // 200)]] = True

    def _columns_for_cover(self, plan: Plan, radii: Floats) -> Ints | None:
        """None if all the candidates fit in a table."""
        pool = self.pool
        if pool.fits(radii):
            return None
        nearest = np.setdiff1d(pool.closest[radii >= 0], plan.chosen)
        others = pool.rng.choice(pool.width, pool.room(radii), replace=False)
        return np.append(plan.chosen, np.setdiff1d(np.append(nearest, others), plan.chosen))


def useful_radii(aim: Tariff, limits: Sequence[Limit], count: int) -> Floats:
    """Beyond these, a site is of no more use to a customer than none."""
    radii = hard_radii(limits, count)
    if aim.weights is not None:
        return radii
    furthest = np.full(count, -1.0)
    for distance, amounts in (*aim.fines, *((limit.distance, limit.amounts) for limit in limits)):
        furthest[(amounts > 0) & (furthest < distance)] = distance
    useful: Floats = np.minimum(radii, furthest)
    return useful
