"""The terms of all four questions: limits on the demand beyond a distance, and prices for passing them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, raised
from ..kernels.table import Table

ANY_ROUTE = float(np.finfo(float).max)  # only a customer that is not served is beyond this distance
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class Plan:
    chosen: Ints  # rows of the candidates
    labels: Ints  # positions among the existing sites and the chosen ones
    distances: Floats  # infinite for a customer that is not served

    def loads(self, weights: Floats, site_count: int) -> Floats:
        served = self.distances < np.inf
        return np.bincount(self.labels[served], weights[served], site_count).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of an attempt to keep some limits."""

    plan: Plan  # the best try
    met: bool
    impossible: bool = False  # proven


@dataclass(frozen=True, eq=False)
class Limit:
    """The amounts of the customers beyond a distance may add up to no more than `allowed`."""

    distance: float
    amounts: Floats
    allowed: float = 0.0

    @property
    def is_hard(self) -> bool:
        """Whether no customer that has an amount may be beyond."""
        return bool(self.allowed < self.amounts[self.amounts > 0].min(initial=np.inf))

    def beyond(self, distances: Floats) -> float:
        return float(self.amounts[distances > self.distance].sum())

    def holds(self, distances: Floats) -> bool:
        return self.beyond(distances) <= self.allowed

    def as_in(self, distances: Floats) -> Limit:
        """Allowing no more than these distances have beyond it."""
        return replace(self, allowed=self.beyond(distances) * (1 + _TIE))

    def tightest(self, distances: Floats) -> float:
        """The least distance at which it would hold for these."""
        order = np.argsort(-distances, kind="stable")
        spared = int(np.searchsorted(self.amounts[order].cumsum(), self.allowed, side="right"))
        return float(distances[order[spared]]) if spared < len(order) else 0.0


def all_hold(limits: Sequence[Limit], distances: Floats) -> bool:
    return all(limit.holds(distances) for limit in limits)


def hard_radii(limits: Sequence[Limit], count: int) -> Floats:
    """How far from its site the hard limits let each customer be."""
    radii = np.full(count, np.inf)
    for limit in limits:
        if limit.is_hard:
            radii[(limit.amounts > 0) & (radii > limit.distance)] = limit.distance
    return radii


@dataclass(frozen=True, eq=False)
class Tariff:
    """What each customer pays: weight x distance ** power if it is served, and a fine for each limit it passes."""

    weights: Floats | None  # None if only the fines count
    power: float = 1.0
    fines: tuple[tuple[float, Floats], ...] = ()
    offset: float = 0.0  # the most that a plan which keeps the limits pays in their fines

    @classmethod
    def beyond(cls, limit: Limit) -> Tariff:
        """The amount beyond the limit's distance."""
        return cls(None, fines=((limit.distance, limit.amounts),))

    def fining(self, limit: Limit, price: float) -> Tariff:
        """The price is for each customer beyond a hard limit, and otherwise for each unit of amount."""
        hard = limit.is_hard
        fine = limit.distance, np.where(limit.amounts > 0, price, 0.0) if hard else price * limit.amounts
        return replace(self, fines=(*self.fines, fine), offset=self.offset + (0 if hard else price * limit.allowed))

    def pricing(self, limits: Sequence[Limit], price: float) -> Tariff:
        """With one price on all these soft limits."""
        tariff = self
        for limit in limits if price else ():
            tariff = tariff.fining(limit, price)
        return tariff

    def reach(self, bids: Floats) -> Floats:
        """Beyond these distances a site costs each customer at least its bid. Negative where it bids nothing."""
        reach = np.full(len(bids), np.inf) if self.weights is None else (bids / self.weights) ** (1 / self.power)
        return np.where(bids > 0, reach * (1 + 1e-12), -1.0)

    def costs(self, distances: Floats, spread: Callable[[Floats], Floats] = lambda values: values) -> Floats:
        """`spread` turns a value for each customer into one for each of the distances."""
        if self.weights is None:
            costs = np.zeros(distances.shape)
        else:
            costs = raised(np.where(distances < np.inf, distances, 0), self.power)
            costs *= spread(self.weights)
        for distance, fines in self.fines:
            if (passed := distances > distance).any():
                costs += passed * spread(fines)
        return costs

    def value(self, distances: Floats) -> float:
        return float(self.costs(distances).sum())

    def table(self, pairs: Table) -> Table:
        """From a table of distances."""
        return pairs.with_costs(self.costs(pairs.costs, pairs.spread), self.costs(pairs.fallback))

    def units(self, distances: Floats, rest: float = 0.0) -> Floats:
        """A small cost on each customer's own scale, in a plan with these distances and a `rest` of other costs."""
        if self.weights is None:
            units: Floats = np.sum([fines for _, fines in self.fines], axis=0)
            return units
        return self.weights * (0.5 * (self.value(distances) + rest) / float(self.weights.sum()))
