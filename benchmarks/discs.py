"""Exact answers for sites anywhere in a free plane, from integer programs over every disc that matters.

Some best disc has a customer at its centre or two on its rim. Some best square has one on its left and one on its lower
side. None of this shares code with geoweber.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from geoweber.core.arrays import Bools, Floats

_EXACT = {"mip_rel_gap": 0}


def reached(points: Floats, radius: float, metric: str = "euclidean") -> Bools:
    """A row for each disc that is part of no other, and a column for each customer."""
    if metric == "euclidean":
        first, second = (points @ (1, 1j))[np.array(list(combinations(range(len(points)), 2))).T]
        near = (first != second) & (abs(first - second) <= 2 * radius)
        middle, half = (first + second)[near] / 2, (first - second)[near] / 2
        across = 1j * half * np.sqrt(np.maximum((radius / abs(half)) ** 2 - 1, 0))
        rims = np.append(middle + across, middle - across)
        distances = cdist(np.vstack([points, np.column_stack([rims.real, rims.imag])]), points)
    else:
        turned = points @ [[1, 1], [1, -1]] if metric == "manhattan" else points
        distances = cdist(np.dstack(np.meshgrid(*turned.T)).reshape(-1, 2) + radius, turned, "chebyshev")
    sets = np.unique(distances <= radius * (1 + 1e-12), axis=0).astype(np.float32)
    greatest: Bools = sets[(sets @ (1 - sets.T) == 0).sum(axis=1) == 1] > 0
    return greatest


def fewest(discs: Bools, weights: Floats, share: float = 1.0) -> int:
    count, rows = discs.shape
    if share == 1:
        cover = LinearConstraint(discs.T.astype(float), lb=1)
        return round(milp(np.ones(count), constraints=cover, integrality=np.ones(count), options=_EXACT).fun)
    enough = LinearConstraint(np.append(np.zeros(count), weights), lb=share * weights.sum())
    return round(_program(discs, np.append(np.ones(count), np.zeros(rows)), enough))


def most(discs: Bools, weights: Floats, k: int) -> float:
    """The share of demand."""
    count, rows = discs.shape
    at_most_k = LinearConstraint(np.append(np.ones(count), np.zeros(rows)), ub=k)
    return -_program(discs, np.append(np.zeros(count), -weights), at_most_k) / weights.sum()


def _program(discs: Bools, costs: Floats, condition: LinearConstraint) -> float:
    """Its variables say which discs open, and then which customers are covered."""
    count, rows = discs.shape
    only_if_open = LinearConstraint(np.hstack([discs.T, -np.eye(rows)]), lb=0)
    whole = np.append(np.ones(count), np.zeros(rows))
    result = milp(costs, constraints=[only_if_open, condition], integrality=whole, bounds=Bounds(0, 1), options=_EXACT)
    return float(result.fun)


def least_worst(points: Floats, k: int, metric: str, low: float, high: float, gap: float) -> tuple[float, float]:
    """A radius that is too short for k sites and one that will do. `low` and `high` are only guesses."""

    def will_do(radius: float) -> bool:
        return fewest(reached(points, radius, metric), np.ones(len(points))) <= k

    while will_do(low):
        low, high = 0.9 * low, low
    while not will_do(high):
        low, high = high, 1.1 * high
    while high - low > gap * high:
        middle = (low + high) / 2
        low, high = (low, middle) if will_do(middle) else (middle, high)
    return low, high
