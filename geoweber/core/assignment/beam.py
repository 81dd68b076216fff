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

_MOST_SITES = 8
_MOST_CUSTOMERS = 120
_WIDTH = 400
_FEW_SEARCHES = 6
_CLOSE_ENOUGH = 1e-4
_ROUNDING = 1e-9


def refined(
    packing: Packing,
    labels: Ints,
    prices: Floats,
    sweeps: int,
    rng: np.random.Generator,
    clock: Clock,
    least_gain: float = 0.0,
) -> Ints:
    """Labels that fit, as the given ones do, and cost no more. Each sweep takes in every site about once.

    It ends early when a sweep is unlikely to gain `least_gain`, by the bound or by the last few searches.
    """
    costs, weights, k = packing.costs, packing.weights, len(prices)
    regrets, bound = packing.regrets(prices), packing.bound(prices)
    cost, in_a_sweep = packing.cost(labels), -(-k // _MOST_SITES)
    searches, history = sweeps * in_a_sweep, []
    for done in range(searches):
        history.append(cost)
        if done >= _FEW_SEARCHES and history[-1 - _FEW_SEARCHES] - cost < least_gain * _FEW_SEARCHES / in_a_sweep:
            break
        if cost - bound <= max(_CLOSE_ENOUGH * cost, 2 * least_gain) or clock.expired(done / searches):
            break
        size = int(rng.integers(3, _MOST_SITES)) if done % 2 else _MOST_SITES
        sites = np.arange(k) if k <= size else _neighbours(packing, labels, regrets, prices, size, rng)
        rows = _movable(weights, labels, regrets, sites, rng)
        if len(rows) == 0:
            continue
        part = packing.left_by(labels, rows, sites)
        part_prices = part.transport(prices[sites], clock).prices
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
    gaps = (
        np.bincount(labels, packing.weights * own, k)
        + packing.rents(prices)
        - prices * np.bincount(labels, packing.weights, k)
    )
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
    most_unused = None if packing.min_loads is None else packing.capacities - packing.min_loads
    outlook = _Outlook(weights, regrets, prices, most_unused)
    mixer = np.sqrt(np.arange(len(prices)) + np.pi)
    # A column for each partial assignment.
    rooms, spent = packing.capacities[:, None], np.zeros(1)
    steps, exhaustive = [], True
    for row, weight in enumerate(weights):
        after = np.stack([rooms, rooms - weight])
        unused, idle_cost, estimate = outlook.after(row, after)
        paid = spent + weight * regrets[row, :, None]
        possible = (after[1] >= 0) & (paid + _totals(idle_cost) < budget) & (_totals(unused) <= spare)
        if most_unused is not None:
            possible &= _totals((unused > most_unused[:, None]).astype(float)) == 0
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

    def __init__(self, weights: Floats, regrets: Floats, prices: Floats, most_unused: Floats | None) -> None:
        at_home = regrets.argmin(axis=1) == np.arange(len(prices))[:, None]
        drawn = np.minimum(regrets.T, prices[:, None]) if most_unused is None else regrets.T
        slopes = np.where(at_home, -np.partition(regrets, 1, axis=1)[:, 1], drawn)
        self._prices, self._most_unused = prices[:, None], most_unused
        if most_unused is not None:  # the room that may stay unused is like one more customer, who is never placed
            slopes = np.column_stack([slopes, prices])
        self._weights, self._order = weights, np.argsort(slopes, axis=1, kind="stable")
        self._slopes = np.take_along_axis(slopes, self._order, axis=1)

    def after(self, row: int, rooms: Floats) -> tuple[Floats, Floats, Floats]:
        """The room that surely stays unused, what that surely costs, and an estimate of the rest.

        The middle axis of each array is the site.
        """
        left = float(self._weights[row + 1 :].sum())
        unused = np.where(rooms < self._weights[-1], rooms, np.maximum(rooms - left, 0))
        amounts = np.where(self._order > row, self._weights.take(self._order, mode="clip"), 0)
        if self._most_unused is None:
            return unused, unused * self._prices, self._paid(amounts, rooms - unused)
        most = self._most_unused[:, None]
        # At a negative price, it is the load above the minimum that costs.
        idle_cost = self._prices * np.where(self._prices >= 0, unused, np.minimum(rooms - most, 0))
        paid = self._paid(np.where(self._order == len(self._weights), most, amounts), rooms)
        return unused, idle_cost, np.maximum(paid - idle_cost, 0)

    def _paid(self, amounts: Floats, rooms: Floats) -> Floats:
        knots, heights = np.zeros((2, len(amounts), amounts.shape[1] + 1))
        np.cumsum(amounts, axis=1, out=knots[:, 1:])
        np.cumsum(amounts * self._slopes, axis=1, out=heights[:, 1:])
        heights -= heights.min(axis=1, keepdims=True)
        return np.stack([np.interp(rooms[:, j], knots[j], heights[j]) for j in range(len(knots))], axis=1)
