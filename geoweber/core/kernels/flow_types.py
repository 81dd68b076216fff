"""What the twin kernels take and give that balance the flows of a transport problem."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..arrays import Floats

ROUNDING = 1e-13


class Flows(NamedTuple):
    """An extra, last customer takes up the spare capacity at no cost, so every site is to be filled exactly.

    Each customer uses only sites whose cost plus price is least.
    """

    costs: Floats  # for a unit, with a row for each customer but the last
    amounts: Floats  # with a row for each site
    prices: Floats
    excess: Floats  # of each site's load
    most_spare: Floats  # that each site may take of the last customer
    negligible: float  # as an amount
    greatest_cost: float


class FlowKernels(Protocol):
    def balance(self, flows: Flows, tie: float, work: float) -> tuple[int, int]:
        """Move demand along shortest paths, in place, until no site has too much or `work` entries have been read.

        Costs that differ by less than `tie` count as equal. Returns the paths' visits to sites, and the pushes from
        one site to the next.
        """
