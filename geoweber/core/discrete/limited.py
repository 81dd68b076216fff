"""The engine for sites with capacities. It starts from the answer without them, which may already fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...limits import MAX_CAPACITATED_PAIRS
from ..arrays import Floats, Ints
from ..assignment.feasibility import check_site_count, fits, usable_capacities
from ..problem import Capacities, Run
from .budget import SECOND
from .engine import Care, Engine
from .goals import ANY_ROUTE, Limit, Outcome, Plan, Tariff, all_hold
from .loaded_stage import LoadedStage
from .pool import Pool
from .unlimited import Unlimited

_MOST_PAIRS = 1_000_000
_SEARCH = 2 * SECOND


class Limited(Engine):
    def __init__(self, pool: Pool, run: Run, capacities: Capacities) -> None:
        super().__init__(pool, run)
        self._capacities, self._free = capacities, Unlimited(pool, run)
        self._weights, self._first_new = pool.problem.weights, len(capacities.existing)

    def opened(self, plan: Plan, chosen: Ints) -> Plan:
        if np.array_equal(chosen[: len(plan.chosen)], plan.chosen):
            return Plan(chosen, plan.labels, plan.distances)
        return self.pool.unserved(chosen)

    def meet_hard(self, limits: Sequence[Limit], start: Plan, care: Care) -> Outcome:
        free = self._free.meet_hard(limits, self.pool.plan(start.chosen), care)
        if not free.met:
            return Outcome(start, met=False, impossible=free.impossible)
        if self._fits(free.plan):
            return free
        fines = tuple((limit.distance, self._weights * (limit.amounts > 0)) for limit in limits)
        plan, bound = self._loaded(Tariff(None, fines=fines), [], start, free.plan, care, enough=0.0)
        met = all_hold(limits, plan.distances)
        return Outcome(plan, met, impossible=bound > 0 and not met)

    def least(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, care: Care, enough: float = -np.inf
    ) -> tuple[Plan, float]:
        if aim.value(start.distances) == 0:
            return start, 0.0
        free, bound = self._free.least(aim, limits, self.pool.plan(start.chosen), min(care, Care.FULL), enough)
        # Without capacities nobody is turned away, so where some may be, the total cost says nothing.
        if aim.weights is not None and any(limit.distance == ANY_ROUTE and not limit.is_hard for limit in limits):
            bound = 0.0
        elif self._fits(free):
            if care == Care.PROVEN and bound < self.standard(enough).cutoff(aim.value(free.distances)):
                better, bound = self._free.least(aim, limits, free, care, enough)
                start, free = free, better
            if self._fits(free):
                return free, bound
        if 0 <= enough < bound:
            return start, bound
        plan, own_bound = self._loaded(aim, limits, start, free, care, enough)
        return plan, max(bound, own_bound)

    def _fits(self, plan: Plan) -> bool:
        served = plan.distances < np.inf
        return fits(plan.labels[served], self._weights[served], self._capacities.of_sites(plan.chosen))

    def _loaded(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, free: Plan, care: Care, enough: float
    ) -> tuple[Plan, float]:
        pool, first_new, k = self.pool, self._first_new, len(start.chosen)
        if first_new + k == 0:
            return start, aim.value(start.distances)
        if (floor := self._overflow(aim, k)) > enough >= 0:
            return start, floor
        self._check_size(first_new + k)
        columns = self._shortlist(start, free)
        distances = pool.all_columns(columns)
        capacities = usable_capacities(self._weights, self._capacities.of_sites(columns))

        def local(chosen: Ints) -> Ints:
            return np.append(np.arange(first_new), first_new + columns.searchsorted(chosen))

        effort, given = self.effort(care), Plan(local(start.chosen), start.labels, start.distances)
        budget = self.budget(effort * _SEARCH * max(1, distances.size / 250_000))
        stage = LoadedStage(
            distances, self._weights, capacities, first_new, aim, limits, given, self.standard(enough), budget
        )
        stage.search(local(free.chosen))
        bound = floor
        if floor < stage.cutoff:
            relaxation, root = stage.relax()
            if root.bound < stage.cutoff:
                stage.finish(effort)
            if len(columns) == pool.width or k == 0:
                bound = max(bound, stage.standard.rounded(root.bound))
                if care == Care.PROVEN and bound < stage.cutoff:
                    bound = max(bound, self.proven(stage.branching(relaxation, root), aim, stage.value, enough))
        plan = stage.plan
        return Plan(columns[plan.chosen[first_new:] - first_new], plan.labels, plan.distances), bound

    def _overflow(self, aim: Tariff, k: int) -> float:
        """A bound on the demand beyond a distance, from the capacity of the k largest candidates."""
        if aim.weights is not None:
            return 0.0
        capacities: Floats = usable_capacities(self._weights, self._capacities.of_sites(np.arange(self.pool.width)))
        room = capacities[: self._first_new].sum() + np.sort(capacities[self._first_new :])[::-1][:k].sum()
        amounts = aim.fines[0][1]
        return max(float(amounts.sum() * (1 - 1e-12) - room), 0.0)

    def _shortlist(self, start: Plan, free: Plan) -> Ints:
        """Sorted rows of the candidates: all, if they fit in one array."""
        pool, both = self.pool, np.union1d(start.chosen, free.chosen)
        size = max(_MOST_PAIRS // pool.count, len(both) + 2 * len(free.chosen))
        if len(both) == 0:
            return both
        if pool.width <= size:
            return np.arange(pool.width)
        # Capacities draw sites towards dense demand, so candidates are wanted both there and around each site.
        tariff, near = Tariff(self._weights), pool.nearest_few(free.chosen, 2)
        radii = np.where(near < np.inf, near, 2 * near[:, :1]).mean(axis=1)
        appraisal = pool.appraise(free, tariff, tariff.costs(radii), np.where(radii < np.inf, radii, -1), last=False)
        around = pool.shortlist(both, appraisal, (size + len(both)) // 2)
        return np.union1d(around, pool.closest_to_demand(size - len(around)))

    def _check_size(self, sites: int) -> None:
        check_site_count(sites)
        if (pairs := self.pool.count * sites) > MAX_CAPACITATED_PAIRS:
            raise InputError(
                f"{self.pool.count:,} customers and {sites:,} facilities make {pairs:,} pairs, above the limit of "
                f"{MAX_CAPACITATED_PAIRS:,} when a capacity binds together with a matrix or a service goal. "
                "Merge nearby customers, or plan each region on its own, with by=."
            )
