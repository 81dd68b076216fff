"""Whether k columns can cover every row.

The search raises the penalty of each row that stays uncovered, as in Zhang, Lü, Su, Li, Fang and Ma (2020), Vertex
weighting-based tabu search for p-center problem, IJCAI 29.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.table import Table
from .branching import Branching, Contest, Standard
from .budget import CALL, Budget
from .cover_program import smallest_cover
from .relaxation import Relaxation
from .swaps import Choice

_FIRST_STEPS = 60
_STEPS_A_ROW = 12
_ASCENT = np.geomspace(1.0, 0.02, 200)


class Cover(Contest):
    """The table's costs are 0, and its fallback is 1 for the rows that must be covered. `value` counts those left."""

    def __init__(self, table: Table, chosen: Ints, budget: Budget) -> None:
        self.table, self.budget, self.standard = table, budget, Standard(0.0, grain=1.0, enough=0.0)
        self.chosen, self.value = chosen, Choice(table, chosen, budget).cost
        self.impossible = False

    def offer(self, chosen: Ints) -> None:
        if (value := Choice(self.table, chosen, self.budget).cost) < self.value:
            self.chosen, self.value = chosen.copy(), value

    def solve(self, effort: float, proof_work: float) -> None:
        """Try one means after another, the cheapest first, until there is a cover or a proof that there is none."""
        table, k = self.table, len(self.chosen)
        if table.least.any():
            self.impossible = True
            return
        search = _Search(self)
        search.run(_FIRST_STEPS + k)
        if self.value == 0:
            return
        sizes, free = np.maximum(np.diff(table.starts), 1), np.zeros(table.width)
        bids = table.fallback * (sizes[table.fallback > 0].min() / sizes)
        relaxation = Relaxation(table, k, table.fallback / 10, self.budget)
        root = relaxation.ascend(bids, free, 1.0, self.cutoff, _ASCENT)
        self.impossible = root.bound >= self.cutoff
        if not self.is_decided():
            self._by_program()
        if not self.is_decided():
            search.run(int(effort * _STEPS_A_ROW * table.fallback.sum()))
        if not self.is_decided():
            bound = Branching(self, relaxation, root, free).run(self.budget.fresh(proof_work))
            self.impossible = bound > 0 and self.value > 0

    def is_decided(self) -> bool:
        return self.value == 0 or self.impossible

    def _by_program(self) -> None:
        found, self.impossible = smallest_cover(self.table, len(self.chosen), self.budget)
        if found is not None:
            self.offer(np.append(found, np.setdiff1d(self.chosen, found))[: len(self.chosen)])


class _Search:
    def __init__(self, cover: Cover) -> None:
        self.cover, self.chosen = cover, cover.chosen.copy()
        table, rng = cover.table, cover.budget.rng
        needed = table.fallback > 0
        self.starts, rows, _ = table.by_column
        self.rows = (np.cumsum(needed) - 1).astype(np.int32)[rows]
        self.row_starts = np.append(table.starts[:-1][needed], table.starts[-1])
        count = len(self.row_starts) - 1
        self.penalties: Floats = 1 + rng.random(count) / 1000  # the fractions break ties
        # How many open columns cover each row, and the sum of their slots, which names the slot if there is one.
        self.counts, self.slot_sums = np.zeros((2, count), np.int64)
        for slot in range(len(self.chosen)):
            self._count(slot, 1)
        self.last_opened, self.last_closed = -1, -1

    def _count(self, slot: int, sign: int) -> None:
        column = self.chosen[slot]
        rows = self.rows[self.starts[column] : self.starts[column + 1]]
        self.counts[rows] += sign
        self.slot_sums[rows] += sign * slot

    def run(self, steps: int) -> None:
        cover, budget = self.cover, self.cover.budget
        for _ in range(steps):
            uncovered = np.flatnonzero(self.counts == 0)
            if len(uncovered) < cover.value:
                cover.chosen, cover.value = self.chosen.copy(), len(uncovered)
            if len(uncovered) == 0 or budget.is_over():
                return
            self.penalties[uncovered] += 1
            self._cover(int(uncovered[int(budget.rng.random() * len(uncovered))]))

    def _cover(self, row: int) -> None:
        """Make the best swap that covers this row, and does not undo the last one."""
        budget, k = self.cover.budget, len(self.chosen)
        options = self.cover.table.columns[self.row_starts[row] : self.row_starts[row + 1]]
        # A row belongs to the one slot that covers it, or to k if there is none, or to k + 1 if there are more.
        owners = np.where(self.counts == 1, self.slot_sums, k + (self.counts > 0))
        sums, work = budget.kernels.sums_by_owner(self.starts, self.rows, options, owners, self.penalties, k + 2)
        profits = sums[:, :k] + sums[:, k, None] - np.bincount(owners, self.penalties, k + 2)[:k]
        budget.spend(work + 2 * profits.size + 4 * len(owners) + 30 * CALL)
        if len(options) > 1:
            profits[options == self.last_closed] = -np.inf
        if k > 1 and self.last_opened >= 0:
            profits[:, self.last_opened] = -np.inf
        option, slot = divmod(int(profits.argmax()), k)
        self._count(slot, -1)
        self.last_opened, self.last_closed = slot, self.chosen[slot]
        self.chosen[slot] = options[option]
        self._count(slot, 1)
