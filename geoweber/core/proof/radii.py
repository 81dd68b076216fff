"""Choose radii as if new sites could stand only on a pool of places. No error here can make a bound false."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from .ascent import ascend
from .demand import Demand, Gain
from .peak import Places
from .prices import priced_gains
from .supply import Supply

_FIRST_SMOOTHING = 0.02
_LEAST_SMOOTHING = 1e-8
_STEPS = 40
_GROWTH = 0.25  # of a radius in one round; the table holds only the customers within that
_MOST_GROWTH = 8.0
_WIDTH = 1.5  # of a hinge, in smoothings of its radius
_OPEN = 1e-5  # a place that is open by a smaller share is left out of the gradient


class RadiusSearch:
    """Climbs a bound whose hinges and whose maximum over the places are rounded, ever less."""

    def __init__(self, supply: Supply, site_cost: float, unit_cost: float) -> None:
        """The costs are those of a good plan, for a site and for a unit of weight."""
        self._supply, self._site_cost, self._unit_cost = supply, site_cost, unit_cost
        self.smoothing = _FIRST_SMOOTHING
        self.held_back = 0.0  # the most that the last step lost by its limit on each radius
        self._growth = np.empty(0)

    @property
    def blur(self) -> float:
        """About how much of the bound the smoothing hides."""
        return self._supply.k * self.smoothing * self._site_cost

    def sharpen(self) -> None:
        self.smoothing = max(self.smoothing / 2, _LEAST_SMOOTHING)

    def step(self, demand: Demand, pool: Places, radii: Floats, caps: Floats) -> tuple[Floats, Floats]:
        """Better radii, and by what share each place of the pool is then open."""
        if len(self._growth) != len(radii):
            self._growth = np.full(len(radii), _GROWTH)
        sizes = np.maximum(radii - demand.lowest, 0.0) + 0.1 * self._unit_cost
        widths, ceiling = _WIDTH * self.smoothing * sizes, np.minimum(radii + self._growth * sizes, caps)
        bound = _SmoothBound(Gain(demand, ceiling + widths), self._supply, pool, widths, self.blur / self._supply.k)
        scales = 0.3 * widths / np.maximum(demand.weights, 1e-200)
        radii = ascend(
            bound,
            radii,
            np.minimum(demand.lowest, ceiling),
            ceiling,
            scales,
            _STEPS,
            self.blur / 200,
            demand.budget.is_over,
        )
        pressing = (radii >= ceiling) & (ceiling < caps)
        self._growth = np.where(pressing, 2 * self._growth, self._growth / 2).clip(_GROWTH, _MOST_GROWTH)
        self.held_back = weighted_sum(np.maximum(bound.gradient, 0.0) * pressing, self._growth * sizes)
        return radii, bound.shares


class _SmoothBound:
    """A function of the radii. Its table has the pool's places, and then the existing sites with a capacity."""

    def __init__(self, widest: Gain, supply: Supply, pool: Places, widths: Floats, temperature: float) -> None:
        self.demand, self.supply, self.widths, self.temperature = widest.demand, supply, widths, temperature
        self.table = widest.table(np.vstack([pool.points, supply.limited]))
        self.counts = self.table.customers.counts
        self.prices = np.append(pool.prices, np.zeros(len(supply.limits)))
        self.shares, self.gradient = np.zeros(len(pool.prices)), np.zeros(len(widths))  # at the last radii
        # A site without a capacity is as good as one that can serve everyone.
        self.capacities = np.append(np.full(len(pool.prices), supply.capacity), supply.limits)
        self.capacities = np.minimum(self.capacities, 2 * self.demand.weights.sum())
        self.min_loads = np.append(np.full(len(pool.prices), supply.min_load), np.zeros(len(supply.limits)))
        self.hinges = np.zeros((self.demand.tiles[:, 0].size, 4))
        self.hinges[: len(widths), 1:] = np.column_stack([widths, 0.5 / widths, self.demand.weights])

    def __call__(self, radii: Floats) -> tuple[float, Floats]:
        demand, count = self.demand, len(self.shares)
        self.hinges[: len(radii), 0] = radii + self.widths
        if self.supply.capacity < np.inf or len(self.supply.limits):
            limits = self.capacities, self.min_loads, demand.subsidy
            gains, self.prices = priced_gains(self._measure, *limits, self.prices, self.temperature / 300)
        else:
            gains = self._measure(np.arange(count), self.prices)[0]
        most, self.shares = self.supply.smooth_most(gains[:count], self.temperature)
        shares = np.append(self.shares, np.ones(len(gains) - count))
        rows = np.flatnonzero(shares > _OPEN)
        demand.budget.spend(float(self.counts[rows].sum()), 1 + len(radii) / 2000)
        served = demand.kernels.smooth_service(self.table, self.hinges, rows, self.prices[rows], shares[rows])
        self.gradient = demand.weights * (1 - served[: len(radii)])
        return weighted_sum(demand.weights, radii) - most - float(gains[count:].sum()), self.gradient

    def _measure(self, rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
        self.demand.budget.spend(float(self.counts[rows].sum()))
        return self.demand.kernels.smooth_gains(self.table, self.hinges, rows, prices)
