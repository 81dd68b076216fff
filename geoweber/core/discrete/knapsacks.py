"""The relaxation with capacities: a column takes the bids that pay most for each unit of demand, until it is full."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.table import Table
from .budget import CALL, Budget
from .relaxation import Relaxation


class Knapsacks(Relaxation):
    def __init__(
        self, table: Table, k: int, units: Floats, budget: Budget, offset: float, weights: Floats, capacities: Floats
    ) -> None:
        super().__init__(table, k, units, budget, offset)
        self._weights, self._capacities = weights, capacities

    def _takings(self, bids: Floats) -> Floats:
        table, capacities = self.table, self._capacities
        entries = np.flatnonzero(table.costs < table.spread(bids))
        rows = table.rows[entries]
        rates = (bids[rows] - table.costs[entries]) / self._weights[rows]
        order = np.argsort(table.columns[entries] - rates / (2 * rates.max(initial=1e-300)))
        rows, columns, rates = rows[order], table.columns[entries[order]], rates[order]
        weights = self._weights[rows]
        loads = np.bincount(columns, weights, table.width)
        room = (capacities + loads.cumsum() - loads)[columns] - (weights.cumsum() - weights)
        self._taken = rows, columns, np.clip(room / weights, 0, 1)
        # Any price of capacity gives a bound, so the rounding in the order and in the running sums does no harm.
        prices, last = np.zeros(table.width), np.flatnonzero(room < weights)[::-1]
        prices[columns[last]] = rates[last]
        self.budget.spend(3 * len(table.costs) + 50 * len(entries) + 80 * CALL)
        above = np.bincount(columns, weights * np.maximum(rates - prices[columns], 0), table.width)
        takings: Floats = prices * capacities + above
        return takings

    def _times_served(self, bids: Floats, opened: Ints) -> Floats:
        rows, columns, shares = self._taken
        is_open = np.zeros(self.table.width)
        is_open[opened] = 1
        return np.bincount(rows, shares * is_open[columns], len(bids)).astype(np.float64)
