"""Local search by closing one column and opening another, or with any number of columns by doing either alone.

The profit of every swap comes from one pass over the entries below each row's second cost, as in Resende and
Werneck (2007), A fast swap-based local search procedure for location problems, Annals of Operations Research 150.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..kernels.table import Table
from ..multi.moves import draw
from .budget import CALL, Budget
from .opening import PLAIN, Opening

LEAST_GAIN = 1e-12
_MOST_IMBALANCE = 12


class Choice:
    """Open columns of a table. A slot is a position among them, and the slot after the last is the fallback."""

    def __init__(self, table: Table, chosen: Ints, budget: Budget, opening: Opening = PLAIN) -> None:
        """It heeds the fees and the number of the `opening`, but knows no addresses."""
        self.table, self.chosen, self.budget = table, np.ascontiguousarray(chosen, np.int64), budget
        self.slots, self.paid = budget.kernels.two_cheapest(table, self.chosen, table.fallback)
        self.opening, self.cost = opening, float(self.paid[0].sum()) + opening.cost(self.chosen)
        budget.spend(10 * CALL + 20 * len(table.fallback))

    def swapped(self, slots: Ints | int, columns: Ints | int) -> Choice:
        chosen = self.chosen.copy()
        chosen[slots] = columns
        return self.of(chosen)

    def of(self, chosen: Ints) -> Choice:
        return Choice(self.table, chosen, self.budget, self.opening)

    def moved(self, slot: int, column: int) -> Choice:
        """After the move at this place in `profits`."""
        if column == self.table.width:
            return self.of(np.delete(self.chosen, slot))
        return self.of(np.append(self.chosen, column)) if slot == len(self.chosen) else self.swapped(slot, column)

    def losses(self) -> Floats:
        """What it costs to close each slot."""
        k = len(self.chosen)
        return np.bincount(self.slots[0], self.paid[1] - self.paid[0], k + 1)[:k] - self.opening.of(self.chosen)

    def profits(self) -> Floats:
        """What each swap saves. A row is the slot that closes, and a column the one that opens.

        With any number of columns, a last row closes none and a last column opens none.
        """
        (gains, starts, columns, spared), losses = self._terms(), self.losses()
        if self.opening.any_number:
            gains, losses = np.append(gains, 0.0), np.append(losses, 0.0)
        profits = gains - losses[:, None]
        profits[np.arange(len(self.chosen)).repeat(np.diff(starts)), columns] += spared
        self.budget.spend(2 * profits.size)
        return profits

    def descend(self) -> Choice:
        """Swap until no swap saves anything, or the clock expires."""
        choice = self
        while not self.budget.clock.expired() and (better := choice.improved()) is not None:
            choice = better
        return choice

    def improved(self) -> Choice | None:
        """After the best swap, and others that do not interfere with it or with each other."""
        gains, columns, profits = self._best_swaps()
        if self.opening.any_number and (resized := self._resized(gains, profits.max(initial=0.0))) is not None:
            return resized
        slots = np.flatnonzero(profits > LEAST_GAIN * self.cost)
        if len(slots) == 0:
            return None
        slots = slots[np.argsort(-profits[slots], kind="stable")]
        slots = slots[np.sort(np.unique(columns[slots], return_index=True)[1])]
        apart = self._apart(slots, columns[slots]) if len(slots) > 1 else slots
        trial = self.swapped(apart, columns[apart])
        if len(apart) > 1 and trial.cost >= self.cost:
            trial = self.swapped(slots[0], columns[slots[0]])
        return trial if trial.cost < self.cost else None

    def _resized(self, gains: Floats, to_beat: float) -> Choice | None:
        """With a column more or less, if that saves more than any swap."""
        savings = np.append(-self.losses(), gains.max())
        if savings.max() <= max(to_beat, LEAST_GAIN * self.cost):
            return None
        slot = int(savings.argmax())
        trial = self.moved(slot, int(gains.argmax()) if slot == len(self.chosen) else self.table.width)
        return trial if trial.cost < self.cost else None

    def _terms(self) -> tuple[Floats, Ints, Ints, Floats]:
        kernels = self.budget.kernels
        gains, starts, columns, spared, work = kernels.swap_terms(
            self.table, self.slots[0], self.paid, len(self.chosen)
        )
        self.budget.spend(2 * work + 4 * len(columns) + 50 * CALL)
        gains[self.chosen] = -np.inf
        return self.opening.net(gains), starts, columns, spared

    def _best_swaps(self) -> tuple[Floats, Ints, Floats]:
        """What each column saves if added. For each slot, the best column to open in its place, and the profit."""
        gains, starts, columns, spared = self._terms()
        k, sizes = len(self.chosen), np.diff(starts)
        best, merits = np.full(k, gains.argmax()), np.full(k, gains.max())
        if len(columns):
            local, filled = gains[columns] + spared, sizes > 0
            merits[filled] = np.maximum(merits[filled], np.maximum.reduceat(local, starts[:-1][filled]))
            winners = np.flatnonzero(local == merits.repeat(sizes))
            best[starts.searchsorted(winners, side="right") - 1] = columns[winners]
        return gains, best, merits - self.losses()

    def _apart(self, slots: Ints, columns: Ints) -> Ints:
        """Of these swaps, best first, the slots of those that share no row with a better one."""
        count = len(slots)
        ranks = np.full(len(self.chosen) + 1, count)
        ranks[slots] = np.arange(count)
        gaining = self.budget.kernels.two_cheapest(self.table, columns, self.paid[0])[0]
        claims = np.concatenate([ranks[self.slots], gaining])
        beaten = np.zeros(count + 1, bool)
        beaten[claims[claims > claims.min(axis=0)]] = True
        self.budget.spend(25 * CALL + 10 * claims.size)
        return slots[~beaten[:count]]

    def shaken(self, count: int) -> Choice:
        """With up to so many sites moved to columns near costly rows: a site from nearby, or one from anywhere."""
        table, rng, k = self.table, self.budget.rng, len(self.chosen)
        excess = self.paid[0] - table.least
        if not excess.any() or k == 0:
            return self
        rows = draw(rng, excess, count)
        sizes = np.diff(table.starts)[rows]
        # Columns at the same cost are equally good, so then any of the row's will do.
        tied = table.costs[table.starts[rows] + sizes - 1] == table.least[rows]
        reach = np.where(tied, sizes, np.minimum(sizes, max(2, table.width // k)))
        columns = table.columns[table.starts[rows] + rng.integers(reach)]
        nearby = self.slots[rng.integers(2, size=len(rows)), rows]
        slots = np.where((nearby < k) & (rng.random(len(rows)) < 0.6), nearby, rng.integers(k, size=len(rows)))
        fresh = np.unique(columns, return_index=True)[1]
        fresh = fresh[~np.isin(columns[fresh], self.chosen)]
        self.budget.spend(100 * CALL)
        if self.opening.any_number and (way := rng.integers(3)):
            added = np.append(self.chosen, columns[fresh])
            return self.of(added if way == 1 else np.delete(self.chosen, slots))
        return self.swapped(slots[fresh], columns[fresh])

    def merged(self, other: Choice) -> Choice:
        """The better of the two in each region where they differ. It costs no more than either."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        k, better = len(self.chosen), other if other.cost <= self.cost else self
        # The nodes are this choice's slots, and then the other's. A row joins the two that serve it, if they differ.
        mine, theirs = ~np.isin(self.chosen, other.chosen), ~np.isin(other.chosen, self.chosen)
        if np.count_nonzero(mine) < 3:
            return better
        left, right = np.append(mine, False)[self.slots[0]], np.append(theirs, False)[other.slots[0]]
        ends = self.slots[0][left & right], k + other.slots[0][left & right]
        links = coo_matrix((np.ones(len(ends[0])), ends), (k + len(other.chosen),) * 2)
        count, regions = connected_components(links, directed=False)
        nodes = np.where(left, self.slots[0], k + other.slots[0])[left | right]
        savings = np.bincount(regions[nodes], (self.paid[0] - other.paid[0])[left | right], count)
        fees = np.append(mine * self.opening.of(self.chosen), theirs * -self.opening.of(other.chosen))
        gains = (savings + np.bincount(regions, fees, count)).astype(np.float64)
        surplus = np.bincount(regions[k:][theirs], minlength=count) - np.bincount(regions[:k][mine], minlength=count)
        taken = gains >= 0 if self.opening.any_number else _balanced(gains, surplus)
        self.budget.spend(300 * CALL + 20 * len(left))
        closed, opened = np.flatnonzero(mine & taken[regions[:k]]), other.chosen[theirs & taken[regions[k:]]]
        if len(closed) == len(opened):
            mixed = self.swapped(closed, opened)
        else:
            mixed = self.of(np.append(np.delete(self.chosen, closed), opened))
        return mixed if mixed.cost < better.cost else better


def _balanced(savings: Floats, surplus: Ints) -> Bools:
    """The regions that save most together while their surpluses of sites cancel, by dynamic programming."""
    taken: Bools = (surplus == 0) & (savings >= 0)
    uneven = np.flatnonzero((surplus != 0) & (np.abs(surplus) <= _MOST_IMBALANCE))
    middle, span = 2 * _MOST_IMBALANCE, np.arange(_MOST_IMBALANCE, 3 * _MOST_IMBALANCE + 1)
    best, took = np.full(2 * middle + 1, -np.inf), np.zeros((len(uneven), 2 * middle + 1), bool)
    best[middle] = 0
    for step, region in enumerate(uneven):
        with_it = best[span - surplus[region]] + savings[region]
        took[step, span] = with_it > best[span]
        best[span] = np.maximum(best[span], with_it)
    for step in reversed(range(len(uneven))):
        if took[step, middle]:
            taken[uneven[step]] = True
            middle -= int(surplus[uneven[step]])
    return taken
