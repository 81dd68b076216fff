"""Small assignments as integer programs, for SciPy's `milp`. Nothing can interrupt one, so its nodes are limited."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..clock import Clock
from .packing import Packing

_MOST_NODES = 150
_MOST_PAIRS = 160
_MOST_CUTS = 3
_LARGEST_COEFFICIENT = 1e4
_ROUNDING = 1e-7
_NO_GAIN = 1e-9
_INFEASIBLE = 2  # a status of `milp`


def cheapest(packing: Packing, labels: Ints, prices: Floats, clock: Clock) -> Ints:
    """The best labels that fit, if few choices are open and the nodes suffice. Never worse than the given ones."""
    cost = packing.cost(labels)
    gap = cost - packing.bound(prices)
    if cost == 0 or gap <= _NO_GAIN * cost:
        return labels
    # A cheaper assignment has no pair of a customer and a site whose regret alone is above the gap.
    pairs = packing.weights[:, None] * packing.regrets(prices) <= gap
    rows = np.flatnonzero(pairs.sum(axis=1) > 1)
    if not 0 < pairs[rows].sum() <= _MOST_PAIRS:
        return labels
    trial, weights = labels.copy(), packing.weights[rows]
    room = packing.room(labels) + np.bincount(labels[rows], weights, len(prices))
    part = Packing(packing.costs[rows] * (_LARGEST_COEFFICIENT / cost), weights, room)
    overloads: list[Bools] = []
    while len(overloads) <= _MOST_CUTS and not clock.expired():
        found, _ = solve_program(part, pairs[rows], clock, overloads)
        if found is None:
            break
        trial[rows] = found
        if packing.cost(trial) >= cost:
            break
        if packing.fits(trial):
            return trial
        overloads.append((found[:, None] == np.arange(len(room))) & (packing.room(trial) < 0))
    return labels


def solve_program(
    packing: Packing, pairs: Bools, clock: Clock, overloads: Sequence[Bools] = ()
) -> tuple[Ints | None, bool]:
    """Cheap labels that about fit, or None, and whether it is proven that none fit.

    They use only these `pairs` of a customer and a site, and not all the pairs of any of the `overloads`.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    weights, capacities = packing.weights, packing.capacities
    rows, sites = np.nonzero(pairs)
    # Small whole coefficients keep HiGHS off the edge of its tolerances, where it prints whatever its options say.
    # Rounding them down loses no assignment that fits, so a failure is still a proof.
    scale = 10 ** np.floor(np.log10(_LARGEST_COEFFICIENT / weights.max()))
    loads = (sites == np.arange(len(capacities))[:, None]) * np.floor(weights[rows] * scale + _ROUNDING / len(rows))
    options: dict[str, float] = {"node_limit": _MOST_NODES, "presolve": False, "mip_rel_gap": _NO_GAIN}
    if np.isfinite(clock.seconds_left):
        options["time_limit"] = max(clock.seconds_left, 0.1)
    result = milp(
        weights[rows] * packing.costs[rows, sites],
        integrality=np.ones(len(rows)),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(1.0 * (rows == np.arange(len(weights))[:, None]), 1, 1),
            LinearConstraint(loads, -np.inf, np.floor(capacities * scale + 2 * _ROUNDING)),
            *(LinearConstraint(1.0 * overload[rows, sites], -np.inf, overload.sum() - 1) for overload in overloads),
        ],
        options=options,
    )
    if not result.success:
        clock.expired()  # marks the run as cut short, if it was time that ran out
    if result.x is None:
        return None, result.status == _INFEASIBLE
    return sites[result.x > 0.5], False
