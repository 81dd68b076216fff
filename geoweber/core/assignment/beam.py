"""Improve an assignment of whole customers by beam searches, each among a few neighbouring sites.

At the transport problem's prices, an assignment exceeds that problem's cost by the customers' regrets plus the
price of the capacity left unused. The search places the heavy customers first, and ranks each partial assignment
by its regrets so far plus what the lighter customers, if they could be split, would pay to even out the loads.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..clock import Clock
from .packing import Packing
from .transport import solve_transport

_MOST_SITES = 8
_MOST_CUSTOMERS = 120
_WIDTH = 400
_CLOSE_ENOUGH = 1e-4
_ROUNDING = 1e-9


def refined(
    packing: Packing, labels: Ints, prices: Floats, sweeps: int, rng: np.random.Generator, clock: Clock
) -> Ints:
    """Labels that fit, as the given ones do, and cost no more. Each sweep takes in every site about once."""
    costs, weights, k = packing.costs, packing.weights, len(prices)
    regrets, bound = packing.regrets(prices), packing.bound(prices)
    cost, searches = packing.cost(labels), sweeps * -(-k // _MOST_SITES)
    for done in range(searches):
        if cost - bound <= _CLOSE_ENOUGH * cost or clock.expired(done / searches):
            break
        size = int(rng.integers(3, _MOST_SITES)) if done % 2 else _MOST_SITES
        sites = np.arange(k) if k <= size else _neighbours(packing, labels, regrets, prices, size, rng)
        rows = _movable(weights, labels, regrets, sites, rng)
        if len(rows) == 0:
            continue
        room = (packing.room(labels) + np.bincount(labels[rows], weights[rows], k))[sites]
        part = Packing(costs[np.ix_(rows, sites)], weights[rows], room)
        part_prices = solve_transport(part.costs, part.weights, room, prices[sites], clock).prices
        ceiling = weighted_sum(part.weights, costs[rows, labels[rows]])
        found, exhaustive = _search(part, part_prices, ceiling, caution=2 ** rng.uniform(-1, 1))
        if found is not None:
            trial = labels.copy()
            trial[rows] = sites[found]
            if packing.fits(trial) and packing.cost(trial) < cost:
                labels, cost = trial, packing.cost(trial)
        if exhaustive and part.costs.shape == costs.shape:
            break
    return labels


def _neighbours(
    packing: Packing, labels: Ints, regrets: Floats, prices: Floats, size: int, rng: np.random.Generator
) -> Ints:
    """A site that adds much to the gap, and others that can cheaply trade customers with those already drawn."""
    k, own = len(prices), regrets[np.arange(len(labels)), labels]
    gaps = np.bincount(labels, packing.weights * own, k) + prices * packing.room(labels)
    sites = [int(np.argmax(gaps * rng.exponential(size=k)))]
    apart = np.full(k, np.inf)
    while len(sites) < size:
        mine = labels == sites[-1]
        apart = np.minimum(apart, (regrets[mine] - own[mine, None]).min(axis=0, initial=np.inf))
        np.minimum.at(apart, labels, regrets[:, sites[-1]] - own)
        others = np.setdiff1d(np.arange(k), sites)
        sites.append(int(rng.choice(others[np.argsort(apart[others], kind="stable")[:2]])))
    return np.array(sites)


def _movable(weights: Floats, labels: Ints, regrets: Floats, sites: Ints, rng: np.random.Generator) -> Ints:
    """The sites' customers, heaviest first. Of many, the very heaviest and a draw of those who lose little."""
    rows = np.flatnonzero(np.isin(labels, sites))
    if len(rows) > _MOST_CUSTOMERS:
        elsewhere = np.where(labels[rows, None] == sites, np.inf, regrets[np.ix_(rows, sites)]).min(axis=1)
        losses = elsewhere * weights[rows] ** rng.random() * rng.exponential(size=len(rows))
        losses[np.argsort(-weights[rows], kind="stable")[: 3 * len(sites)]] = -1
        rows = rows[np.argsort(losses, kind="stable")[:_MOST_CUSTOMERS]]
    return rows[np.argsort(-weights[rows], kind="stable")]


def _search(packing: Packing, prices: Floats, ceiling: float, caution: float) -> tuple[Ints | None, bool]:
    """Labels that cost less than `ceiling`, if any were found, and whether the beam held all that could.

    The customers come heaviest first. `caution` is a factor on the estimate for those not yet placed.
    """
    weights, regrets = packing.weights, packing.regrets(prices)
    budget = ceiling * (1 - _ROUNDING) - packing.bound(prices)
    spare = packing.capacities.sum() - weights.sum() * (1 - _ROUNDING)
    outlook = _Outlook(weights, regrets, prices)
    mixer = np.sqrt(np.arange(len(prices)) + np.pi)
    # A column for each partial assignment.
    rooms, spent = packing.capacities[:, None], np.zeros(1)
    steps, exhaustive = [], True
    for row, weight in enumerate(weights):
        after = np.stack([rooms, rooms - weight])
        unused, estimate = outlook.after(row, after)
        idle_cost = unused * prices[:, None]
        paid = spent + weight * regrets[row, :, None]
        possible = (after[1] >= 0) & (paid + _totals(idle_cost) < budget) & (_totals(unused) <= spare)
        moves = np.flatnonzero(possible)
        if len(moves) == 0:
            return None, exhaustive
        scores = (paid + _totals(idle_cost + caution * estimate)).ravel()[moves]
        kept = moves[np.argsort(scores, kind="stable")[: 2 * _WIDTH]]
        sites, parents = np.divmod(kept, len(spent))
        rooms = rooms[:, parents]
        rooms[sites, np.arange(len(kept))] -= weight
        # Of those that leave the same rooms, only the cheapest goes on.
        distinct = np.sort(np.unique((mixer[:, None] * rooms).sum(axis=0), return_index=True)[1])
        exhaustive &= len(kept) == len(moves) and len(distinct) <= _WIDTH
        distinct = distinct[:_WIDTH]
        rooms, spent = rooms[:, distinct], paid.ravel()[kept[distinct]]
        steps.append((sites[distinct], parents[distinct]))
    labels, column = np.zeros(len(weights), np.intp), 0
    for row, (sites, parents) in reversed(list(enumerate(steps))):
        labels[row], column = sites[column], parents[column]
    return labels, exhaustive


def _totals(values: Floats) -> Floats:
    """From each site's value without and with the customer, the sum over all sites for each site that it may take."""
    totals: Floats = values[0].sum(axis=0) + (values[1] - values[0])
    return totals


class _Outlook:
    """What the customers not yet placed will pay, site by site, as a convex function of the room that is left.

    With less room than its own customers need, a site sheds those who lose least. With more, it draws others in.
    """

    def __init__(self, weights: Floats, regrets: Floats, prices: Floats) -> None:
        at_home = regrets.argmin(axis=1) == np.arange(len(prices))[:, None]
        slopes = np.where(at_home, -np.partition(regrets, 1, axis=1)[:, 1], np.minimum(regrets.T, prices[:, None]))
        self._weights, self._order = weights, np.argsort(slopes, axis=1, kind="stable")
        self._slopes = np.take_along_axis(slopes, self._order, axis=1)

    def after(self, row: int, rooms: Floats) -> tuple[Floats, Floats]:
        """The room that surely stays unused, and the estimate. The middle axis of each array is the site."""
        amounts = np.where(self._order > row, self._weights[self._order], 0)
        knots, heights = np.zeros((2, len(amounts), amounts.shape[1] + 1))
        np.cumsum(amounts, axis=1, out=knots[:, 1:])
        np.cumsum(amounts * self._slopes, axis=1, out=heights[:, 1:])
        heights -= heights.min(axis=1, keepdims=True)
        unused = np.where(rooms < self._weights[-1], rooms, np.maximum(rooms - knots[:, -1:], 0))
        usable = rooms - unused
        return unused, np.stack([np.interp(usable[:, j], knots[j], heights[j]) for j in range(len(knots))], axis=1)
