"""The p-median problem on a table of costs.

A Lagrangian relaxation (Narula, Ogbu and Samuelsson 1977) bounds the cost, and its own choices are good
starts for swaps. In the plane the bound mostly meets the best choice, which ends the search. Otherwise random
swaps follow.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..clock import Clock
from ..multi.moves import draw
from .swaps import Choice, CostTable

_CLOSE_ENOUGH = 1e-6
_ROUNDING = 1e-10
_STEPS_A_ROUND = 25
_DEFLECTION = 0.7
_SMALLEST_STEP = 0.004
_SHAKES_A_SITE = 30


def choose_columns(
    costs: Floats, chosen: Ints, work: float, rng: np.random.Generator, clock: Clock
) -> tuple[Ints, float]:
    """As many columns as `chosen` and no dearer, and a bound on any. The search reads about `work` entries."""
    if len(chosen) == 1:
        totals = costs.sum(axis=0)
        return np.array([totals.argmin()]), float(totals.min()) * (1 - _ROUNDING)
    table = CostTable(costs)
    best = Choice(table, chosen).descend(clock)
    # Anew, because the running sums of a poor start carry its large rounding errors.
    best = Choice(table, best.chosen).descend(clock)
    best, bound, bids = _relax(best, 0.6 * work, clock.part(0, 0.6))
    for _ in range(_SHAKES_A_SITE * len(chosen)):
        if bound >= best.cost * (1 - _CLOSE_ENOUGH) or table.work > work or clock.expired(table.work / work):
            break
        trial = _shaken(best, rng).descend(clock)
        if trial.cost < best.cost:
            best = trial
    return best.chosen, _proven_by(costs, bids, len(chosen))


def _proven_by(costs: Floats, bids: Floats, k: int) -> float:
    """The relaxation's bound, from the costs themselves: the table's sorted keys are too coarse for a proof."""
    takings = np.maximum(bids[:, None] - costs, 0).sum(axis=0)
    return max(float(bids.sum() * (1 - _ROUNDING) - np.sort(takings)[-k:].sum() * (1 + _ROUNDING)), 0.0)


def _relax(best: Choice, work: float, clock: Clock) -> tuple[Choice, float, Floats]:
    """The best choice and lower bound that subgradient steps on the customers' bids lead to, and that bound's bids."""
    table, k = best.table, len(best.chosen)
    count, width = table.costs.shape
    rows = np.arange(count)
    bids, direction = best.first.copy(), np.zeros(count)
    # Bids differ as widely as weights do, so each moves on the scale of its own costs.
    scales = np.sort(table.costs[:, best.chosen], axis=1)[:, :2].sum(axis=1)
    bound, best_bids, step = -np.inf, table.least, 1.0
    tried = set()
    while step > _SMALLEST_STEP and table.work < work and not clock.expired(table.work / work):
        before, round_bound, round_choice = bound, -np.inf, best.chosen
        for _ in range(_STEPS_A_ROUND):
            counts, columns, costs = table.below(rows, bids)
            takings = np.bincount(columns, bids.repeat(counts) - costs, width)
            opened = np.argpartition(-takings, k - 1)[:k]
            value = float(bids.sum() - takings[opened].sum())
            if value > round_bound:
                round_bound, round_choice = value, opened
            if value > bound:
                bound, best_bids = value, bids
            unserved = 1.0 - np.count_nonzero(table.costs[:, opened] < bids[:, None], axis=1)
            unserved[(bids >= table.greatest) & (unserved > 0)] = 0
            direction = unserved + _DEFLECTION * direction
            size = weighted_sum(scales, direction**2)
            if size == 0 or value >= best.cost * (1 - _CLOSE_ENOUGH) or clock.expired():
                break
            bids = np.clip(bids + step * (best.cost - value) / size * scales * direction, table.least, table.greatest)
        if (key := frozenset(round_choice.tolist())) not in tried:
            tried.add(key)
            best = min(best, Choice(table, round_choice).descend(clock), key=lambda choice: choice.cost)
        if bound >= best.cost * (1 - _CLOSE_ENOUGH):
            break
        if bound - before < 0.1 * (best.cost - bound):
            step /= 2
    return best, bound, best_bids


def _shaken(choice: Choice, rng: np.random.Generator) -> Choice:
    """A copy with a few sites moved to candidates near costly customers, or anywhere."""
    trial, table = choice.copy(), choice.table
    for customer in draw(rng, choice.first, int(rng.integers(1, 5))):
        near = table.costs[customer]
        reach = max(2, len(near) // len(trial.chosen))
        column = int(np.argsort(near, kind="stable")[rng.integers(reach)])
        if column not in trial.chosen:
            merits = trial.profits(np.array([column]))[:, 0] if rng.random() < 0.5 else -near[trial.chosen]
            trial.swap(int(rng.choice(np.argsort(-merits, kind="stable")[:3])), column)
    return trial
