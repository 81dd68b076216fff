"""Whole customers for given sites with capacities and minimum loads, at the least of an aim and within some limits.

A last site of no limit stands for not being served, so there is always an assignment within the capacities.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..assignment.beam import refined
from ..assignment.packing import Packing, mended, rounded
from ..assignment.program import best_within
from ..assignment.transport import Transport
from .budget import CALL, SECOND, Budget
from .goals import Limit, Tariff

_PRICE_STEPS = 9
_MOST_PAIRS = 300  # in an integer program
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Depots:
    """Some sites, with a column of distances for each, and the customers' demand."""

    weights: Floats
    distances: Floats
    capacities: Floats
    min_loads: Floats | None
    inbound: Floats | None  # what each adds to the distances in a total cost

    def take(self, columns: Ints | slice) -> Depots:
        min_loads, inbound = (None if term is None else term[columns] for term in (self.min_loads, self.inbound))
        return Depots(self.weights, self.distances[:, columns], self.capacities[columns], min_loads, inbound)

    def with_nowhere(self) -> Depots:
        """With the last site, which stands for not being served."""
        min_loads, inbound = (None if term is None else np.append(term, 0) for term in (self.min_loads, self.inbound))
        distances = np.column_stack([self.distances, np.full(len(self.weights), np.inf)])
        return Depots(self.weights, distances, np.append(self.capacities, 2 * self.weights.sum()), min_loads, inbound)

    def costs(self, tariff: Tariff) -> Floats:
        costs = tariff.costs(self.distances, lambda values: values[:, None])
        if self.inbound is not None and tariff.weights is not None:
            costs += (self.distances < np.inf) * self.inbound * tariff.weights[:, None]
        return costs

    def unit_costs(self, tariff: Tariff, ceiling: float) -> Floats:
        """For each unit of demand. A pair that no plan below the ceiling needs costs more than not being served."""
        costs = self.costs(tariff) / self.weights[:, None]
        real, unserved = costs[:, :-1], costs[:, -1:]
        dearer = 1.5 * unserved + unserved.mean() / 1000
        if self.min_loads is None:
            real[:] = np.where(real < unserved, real, dearer)
        else:
            real[:] = np.where(self.distances[:, :-1] < np.inf, real, dearer + 2 * ceiling / self.weights[:, None])
        return costs

    def packing(self, unit_costs: Floats) -> Packing:
        return Packing(unit_costs, self.weights, self.capacities, self.min_loads)

    def shortfall(self) -> float:
        """The demand that is surely lacking for the minimum loads, if all these sites open."""
        if self.min_loads is None:
            return 0.0
        return max(float(self.min_loads.sum() - self.weights.sum()), 0.0) + float(self.each_shortfall().sum())

    def each_shortfall(self) -> Floats:
        if self.min_loads is None:
            return np.zeros(len(self.capacities))
        reached = np.einsum("i,ij->j", self.weights, self.distances < np.inf)
        lacking: Floats = np.maximum(self.min_loads - np.minimum(reached, self.capacities), 0)
        return lacking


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
        self, depots: Depots, fees: float, base: Tariff, soft: Sequence[Limit], ceiling: float, budget: Budget
    ) -> None:
        """`base` has the fines of the hard limits. No plan of interest costs more than the `ceiling`."""
        self.depots, self.distances, self.weights, self.ceiling = depots, depots.distances, depots.weights, ceiling
        # Sites that cannot all be filled have no plan, so any bound holds. This one leads a search to better ones.
        lacking = depots.shortfall() / float(depots.weights.sum())
        self.fees = fees + (2 * ceiling * (1 + lacking) if lacking else 0.0)
        self.base, self.soft, self.budget = base, soft, budget

    def split(self, price: float, prices: Floats) -> Split:
        """`prices` of the sites' capacities are a first guess."""
        tariff = self.base.pricing(self.soft, price)
        packing = self.depots.packing(self.depots.unit_costs(tariff, self.ceiling))
        transport = packing.transport(prices, self.budget.clock, self.budget.is_long)
        self.budget.spend(_work_of(transport))
        shares = transport.flows.T / self.weights[:, None]
        rent = float((packing.capacities * np.abs(transport.prices)).sum())
        beyond = [
            (limit.amounts * (shares * (self.distances > limit.distance)).sum(axis=1)).sum() for limit in self.soft
        ]
        bound = (packing.bound(transport.prices) + self.fees) * (1 - _ROUNDING) - 2 * _ROUNDING * rent - tariff.offset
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
        """Labels within the capacities, by rounding. They may miss a minimum load."""
        packing, transport, rng, clock = split.packing, split.transport, self.budget.rng, self.budget.clock
        k, prices = len(packing.capacities), transport.prices
        cheapest: Ints = packing.costs.argmin(axis=1)
        if packing.fits(cheapest):
            return cheapest
        self.budget.spend(3 * _work_of(transport) + sweeps * (1 + k // 8) * SECOND / 40)
        labels = rounded(packing, transport, clock)
        found = None
        if (labels < k - 1).all():  # then exchanges should not take the easy way out
            real = self.depots.take(slice(-1)).packing(packing.costs[:, :-1])
            found = mended(real, labels, rng, 3 * k, clock) if k > 2 else None
        if found is None:
            found = mended(packing, labels, rng, k, clock)
        if found is None:
            found = np.where(packing.room(labels)[labels] < 0, k - 1, labels)
            if not packing.fits(found):
                return found
        return _settled(packing, refined(packing, _settled(packing, found), prices, sweeps, rng, clock))

    def exact(self, split: Split, aim: Tariff, radii: Floats, value: float) -> tuple[Ints | None, float]:
        """Labels from an integer program, if few pairs could beat the `value`, and a bound on those that do."""
        packing = split.packing
        pairs = self.weights[:, None] * packing.regrets(split.transport.prices) <= value - split.bound
        pairs[:, :-1] &= self.distances[:, :-1] < np.inf
        pairs &= self.distances <= radii[:, None]
        open_pairs = np.count_nonzero(pairs[pairs.sum(axis=1) > 1])
        if open_pairs > _MOST_PAIRS or value <= self.fees:
            return None, max(split.bound, self.fees)
        self.budget.spend(SECOND * (0.01 + 0.3 * (open_pairs / _MOST_PAIRS) ** 2))
        sides = [(limit.amounts[:, None] * (self.distances > limit.distance), limit.allowed) for limit in self.soft]
        true = replace(packing, costs=self.depots.costs(aim) / self.weights[:, None])
        labels, bound = best_within(true, pairs, sides, self.budget.clock, value - self.fees)
        return labels, max(bound + self.fees, split.bound)


def _work_of(transport: Transport) -> float:
    count: int = transport.flows.shape[1]
    return (
        100 * CALL
        + 20 * transport.flows.size
        + 8 * CALL * transport.visits
        + (40 * CALL + 8 * count) * transport.pushes
    )


def _settled(packing: Packing, labels: Ints) -> Ints:
    """Move customers until none has a cheaper site with room, or its own can spare it."""
    labels, weights, costs = labels.copy(), packing.weights, packing.costs
    while True:
        room, surplus, before = packing.room(labels), packing.surplus(labels), labels.copy()
        open_to = np.where(weights[:, None] <= room, costs, np.inf)
        savings = weights * (costs[np.arange(len(labels)), labels] - open_to.min(axis=1))
        for row in np.argsort(-savings, kind="stable")[: np.count_nonzero(savings > 0)].tolist():
            if weights[row] <= min(room[site := open_to[row].argmin()], surplus[labels[row]]):
                ends, shift = [labels[row], site], [weights[row], -weights[row]]
                room[ends] += shift
                surplus[ends] -= shift
                labels[row] = site
        if not packing.fits(labels):  # by rounding in the running loads
            return before
        if (labels == before).all():
            return labels
