"""Integer programs for HiGHS, kept so small that each takes a fraction of a second."""

from __future__ import annotations

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...clock import Clock
from .packing import Packing, mended
from .transport import dual_bound

_MOST_MOVES = 100
_MOST_PAIRS = 300
_MOST_NODES = 300
_CLOSE_ENOUGH = 2e-4
_LARGEST_COEFFICIENT = 1e5
_ROUNDING = 1e-7
_INFEASIBLE = 2  # a status of `milp`


def refined(
    packing: Packing, labels: Ints, prices: Floats, rounds: int, rng: np.random.Generator, clock: Clock
) -> Ints:
    """Improve a feasible assignment by integer programs that each allow only the most promising moves."""
    costs, weights = packing.costs, packing.weights
    regrets, each = packing.regrets(prices), np.arange(len(labels))
    bound = dual_bound(costs, weights, packing.capacities, prices)
    for done in range(rounds):
        cost = packing.cost(labels)
        if cost - bound <= _CLOSE_ENOUGH * cost or clock.expired(done / rounds):
            break
        # A move whose regret alone exceeds the gap is in no better assignment.
        hopeful = (weights[:, None] * regrets < cost - bound) & (weights[:, None] <= packing.capacities)
        hopeful[each, labels] = False
        rows, sites = np.nonzero(hopeful)
        all_moves = len(rows) <= _MOST_MOVES
        if not all_moves:
            doubts = regrets[rows, sites] + regrets[rows, sites].mean() / len(labels)
            if done:
                # Look elsewhere each time: around one site, and further down the list.
                apart = costs[rng.integers(len(labels))]
                remoteness = 1 + np.argsort(np.argsort(apart, kind="stable")) // 4
                doubts *= rng.exponential(size=len(rows)) * (remoteness[sites] * remoteness[labels[rows]]) ** 2
            best = np.argsort(doubts, kind="stable")[:_MOST_MOVES]
            rows, sites = rows[best], sites[best]
        extra = weights[rows] * (costs[rows, sites] - costs[rows, labels[rows]])
        taken, _ = _solve(packing, labels, rows, sites, extra / (cost - bound), clock)
        if taken is not None:
            trial = labels.copy()
            trial[rows[taken]] = sites[taken]
            # Rounding may have let a slight overload through.
            if (found := mended(packing, trial, rng, 0)) is not None and packing.cost(found) < cost:
                labels = found
        if all_moves:
            break
    return labels


def pack_heaviest(packing: Packing, clock: Clock) -> tuple[Ints | None, int]:
    """Labels that fit the heaviest customers (-1 for the rest), or how many of them provably cannot fit."""
    k = len(packing.capacities)
    heaviest = np.argsort(-packing.weights, kind="stable")[: max(_MOST_PAIRS // k, 2)]
    part = Packing(packing.costs[heaviest], packing.weights[heaviest], packing.capacities)
    allowed = part.weights[:, None] <= part.capacities
    # Sites of one capacity can be numbered in the order of their heaviest customers.
    twins_before = np.tril(part.capacities[:, None] == part.capacities, -1).sum(axis=1)
    allowed &= twins_before <= np.arange(len(heaviest))[:, None]
    rows, sites = np.nonzero(allowed)
    taken, impossible = _solve(part, None, rows, sites, np.zeros(len(rows)), clock)
    if taken is None:
        return None, len(heaviest) if impossible else 0
    labels = np.full(len(packing.weights), -1)
    labels[heaviest[rows[taken]]] = sites[taken]
    return labels, 0


def _solve(
    packing: Packing, labels: Ints | None, rows: Ints, sites: Ints, extra: Floats, clock: Clock
) -> tuple[Bools | None, bool]:
    """Which moves of `rows` to `sites` to make, if any were found, and whether it is proven that none fit.

    Without `labels` the customers are nowhere yet, and each must move.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    if len(rows) == 0:
        return None, False
    moves, weights = np.arange(len(rows)), packing.weights[rows]
    movers, mover = np.unique(rows, return_inverse=True)
    once = np.zeros((len(movers), len(rows)))
    once[mover, moves] = 1
    loads = np.zeros((len(packing.capacities), len(rows)))
    loads[sites, moves] = weights
    room = packing.capacities
    if labels is not None:
        loads[labels[rows], moves] = -weights
        room = packing.room(labels)
    binding = np.maximum(loads, 0).sum(axis=1) > room
    loads, room = loads[binding], room[binding]
    # Whole coefficients keep HiGHS off the edge of its tolerances, where it prints whatever its options say.
    # Rounding them down loses no assignment that fits, so a failure is still a proof.
    scales = 10 ** np.floor(np.log10(_LARGEST_COEFFICIENT / np.abs(loads).max(axis=1, initial=1e-290)))
    loads, room = loads * scales[:, None], np.floor(room * scales + _ROUNDING)
    loads = np.floor(loads + _ROUNDING / len(rows) / 2)
    options = {"node_limit": _MOST_NODES, "mip_rel_gap": 1e-6, "presolve": False}
    if np.isfinite(clock.seconds_left):
        options["time_limit"] = max(clock.seconds_left, 0.1)
    lower = np.append(np.full(len(movers), float(labels is None)), np.full(len(room), -np.inf))
    upper = np.append(np.ones(len(movers)), room)
    result = milp(
        extra,
        integrality=np.ones(len(rows)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(np.vstack([once, loads]), lower, upper),
        options=options,
    )
    return None if result.x is None else result.x > 0.5, result.status == _INFEASIBLE
