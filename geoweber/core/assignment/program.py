"""Small assignments as integer programs, for SciPy's `milp`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints, weighted_sum
from ..clock import Clock
from ..integer_programs import best_choices
from .packing import Packing

_MOST_NODES = 150
_MOST_PAIRS = 160
_MOST_CUTS = 3
_LARGEST_COEFFICIENT = 1e4
_ROUNDING = 1e-7
_NO_GAIN = 1e-9
_SOLVER_TOLERANCE = 1e-4

Side = tuple[Floats, float]  # an amount for some sites of each customer, the same for all of them, and the most in all


def cheapest(packing: Packing, labels: Ints, prices: Floats, clock: Clock) -> Ints:
    """The best labels that fit, if few choices are open and the nodes suffice. Never worse than the given ones."""
    cost = packing.cost(labels)
    gap = cost - packing.bound(prices)
    if cost == 0 or gap <= _NO_GAIN * cost:
        return labels
    # A cheaper assignment has no pair of a customer and a site whose regret alone is above the gap.
    pairs = packing.weights[:, None] * packing.regrets(prices) <= gap
    if not 0 < pairs[pairs.sum(axis=1) > 1].sum() <= _MOST_PAIRS:
        return labels
    found, _ = best_within(packing, pairs, (), clock, cost)
    return labels if found is None else found


def best_within(
    packing: Packing, pairs: Bools, sides: Sequence[Side], clock: Clock, ceiling: float
) -> tuple[Ints | None, float]:
    """Labels on these pairs that fit, keep the `sides` and beat the `ceiling`, if found, and a bound on any."""
    choices = pairs.sum(axis=1)
    labels, rows, sure = pairs.argmax(axis=1), np.flatnonzero(choices > 1), np.flatnonzero(choices == 1)
    loads = np.bincount(labels[sure], packing.weights[sure], pairs.shape[1])
    room, lacking = packing.capacities - loads, None if packing.min_loads is None else packing.min_loads - loads
    left = [(amounts[rows], most - amounts[sure, labels[sure]].sum()) for amounts, most in sides]
    if choices.min() == 0 or room.min() < 0 or any(most < 0 for _, most in left):
        return None, np.inf
    if lacking is not None and (lacking > (pairs[rows] * packing.weights[rows, None]).sum(axis=0)).any():
        return None, np.inf
    spent = weighted_sum(packing.weights[sure], packing.costs[sure, labels[sure]])
    if len(rows) == 0:
        return labels if spent < ceiling else None, spent
    scale, bound = _LARGEST_COEFFICIENT / ceiling, spent
    part = Packing(packing.costs[rows] * scale, packing.weights[rows], room, lacking)
    cuts: list[Bools] = []
    while len(cuts) <= _MOST_CUTS and not clock.expired():
        found, least = _solved(part, pairs[rows], clock, cuts, left)
        bound = max(bound, spent + (least - _SOLVER_TOLERANCE) / scale)
        if found is None:
            break
        labels[rows] = found
        if packing.cost(labels) >= ceiling:
            break
        if (cut := _broken(found, packing.room(labels), packing.surplus(labels), left)) is None:
            return labels, bound
        cuts.append(cut)
    return None, bound


def _broken(labels: Ints, room: Floats, surplus: Floats, sides: Sequence[Side]) -> Bools | None:
    """If the rounding of the coefficients let these labels through, pairs that these customers cannot all use."""
    used: Bools = labels[:, None] == np.arange(len(room))
    if room.min() < 0:
        return used & (room < 0)
    if surplus.min() < 0:
        elsewhere: Bools = (labels != surplus.argmin())[:, None] & (np.arange(len(room)) != surplus.argmin())
        return elsewhere
    for amounts, most in sides:
        if amounts[used].sum() > most:
            return (amounts > 0) & (amounts[used] > 0)[:, None]
    return None


def solve_program(packing: Packing, pairs: Bools, clock: Clock) -> tuple[Ints | None, bool]:
    """Cheap labels on these pairs that about fit, or None, and whether it is proven that none fit."""
    labels, bound = _solved(packing, pairs, clock, (), ())
    return labels, bound == np.inf


def _solved(
    packing: Packing, pairs: Bools, clock: Clock, cuts: Sequence[Bools], sides: Sequence[Side]
) -> tuple[Ints | None, float]:
    from scipy.optimize import LinearConstraint

    weights, capacities = packing.weights, packing.capacities
    rows, sites = np.nonzero(pairs)
    loads = (sites == np.arange(len(capacities))[:, None]) * weights[rows]
    sums: list[tuple[Floats, Floats | float]] = [(loads, capacities)]
    if packing.min_loads is not None:
        sums.append((-loads, -packing.min_loads))
    sums += [(amounts[rows, sites], most) for amounts, most in sides]
    constraints = [
        LinearConstraint(1.0 * (rows == np.arange(len(weights))[:, None]), 1, 1),
        *(LinearConstraint(*_in_whole_numbers(terms, most)) for terms, most in sums if terms.any()),
        *(LinearConstraint(1.0 * cut[rows, sites], -np.inf, cut.any(axis=1).sum() - 1) for cut in cuts),
    ]
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": _NO_GAIN}
    taken, bound = best_choices(weights[rows] * packing.costs[rows, sites], constraints, options, clock)
    return None if taken is None else sites[taken], bound


def _in_whole_numbers(terms: Floats, most: Floats | float) -> tuple[Floats, float, Floats]:
    """Small whole coefficients keep HiGHS off the edge of its tolerances, where it prints whatever its options say.

    Rounding them down loses no assignment that fits, so a failure is still a proof.
    """
    scale = 10 ** np.floor(np.log10(_LARGEST_COEFFICIENT / np.abs(terms).max()))
    return np.floor(terms * scale + _ROUNDING / terms.shape[-1]), -np.inf, np.floor(most * scale + 2 * _ROUNDING)
