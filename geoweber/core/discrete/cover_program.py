"""A covering problem as an integer program, if it is small once its needless rows and columns are gone.

With sites in a plane nearly all are needless, and the program's cuts close gaps that the relaxation leaves.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Ints
from ..integer_programs import best_choices
from ..kernels.table import Table
from .budget import SECOND, Budget

_MOST_CELLS = 8_000_000
_MOST_COMPARISONS = 1e10  # sets x sets x members
_MOST_ENTRIES = 5000  # a program that has begun runs to its end, so it must be small
_MOST_NODES = 50


def smallest_cover(table: Table, k: int, budget: Budget) -> tuple[Ints | None, bool]:
    """At most k columns that cover every row with a fallback, if found, and whether it is proven that none do."""
    from scipy.optimize import LinearConstraint

    covers, columns = _reduced(table, budget)
    if covers is None or np.count_nonzero(covers) > _MOST_ENTRIES or budget.clock.expired():
        return None, False
    ones = np.ones(len(columns))
    constraints = [LinearConstraint(1.0 * covers, lb=1), LinearConstraint(ones, ub=k)]
    taken, bound = best_choices(ones, constraints, {"node_limit": _MOST_NODES}, budget.clock)
    budget.spend(SECOND * (0.01 + 0.2 * np.count_nonzero(covers) / _MOST_ENTRIES))
    return None if taken is None else columns[taken], bound == np.inf


def _reduced(table: Table, budget: Budget) -> tuple[Bools | None, Ints]:
    """Without the columns that another includes, and the rows that are covered whenever another is."""
    needed, columns = table.fallback > 0, np.arange(table.width)
    if np.count_nonzero(needed) * table.width > _MOST_CELLS:
        return None, columns
    covers = np.zeros((np.count_nonzero(needed), table.width), bool)
    covers[(needed.cumsum() - 1)[table.rows], table.columns] = True
    shape = None
    while covers.shape != shape and not budget.clock.expired():
        shape = covers.shape
        kept = _widest(covers.T, budget)
        covers, columns = covers[:, kept], columns[kept]
        covers = covers[_widest(~covers, budget)]
    return covers, columns


def _widest(sets: Bools, budget: Budget) -> Ints:
    """The rows that are no part of another, and of equal ones the first. If they are many, only twins are dropped."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    distinct: Ints = np.sort(np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)[1])
    if (comparisons := len(distinct) ** 2 * max(sets.shape[1], 400)) > _MOST_COMPARISONS:
        return distinct
    budget.spend(comparisons / 50 + 2 * sets.size)
    members = sets[distinct].astype(np.float32)  # sums of ones are exact, in whatever order they are added
    widest: Ints = distinct[np.count_nonzero(members @ members.T == members.sum(axis=1)[:, None], axis=1) == 1]
    return widest
