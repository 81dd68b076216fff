"""Bin packing as an integer program for SciPy's HiGHS, kept so small that it takes a fraction of a second."""

from __future__ import annotations

import numpy as np

from ...arrays import Ints
from ...clock import Clock
from .packing import Packing

_MOST_PAIRS = 200
_MOST_NODES = 200
_LARGEST_COEFFICIENT = 1e4
_ROUNDING = 1e-7
_INFEASIBLE = 2  # a status of `milp`


def pack_heaviest(packing: Packing, clock: Clock) -> tuple[Ints | None, int]:
    """Labels that about fit the heaviest customers (-1 for the rest), or how many of them provably cannot fit."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    capacities = packing.capacities
    heaviest = np.argsort(-packing.weights, kind="stable")[: max(_MOST_PAIRS // len(capacities), 2)]
    weights = packing.weights[heaviest]
    # Sites of one capacity can be numbered in the order of their heaviest customers.
    twins_before = np.tril(capacities[:, None] == capacities, -1).sum(axis=1)
    rows, sites = np.nonzero((weights[:, None] <= capacities) & (twins_before <= np.arange(len(weights))[:, None]))
    if len(rows) == 0:
        return None, 0
    # Small whole coefficients keep HiGHS off the edge of its tolerances, where it prints whatever its options say.
    # Rounding them down loses no assignment that fits, so a failure is still a proof.
    scale = 10 ** np.floor(np.log10(_LARGEST_COEFFICIENT / weights[0]))
    loads = (sites == np.arange(len(capacities))[:, None]) * np.floor(weights[rows] * scale + _ROUNDING / len(rows))
    options: dict[str, float] = {"node_limit": _MOST_NODES, "presolve": False}
    if np.isfinite(clock.seconds_left):
        options["time_limit"] = max(clock.seconds_left, 0.1)
    result = milp(
        np.zeros(len(rows)),
        integrality=np.ones(len(rows)),
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(1.0 * (rows == np.arange(len(weights))[:, None]), 1, 1),
            LinearConstraint(loads, -np.inf, np.floor(capacities * scale + 2 * _ROUNDING)),
        ],
        options=options,
    )
    if result.x is None:
        return None, len(heaviest) if result.status == _INFEASIBLE else 0
    labels, taken = np.full(len(packing.weights), -1), result.x > 0.5
    labels[heaviest[rows[taken]]] = sites[taken]
    return labels, 0
