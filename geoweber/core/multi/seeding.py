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
_STARTS_AT_ONCE, _ENOUGH_AGREE = 40, 3
_SETTLED = 1e-5  # of the cost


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


def common_floor(demand: ChartedDemand, given: Floats, total: int, rng: np.random.Generator) -> Floats | None:
    """The lowest valley that many starts descend to, if enough of them agree on it."""
    count, starts = len(demand.weights), np.repeat(given.T[None], _STARTS_AT_ONCE, axis=0)
    costs = np.ones((_STARTS_AT_ONCE, count))
    for _ in range(len(given), total):
        if starts.shape[2]:
            apart = demand.metric.lengths(demand.coords[:, None, None, :] - starts.transpose(1, 0, 2)[..., None])
            costs = demand.unit_costs(apart.min(axis=1))
        # Half of the starts heed the weights less, as a light but remote district may deserve a site.
        odds = np.cumsum(costs * demand.weights ** np.resize([1.0, 0.3], _STARTS_AT_ONCE)[:, None], axis=1)
        drawn = (odds[:, :-1] <= rng.random((_STARTS_AT_ONCE, 1)) * odds[:, -1:]).sum(axis=1)
        starts = np.concatenate([starts, demand.coords.T[drawn, :, None]], axis=2)
    tiles = Tiles.pack(demand.coords, demand.weights, np.arange(count), np.array([0, count]), 32, demand.metric)

    def sums_of(plans: Ints, sites: Floats) -> Floats:
        return demand.sums(tiles, np.zeros((len(plans), 1), int), sites)

    movable = np.tile(np.arange(total) >= demand.fixed, (_STARTS_AT_ONCE, 1))
    least_gain = np.full(
        _STARTS_AT_ONCE, _SETTLED * sums_of(np.arange(_STARTS_AT_ONCE), starts)[:, 0].sum(axis=1).min()
    )
    ends, found = descend(demand, sums_of, starts, movable, least_gain, 25)
    agreeing = np.count_nonzero(found <= found.min() * (1 + 100 * _SETTLED))
    return ends[found.argmin()].T.copy() if agreeing >= _ENOUGH_AGREE else None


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
