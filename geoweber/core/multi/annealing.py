"""Improve a plan by moving one site at a time to a distant customer, and letting its neighbours settle.

A round tries a batch of such moves from the same plan, and keeps those that succeed and don't touch each other.
Slightly dearer plans are accepted at first, which lets the search cross from one valley to the next. The last rounds
only nudge the sites of the best plan, to decide the customers that lie on a border.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, group_rows, lengths
from ..clock import Clock
from ..kernels.tiles import Tiles
from .descent import Terrain, descend

NEIGHBOURS = 9  # sites that settle around each end of a move
_NEAR_CHOICES = 4
_MAX_STEPS = 40
_LEAST_GAIN = 5e-4  # of a facility's mean cost, for a descent to go on
_LEAST_GAIN_OF_A_NUDGE = 1e-7
_NUDGING_FROM = 0.94  # of the moves
_SAME_PLAN = 1e-3  # of a facility's mean cost: a smaller change is the same plan again
_NOWHERE = 1e140  # the place of a site that only pads a neighbourhood


@dataclass(frozen=True, eq=False)
class _Plan:
    sites: Floats
    customer_costs: Floats
    site_costs: Floats
    closing_costs: Floats  # what each site's customers would pay more without it
    tiles: Tiles  # with one group for each site

    @classmethod
    def of(cls, terrain: Terrain, sites: Floats) -> _Plan:
        k = len(sites)
        labels, first, second = terrain.kernels.nearest_two(terrain.coords, sites, terrain.metric)
        costs = terrain.weights * terrain.unit_costs(first)
        extra = terrain.weights * terrain.unit_costs(second) - costs
        size = 32 if len(costs) > 16 * k else 16
        tiles = Tiles.pack(terrain.coords, terrain.weights, *group_rows(labels, k), size, terrain.metric)
        site_costs, closing_costs = (np.bincount(labels, each, k).astype(np.float64) for each in (costs, extra))
        return cls(sites, costs, site_costs, closing_costs, tiles)

    @property
    def cost(self) -> float:
        return float(self.site_costs.sum())


def draw(rng: np.random.Generator, odds: Floats, count: int) -> Ints:
    """Rows drawn in proportion to their odds."""
    up_to = np.cumsum(odds)
    rows: Ints = np.searchsorted(up_to[:-1], rng.random(count) * up_to[-1], side="right")
    return rows


def _nearest_sites(points: Floats, sites: Floats, count: int) -> Ints:
    """For each point, its `count` nearest sites, nearest first."""
    if len(sites) > 200:
        from scipy.spatial import cKDTree

        found: Ints = cKDTree(sites).query(points, k=range(1, count + 1))[1]
        return found
    gaps = points.T[:, :, None] - sites.T[:, None, :]
    return np.argsort(np.einsum("aps,aps->ps", gaps, gaps), axis=1)[:, :count]


def _propose(terrain: Terrain, plan: _Plan, rng: np.random.Generator, count: int, nudge: bool) -> tuple[Ints, Floats]:
    """For each move, the sites that take part (padded with -1), and where they start, shape (moves, d, members)."""
    sites, fixed = plan.sites, terrain.fixed
    k, free = len(sites), len(sites) - fixed
    places = terrain.coords[:, draw(rng, plan.customer_costs, count)].T
    if terrain.confine is not None:
        # The best land may be the nearest to no customer, so half of the moves set out from beside one.
        apart = lengths((sites[_nearest_sites(places, sites, 1)[:, 0]] - places).T)
        places = places + (apart * rng.uniform(-1, 1, count).clip(0))[:, None] * rng.normal(size=places.shape)
    places = terrain.placed(places)
    moves = np.arange(count)
    near = _nearest_sites(places, sites, min(NEIGHBOURS, k))
    near_free = near if fixed == 0 else fixed + _nearest_sites(places, sites[fixed:], min(_NEAR_CHOICES, free))
    if nudge:
        movers = near_free[:, 0]
        places = terrain.placed(sites[movers] + rng.random((count, 1)) ** 2 * (places - sites[movers]))
    else:
        close_by = near_free[moves, rng.integers(min(_NEAR_CHOICES, free), size=count)]
        by_closing_cost = fixed + np.argsort(plan.closing_costs[fixed:], kind="stable")
        cheap_to_close = by_closing_cost[(free * rng.random(count) ** 3).astype(np.intp)]
        movers = np.where(rng.random(count) < 0.5, close_by, cheap_to_close)

    around_old = _nearest_sites(sites[movers], sites, min(NEIGHBOURS, k))
    members = np.sort(np.column_stack([movers, near, around_old]), axis=1)
    members[:, 1:][members[:, 1:] == members[:, :-1]] = -1
    members = np.sort(members, axis=1)[:, ::-1]
    members = np.ascontiguousarray(members[:, : np.count_nonzero(members.max(axis=0) >= 0)])
    starts = np.append(sites, np.full_like(sites[:1], _NOWHERE), axis=0)[members]
    starts[members == movers[:, None]] = places
    return members, np.ascontiguousarray(starts.transpose(0, 2, 1))


def _round(terrain: Terrain, plan: _Plan, rng: np.random.Generator, count: int, heat: float) -> _Plan:
    nudge = heat == 0
    members, starts = _propose(terrain, plan, rng, count, nudge)
    unit = plan.cost / len(plan.sites)
    old_costs = np.append(plan.site_costs, 0.0)[members].sum(axis=1)
    targets = old_costs + heat * unit * rng.exponential(size=count)  # Metropolis's rule, drawn in advance

    def sums_of(moves: Ints, sites: Floats) -> Floats:
        return terrain.kernels.service_sums(plan.tiles, members[moves], sites, terrain.shape, terrain.power)

    least_gain = np.full(count, (_LEAST_GAIN_OF_A_NUDGE if nudge else _LEAST_GAIN) * unit)
    ends, costs = descend(terrain, sums_of, starts, members >= terrain.fixed, least_gain, _MAX_STEPS, targets)
    change = costs - old_costs
    same = np.abs(change) < _SAME_PLAN * unit
    accepted = np.flatnonzero(np.where(same, change < 0, costs < targets))
    if len(accepted) == 0:
        return plan
    sites, taken = plan.sites.copy(), np.zeros(len(plan.sites), bool)
    for move in accepted[np.lexsort((change[accepted], same[accepted]))].tolist():
        present = members[move] >= 0
        if not taken[members[move, present]].any():
            taken[members[move, present]] = True
            sites[members[move, present]] = ends[move].T[present]
    return _Plan.of(terrain, sites)


def anneal(
    terrain: Terrain, sites: Floats, moves: int, heat: float, rng: np.random.Generator, clock: Clock
) -> tuple[list[Floats], int]:
    """Each plan that was the best so far, and the number of moves tried.

    `heat` is the usual rise in cost that is accepted at first, as a share of a facility's mean cost.
    """
    plan = best = _Plan.of(terrain, sites)
    records = [sites]
    batch = min(48 + len(sites) // 2, 1024)
    tried = 0
    while tried < moves and best.cost > 0 and not clock.expired(tried / moves):
        left = max(1 - tried / (_NUDGING_FROM * moves), 0.0)
        plan = _round(terrain, plan if left else best, rng, batch, heat * left)
        tried += batch
        if plan.cost < best.cost:
            best = plan
            records.append(plan.sites)
    return records, tried
