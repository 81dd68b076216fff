"""The least of one aim within limits, capacities and minimum loads, on one full array of distances.

Sites are searched with customers split, which is quick and gives a bound. Those that may win are then loaded whole.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..assignment.transport import rents
from ..kernels.table import Table
from .branching import Branching, Contest, Standard
from .budget import Budget
from .goals import Limit, Plan, Tariff, all_hold, hard_radii
from .knapsacks import Knapsacks
from .loading import Depots, Loading, Split
from .opening import Opening
from .relaxation import Dual
from .sizing import filled, with_room
from .stage import fined, grain_of
from .swaps import LEAST_GAIN

_STEPS = np.geomspace(1.0, 0.01, 10)
_PACES = np.linspace(0.05, 0.5, len(_STEPS))  # shares of the budget
_STEPS_A_ROUND = 25
_TRIES_A_SITE = 2
_FINALISTS = 6
_SWEEPS = 4
_MARKUPS = (1.0, 1.2, 2.0, 10.0, 1e3)  # on the price of the soft limits, until whole customers keep them too


class LoadedStage(Contest):
    def __init__(
        self,
        depots: Depots,
        opening: Opening,
        first_new: int,
        aim: Tariff,
        limits: Sequence[Limit],
        start: Plan,
        standard: Standard,
        budget: Budget,
    ) -> None:
        """The columns before `first_new` are always open. `start` keeps the limits, and chooses all its columns.

        It may miss the minimum loads if the aim has only fines. Any plan that keeps them then beats it.
        """
        self.depots, self.opening, weights = depots.with_nowhere(), opening, depots.weights
        self.distances, self.weights, self.capacities = self.depots.distances, weights, self.depots.capacities
        self.first_new, self.aim, self.limits, self.budget = first_new, aim, limits, budget
        self.soft = [limit for limit in limits if not limit.is_hard]
        self.plan, self.value = start, self._value(start) * (1 if self._is_filled(start) else 2)
        self._ceiling = self.value
        self.units = aim.units(start.distances, self.value - aim.value(start.distances))
        longest = float(self.distances[self.distances < np.inf].max(initial=0.0))
        longest += 0.0 if depots.inbound is None else float(depots.inbound.max())
        self.base = fined(aim, limits, self.value, longest)
        self._fees = np.append(opening.of(np.arange(len(depots.capacities))), 0.0)
        self.standard = replace(standard, grain=grain_of(self.depots.costs(aim), self._fees))
        self.price = 0.0
        self._typical_price = float(self.units.sum() / weights.sum()) / 2
        self._prices = np.zeros(len(self.capacities))
        self._bounds: dict[frozenset[int], float] = {}  # of the choices that have been split at `price`
        self._loaded: set[frozenset[int]] = set()

    def _value(self, plan: Plan) -> float:
        value = self.aim.value(plan.distances) + self.opening.cost(plan.chosen)
        if self.depots.inbound is not None and self.aim.weights is not None:
            value += weighted_sum(plan.loads(self.weights, len(plan.chosen)), self.depots.inbound[plan.chosen])
        return value

    def _is_filled(self, plan: Plan) -> bool:
        least = self.depots.min_loads
        return least is None or bool((plan.loads(self.weights, len(plan.chosen)) >= least[plan.chosen]).all())

    def search(self, start: Ints) -> None:
        """Improve the plan by swaps, from these columns."""
        if self.soft:
            self.price = self._load(start, sweeps=0).price
            if self.plan.chosen is not start:
                self.price = min(self.price, self._load(self.plan.chosen, sweeps=0).price)
        self._costs = self.depots.unit_costs(self.base.pricing(self.soft, self.price), self._ceiling)
        self._load(self._descended(self._right_sized(start), self.budget.part(0.25)), sweeps=0)
        self.offer(self.plan.chosen)

    def relax(self) -> tuple[Knapsacks, Dual]:
        """Raise the bound, and try the choices that it leads to."""
        relaxation, fixed = self._knapsacks(self.base.pricing(self.soft, self.price), self.units), self._fixed()
        split = self._split(self.plan.chosen)[1]
        bids = self.weights * (split.packing.costs + split.transport.prices).min(axis=1)
        if self.opening.any_number:  # a site opens only if its customers bid for its fee too
            flows = split.transport.flows[:-1]
            bids += np.einsum("j,ji->i", self._fees[self.plan.chosen] / np.maximum(flows.sum(axis=1), 1e-300), flows)
        dual = relaxation.ascend(
            np.minimum(bids, relaxation.table.fallback), fixed, self.value, self.cutoff, _STEPS[:1]
        )
        # The later choices are the better ones, so the early ones must leave work for them.
        paces = [self.budget.part(share) for share in _PACES]
        for step, pace in zip(_STEPS, paces, strict=True):
            if dual.bound >= self.cutoff or self.budget.clock.expired():
                break
            dual = relaxation.ascend(dual.bids, fixed, self.value, self.cutoff, np.full(_STEPS_A_ROUND, step))
            favourites = np.sort(self.opening.favourites(dual.usage + fixed, relaxation.k))
            is_last = self.budget.is_over() or pace is paces[-1]
            if dual.bound < self.cutoff and (is_last or not pace.is_over()):
                self._try(self._right_sized(favourites), self.budget.part(0.2 if is_last else 0.06))
            if is_last:
                break
        return relaxation, dual

    def _try(self, chosen: Ints, budget: Budget) -> None:
        if frozenset(chosen.tolist()) not in self._bounds:
            self.offer(chosen)
            self.offer(self._descended(chosen, budget))

    def _right_sized(self, chosen: Ints) -> Ints:
        """With about as many sites as the loads permit, if the number is free. Swaps would take long to get there."""
        if not self.opening.any_number:
            return chosen
        chosen = filled(self._costs, self.depots, chosen, self.budget)
        return with_room(self._costs, self.depots, self.opening, chosen, self.budget)

    def finish(self, effort: float) -> None:
        """Load the most promising choices with more care."""
        budget = self.budget.part(0.2)
        for key in sorted(self._bounds, key=self._bounds.__getitem__)[: int(np.ceil(effort * _FINALISTS))]:
            if self._bounds[key] < self.cutoff and not budget.is_over():
                self._load(np.array(sorted(key), np.intp), sweeps=1, exactly=not self._is_filled(self.plan))
        self._load(self.plan.chosen, sweeps=int(np.ceil(effort * _SWEEPS)), exactly=True)

    def branching(self, relaxation: Knapsacks, root: Dual) -> Branching:
        conditions = [(self._knapsacks(Tariff.beyond(limit), limit.amounts), limit.allowed) for limit in self.soft]
        return Branching(self, relaxation, root, self._fixed(), conditions)

    def offer(self, chosen: Ints) -> None:
        if (key := frozenset(chosen.tolist())) not in self._bounds:
            self._split(np.sort(chosen))
        if key not in self._loaded and self._bounds[key] < self.cutoff:
            self._load(np.sort(chosen), sweeps=0)

    def settle(self, chosen: Ints) -> float:
        if (known := self._bounds.get(frozenset(chosen.tolist()), -np.inf)) >= self.cutoff:
            return known
        return self._load(chosen, sweeps=1, exactly=True).bound

    def _fixed(self) -> Floats:
        fixed = np.where(self.depots.each_shortfall()[:-1] > 0, -np.inf, 0.0)
        fixed[: self.first_new] = np.inf
        return fixed

    def _knapsacks(self, tariff: Tariff, units: Floats) -> Knapsacks:
        costs, real = self.depots.costs(tariff), self.depots.take(slice(-1))
        table, fallback = Table.of(np.where(real.distances < np.inf, costs[:, :-1], np.inf)), costs[:, -1].copy()
        # A minimum load may need a pair that does nothing for the aim.
        table = table.only(
            table.costs < (table.spread(fallback) if real.min_loads is None else np.inf), table.costs, fallback
        )
        opening = self.opening if tariff.weights is not None else self.opening.for_free
        return Knapsacks(table, len(self.plan.chosen), units, self.budget, tariff.offset, opening, real)

    def _split(self, chosen: Ints) -> tuple[Loading, Split]:
        columns = np.append(chosen, -1)
        fees = self.opening.cost(chosen)
        loading = Loading(self.depots.take(columns), fees, self.base, self.soft, self._ceiling, self.budget)
        split = loading.split(self.price, self._prices[columns])
        self._prices[columns] = split.transport.prices
        self._bounds[frozenset(chosen.tolist())] = split.bound
        return loading, split

    def _load(self, chosen: Ints, sweeps: int, exactly: bool = False) -> Split:
        """Offer whole customers on these columns, and return the split with the best bound."""
        loading, first = self._split(chosen)
        self._loaded.add(frozenset(chosen.tolist()))
        best, inside = loading.priced(first, self._typical_price, self.cutoff) if self.soft else (first, first)
        for markup in _MARKUPS if best.bound < self.cutoff else ():
            if markup > 1:
                inside_price = markup * max(inside.price, self._typical_price / 10)
                split = loading.split(inside_price, inside.transport.prices)
            else:
                split = inside
            if self._keep(chosen, loading.whole(split, sweeps)) or not self.soft or self.budget.clock.expired():
                break
        if exactly and best.bound < self.cutoff and not self.budget.clock.expired():
            labels, bound = loading.exact(best, self.aim, hard_radii(self.limits, len(self.weights)), self.value)
            if labels is not None:
                self._keep(chosen, labels)
            best = replace(best, bound=bound)
        return best

    def _keep(self, chosen: Ints, labels: Ints) -> bool:
        """Take the plan if it is the best so far, and say whether it keeps the limits."""
        distances = self.distances[np.arange(len(labels)), np.append(chosen, -1)[labels]]
        plan, holds = Plan(chosen, labels, distances), all_hold(self.limits, distances)
        if holds and self._is_filled(plan) and (value := self._value(plan)) < self.value:
            self.plan, self.value = plan, value
        return holds

    def _descended(self, chosen: Ints, budget: Budget) -> Ints:
        """Swap while that lowers the cost with customers split."""
        split = self._split(chosen)[1]
        waiting = self._turns(chosen)
        while waiting and split.bound > 0 and not budget.is_over():
            slot = waiting.pop(0)
            for trial in [self._recentred(chosen, split)] if slot < 0 else self._swaps(chosen, split, slot):
                if frozenset(trial.tolist()) in self._bounds:
                    continue
                self._prices[trial if len(trial) == len(chosen) else chosen] = split.transport.prices[:-1]
                if (tried := self._split(trial)[1]).bound < split.bound * (1 - 1e3 * LEAST_GAIN):
                    chosen, split = trial, tried
                    waiting = self._turns(chosen)
                    break
        return chosen

    def _turns(self, chosen: Ints) -> list[int]:
        """The slots to change, in turn. -1 stands for all at once, and the slot after the last for a further site."""
        slots: list[int] = self.budget.rng.permutation(np.arange(self.first_new, len(chosen))).tolist()
        return [-1] * bool(slots) + [len(chosen)] * self.opening.any_number + slots

    def _recentred(self, chosen: Ints, split: Split) -> Ints:
        """With each new site on the free column that is best for its own customers, and has room for them."""
        chosen = chosen.copy()
        for slot in range(self.first_new, len(chosen)):
            rows = np.flatnonzero(flows := split.transport.flows[slot])
            totals = np.einsum("i,ij->j", flows[rows], self._costs[rows, :-1]) + self._fees[:-1]
            totals[self.capacities[:-1] < flows.sum() * (1 - 1e-9)] = np.inf
            if self.depots.min_loads is not None:
                totals[self.depots.min_loads[:-1] > flows.sum() * (1 + 1e-9)] = np.inf
            totals[self.opening.excluded_by(np.delete(chosen, slot))] = np.inf
            if totals.min() < totals[chosen[slot]]:
                chosen[slot] = totals.argmin()
        self.budget.spend(2 * self._costs.size)
        return chosen

    def _swaps(self, chosen: Ints, split: Split, slot: int) -> list[Ints]:
        """The best replacements for one site, by the bounds that the present prices give them. None may be one."""
        prices, staying = split.transport.prices, np.arange(len(chosen) + 1) != (slot if slot < len(chosen) else -1)
        rest = chosen[staying[:-1]]
        others = (split.packing.costs + prices)[:, staying].min(axis=1)[:, None]
        settled = self.opening.cost(rest) - split.packing.rents(prices)[staying].sum() - split.tariff.offset
        bounds = np.full(len(self.capacities), -np.inf)
        for price in sorted({0.0, prices[slot], prices.max(), prices.min(), prices[:-1].sum() / max(len(chosen), 1)}):
            paid = np.einsum("i,ij->j", self.weights, np.minimum(self._costs + price, others))
            rent = rents(np.full(len(paid), price), self.capacities, self.depots.min_loads)
            bounds = np.maximum(bounds, paid - rent + self._fees + settled)
            self.budget.spend(2 * self._costs.size)
        bounds[np.append(chosen, self.opening.excluded_by(rest))] = np.inf
        trials = [rest] if self.opening.any_number and slot < len(chosen) and bounds[-1] < split.bound else []
        best = np.argsort(bounds[:-1], kind="stable")[:_TRIES_A_SITE]
        return trials + [np.insert(rest, slot, column) for column in best[bounds[best] < split.bound]]
