"""Balance the flows of a transport problem, in NumPy. `flow_types` says what is computed."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ..arrays import Floats, first_part
from .flow_types import ROUNDING, Flows

_STEP_WORK = 20_000  # entries that take as long as the calls for a visit or a push


def balance(flows: Flows, tie: float, work: float) -> tuple[int, int]:
    paths, excess = _Paths(flows), flows.excess
    while excess.max() > flows.negligible and excess.min() < -flows.negligible:
        if paths.visits * _STEP_WORK + paths.pushes * (_STEP_WORK + 4 * len(flows.costs)) > work:
            break
        paths.push(paths.shortest(int(excess.argmax())), tie)
    return paths.visits, paths.pushes


class _Paths:
    def __init__(self, flows: Flows) -> None:
        self._flows = flows
        self._arcs: dict[int, Floats] = {}
        self.visits = self.pushes = 0

    def _spare_room(self) -> Floats:
        """How much more of the spare capacity each site may take."""
        room = self._flows.most_spare - self._flows.amounts[:, -1]
        return np.where(room > self._flows.negligible, room, 0.0)

    def _arcs_from(self, site: int, to_spare: Floats) -> Floats:
        """The least that a unit of the site's demand costs more at each other site."""
        amounts = self._flows.amounts[site]
        if site not in self._arcs:
            costs = self._flows.costs[amounts[:-1] > 0]
            self._arcs[site] = (costs - costs[:, site, None]).min(axis=0, initial=np.inf)
        return np.minimum(self._arcs[site], to_spare) if amounts[-1] > 0 else self._arcs[site]

    def shortest(self, source: int) -> list[int]:
        """Dijkstra's, to the nearest site with room. Prices rise until moving along it costs nothing."""
        flows, prices = self._flows, self._flows.prices
        tentative, previous = np.full(len(prices), np.inf), np.full(len(prices), source)
        reached, unreached = np.full(len(prices), np.inf), np.ones(len(prices), bool)
        site, length, to_spare = source, 0.0, np.where(self._spare_room() > 0, 0, np.inf)
        # A detour that wins only by rounding can pass one customer through a site, a crumb at a time without end.
        noise = ROUNDING * (flows.greatest_cost + prices.max())
        while flows.excess[site] >= -flows.negligible:
            reached[site], tentative[site], unreached[site] = length, np.inf, False
            onward = length + np.maximum(self._arcs_from(site, to_spare) + (prices - prices[site]), 0)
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

    def push(self, path: list[int], tie: float) -> None:
        costs, amounts, _, excess, *_ = self._flows
        amount = min(excess[path[0]], -excess[path[-1]])
        moves, spare_room = [], self._spare_room()
        for giver, taker in pairwise(path):
            movable = amounts[giver].copy()
            movable[-1] = min(movable[-1], spare_room[taker])
            rows = np.flatnonzero(movable > 0)
            losses, real = np.zeros(len(rows)), rows[: len(rows) - int(movable[-1] > 0)]
            losses[: len(real)] = costs[real, taker] - costs[real, giver]
            close = np.flatnonzero(losses <= losses.min() + tie)
            movers = rows[close[np.argsort(losses[close], kind="stable")]]
            amount = min(amount, movable[movers].cumsum()[-1])
            moves.append((giver, taker, movers, movable[movers]))
        for giver, taker, movers, movable in moves:
            parts = first_part(movable, amount)
            amounts[giver, movers] -= parts
            amounts[taker, movers] += parts
            self._arcs.pop(giver, None)
            self._arcs.pop(taker, None)
        self.pushes += len(moves)
        excess[path[0]] -= amount
        excess[path[-1]] += amount
