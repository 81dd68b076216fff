"""Choose radii as if new sites could stand only on a pool of trial places. No error here can make a bound false."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from .ascent import ascend
from .demand import Demand, Gain
from .peak import Places
from .prices import priced_gains
from .supply import Supply

_STEPS = 40
_GROWTH = 0.25  # of a radius in one round; the table holds only the customers within that
_WIDTH = 1.5
_OPEN = 1e-5  # a place that is open by a smaller share is left out of the gradient
_ADDED_A_SITE = 15
_KEPT_A_SITE = 50
_GRID = 0.5


@dataclass(frozen=True)
class Smoothing:
    """`share` rounds both the hinges and the maximum. The costs are those of the plan, for scale."""

    share: float
    site_cost: float
    unit_cost: float

    @property
    def temperature(self) -> float:
        return self.share * self.site_cost


def better_radii(
    demand: Demand, supply: Supply, pool: Places, radii: Floats, caps: Floats, smoothing: Smoothing
) -> tuple[Floats, Floats]:
    """Radii that raise the smoothed bound, and by what share each place of the pool is then open."""
    sizes = radii + 0.1 * smoothing.unit_cost
    widths, ceiling = _WIDTH * smoothing.share * sizes, np.minimum(radii + _GROWTH * sizes, caps)
    bound = _SmoothBound(Gain(demand, ceiling + widths), supply, pool, widths, smoothing.temperature)
    scales = 0.3 * widths / np.maximum(demand.weights, 1e-200)
    least_rise = 0.005 * supply.k * smoothing.temperature
    return ascend(bound, radii, ceiling, scales, _STEPS, least_rise, demand.budget.is_over), bound.shares


class _SmoothBound:
    """A function of the radii. Its table has the pool's places, and then the existing sites with a capacity."""

    def __init__(self, widest: Gain, supply: Supply, pool: Places, widths: Floats, temperature: float) -> None:
        self.demand, self.supply, self.widths, self.temperature = widest.demand, supply, widths, temperature
        self.table = widest.table(np.vstack([pool.points, supply.limited]))
        self.counts = self.table.customers.counts
        self.prices = np.append(pool.prices, np.zeros(len(supply.limits)))
        self.shares = np.zeros(len(pool.prices))
        # A site without a capacity is as good as one that can serve everyone.
        self.capacities = np.append(np.full(len(pool.prices), supply.capacity), supply.limits)
        self.capacities = np.minimum(self.capacities, 2 * self.demand.weights.sum())
        self.hinges = np.zeros((self.demand.tiles[:, 0].size, 4))
        self.hinges[: len(widths), 1:] = np.column_stack([widths, 0.5 / widths, self.demand.weights])

    def __call__(self, radii: Floats) -> tuple[float, Floats]:
        demand, count = self.demand, len(self.shares)
        self.hinges[: len(radii), 0] = radii + self.widths
        if self.supply.capacity < np.inf or len(self.supply.limits):
            gains, self.prices = priced_gains(self._measure, self.capacities, self.prices, self.temperature / 300)
        else:
            gains = self._measure(np.arange(count), self.prices)[0]
        most, self.shares = self.supply.smooth_most(gains[:count], self.temperature)
        shares = np.append(self.shares, np.ones(len(gains) - count))
        rows = np.flatnonzero(shares > _OPEN)
        demand.budget.spend(float(self.counts[rows].sum()), 1 + len(radii) / 2000)
        served = demand.kernels.smooth_service(self.table, self.hinges, rows, self.prices[rows], shares[rows])
        value = weighted_sum(demand.weights, radii) - most - float(gains[count:].sum())
        return value, demand.weights * (1 - served[: len(radii)])

    def _measure(self, rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
        self.demand.budget.spend(float(self.counts[rows].sum()))
        return self.demand.kernels.smooth_gains(self.table, self.hinges, rows, prices)


def refreshed(pool: Places, seen: Places, sites: Floats, spreads: Floats, supply: Supply, share: float) -> Places:
    """The pool with the best of the places that were seen, and without its worst.

    Each of the plan's `sites` gets its part of both, on a grid that follows from how far its customers `spread`.
    """
    from scipy.spatial import cKDTree

    tree, few = cKDTree(sites), 1 + 2 / len(sites)
    seen = seen.take(np.flatnonzero(seen.gains > 0.7 * supply.last_chosen(pool.gains)))
    labels = tree.query(seen.points)[1]
    cells = np.floor(seen.points / (_GRID * share**0.5 * spreads[labels, None]))
    apart = _best_of_each(seen.gains, (labels, *cells.T), 1)
    added = seen.take(apart[_best_of_each(seen.gains[apart], (labels[apart],), few * _ADDED_A_SITE)])
    pool = Places.joined([pool, added])
    pool = pool.take(_best_of_each(pool.gains, tuple(pool.points.T), 1))
    return pool.take(_best_of_each(pool.gains, (tree.query(pool.points)[1],), few * _KEPT_A_SITE))


def _best_of_each(gains: Floats, keys: tuple[Floats | Ints, ...], count: float) -> Ints:
    """The rows with the highest gains, among those that agree in all keys."""
    order = np.lexsort((-gains, *keys))
    begins, positions = np.zeros(len(order), bool), np.arange(len(order))
    for key in keys:
        begins[1:] |= np.diff(key[order]) != 0
    best: Ints = order[positions - np.maximum.accumulate(positions * begins) < count]
    return best
