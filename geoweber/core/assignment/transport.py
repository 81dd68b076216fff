"""The transport problem, in which a customer may be split among sites, by successive shortest paths.

With few sites and many customers, the paths need only the sites as nodes: the arc from one to another moves
the customers who lose least by it. Unlike a general linear program, this starts from earlier prices, can stop
at any step, and needs no tolerance on the weights.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats, weighted_sum
from ..clock import Clock

_ROUNDING = 1e-13
_TIE = 1e-9  # of the mean cost; under the Manhattan metric whole regions tie but for rounding
_SINGLE_MOVES_A_SITE = 6


@dataclass(frozen=True, eq=False)
class Transport:
    """`flows` has a row for each site. Each customer uses only sites whose unit cost plus price is least."""

    flows: Floats
    prices: Floats
    visits: int  # of a site by a path, which measures the work
    pushes: int  # of demand from one site to the next


def dual_bound(costs: Floats, weights: Floats, capacities: Floats, prices: Floats) -> float:
    """No assignment costs less, whichever prices of 0 or more are given."""
    return weighted_sum(weights, (costs + prices).min(axis=1)) - weighted_sum(capacities, prices)


def solve_transport(costs: Floats, weights: Floats, capacities: Floats, prices: Floats, clock: Clock) -> Transport:
    """`costs` are for a unit of demand, with a row for each customer. `prices` are a first guess.

    After the clock expires the flows still keep to the capacities, but are not the cheapest.
    """
    scale = float(costs.min(axis=1).mean()) or float(costs.mean())
    network = _Flows(costs, weights, capacities, prices)
    # While many customers are misplaced, near ties move together, which brings the prices close quickly.
    misplaced, visits, pushes = np.inf, 0, 0
    while _SINGLE_MOVES_A_SITE * len(prices) < network.misplaced < misplaced / 2 and not clock.expired():
        misplaced = network.misplaced
        network.balance(scale * misplaced / len(weights) / 2, clock)
        visits, pushes = visits + network.visits, pushes + network.pushes
        network = _Flows(costs, weights, capacities, network.prices)
    network.balance(scale * _TIE, clock)
    prices = network.prices - network.prices.min()
    return Transport(network.flows[:, :-1], prices, visits + network.visits, pushes + network.pushes)


class _Flows:
    """An extra, last customer takes up the spare capacity at no cost, so every site is filled exactly."""

    def __init__(self, costs: Floats, weights: Floats, capacities: Floats, prices: Floats) -> None:
        count, k = costs.shape
        self.costs, self.prices = np.vstack([costs, np.zeros(k)]), prices - prices.min()
        labels = (costs + self.prices).argmin(axis=1)
        self.flows = np.zeros((k, count + 1))
        self.flows[labels, np.arange(count)] = weights
        loads = np.bincount(labels, weights, k)
        self._negligible = _ROUNDING * float(loads.sum()) / k
        room = np.minimum(capacities, 2 * loads.sum()) - loads
        spare = max(float(room.sum()), 0.0)
        unpriced = np.where(self.prices <= _TIE * self.prices.max(), np.maximum(room, 0), 0)
        self.flows[:, -1] = _first_part(unpriced, spare)
        self.flows[self.prices.argmin(), -1] += max(spare - float(unpriced.sum()), 0.0)
        self.excess = self.flows[:, -1] - room
        self.misplaced = float(np.maximum(self.excess, 0).sum() / weights.mean())
        self._greatest_cost = float(costs.max())
        self.visits = self.pushes = 0
        self._arcs: dict[int, Floats] = {}

    def balance(self, tie: float, clock: Clock) -> None:
        """Move demand until no site has too much. Costs that differ by less than `tie` count as equal."""
        while self.excess.max() > self._negligible and self.excess.min() < -self._negligible:
            path = self._shortest_path(int(self.excess.argmax()))
            self._push(path, np.inf if clock.expired() else tie)

    def _arcs_from(self, site: int) -> Floats:
        """The least that a unit of the site's demand costs more at each other site."""
        if site not in self._arcs:
            costs = self.costs[self.flows[site] > 0]
            self._arcs[site] = (costs - costs[:, site, None]).min(axis=0, initial=np.inf)
        return self._arcs[site]

    def _shortest_path(self, source: int) -> list[int]:
        """Dijkstra's, to the nearest site with room. Prices rise until moving along it costs nothing."""
        prices = self.prices
        tentative, previous = np.full(len(prices), np.inf), np.full(len(prices), source)
        reached = np.full(len(prices), np.inf)
        unreached = np.ones(len(prices), bool)
        site, length = source, 0.0
        # A detour that wins only by rounding can pass one customer through a site, a crumb at a time without end.
        noise = _ROUNDING * (self._greatest_cost + prices.max())
        while self.excess[site] >= -self._negligible:
            reached[site], tentative[site], unreached[site] = length, np.inf, False
            onward = length + np.maximum(self._arcs_from(site) + (prices - prices[site]), 0)
            shorter = (onward < tentative - noise) & unreached
            tentative[shorter], previous[shorter] = onward[shorter], site
            site = int(tentative.argmin())
            length = float(tentative[site])
            self.visits += 1
        prices += np.maximum(length - reached, 0)
        path = [site]
        while path[-1] != source:
            path.append(int(previous[path[-1]]))
        return path[::-1]

    def _push(self, path: list[int], tie: float) -> None:
        amount = min(self.excess[path[0]], -self.excess[path[-1]])
        moves = []
        for giver, taker in pairwise(path):
            rows = np.flatnonzero(self.flows[giver] > 0)
            losses = self.costs[rows, taker] - self.costs[rows, giver]
            close = np.flatnonzero(losses <= losses.min() + tie)
            movers = rows[close[np.argsort(losses[close], kind="stable")]]
            amount = min(amount, self.flows[giver, movers].cumsum()[-1])
            moves.append((giver, taker, movers))
        for giver, taker, movers in moves:
            parts = _first_part(self.flows[giver, movers], amount)
            self.flows[giver, movers] -= parts
            self.flows[taker, movers] += parts
            self._arcs.pop(giver, None)
            self._arcs.pop(taker, None)
        self.pushes += len(moves)
        self.excess[path[0]] -= amount
        self.excess[path[-1]] += amount


def _first_part(amounts: Floats, total: float) -> Floats:
    """The leading amounts that add up to `total`, the last of them in part."""
    up_to = amounts.cumsum()
    return np.where(up_to <= total, amounts, np.clip(total - np.append(0.0, up_to[:-1]), 0, amounts))
