"""The transport problem, in which a customer may be split among sites, by successive shortest paths.

With few sites and many customers, the paths need only the sites as nodes: the arc from one to another moves
the customers who lose least by it. Unlike a general linear program, this starts from earlier prices, can stop
at any step, and needs no tolerance on the weights.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Floats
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


def rents(prices: Floats, capacities: Floats, min_loads: Floats | None) -> Floats:
    """The most that each site can earn at its price. A site that is held to its minimum load has a negative one."""
    return prices * np.where(prices >= 0, capacities, 0.0 if min_loads is None else min_loads)


def solve_transport(
    costs: Floats, weights: Floats, capacities: Floats, prices: Floats, clock: Clock, min_loads: Floats | None = None
) -> Transport:
    """`costs` are for a unit of demand, with a row for each customer. `prices` are a first guess.

    Minimum loads that the demand or the capacities rule out are lowered.
    After the clock expires the flows still keep to the capacities, but are not the cheapest.
    """
    scale = float(costs.min(axis=1).mean()) or float(costs.mean())
    if min_loads is not None:
        min_loads = np.minimum(min_loads, capacities)
        min_loads *= min(weights.sum() / (min_loads.sum() or 1), 1)
    network = _Flows(costs, weights, capacities, min_loads, prices)
    # While many customers are misplaced, near ties move together, which brings the prices close quickly.
    misplaced, visits, pushes = np.inf, 0, 0
    while _SINGLE_MOVES_A_SITE * len(prices) < network.misplaced < misplaced / 2 and not clock.expired():
        misplaced = network.misplaced
        network.balance(scale * misplaced / len(weights) / 2, clock)
        visits, pushes = visits + network.visits, pushes + network.pushes
        network = _Flows(costs, weights, capacities, min_loads, network.prices)
    network.balance(scale * _TIE, clock)
    prices = network.prices - network.level()
    return Transport(network.flows[:, :-1], prices, visits + network.visits, pushes + network.pushes)


class _Flows:
    """An extra, last customer takes up the spare capacity at no cost, so every site is filled exactly."""

    def __init__(
        self, costs: Floats, weights: Floats, capacities: Floats, min_loads: Floats | None, prices: Floats
    ) -> None:
        count, k = costs.shape
        self.costs, self.prices = np.vstack([costs, np.zeros(k)]), prices - prices.min()
        labels = (costs + self.prices).argmin(axis=1)
        self.flows = np.zeros((k, count + 1))
        self.flows[labels, np.arange(count)] = weights
        loads = np.bincount(labels, weights, k)
        self._negligible = _ROUNDING * float(loads.sum()) / k
        capacities = np.minimum(capacities, 2 * loads.sum())
        room, self._has_minimum = capacities - loads, min_loads is not None
        self._spare = max(float(room.sum()), 0.0)
        self._most_spare = np.full(k, np.inf) if min_loads is None else capacities - min_loads
        self.flows[:, -1] = self._first_spares(room)
        self.excess = self.flows[:, -1] - room
        self.misplaced = float(np.maximum(self.excess, 0).sum() / weights.mean())
        self._greatest_cost = float(costs.max())
        self.visits = self.pushes = 0
        self._arcs: dict[int, Floats] = {}

    def level(self) -> float:
        """The price up to which sites are needed for the spare capacity. It counts as 0."""
        order = np.argsort(self.prices, kind="stable")
        last = self._most_spare[order].cumsum().searchsorted(self._spare - self._negligible)
        return float(self.prices[order[min(last, len(order) - 1)]])

    def _first_spares(self, room: Floats) -> Floats:
        """The cheapest sites take all that they may, and those at the level first what they have room for."""
        above, tie = self.prices - self.level(), _TIE * self.prices.max()
        spares = np.where(above < -tie, self._most_spare, 0.0)
        fitting = np.where(np.abs(above) <= tie, np.clip(room, 0, self._most_spare), 0)
        rest = max(self._spare - float(spares.sum()), 0.0)
        spares += _first_part(fitting, rest)
        order = np.argsort(self.prices, kind="stable")
        spares[order] += _first_part((self._most_spare - spares)[order], max(rest - float(fitting.sum()), 0.0))
        return spares

    def _spare_room(self) -> Floats:
        """How much more of the spare capacity each site may take."""
        room = self._most_spare - self.flows[:, -1]
        return np.where(room > self._negligible, room, 0.0)

    def balance(self, tie: float, clock: Clock) -> None:
        """Move demand until no site has too much. Costs that differ by less than `tie` count as equal."""
        while self.excess.max() > self._negligible and self.excess.min() < -self._negligible:
            path = self._shortest_path(int(self.excess.argmax()))
            self._push(path, np.inf if clock.expired() else tie)

    def _arcs_from(self, site: int) -> Floats:
        """The least that a unit of the site's demand costs more at each other site."""
        if site not in self._arcs:
            costs = self.costs[:-1][self.flows[site, :-1] > 0]
            self._arcs[site] = (costs - costs[:, site, None]).min(axis=0, initial=np.inf)
        if self.flows[site, -1] > 0:
            return np.minimum(self._arcs[site], np.where(self._spare_room() > 0, 0, np.inf) if self._has_minimum else 0)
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
        moves, spare_room = [], self._spare_room()
        for giver, taker in pairwise(path):
            movable = self.flows[giver].copy()
            movable[-1] = min(movable[-1], spare_room[taker])
            rows = np.flatnonzero(movable > 0)
            losses = self.costs[rows, taker] - self.costs[rows, giver]
            close = np.flatnonzero(losses <= losses.min() + tie)
            movers = rows[close[np.argsort(losses[close], kind="stable")]]
            amount = min(amount, movable[movers].cumsum()[-1])
            moves.append((giver, taker, movers, movable[movers]))
        for giver, taker, movers, amounts in moves:
            parts = _first_part(amounts, amount)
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
