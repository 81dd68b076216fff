"""Rough and quick steps to a number of sites that the loads permit.

`costs` are for a unit of demand, and their last column stands for not being served.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .budget import CALL, Budget
from .loading import Depots
from .opening import Opening

_NEARLY = 0.7  # of its minimum load; a site with so much can draw the rest from its neighbours
_LEEWAY = 1.03


def filled(costs: Floats, depots: Depots, chosen: Ints, budget: Budget) -> Ints:
    """Without the sites whose own customers fall furthest short of their minimum loads."""
    least, weights = depots.min_loads, depots.weights
    while least is not None and len(chosen) > 1 and least[chosen].any() and not budget.clock.expired():
        loads = np.bincount(costs[:, chosen].argmin(axis=1), weights, len(chosen))
        shares = np.divide(loads, least[chosen], out=np.full(len(chosen), np.inf), where=least[chosen] > 0)
        budget.spend(2 * len(weights) * len(chosen) + 10 * CALL)
        short = np.count_nonzero(shares < _NEARLY)
        if short == 0 and least[chosen].sum() * _LEEWAY <= weights.sum():
            break
        chosen = np.delete(chosen, np.argsort(shares, kind="stable")[: 1 + short // 10])
    return chosen


def with_room(costs: Floats, depots: Depots, opening: Opening, chosen: Ints, budget: Budget) -> Ints:
    """With more sites until all the demand fits, each the cheapest for a unit of its capacity."""
    weights, capacities = depots.weights, depots.capacities[:-1]
    fees, demand = opening.of(np.arange(len(capacities))), float(weights.sum())
    while capacities[chosen].sum() < demand and not budget.clock.expired():
        paid = costs[:, np.append(chosen, -1)].min(axis=1, keepdims=True)
        gains = np.einsum("i,ij->j", weights, np.maximum(paid - costs[:, :-1], 0))
        budget.spend(3 * costs.size)
        rates = np.divide(fees - gains, capacities, out=np.full(len(fees), np.inf), where=capacities > 0)
        rates[opening.excluded_by(chosen)] = np.inf
        if rates.min() == np.inf:
            break
        chosen = np.append(chosen, rates.argmin())
    return chosen
