"""Local search by closing one candidate and opening another.

Resende and Werneck (2007), A fast swap-based local search procedure for location problems, Annals of
Operations Research 150. The profit of every swap is kept in three arrays, which only the customers near a
swap change.
"""

from __future__ import annotations

import copy

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..clock import Clock

_LEAST_GAIN = 1e-12
_STEP_WORK = 4000  # what a step costs besides its entries, counted in entries


class CostTable:
    """Costs with a row for each customer and a column for each candidate, and each row in rising order.

    `work` counts the entries that were read. It measures effort in the same way on every machine.
    """

    def __init__(self, costs: Floats) -> None:
        self.costs = costs
        count, width = costs.shape
        order = np.argsort(costs, axis=1)
        rising = np.take_along_axis(costs, order, axis=1)
        self.least, self.greatest = rising[:, 0], rising[:, -1]
        self._spans = 2 * self.greatest + 1e-300
        # Row i's keys lie between i and i + 1/2, so one binary search serves all rows.
        self._keys = (np.arange(count)[:, None] + rising / self._spans[:, None]).ravel()
        self._columns, self._rising = order.ravel(), rising.ravel()
        self._row_starts = np.arange(count) * width
        self.work = 0

    def below(self, rows: Ints, limits: Floats) -> tuple[Ints, Ints, Floats]:
        """How many entries of each row are below its limit, and the columns and costs of those entries."""
        starts = self._row_starts[rows]
        counts = np.searchsorted(self._keys, rows + limits / self._spans[rows]) - starts
        entries = ranges(starts, counts)
        self.work += len(entries) + _STEP_WORK
        return counts, self._columns.take(entries), self._rising.take(entries)


class Choice:
    """Two or more open columns of a table."""

    def __init__(self, table: CostTable, chosen: Ints) -> None:
        self.table, self.chosen = table, chosen.copy()
        count, width = table.costs.shape
        self._slots = np.zeros(count, np.intp)
        self.first, self._second = np.zeros(count), np.zeros(count)
        self._gain, self._loss = np.zeros(width), np.zeros(len(chosen))
        self._extra = np.zeros((len(chosen), width))
        self._serve(np.arange(count))

    @property
    def cost(self) -> float:
        return float(self.first.sum())

    def copy(self) -> Choice:
        twin = copy.copy(self)
        vars(twin).update({name: v.copy() for name, v in vars(self).items() if isinstance(v, np.ndarray)})
        return twin

    def profits(self, columns: Ints | slice = slice(None)) -> Floats:
        """What each swap saves. A row is the slot that closes, and a column the candidate that opens."""
        return self._extra[:, columns] + self._gain[columns] - self._loss[:, None]

    def swap(self, slot: int, column: int) -> None:
        costs = self.table.costs
        touched = np.flatnonzero(np.minimum(costs[:, self.chosen[slot]], costs[:, column]) <= self._second)
        self._account(touched, -1.0)
        self.chosen[slot] = column
        self._serve(touched)

    def descend(self, clock: Clock) -> Choice:
        """Make the best swap until none saves anything."""
        cost = self.cost
        while not clock.expired():
            profits = self.profits()
            profits[:, self.chosen] = 0
            self.table.work += profits.size // 8
            slot, column = divmod(int(profits.argmax()), profits.shape[1])
            if profits[slot, column] <= _LEAST_GAIN * cost:
                break
            closed = int(self.chosen[slot])
            self.swap(slot, column)
            if self.cost >= cost:  # the profit was only rounding in the running sums
                self.swap(slot, closed)
                break
            cost = self.cost
        return self

    def _serve(self, rows: Ints) -> None:
        costs, each = self.table.costs[np.ix_(rows, self.chosen)], np.arange(len(rows))
        self._slots[rows] = slots = costs.argmin(axis=1)
        self.first[rows] = costs[each, slots]
        costs[each, slots] = np.inf
        self._second[rows] = costs.min(axis=1)
        self._account(rows, 1.0)

    def _account(self, rows: Ints, sign: float) -> None:
        slots, first, second = self._slots[rows], self.first[rows], self._second[rows]
        counts, columns, costs = self.table.below(rows, second)
        width = len(self._gain)
        kept = np.maximum(costs, first.repeat(counts))
        self._loss += sign * np.bincount(slots, second - first, len(self._loss))
        self._gain += sign * np.bincount(columns, kept - costs, width)
        places = (slots * width).repeat(counts) + columns
        extra = np.bincount(places, second.repeat(counts) - kept, self._extra.size)
        self._extra += sign * extra.reshape(-1, width)
