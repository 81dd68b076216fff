"""The least of one aim within some limits, on one table of distances, with each customer at its nearest site.

A hard limit becomes a fine that no plan can afford. The others get a price, at which a plan that keeps them pays at
most the tariff's offset. So a bound on what any plan pays, less that offset, is a bound on the aim.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, raised
from ..kernels.table import Table
from .branching import Branching, Contest, Standard
from .budget import Budget
from .goals import ANY_ROUTE, Limit, Tariff, all_hold
from .medians import choose_columns
from .opening import PLAIN, Opening
from .relaxation import Dual, Relaxation
from .swaps import LEAST_GAIN, Choice

_MOST_PRICES = 7
_MOST_SWAPS = 2_000_000  # sites x columns, for the search that looks at each swap's effect on each limit
_PATIENCE = 25
_LAST_STEPS = np.geomspace(1.0, 0.05, 150).reshape(6, -1)
_LAST_RISE = 0.05


def fined(aim: Tariff, limits: Sequence[Limit], ceiling: float, longest: float) -> Tariff:
    """The aim, with a fine above the `ceiling` for each hard limit, and no saving from leaving a customer unserved."""
    for limit in limits:
        if limit.is_hard:
            aim = aim.fining(limit, 2 * ceiling)
        elif limit.distance == ANY_ROUTE and aim.weights is not None:
            aim = aim.fining(limit, float(raised(np.array(longest), aim.power)) * (1 + 1e-9))
    return aim


def grain_of(*costs: Floats) -> float:
    """1 if all sums of these costs are whole numbers, and otherwise 0."""
    whole = all((part[:50] % 1 == 0).all() and (np.floor(part) == part).all() for part in costs)
    return float(whole)


@dataclass(frozen=True, eq=False)
class _Point:
    chosen: Ints
    paid: float  # before the soft limits are priced
    excess: float  # over what they allow, all together


class Stage(Contest):
    def __init__(
        self,
        pairs: Table,
        aim: Tariff,
        limits: Sequence[Limit],
        chosen: Ints,
        standard: Standard,
        budget: Budget,
        opening: Opening = PLAIN,
    ) -> None:
        """The `chosen` columns keep the limits."""
        self.pairs, self.aim, self.limits, self.budget, self.opening = pairs, aim, limits, budget, opening
        self.soft = [limit for limit in limits if not limit.is_hard]
        distances = self._distances(chosen)
        self.chosen, self.value = chosen, aim.value(distances) + opening.cost(chosen)
        self.units = aim.units(distances, opening.cost(chosen))
        self.base = self.tariff = fined(aim, limits, self.value, float(pairs.costs.max(initial=0.0)))
        self.price = 0.0  # of the soft limits in `tariff`
        self.base_table = self.table = self.base.table(pairs)
        fees = opening.of(np.arange(pairs.width))
        self.standard = replace(standard, grain=grain_of(self.table.costs, aim.costs(pairs.fallback), fees))

    def _distances(self, chosen: Ints) -> Floats:
        distances: Floats = Choice(self.pairs, chosen, self.budget).paid[0]
        return distances

    def offer(self, chosen: Ints) -> None:
        distances = self._distances(chosen)
        value = self.aim.value(distances) + self.opening.cost(chosen)
        if value < self.value and all_hold(self.limits, distances):
            self.chosen, self.value = chosen, value

    def search(self, effort: float, bids: Floats | None = None, price: float = 0.0) -> Dual:
        """Improve the choice, from any known bids and their price. The bids that are returned are for `tariff`."""
        if not self.soft:
            chosen, root = choose_columns(
                self.table, self.chosen, self.units, self.standard, self.budget, effort, bids, self.opening
            )
            self.offer(chosen)
            return root
        inside = self._point(self.chosen)
        outside, root = self._priced(price, self.chosen, effort / 2, None, bids)
        if price and outside.excess <= 0:
            inside = outside
            outside, root = self._priced(0.0, self.chosen, effort / 2, root, None)
        for _ in range(_MOST_PRICES if outside.excess > 0 else 0):
            # At this price the two cost the same, so a plan that costs less lies between them.
            price = (inside.paid - outside.paid) / (outside.excess - min(inside.excess, 0))
            if price <= 0 or root.bound >= self.cutoff or self.budget.is_over():
                break
            between, root = self._priced(price, inside.chosen, effort / 4, root, root.bids if self.price else None)
            if between.paid + price * between.excess >= (outside.paid + price * outside.excess) * (1 - 1e-9):
                break
            inside, outside = (inside, between) if between.excess > 0 else (between, outside)
        if root.bound < self.cutoff and len(self.chosen) * self.table.width <= _MOST_SWAPS:
            self._search_within_limits(outside.chosen, effort)
        return self._tightened(root)

    def _tightened(self, root: Dual) -> Dual:
        """The search for a price leaves little work for the bids at any one, so those at the best get more."""
        relaxation, free, budget = self._relaxation(), np.zeros(self.table.width), self.budget.part(0.5)
        for steps in _LAST_STEPS:
            if root.bound >= self.cutoff or budget.is_over():
                break
            target = min(self.value, root.bound + _LAST_RISE * abs(root.bound))
            root = relaxation.ascend(root.bids, free, target, self.cutoff, steps)
        return root

    def _relaxation(self) -> Relaxation:
        return Relaxation(self.table, len(self.chosen), self.units, self.budget, self.tariff.offset, self.opening)

    def branching(self, root: Dual) -> Branching:
        k, budget, free = len(self.chosen), self.budget, self.opening.for_free
        conditions = [
            (Relaxation(Tariff.beyond(limit).table(self.pairs), k, limit.amounts, budget, opening=free), limit.allowed)
            for limit in self.soft
        ]
        return Branching(self, self._relaxation(), root, np.zeros(self.table.width), conditions)

    def _point(self, chosen: Ints) -> _Point:
        distances = self._distances(chosen)
        excess = sum(limit.beyond(distances) - limit.allowed for limit in self.soft)
        return _Point(chosen, self.base.value(distances) + self.opening.cost(chosen), excess)

    def _priced(
        self, price: float, start: Ints, effort: float, root: Dual | None, bids: Floats | None
    ) -> tuple[_Point, Dual]:
        """The cheapest choice at this price, and the better of its bound and `root`."""
        tariff = self.base.pricing(self.soft, price)
        table = tariff.table(self.pairs) if price else self.base_table
        chosen, dual = choose_columns(
            table, start, self.units, Standard(self.standard.gap), self.budget.part(0.15), effort, bids, self.opening
        )
        self.offer(chosen)
        dual = replace(dual, bound=dual.bound - tariff.offset)
        if root is None or dual.bound > root.bound:
            root, self.price, self.tariff, self.table = dual, price, tariff, table
        return self._point(chosen), root

    def _search_within_limits(self, start: Ints, effort: float) -> None:
        """The best plan within the limits may be the cheapest at no price at all, so swaps heed the limits too."""
        tables = [Tariff.beyond(limit).table(self.pairs) for limit in self.soft]
        budget, failures = self.budget.part(0.4), 0
        self.offer(self._descended(self.chosen, tables, budget))
        while failures < effort * _PATIENCE and self.cutoff > 0 and not budget.is_over():
            before = self.value
            self.offer(self._descended(start, tables, budget))
            failures = 0 if self.value < before else failures + 1
            start = (
                Choice(self.base_table, self.chosen, budget, self.opening).shaken(int(budget.rng.integers(1, 4))).chosen
            )

    def _descended(self, chosen: Ints, tables: list[Table], budget: Budget) -> Ints:
        """Swap until the limits hold, at the least cost for each unit of excess, and then while they still do."""
        last = np.inf, np.inf
        while not budget.is_over():
            choice = Choice(self.base_table, chosen, self.budget, self.opening)
            profits, excess, after = choice.profits(), 0.0, np.zeros(1)
            for limit, table in zip(self.soft, tables, strict=True):
                beyond = Choice(table, chosen, self.budget, self.opening.for_free)
                excess += max(beyond.cost - limit.allowed, 0)
                after = after + np.maximum(beyond.cost - beyond.profits() - limit.allowed, 0)
            if (excess, choice.cost) >= last:  # the profit was only rounding
                break
            last = excess, choice.cost
            useful = after < excess if excess else (after == 0) & (profits > LEAST_GAIN * choice.cost)
            if not useful.any():
                break
            merits = profits[useful] / (excess - after[useful]) if excess else profits[useful]
            slot, column = divmod(int(np.flatnonzero(useful)[merits.argmax()]), profits.shape[1])
            chosen = choice.moved(slot, column).chosen
        return chosen
