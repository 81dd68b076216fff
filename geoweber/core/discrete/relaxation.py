"""The Lagrangian relaxation that gives every bound of the engine (Narula, Ogbu and Samuelsson 1977).

Each row bids at most its fallback, and each column takes what the bids exceed its costs by. Whatever the bids, no
k columns cost less than the sum of the bids less the k greatest takings, net of their fees. With any number of
columns, all count whose takings exceed their fees.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, weighted_sum
from ..kernels.table import Table
from .budget import CALL, Budget
from .opening import PLAIN, Opening

_ROUNDING = 2e-13
_DEFLECTION = 0.7


def proven_by(bids: Floats, takings: Floats, fees: float = 0.0) -> float:
    """The bound from the takings and fees of the columns that open, less what rounding may have added."""
    margin = max(_ROUNDING, len(bids) * 2.0**-53)  # a taking is a running sum, whose errors may all lean one way
    return float(bids.sum() - takings.sum() + fees - margin * (np.abs(bids).sum() + np.abs(takings).sum() + fees))


@dataclass(frozen=True, eq=False)
class Dual:
    """The best bids of an ascent."""

    bound: float
    bids: Floats
    takings: Floats  # net of fees
    opened: Ints
    usage: Floats  # the share of the steps in which each column opened


class Relaxation:
    def __init__(
        self, table: Table, k: int, units: Floats, budget: Budget, offset: float = 0.0, opening: Opening = PLAIN
    ) -> None:
        """`units` are small costs on the scale of each row. `offset` is taken off every bound."""
        self.table, self.k, self.units, self.budget, self.offset = table, k, units, budget, offset
        self.opening, self.lowest_bids = opening, table.least

    def ascend(self, bids: Floats, fixed: Floats, target: float, cutoff: float, steps: Floats) -> Dual:
        """Subgradient steps of these sizes towards a `target`, until the bound reaches the `cutoff`.

        `fixed` is infinite for a column that must open, minus that for one that must not, and otherwise 0.
        """
        table, opening, lowest = self.table, self.opening, self.lowest_bids
        # Bids differ as widely as weights do, so each moves on its own scale.
        scales, direction, usage = np.abs(bids) + self.units, np.zeros(len(bids)), np.zeros(table.width)
        best, count = None, 0
        for step in steps.tolist():
            takings = self._takings(bids)
            net = opening.net(takings)
            opened = opening.best(net + fixed, self.k)
            bound = proven_by(bids, takings[opened], opening.cost(opened)) - self.offset
            usage[opened] += 1
            count += 1
            if best is None or bound > best.bound:
                best = Dual(bound, bids, net, opened, usage)
            if bound >= cutoff or self.budget.clock.expired():
                break
            direction = 1.0 - self._times_served(bids, opened) + _DEFLECTION * direction
            direction[np.where(direction > 0, bids >= table.fallback, bids <= lowest)] = 0
            move = scales * direction
            if (size := weighted_sum(move, direction)) == 0:
                break
            bids = np.minimum(np.maximum(bids + step * (target - bound) / size * move, lowest), table.fallback)
        if best is None:
            raise TypeError("An ascent needs a step.")
        usage /= count
        return best

    def _takings(self, bids: Floats) -> Floats:
        takings, work = self.budget.kernels.takings(self.table, bids)
        self.budget.spend(1.5 * work + 6 * len(bids) + 5 * len(takings) + 25 * CALL)
        return takings

    def _times_served(self, bids: Floats, opened: Ints) -> Floats | Ints:
        return self.budget.kernels.times_served(self.table, bids, opened)
