"""The relaxation with capacities: a column takes the bids that pay most for each unit of demand, until it is full.

To reach a minimum load, it also takes those that lose it least. Where a site has few customers, it matters
that they are whole, and a dynamic program finds the best load.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..assignment.transport import rents
from ..kernels.table import Table
from .budget import CALL, Budget
from .loading import Depots
from .opening import Opening
from .relaxation import Relaxation

_FEW_A_SITE = 25  # customers
_MOST_WHOLE = 10_000  # entries in the dynamic programs of one step
_GRID = 250  # parts of a capacity


class Knapsacks(Relaxation):
    def __init__(
        self, table: Table, k: int, units: Floats, budget: Budget, offset: float, opening: Opening, depots: Depots
    ) -> None:
        super().__init__(table, k, units, budget, offset, opening)
        self._weights, self._capacities, self._min_loads = depots.weights, depots.capacities, depots.min_loads
        self._steps = self._capacities / _GRID
        if (depots.weights % 1 == 0).all():
            self._steps = np.ceil(self._steps)
        self._has_few = self._capacities <= _FEW_A_SITE * depots.weights.mean()
        if depots.min_loads is not None:  # a customer may then be worth more than it costs
            self.lowest_bids = np.full(len(units), -np.inf)
            self._entry_weights, self._prices = table.spread(depots.weights), np.zeros(table.width)

    def _takings(self, bids: Floats) -> Floats:
        table = self.table
        entries, fill = self._wanted(bids)
        rows = table.rows[entries]
        rates = (bids[rows] - table.costs[entries]) / self._weights[rows]
        order = np.argsort(table.columns[entries] - rates / (3 * np.abs(rates).max(initial=1e-300)))
        rows, columns, rates = rows[order], table.columns[entries[order]], rates[order]
        weights = self._weights[rows]
        loads = np.bincount(columns, weights, table.width)
        room = (fill + loads.cumsum() - loads)[columns] - (weights.cumsum() - weights)
        self._taken = rows, columns, np.clip(room / weights, 0, 1)
        # Any price of capacity gives a bound, so the rounding in the order and in the running sums does no harm.
        prices, last = np.zeros(table.width), np.flatnonzero(room < weights)[::-1]
        prices[columns] = np.minimum(rates, 0)  # the last entry sets it, for a column that needs them all
        prices[columns[last]] = rates[last]
        self._prices = prices
        self.budget.spend(3 * len(table.costs) + 50 * len(entries) + 80 * CALL)
        above = np.bincount(columns, weights * np.maximum(rates - prices[columns], 0), table.width)
        takings = rents(prices, self._capacities, self._min_loads) + above
        self._keep_whole(takings, rates * weights, (prices > 0) & self._has_few & (self._steps > 0))
        return takings

    def _keep_whole(self, takings: Floats, gains: Floats, full: Bools) -> None:
        """Lower the takings of the full columns. Demand is rounded down to a grid, so every true load still fits."""
        rows, columns, shares = self._taken
        entries, sacks = np.flatnonzero(full[columns]), np.flatnonzero(full)
        if not 0 < len(entries) <= _MOST_WHOLE:
            return
        entries = entries[np.argsort(columns[entries], kind="stable")]
        owners = columns[entries]
        sizes = np.minimum(self._weights[rows[entries]] / self._steps[owners], 2 * _GRID).astype(np.int64)
        rooms = (self._capacities[sacks] / self._steps[sacks] + 1e-9).astype(np.int64)
        starts = np.append(owners.searchsorted(sacks), len(owners))
        sums, taken, work = self.budget.kernels.best_loads(starts, sizes, gains[entries], rooms)
        self.budget.spend(work + 30 * CALL)
        lower = np.zeros(len(full), bool)
        lower[sacks] = sums < takings[sacks]
        takings[sacks] = np.minimum(sums, takings[sacks])
        shares[entries] = np.where(lower[owners], taken, shares[entries])

    def _wanted(self, bids: Floats) -> tuple[Ints, Floats]:
        """The entries that the columns might take, and the load that each would stop at."""
        table = self.table
        entries = np.flatnonzero(table.costs < table.spread(bids))
        if self._min_loads is None:
            return entries, self._capacities
        short = np.bincount(table.columns[entries], self._entry_weights[entries], table.width) < self._min_loads
        # A short column mostly fills up at about its last price. If not, it may need any of its entries.
        rates = (table.spread(bids) - table.costs) / self._entry_weights
        lowest = np.where(short, 1.3 * np.minimum(self._prices, 0) + 0.3 * self._prices.clip(max=0).mean(), 0)
        entries = np.flatnonzero(rates > lowest[table.columns])
        lacking = short & (
            np.bincount(table.columns[entries], self._entry_weights[entries], table.width) < self._min_loads
        )
        if lacking.any():
            entries = np.flatnonzero(rates > np.where(lacking, -np.inf, lowest)[table.columns])
        self.budget.spend(5 * len(rates))
        return entries, np.where(short, self._min_loads, self._capacities)

    def _times_served(self, bids: Floats, opened: Ints) -> Floats:
        rows, columns, shares = self._taken
        is_open = np.zeros(self.table.width)
        is_open[opened] = 1
        return np.bincount(rows, shares * is_open[columns], len(bids)).astype(np.float64)
