"""Bounds on coverage, the count and the worst distance for jobs too large for all discs.

Give each customer a prize m from 0 to its weight w. Whatever the prizes, k sites cover no more than the sum of w - m,
plus k times the most prize that one site can collect. docs/background/goals-anywhere.md derives that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..discrete.budget import CALL, Budget
from .heaviest import heaviest
from .setting import CHORD, MOST_SEARCHED, Customers

_GROUPS = 600  # at least; the customers of a group all have the same share of their weight as their prize
_STEPS = 60
_MOST_ROUNDS = 40
_ROUNDING = 1e-11

# From the sum of w - m and the most prize of one site: a figure to make small, and its two derivatives.
Figure = Callable[[float, float], tuple[float, float, float]]


def most_covered(customers: Customers, distance: float, new: Floats, found: float, budget: Budget) -> float:
    """No more demand than this is within the distance of as many sites. The given ones have `found`."""
    k, total = len(new), float(customers.weights.sum())
    least = _least(
        customers,
        distance,
        new,
        lambda rest, each: (rest + k * each, 1.0, k),
        found * (1 + customers.setting.gap),
        budget,
    )
    return min(least + _ROUNDING * total, total)


def fewest_needed(customers: Customers, distance: float, new: Floats, allowed: float, budget: Budget) -> int:
    """Fewer sites leave more than the `allowed` demand beyond the distance. The given ones do not."""
    total = float(customers.weights.sum())
    needed = total * (1 - _ROUNDING) - allowed

    def negative_count(rest: float, each: float) -> tuple[float, float, float]:
        each = max(each, _ROUNDING * total)
        return (rest - needed) / each, 1 / each, (needed - rest) / each**2

    return int(np.ceil(max(-_least(customers, distance, new, negative_count, 1 - len(new) - 1e-9, budget), 0)))


def count_apart(customers: Customers, distance: float, most: int) -> int:
    """Up to `most` customers of whom no two can share a site, and none has an existing one."""
    apart = 2 * customers.setting.longest_chord(distance)
    return len(customers.chords.far_apart(np.where(customers.to_existing > distance, np.inf, 0.0), most, apart)[0])


def worst_at_least(customers: Customers, k: int) -> float:
    """Of k + 1 customers, two share a new site or one goes to an existing site."""
    first = 2 * customers.to_existing
    gaps = customers.chords.far_apart(first, k + 1)[1]
    return max(gaps[-1] / 2 - customers.setting.doubt(gaps[-1]), 0.0) if len(gaps) > k else 0.0


def _least(real: Customers, distance: float, new: Floats, figure: Figure, enough: float, budget: Budget) -> float:
    """The least proven figure. In rounds: choose prizes that suit a pool of places, and find the best place of all."""
    setting = real.setting
    customers, spreads = _stand_ins(real)
    chords, weights, sites = customers.chords, customers.weights, setting.cover.embed(new)
    groups, shares = _groups(customers, distance, sites)
    totals = np.bincount(groups, weights).astype(float)
    around = setting.scattered(sites.repeat(10, axis=0), distance / 3)
    places = np.vstack(
        [sites, setting.cover.embed(np.vstack([around, customers.places(distance, 600 + 6 * len(new))]))]
    )
    pool, least = None, np.inf
    for number in range(_MOST_ROUNDS):
        pool = _with_places(pool, customers, places, setting.longest_chord(distance) + spreads, groups)
        shares = _better_shares(pool, totals, shares, figure, 60 * 1.3**number, budget)
        prizes, known = weights * shares[groups], float((pool @ shares).max())
        rest, rows = float((weights - prizes).sum()), np.flatnonzero(prizes > 0)
        hoped = figure(rest, known)[0]
        if len(rows) == 0:
            break
        tolerance = float(np.clip(0.2 * (min(least, hoped + abs(hoped)) - enough) / abs(hoped), setting.gap / 2, 0.02))
        peak = heaviest(
            setting,
            chords.rows[rows],
            prizes[rows],
            distance,
            budget.fresh(budget.work),
            0.97 * known,
            tolerance,
            spreads[rows],
        )
        least = min(least, figure(rest, peak.most)[0])
        if least <= enough or budget.is_over() or (number > 8 and least - hoped <= 2 * tolerance * abs(hoped)):
            break
        places = _spread_out(peak.places, distance / 40, 150 + 4 * len(new))
    return least


def _stand_ins(customers: Customers) -> tuple[Customers, Floats]:
    """Cells, each with the whole weight of the customers nearest to it, and the longest chord to one of those."""
    if (cells := customers.cells(MOST_SEARCHED)) is customers:
        return customers, np.zeros(len(customers))
    labels, spreads = customers.chords.nearest(cells.chords.rows), np.zeros(len(cells))
    np.maximum.at(spreads, labels, customers.chords.to_assigned(cells.chords.rows, labels))
    weights = np.bincount(labels, customers.weights, len(cells)).astype(float)
    return Customers(customers.setting, cells.points[weights > 0], weights[weights > 0]), spreads[weights > 0]


def _groups(customers: Customers, distance: float, sites: Floats) -> tuple[Ints, Floats]:
    """Neighbours that are covered equally often, and a first share for each: less, the more often."""
    chords, reach = customers.chords, customers.setting.longest_chord(distance)
    first, second = chords.nearest_two(sites)
    cells = chords.nearest(customers.cells(max(_GROUPS, 12 * len(sites))).chords.rows)
    keys, groups = np.unique(3 * cells + (first <= reach) + (second <= reach), return_inverse=True)
    return groups, np.array([0.8, 0.4, 0.1])[keys % 3]


def _with_places(pool: Any, customers: Customers, places: Floats, radii: Floats, groups: Ints) -> Any:
    """A sparse table with a row for each place, of the weight that it reaches in each group."""
    from scipy.sparse import csr_matrix, vstack

    if len(places) == 0:
        return pool
    rows, columns = customers.chords.pairs(places, radii)
    customers.setting.spend(15 * CHORD * len(rows))
    added = csr_matrix((customers.weights[rows], (columns, groups[rows])), (len(places), groups.max() + 1))
    return added if pool is None else vstack([pool, added], format="csr")


def _better_shares(pool: Any, totals: Floats, shares: Floats, figure: Figure, order: float, budget: Budget) -> Floats:
    """A norm of this high `order` stands in for the maximum over the pool, which is not smooth."""
    from scipy.optimize import Bounds, minimize

    prizes = pool @ shares
    scales = np.sqrt(totals / totals.sum()) + 1e-9
    unit = abs(figure(weighted_sum(totals, 1 - shares), prizes.max())[0]) or 1.0

    def value_and_slope(scaled: Floats) -> tuple[float, Floats]:
        budget.spend(2 * pool.nnz + 100 * len(scaled) + 100 * CALL)
        prizes = pool @ (scaled / scales)
        top = max(prizes.max(), 1e-12 * totals.sum())
        pulls = np.exp((order - 1) * np.log(np.maximum(prizes / top, 0.5 ** (500 / order))))
        size = max(weighted_sum(pulls, prizes / top), 1.0)
        value, by_rest, by_each = figure(weighted_sum(totals, 1 - scaled / scales), top * size ** (1 / order))
        slope = by_each * size ** (1 / order - 1) * (pool.T @ pulls) - by_rest * totals
        return value / unit, slope / scales / unit

    limits, options = Bounds(np.zeros(len(scales)), scales), {"maxfun": _STEPS, "ftol": 1e-10, "gtol": 1e-10}
    found = minimize(value_and_slope, shares * scales, jac=True, method="L-BFGS-B", bounds=limits, options=options)
    better: Floats = np.nan_to_num(found.x / scales).clip(0, 1)
    return better


def _spread_out(places: Floats, step: float, count: int) -> Floats:
    """The first place in each square of a grid, which is made coarser until they are no more than `count`."""
    while len(places) > count:
        places = places[np.sort(np.unique(np.floor(places / (step or 1e-9)), axis=0, return_index=True)[1])]
        step = 1.5 * (step or 1e-9)
    return places
