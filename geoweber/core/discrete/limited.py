"""The engine for when the sites alone do not settle who goes where, or not all sites may open together.

That is so with capacities, minimum loads, addresses and suppliers. It starts from the answer in which each customer
goes to its cheapest site, which may already keep every limit.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...limits import MAX_CAPACITATED_PAIRS
from ..arrays import Floats, Ints, weighted_sum
from ..assignment.feasibility import check_site_count, usable_capacities, usable_min_loads
from ..problem import Capacities, Run, of_each
from .budget import SECOND
from .engine import Care, Engine
from .goals import ANY_ROUTE, Limit, Outcome, Plan, Tariff, all_hold, hard_radii
from .inbound import SuppliedPool
from .loaded_stage import LoadedStage
from .loading import Depots
from .pool import Pool
from .unlimited import Unlimited

_MOST_PAIRS = 1_000_000
_MOST_TOLLS, _TOLL_GAIN = 7, 1e-3
_ROUNDING = 1e-13
_SEARCH = SECOND
_PASSES = 3000  # over the distances, on top of that


class Limited(Engine):
    pair_work = 15

    def __init__(
        self,
        pool: Pool,
        run: Run,
        capacities: Capacities | None,
        min_loads: float | Floats | None = None,
        inbound: Floats | None = None,
    ) -> None:
        """`inbound` is what each site adds to the distances in a total cost, the existing ones first.

        A plan either keeps the minimum loads or serves nobody.
        """
        super().__init__(pool, run)
        self._weights, self._first_new = pool.problem.weights, len(pool.problem.existing)
        self._free, self._inbound = Unlimited(pool, run), inbound
        self._has_loads = capacities is not None or min_loads is not None
        everyone, capacities = np.arange(pool.width), capacities or Capacities(np.full(self._first_new, np.inf))
        self._capacities = usable_capacities(self._weights, capacities.of_sites(everyone))
        self._min_loads = None
        if min_loads is not None:
            least = np.append(np.zeros(self._first_new), of_each(min_loads, everyone))
            self._min_loads = usable_min_loads(self._weights, least)

    @property
    def most_sites(self) -> int:
        least = np.zeros(self.pool.width) if self._min_loads is None else self._min_loads[self._first_new :]
        return int(np.count_nonzero(-self._opening.greatest(-least).cumsum() <= self._weights.sum()))

    def _sites(self, chosen: Ints) -> Ints:
        """Positions among the existing sites and all the candidates."""
        return np.append(np.arange(self._first_new), self._first_new + chosen)

    def _by_capacity(self) -> Ints:
        return np.argsort(-self._capacities[self._first_new :], kind="stable")

    def opened(self, plan: Plan, chosen: Ints) -> Plan:
        if self._opening.addresses is not None:
            chosen = self._opening.distinct(np.append(chosen, self._by_capacity()))[: len(chosen)]
        if self._min_loads is None and np.array_equal(chosen[: len(plan.chosen)], plan.chosen):
            return Plan(chosen, plan.labels, plan.distances)
        return self.pool.unserved(chosen)

    def meet_hard(self, limits: Sequence[Limit], start: Plan, care: Care) -> Outcome:
        free = self._free.meet_hard(limits, self.pool.plan(start.chosen), care)
        if not free.met:
            return Outcome(start, met=False, impossible=free.impossible)
        if self._fits(free.plan, limits):
            return free
        fines = tuple((limit.distance, self._weights * (limit.amounts > 0)) for limit in limits)
        plan, bound = self._loaded(Tariff(None, fines=fines), [], start, free.plan, care, enough=0.0)
        met = all_hold(limits, plan.distances)
        return Outcome(plan, met, impossible=bound > 0 and not met)

    def least(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, care: Care, enough: float = -np.inf
    ) -> tuple[Plan, float]:
        if self._value(aim, start) == 0:
            return start, 0.0
        first_care = min(care, Care.FULL) if self._has_loads else care
        free, bound = self._least_free(aim, limits, start.chosen, first_care, enough)
        # Without capacities nobody is turned away, so where some may be, the total cost says nothing.
        if aim.weights is not None and self._has_loads and _partly_served(limits):
            bound = 0.0
        elif self._fits(free, limits):
            if care > first_care and bound < self.standard(enough).cutoff(self._value(aim, free)):
                better, bound = self._least_free(aim, limits, free.chosen, care, enough)
                start, free = free, better
            if self._fits(free, limits):
                return free, bound
        elif not all_hold(limits[:1], free.distances) and self._inbound is not None and aim.weights is not None:
            free, least = self._tolled(aim, limits, start, free)
            start, bound = free if self._fits(free, limits) else start, max(bound, least)
        if 0 <= enough < bound:
            return start, bound
        plan, own_bound = self._loaded(aim, limits, start, free, care, enough)
        return plan, max(bound, own_bound)

    def _least_free(
        self, aim: Tariff, limits: Sequence[Limit], chosen: Ints, care: Care, enough: float, toll: float = 0.0
    ) -> tuple[Plan, float]:
        """With each customer at its cheapest site. With suppliers, the plan may then miss a soft limit.

        A `toll` on each unit of demand beyond that limit counts for what is cheapest, and is taken out of the bound.
        """
        if self._inbound is None or aim.weights is None:
            return self._free.least(aim, limits, self.pool.plan(chosen), care, enough)
        radii = hard_radii(limits, self.pool.count)
        routed, allowed = [Limit(ANY_ROUTE, (radii < np.inf).astype(float)), *_partly_served(limits)], 0.0
        if toll:  # the service target is the first limit, and the only one with a distance
            radii, allowed = np.where(limits[0].amounts > 0, limits[0].distance, np.inf), limits[0].allowed
        pool = SuppliedPool(self.pool, self._inbound, radii, toll or np.inf)
        plan, bound = Unlimited(pool, self.run).least(aim, routed, pool.plan(chosen), care, enough)
        return pool.outbound(plan), bound * (1 - _ROUNDING) - toll * allowed

    def _tolled(self, aim: Tariff, limits: Sequence[Limit], inside: Plan, outside: Plan) -> tuple[Plan, float]:
        """Move the toll until the cheapest plan just keeps the soft target, which the `outside` one misses."""
        target, bound = limits[0], 0.0
        for _ in range(_MOST_TOLLS):
            # At this toll the two cost the same, so a plan that costs less lies between them.
            apart = target.beyond(outside.distances) - target.beyond(inside.distances)
            toll = (self._value(aim, inside) - self._value(aim, outside)) / apart
            if toll * apart <= _TOLL_GAIN * self._value(aim, inside) or self.run.clock.expired():
                break
            between, least = self._least_free(aim, limits, inside.chosen, Care.HASTY, -np.inf, toll)
            bound = max(bound, least)
            if not target.holds(between.distances):
                outside = between
            elif self._value(aim, between) < self._value(aim, inside):
                inside = between
            else:
                break
        return inside, bound

    def _value(self, aim: Tariff, plan: Plan) -> float:
        value, sites = aim.value(plan.distances) + self.opening(aim).cost(plan.chosen), self._sites(plan.chosen)
        if self._inbound is None or aim.weights is None:
            return value
        return value + weighted_sum(plan.loads(self._weights, len(sites)), self._inbound[sites])

    def is_filled(self, plan: Plan) -> bool:
        sites = self._sites(plan.chosen)
        return self._min_loads is None or bool((plan.loads(self._weights, len(sites)) >= self._min_loads[sites]).all())

    def _fits(self, plan: Plan, limits: Sequence[Limit]) -> bool:
        sites = self._sites(plan.chosen)
        has_room = (plan.loads(self._weights, len(sites)) <= self._capacities[sites]).all()
        are_apart = len(self._opening.distinct(plan.chosen)) == len(plan.chosen)
        return bool(has_room) and are_apart and self.is_filled(plan) and all_hold(limits, plan.distances)

    def _loaded(
        self, aim: Tariff, limits: Sequence[Limit], start: Plan, free: Plan, care: Care, enough: float
    ) -> tuple[Plan, float]:
        pool, first_new, k = self.pool, self._first_new, len(start.chosen)
        if first_new + k == 0:
            return start, aim.value(start.distances)
        if (floor := self._overflow(aim, k)) > enough >= 0:
            return start, floor
        self._check_size(first_new + k)
        opening = self.opening(aim)
        columns = self._shortlist(start, free) if k or opening.any_number else start.chosen
        distances, sites = pool.all_columns(columns), self._sites(columns)
        min_loads, inbound = (None if term is None else term[sites] for term in (self._min_loads, self._inbound))
        depots = Depots(self._weights, distances, self._capacities[sites], min_loads, inbound)

        def local(chosen: Ints) -> Ints:
            return self._sites(columns.searchsorted(chosen))

        effort, given = self.effort(care), Plan(local(start.chosen), start.labels, start.distances)
        budget = self.budget(effort * (_SEARCH + _PASSES * distances.size))
        stage = LoadedStage(
            depots, opening.among(columns, first_new), first_new, aim, limits, given, self.standard(enough), budget
        )
        stage.search(local(opening.distinct(np.append(free.chosen, start.chosen))[: len(free.chosen)]))
        bound = floor
        if floor < stage.cutoff:
            relaxation, root = stage.relax()
            if root.bound < stage.cutoff:
                stage.finish(effort)
            if len(columns) == pool.width or len(columns) == 0:
                bound = max(bound, stage.standard.rounded(root.bound))
                if care == Care.PROVEN and bound < stage.cutoff:
                    bound = max(bound, self.proven(stage.branching(relaxation, root), aim, stage.value, enough))
        plan = stage.plan
        return Plan(columns[plan.chosen[first_new:] - first_new], plan.labels, plan.distances), bound

    def _overflow(self, aim: Tariff, k: int) -> float:
        """A bound on the demand beyond a distance, from the capacity of the k largest candidates."""
        if aim.weights is not None:
            return 0.0
        existing, new = np.split(self._capacities, [self._first_new])
        room = existing.sum() + self._opening.greatest(new)[:k].sum()
        amounts = aim.fines[0][1]
        return max(float(amounts.sum() * (1 - 1e-12) - room), 0.0)

    def _shortlist(self, start: Plan, free: Plan) -> Ints:
        """Sorted rows of the candidates: all, if they fit in one array."""
        pool, both = self.pool, np.union1d(start.chosen, free.chosen)
        size = max(_MOST_PAIRS // pool.count, len(both) + 2 * len(free.chosen))
        if pool.width <= size:
            return np.arange(pool.width)
        # Capacities draw sites towards dense demand, so candidates are wanted both there and around each site.
        tariff, near = Tariff(self._weights), pool.nearest_few(free.chosen, 2)
        radii = np.where(near < np.inf, near, 2 * near[:, :1]).mean(axis=1)
        appraisal = pool.appraise(free, tariff, tariff.costs(radii), np.where(radii < np.inf, radii, -1), last=False)
        around = pool.shortlist(both, appraisal, (size + len(both)) // 2)
        columns = np.union1d(around, pool.closest_to_demand(size - len(around)))
        if np.ptp(self._capacities[self._first_new :]) > 0:  # there may be room for everyone only in the largest
            columns = np.union1d(columns, self._opening.distinct(self._by_capacity())[: len(start.chosen)])
        return np.union1d(columns, self._opening.excluded_by(both))

    def _check_size(self, sites: int) -> None:
        check_site_count(sites)
        if (pairs := self.pool.count * sites) > MAX_CAPACITATED_PAIRS:
            raise InputError(
                f"{self.pool.count:,} customers and {sites:,} facilities make {pairs:,} pairs, above the limit of "
                f"{MAX_CAPACITATED_PAIRS:,} when customers cannot simply go to their nearest facility. "
                "Merge nearby customers, or plan each region on its own, with by=."
            )


def _partly_served(limits: Sequence[Limit]) -> list[Limit]:
    """The limits that let some customers go unserved."""
    return [limit for limit in limits if limit.distance == ANY_ROUTE and not limit.is_hard]
