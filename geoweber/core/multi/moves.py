"""Changes to a few neighbouring sites of a plan: proposing them, and trying a batch of them at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, group_rows, lengths
from ..kernels.tiles import Tiles
from .descent import ChartedDemand, descend

NEIGHBOURS = 9  # sites that settle around each end of a leap
_NEAR_CHOICES = 4
_MOST_GRAFTED = 80
_MAX_STEPS = 40
_SAME_PLAN = 1e-3  # of a facility's mean cost: a smaller change is the same plan again
_NOWHERE = 1e140  # the place of a site that only pads a neighbourhood


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan during the search."""

    sites: Floats
    customer_costs: Floats  # outbound
    site_costs: Floats
    closing_costs: Floats  # what each site's customers would pay more without it
    tiles: Tiles  # with one group for each site
    inbound: float = 0.0  # the suppliers' part of the cost

    @classmethod
    def of(cls, demand: ChartedDemand, sites: Floats) -> Draft:
        k = len(sites)
        if demand.suppliers is None:
            labels, first, second = demand.kernels.nearest_two(demand.coords, sites, demand.metric)
            costs = paid = demand.weights * demand.unit_costs(first)
            extra, inbound = demand.weights * demand.unit_costs(second) - costs, 0.0
        else:
            labels, *for_a_unit = demand.suppliers.cheapest_two(demand.coords, sites)
            costs, supplied, extra = (demand.weights * each for each in for_a_unit)
            paid, inbound = costs + supplied, float(supplied.sum())
        size = 32 if len(costs) > 16 * k else 16
        tiles = Tiles.pack(demand.coords, demand.weights, *group_rows(labels, k), size, demand.metric)
        site_costs, closing_costs = (np.bincount(labels, each, k).astype(np.float64) for each in (paid, extra))
        return cls(sites, costs, site_costs, closing_costs, tiles, inbound)

    @property
    def cost(self) -> float:
        return float(self.site_costs.sum())


def draw(rng: np.random.Generator, odds: Floats, count: int) -> Ints:
    """Rows drawn in proportion to their odds."""
    up_to = np.cumsum(odds)
    rows: Ints = np.searchsorted(up_to[:-1], rng.random(count) * up_to[-1], side="right")
    return rows


def _nearest_sites(points: Floats, sites: Floats, count: int) -> Ints:
    """For each point, its `count` nearest sites, nearest first. Fewer if there are fewer sites."""
    if len(sites) > 200:
        from scipy.spatial import cKDTree

        found: Ints = cKDTree(sites).query(points, k=range(1, count + 1))[1]
        return found
    gaps = points.T[:, :, None] - sites.T[:, None, :]
    return np.argsort(np.einsum("aps,aps->ps", gaps, gaps), axis=1)[:, :count]


@dataclass(frozen=True, eq=False)
class Moves:
    members: Ints  # for each move, the sites that take part, padded with -1
    starts: Floats  # where they start, shape (moves, members, d)
    least_gain: float  # of a facility's mean cost, for a descent to go on

    @classmethod
    def among(cls, plan: Draft, members: Ints, least_gain: float) -> Moves:
        """With every site still in its place."""
        members = np.ascontiguousarray(members[:, : np.count_nonzero(members.max(axis=0) >= 0)])
        return cls(members, np.append(plan.sites, np.full_like(plan.sites[:1], _NOWHERE), axis=0)[members], least_gain)


def leaps(demand: ChartedDemand, plan: Draft, rng: np.random.Generator, count: int) -> Moves:
    """Put a site on a costly customer: one of the nearest sites, or one that is cheap to close."""
    fixed, free = demand.fixed, len(plan.sites) - demand.fixed
    places, choices = _costly_places(demand, plan, rng, count), min(_NEAR_CHOICES, free)
    near = _nearest_sites(places, plan.sites, NEIGHBOURS)
    near_free = near if fixed == 0 else fixed + _nearest_sites(places, plan.sites[fixed:], choices)
    close_by = near_free[np.arange(count), rng.integers(choices, size=count)]
    by_closing_cost = fixed + np.argsort(plan.closing_costs[fixed:], kind="stable")
    cheap_to_close = by_closing_cost[(free * rng.random(count) ** 3).astype(np.intp)]
    movers = np.where(rng.random(count) < 0.5, close_by, cheap_to_close)
    return _one_site_each(plan, movers, places, near, least_gain=5e-4)


def nudges(demand: ChartedDemand, plan: Draft, rng: np.random.Generator, count: int) -> Moves:
    """Push a site part of the way to a customer. A precise descent then decides the customers on its borders."""
    places = _costly_places(demand, plan, rng, count)
    movers = demand.fixed + _nearest_sites(places, plan.sites[demand.fixed :], 1)[:, 0]
    origins = plan.sites[movers]
    places = demand.placed(origins + rng.random((count, 1)) ** 2 * (places - origins))
    return _one_site_each(plan, movers, places, movers[:, None], least_gain=1e-7)


def grafts(demand: ChartedDemand, plan: Draft, donor: Floats, rng: np.random.Generator, count: int) -> Moves:
    """Take over another plan's sites inside a disc in which both plans have equally many."""
    misfits = lengths((plan.sites[_nearest_sites(donor, plan.sites, 1)[:, 0]] - donor).T)
    centres = donor[draw(rng, misfits, count)]
    centres = centres + misfits.mean() * rng.normal(size=centres.shape)
    ours, theirs = (_nearest_sites(centres, sites, _MOST_GRAFTED) for sites in (plan.sites, donor))
    radii = lengths((np.array([plan.sites[ours], donor[theirs]]) - centres[:, None]).transpose(3, 0, 1, 2))
    level = radii.max(axis=0)[:, :-1] < radii.min(axis=0)[:, 1:]
    ranks = np.arange(ours.shape[1])
    # Small discs are cheap and large ones are many, so the draw leans to the small.
    sizes = 1 + (level * rng.random(level.shape) ** np.sqrt(ranks[1:])).argmax(axis=1)[:, None]
    moves = Moves.among(plan, np.where(ranks < sizes + 4 * np.sqrt(sizes) + 4, ours, -1), least_gain=1e-4)
    inside = (ranks < sizes) & level.any(axis=1)[:, None]
    replaced = (inside & (ours >= demand.fixed))[:, : moves.members.shape[1]]
    moves.starts[replaced] = donor[theirs[inside & (theirs >= demand.fixed)]]
    return moves


def _costly_places(demand: ChartedDemand, plan: Draft, rng: np.random.Generator, count: int) -> Floats:
    places = demand.coords[:, draw(rng, plan.customer_costs, count)].T
    if demand.confine is not None:
        # The best land may be the nearest to no customer, so half of the moves set out from beside one.
        apart = lengths((plan.sites[_nearest_sites(places, plan.sites, 1)[:, 0]] - places).T)
        places = places + (apart * rng.uniform(-1, 1, count).clip(0))[:, None] * rng.normal(size=places.shape)
    return demand.placed(places if demand.suppliers is None else demand.suppliers.drawn_in(places, rng))


def _one_site_each(plan: Draft, movers: Ints, places: Floats, near: Ints, least_gain: float) -> Moves:
    around_old = _nearest_sites(plan.sites[movers], plan.sites, NEIGHBOURS)
    members = np.sort(np.column_stack([movers, near, around_old]), axis=1)
    members[:, 1:][members[:, 1:] == members[:, :-1]] = -1
    moves = Moves.among(plan, np.sort(members, axis=1)[:, ::-1], least_gain)
    moves.starts[moves.members == movers[:, None]] = places
    return moves


def try_moves(demand: ChartedDemand, plan: Draft, moves: Moves, allowance: Floats | float = 0.0) -> Draft:
    """Let each move settle, and keep those that succeed and don't touch each other.

    A move succeeds if it adds less than its `allowance`, which is a share of a facility's mean cost.
    """
    members, unit = moves.members, (plan.cost - plan.inbound) / len(plan.sites)
    old_costs = np.append(plan.site_costs, 0.0)[members].sum(axis=1)
    targets = old_costs + allowance * unit

    def sums_of(going: Ints, sites: Floats) -> Floats:
        return demand.sums(plan.tiles, members[going], sites)

    starts, least_gain = moves.starts.transpose(0, 2, 1).copy(), np.full(len(members), moves.least_gain * unit)
    ends, costs = descend(demand, sums_of, starts, members >= demand.fixed, least_gain, _MAX_STEPS, targets)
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
    return Draft.of(demand, sites)
