"""First sites for a search."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, lengths
from ..kernels.tiles import Tiles
from .descent import ChartedDemand, descend
from .moves import draw

_DRAWS = 3
_ONE_BY_ONE = 64
_SPREAD_STARTS = 48
_HEAVY_STARTS = 16
_MOST_VALLEYS = 4


def seed_sites(demand: ChartedDemand, given: Floats, total: int, rng: np.random.Generator) -> Floats:
    """Add sites to the given ones as greedy k-means++ does: each is the best of a few customers drawn by cost."""

    def costs_at(sites: Floats) -> Floats:
        distances = demand.kernels.nearest_two(demand.coords, sites, demand.metric)[1]
        return demand.weights * demand.unit_costs(distances)

    sites = list(given)
    costs = costs_at(given) if sites else np.full(len(demand.weights), np.inf)
    while len(sites) < total:
        if len(sites) >= _ONE_BY_ONE:
            # A few among many seldom land together, so they can share a pass.
            rows = np.unique(draw(rng, costs, min(len(sites) // 16, total - len(sites))))
            places = demand.placed(demand.coords[:, rows].T)
            sites.extend(places)
            costs = np.minimum(costs, costs_at(places))
            continue
        places = demand.placed(demand.coords[:, draw(rng, costs if sites else demand.weights, _DRAWS)].T)
        distances = demand.metric.lengths(demand.coords[:, None, :] - places.T[:, :, None])
        options = np.minimum(demand.weights * demand.unit_costs(distances), costs)
        choice = options.sum(axis=1).argmin()
        sites.append(places[choice])
        costs = options[choice]
    return np.array(sites)


def valley_floors(demand: ChartedDemand) -> list[Floats]:
    """For one site on a sphere, where the cost is not convex: the local minima that could be the lowest."""
    turns = np.arange(_SPREAD_STARTS) + 0.5  # along a Fibonacci spiral, which covers the sphere evenly
    height, angle = 1 - 2 * turns / _SPREAD_STARTS, np.pi * (3 - 5**0.5) * turns
    spread = np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
    heavy = demand.coords.T[np.argsort(-demand.weights, kind="stable")[:_HEAVY_STARTS]]
    starts = demand.placed(np.vstack([spread, heavy]))[:, :, None]
    count = len(demand.weights)
    tiles = Tiles.pack(demand.coords, demand.weights, np.arange(count), np.array([0, count]), 32, demand.metric)

    def sums_of(plans: Ints, sites: Floats) -> Floats:
        return demand.sums(tiles, np.zeros((len(plans), 1), int), sites)

    least_gain = np.full(len(starts), 1e-9 * demand.weights.sum())
    ends, costs = descend(demand, sums_of, starts, np.ones((len(starts), 1), bool), least_gain, 300)
    floors: list[Floats] = []
    for plan in np.argsort(costs, kind="stable"):
        # The sphere misjudges the ellipsoid by less than half a percent, so dearer valleys cannot win.
        if costs[plan] <= 1.005 * costs.min() and all(lengths(ends[plan, :, 0] - floor) > 0.02 for floor in floors):
            floors.append(ends[plan, :, 0])
    return floors[:_MOST_VALLEYS]
