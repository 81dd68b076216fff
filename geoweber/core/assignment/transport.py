"""The transport problem, in which a customer may be split among sites, by successive shortest paths.

With few sites and many customers, the paths need only the sites as nodes: the arc from one to another moves
the customers who lose least by it. Unlike a general linear program, this starts from earlier prices, can stop
at any step, and needs no tolerance on the weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, first_part
from ..clock import Clock
from ..kernels import flow_kernels
from ..kernels.flow_types import ROUNDING, Flows

_TIE = 1e-9  # of the mean cost; under the Manhattan metric whole regions tie but for rounding
_SINGLE_MOVES_A_SITE = 6
_MOMENT = 100_000_000  # entries that the kernels read between two looks at the clock
_USUAL_READS = 100  # of each cost, as far as the time of NumPy's calls goes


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
    costs: Floats,
    weights: Floats,
    capacities: Floats,
    prices: Floats,
    clock: Clock,
    min_loads: Floats | None = None,
    one_of_many: bool = False,
) -> Transport:
    """`costs` are for a unit of demand, with a row for each customer. `prices` are a first guess.

    With `one_of_many` even a small problem is worth the wait for compiled code.
    Minimum loads that the demand or the capacities rule out are lowered.
    After the clock expires the flows still keep to the capacities, but are not the cheapest.
    """
    costs = np.ascontiguousarray(costs, np.float64)
    scale = float(costs.min(axis=1).mean()) or float(costs.mean())
    if min_loads is not None:
        min_loads = np.minimum(min_loads, capacities)
        min_loads *= min(weights.sum() / (min_loads.sum() or 1), 1)
    network = _Flows(costs, weights, capacities, min_loads, prices)
    reads = np.inf if one_of_many else _USUAL_READS * costs.size  # which decide whether compiled code pays
    # While many customers are misplaced, near ties move together, which brings the prices close quickly.
    misplaced, visits, pushes = np.inf, 0, 0
    while _SINGLE_MOVES_A_SITE * len(prices) < network.misplaced < misplaced / 2 and not clock.expired():
        misplaced = network.misplaced
        network.balance(scale * misplaced / len(weights) / 2, reads, clock)
        visits, pushes = visits + network.visits, pushes + network.pushes
        network = _Flows(costs, weights, capacities, min_loads, network.prices)
    network.balance(scale * _TIE, reads, clock)
    prices = network.prices - network.level()
    return Transport(network.flows[:, :-1], prices, visits + network.visits, pushes + network.pushes)


class _Flows:
    """Each customer starts at its best site for the prices. An extra, last one takes up the spare capacity."""

    def __init__(
        self, costs: Floats, weights: Floats, capacities: Floats, min_loads: Floats | None, prices: Floats
    ) -> None:
        count, k = costs.shape
        self.costs, self.prices = costs, (prices - prices.min()).astype(np.float64)
        labels = (costs + self.prices).argmin(axis=1)
        self.flows = np.zeros((k, count + 1))
        self.flows[labels, np.arange(count)] = weights
        loads = np.bincount(labels, weights, k)
        self._negligible = ROUNDING * float(loads.sum()) / k
        capacities = np.minimum(capacities, 2 * loads.sum())
        room = capacities - loads
        self._spare = max(float(room.sum()), 0.0)
        self._most_spare = np.full(k, np.inf) if min_loads is None else capacities - min_loads
        self.flows[:, -1] = self._first_spares(room)
        self.excess = self.flows[:, -1] - room
        self.misplaced = float(np.maximum(self.excess, 0).sum() / weights.mean())
        self.visits = self.pushes = 0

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
        spares += first_part(fitting, rest)
        order = np.argsort(self.prices, kind="stable")
        spares[order] += first_part((self._most_spare - spares)[order], max(rest - float(fitting.sum()), 0.0))
        return spares

    def balance(self, tie: float, reads: float, clock: Clock) -> None:
        """Move demand until no site has too much. Costs that differ by less than `tie` count as equal."""
        while self.excess.max() > self._negligible and self.excess.min() < -self._negligible:
            costs, limits = self.costs, (self._most_spare, self._negligible, float(self.costs.max()))
            flows = Flows(costs, self.flows, self.prices, self.excess, *limits)
            kernels = flow_kernels(reads)
            visits, pushes = kernels.balance(flows, np.inf if clock.expired() else tie, _MOMENT + 10.0 * costs.size)
            self.visits, self.pushes = self.visits + visits, self.pushes + pushes
