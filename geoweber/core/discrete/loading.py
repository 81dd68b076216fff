"""Whole customers for given sites with capacities, at the least of an aim and within some limits.

A last site of no limit stands for not being served, so there is always an assignment that fits.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..assignment.beam import refined
from ..assignment.packing import Packing, mended, rounded
from ..assignment.program import best_within
from ..assignment.transport import Transport, solve_transport
from .budget import CALL, SECOND, Budget
from .goals import Limit, Tariff

_PRICE_STEPS = 9
_MOST_PAIRS = 300  # in an integer program
_ROUNDING = 1e-12


def unit_costs(tariff: Tariff, distances: Floats, weights: Floats) -> Floats:
    """For each unit of demand. The last column of `distances` is infinite, and a site that is no better costs more."""
    costs = tariff.costs(distances, lambda values: values[:, None]) / weights[:, None]
    unserved = costs[:, -1:]
    costs[:, :-1] = np.where(costs[:, :-1] < unserved, costs[:, :-1], 1.5 * unserved + unserved.mean() / 1000)
    return costs


@dataclass(frozen=True, eq=False)
class Split:
    """The best assignment at one price for the soft limits, if customers could be split."""

    price: float
    tariff: Tariff
    packing: Packing
    transport: Transport
    bound: float  # on the aim
    excess: float  # over what the soft limits allow


class Loading:
    def __init__(
        self,
        distances: Floats,
        weights: Floats,
        capacities: Floats,
        base: Tariff,
        soft: Sequence[Limit],
        budget: Budget,
    ) -> None:
        """`base` has the fines of the hard limits. The last site is the one of no limit."""
        self.distances, self.weights, self.capacities = distances, weights, capacities
        self.base, self.soft, self.budget = base, soft, budget

    def split(self, price: float, prices: Floats) -> Split:
        """`prices` of the sites' capacities are a first guess."""
        tariff = self.base.pricing(self.soft, price)
        packing = Packing(unit_costs(tariff, self.distances, self.weights), self.weights, self.capacities)
        transport = solve_transport(packing.costs, self.weights, self.capacities, prices, self.budget.clock)
        self.budget.spend(_work_of(transport))
        shares, rent = transport.flows.T / self.weights[:, None], float((self.capacities * transport.prices).sum())
        beyond = [
            (limit.amounts * (shares * (self.distances > limit.distance)).sum(axis=1)).sum() for limit in self.soft
        ]
        bound = packing.bound(transport.prices) * (1 - _ROUNDING) - 2 * _ROUNDING * rent - tariff.offset
        return Split(price, tariff, packing, transport, bound, sum(beyond) - sum(limit.allowed for limit in self.soft))

    def priced(self, first: Split, typical: float, cutoff: float) -> tuple[Split, Split]:
        """The split with the best bound, and one at about the least price that keeps the soft limits."""
        best = latest = first
        low, high = (first, None) if first.excess > 0 else (None, first)
        for _ in range(_PRICE_STEPS):
            if best.bound >= cutoff or (high is not None and high.price == 0) or self.budget.clock.expired():
                break
            if high is None:
                price = max(4 * latest.price, typical)
            elif low is None:
                price = 0.0
            else:  # where the two lines of the bound against the price cross
                lift = high.bound - low.bound + low.price * low.excess - high.price * high.excess
                price = lift / (low.excess - high.excess)
                if not low.price * 1.01 < price < high.price * 0.99:
                    break
            latest = self.split(price, latest.transport.prices)
            low, high = (latest, high) if latest.excess > 0 else (low, latest)
            best = max(best, latest, key=lambda split: split.bound)
        return best, high or latest

    def whole(self, split: Split, sweeps: int) -> Ints:
        """Labels that fit, by rounding."""
        packing, transport, rng, clock = split.packing, split.transport, self.budget.rng, self.budget.clock
        k, prices = len(self.capacities), transport.prices
        cheapest: Ints = packing.costs.argmin(axis=1)
        if packing.fits(cheapest):
            return cheapest
        self.budget.spend(3 * _work_of(transport) + sweeps * (1 + k // 8) * SECOND / 40)
        labels = rounded(packing, transport, clock)
        found = None
        if (labels < k - 1).all():  # then exchanges should not take the easy way out
            real = Packing(packing.costs[:, :-1], self.weights, self.capacities[:-1])
            found = mended(real, labels, rng, 3 * k, clock) if k > 2 else None
        if found is None:
            found = mended(packing, labels, rng, k, clock)
        if found is None:
            found = np.where(packing.room(labels)[labels] < 0, k - 1, labels)
        return _settled(packing, refined(packing, _settled(packing, found), prices, sweeps, rng, clock))

    def exact(self, split: Split, aim: Tariff, radii: Floats, value: float) -> tuple[Ints | None, float]:
        """Labels from an integer program, if few pairs could beat the `value`, and a bound on those that do."""
        packing = split.packing
        pairs = self.weights[:, None] * packing.regrets(split.transport.prices) <= value - split.bound
        pairs[:, :-1] &= self.distances[:, :-1] < np.inf
        pairs &= self.distances <= radii[:, None]
        open_pairs = np.count_nonzero(pairs[pairs.sum(axis=1) > 1])
        if open_pairs > _MOST_PAIRS:
            return None, split.bound
        self.budget.spend(SECOND * (0.01 + 0.3 * (open_pairs / _MOST_PAIRS) ** 2))
        costs = aim.costs(self.distances, lambda values: values[:, None]) / self.weights[:, None]
        sides = [(limit.amounts[:, None] * (self.distances > limit.distance), limit.allowed) for limit in self.soft]
        true = Packing(costs, self.weights, self.capacities)
        labels, bound = best_within(true, pairs, sides, self.budget.clock, value)
        return labels, max(bound, split.bound)


def _work_of(transport: Transport) -> float:
    count: int = transport.flows.shape[1]
    return (
        100 * CALL
        + 20 * transport.flows.size
        + 8 * CALL * transport.visits
        + (40 * CALL + 8 * count) * transport.pushes
    )


def _settled(packing: Packing, labels: Ints) -> Ints:
    """Move customers until none has a cheaper site with room."""
    labels, weights, costs = labels.copy(), packing.weights, packing.costs
    while True:
        room, before = packing.room(labels), labels.copy()
        open_to = np.where(weights[:, None] <= room, costs, np.inf)
        savings = weights * (costs[np.arange(len(labels)), labels] - open_to.min(axis=1))
        for row in np.argsort(-savings, kind="stable")[: np.count_nonzero(savings > 0)].tolist():
            if weights[row] <= room[site := open_to[row].argmin()]:
                room[labels[row]] += weights[row]
                room[site] -= weights[row]
                labels[row] = site
        if not packing.fits(labels):  # by rounding in the running loads
            return before
        if (labels == before).all():
            return labels
