"""Radii are found for coarse cells first, then for finer ones, and last for the customers themselves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..assignment.transport import solve_transport
from ..cells import CellTree
from ..solution import Solution
from .demand import Demand
from .relaxation import Relaxation

_LEAST_CELLS = 600
_CELLS_A_SITE = 50
_FINER = 4
_MOST_CELLS = 150_000  # for which a table of costs fits in memory
_BLOCK = 200_000  # distances
_MOST_PRICED = 4_000_000  # cells x sites


@dataclass(frozen=True, eq=False)
class Level:
    """A radius passes from one level to another as a fraction of the way from `first` to `second`."""

    demand: Demand
    starts: Ints  # each cell's first customer
    labels: Ints  # its cheapest site in the plan, prices included
    first: Floats  # what a unit of weight pays there
    second: Floats  # at the next site, and a little more
    caps: Floats
    cost: float  # of the plan, for these cells

    def radii(self, fractions: Floats) -> Floats:
        return np.minimum(
            np.maximum(self.first + fractions * (self.second - self.first), self.demand.lowest), self.caps
        )

    def fractions(self, radii: Floats) -> Floats:
        return (radii - self.first) / (self.second - self.first)

    def first_radii(self) -> Floats:
        """With which all of the plan's sites gain about the same, as the best radii make them."""
        closing = np.bincount(self.labels, self.demand.weights * (self.second - self.first))
        even = 0.3 * np.median(closing[closing > 0]) / (closing + 1e-300)
        return self.radii(np.minimum(even, 0.8)[self.labels])

    def radii_from(self, coarser: Level, radii: Floats) -> Floats:
        cells = np.searchsorted(coarser.starts, self.starts, side="right") - 1
        return self.radii(coarser.fractions(radii).clip(-1.0, 3.0)[cells])


class Levels:
    def __init__(self, relaxation: Relaxation, plan: Solution, unit_cost: float) -> None:
        """In the `plan`, a unit of weight costs `unit_cost` on average."""
        self._relaxation, self._unit_cost = relaxation, unit_cost
        self.sites, self._capacities = relaxation.cover.embed(plan.sites), relaxation.capacities_of(plan)
        self._min_loads: Floats = np.full(len(self.sites), relaxation.supply.min_load)
        self._min_loads[: len(relaxation.problem.existing)] = 0.0
        customers = relaxation.customers
        self._tree = CellTree(customers.points.T[: relaxation.cover.dimension], customers.weights)
        self.counts, count = [], _LEAST_CELLS + _CELLS_A_SITE * len(plan.sites)
        while count < min(len(customers.weights) / 2, _MOST_CELLS):
            self.counts.append(int(count))
            count *= _FINER
        if len(customers.weights) <= _MOST_CELLS or not self.counts:
            self.counts.append(len(customers.weights))
        self._prices = self._site_prices(self._cells(self.counts[0])[0])
        if relaxation.supply.min_load:
            relaxation.allow_subsidy(1.5 * max(-float(self._prices.min()), 0.0) + 0.2 * unit_cost)
        self.finest = self._level(relaxation.customers, np.arange(len(customers.weights)))

    def __getitem__(self, number: int) -> Level:
        is_finest = self.counts[number] == len(self.finest.starts)
        return self.finest if is_finest else self._level(*self._cells(self.counts[number]))

    def spreads(self, level: Level) -> Floats:
        """About how far each site's customers reach."""
        weights, count = level.demand.weights, len(self.sites)
        totals = np.bincount(level.labels, weights * np.maximum(level.first_radii() - level.demand.lowest, 0.0), count)
        means = totals / (np.bincount(level.labels, weights, count) + 1e-300) + 0.01 * self._unit_cost
        spreads: Floats = means ** (1 / self._relaxation.model.power)
        return spreads

    def _cells(self, count: int) -> tuple[Demand, Ints]:
        customers = self._relaxation.customers
        if count == len(customers.weights):
            return customers, np.arange(count)
        starts, weights = self._tree.cell_starts(count), customers.weights + 1e-300
        totals = np.add.reduceat(weights, starts)
        means = np.add.reduceat(customers.points * weights[:, None], starts) / totals[:, None]
        return replace(customers, points=means, weights=totals), starts

    def _table(self, points: Floats) -> Floats:
        return self._relaxation.table(points, self.sites)

    def _site_prices(self, cells: Demand) -> Floats:
        """What makes the cells keep to the limits of the plan's sites."""
        capacities, free = self._capacities, np.zeros(len(self.sites))
        floors, clock = self._min_loads if self._min_loads.any() else None, cells.budget.clock
        if (np.isinf(capacities).all() and floors is None) or len(cells.weights) * len(free) > _MOST_PRICED:
            return free
        return solve_transport(self._table(cells.points), cells.weights, capacities, free, clock, floors).prices

    def _level(self, demand: Demand, starts: Ints) -> Level:
        labels, first, second = self._cheapest_two(demand.points)
        priced = self._prices > 0
        charged = weighted_sum(self._prices[priced], np.minimum(self._capacities[priced], 1.0))
        charged += weighted_sum(np.minimum(self._prices, 0.0), self._min_loads)
        cost = weighted_sum(demand.weights, first) - charged
        second = second + 0.02 * (np.maximum(first - demand.lowest, 0.0) + self._unit_cost)
        return Level(demand, starts, labels, first, second, self._relaxation.caps(demand), cost)

    def _cheapest_two(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        relaxation, count = self._relaxation, len(points)
        if len(self.sites) == 1:  # there is no second, so one is made up that reaches far past the first
            costs = self._table(points)[:, 0]
            return np.zeros(count, np.intp), costs, 2 * costs + 3 * self._unit_cost
        if not self._prices.any() and relaxation.customers.inbound is None:
            coords = np.ascontiguousarray(points.T)
            labels, near, far = relaxation.problem.kernels.nearest_two(coords, self.sites, relaxation.model.metric)
            return labels, relaxation.unit_costs(near), relaxation.unit_costs(far)
        labels, cheapest, step = np.empty(count, np.intp), np.empty((count, 2)), _BLOCK // len(self.sites) + 1
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            table = self._table(points[rows]) + self._prices
            labels[rows], cheapest[rows] = table.argmin(axis=1), np.partition(table, 1, axis=1)[:, :2]
        return labels, cheapest[:, 0], cheapest[:, 1]
