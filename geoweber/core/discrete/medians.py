"""The cheapest k columns of a table: the p-median problem, to which every question comes down.

The relaxation's own choices are good starts for swaps. In the plane its bound mostly meets the best choice, which
ends the search. Otherwise random swaps follow.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.table import Table
from .branching import Standard
from .budget import Budget
from .opening import PLAIN, Opening
from .relaxation import Dual, Relaxation
from .swaps import Choice

_STEPS_A_ROUND = 25
_SMALLEST_STEP = 0.004
_PATIENCE = 60  # shakes in a row that gain nothing, at normal effort
_SITES_A_SHAKE = 8


def choose_columns(
    table: Table,
    chosen: Ints,
    units: Floats,
    standard: Standard,
    budget: Budget,
    effort: float,
    bids: Floats | None = None,
    opening: Opening = PLAIN,
) -> tuple[Ints, Dual]:
    """Columns that are no dearer than `chosen`, and bids that bound any. Known `bids` save steps."""
    best = Choice(table, chosen, budget, opening).descend()
    relaxation = Relaxation(table, len(chosen), units, budget, opening=opening)
    best, dual = _relax(best, relaxation, standard, budget.part(0.7), bids)
    failures, most = 0, max(4, len(best.chosen) // _SITES_A_SHAKE)
    while failures < effort * _PATIENCE and dual.bound < standard.cutoff(best.cost) and not budget.is_over():
        trial = best.merged(best.shaken(int(budget.rng.integers(1 + most // 4, most + 1))).descend())
        failures = 0 if trial.cost < best.cost else failures + 1
        best = trial
    return best.chosen, dual


def _relax(
    best: Choice, relaxation: Relaxation, standard: Standard, budget: Budget, bids: Floats | None
) -> tuple[Choice, Dual]:
    """The best choice and bound that subgradient steps on the bids lead to."""
    table, free = best.table, np.zeros(best.table.width)
    step, tried = 1.0 if bids is None else 0.5, set()
    # For one site, the highest bids give the exact cost of every column.
    is_alone = len(best.chosen) == 1 and not best.opening.any_number
    bids = table.fallback if is_alone else best.paid[0] if bids is None else bids
    bids = np.clip(bids, table.least, table.fallback)
    dual = latest = relaxation.ascend(bids, free, best.cost, -np.inf, np.zeros(1))
    while step > _SMALLEST_STEP and dual.bound < (cutoff := standard.cutoff(best.cost)) and not budget.is_over():
        latest = relaxation.ascend(latest.bids, free, best.cost, cutoff, np.full(_STEPS_A_ROUND, step))
        if latest.bound - dual.bound < 0.1 * (best.cost - latest.bound):
            step /= 2
        dual = latest
        favourites = best.opening.favourites(latest.usage, len(best.chosen))
        if dual.bound < cutoff and (key := frozenset(favourites.tolist())) not in tried:
            tried.add(key)
            best = best.merged(best.of(favourites).descend())
    return best, dual
