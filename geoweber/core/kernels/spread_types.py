"""What the twin kernels take and give that spread the demand of cells over priced sites."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..arrays import Floats, Ints

CUT = 9.0  # blurs; a site that is this much dearer than a cell's best gets none of its demand


class Ruler(NamedTuple):
    """How Cartesian offsets become costs.

    A chord c of a sphere stands for the arc 3c / (2 + sqrt(1 - curvature * c**2 / 4)). That is Nicholas of Cusa's
    rule, which is 0.04 % short at a sixth of the way round, and far quicker than an arc sine.
    """

    order: float  # Minkowski's p: 1, 2 or infinite
    curvature: float
    power: float


class Cells(NamedTuple):
    coords: Floats  # Cartesian, shape (d, cells). Cells that follow each other should be neighbours.
    weights: Floats
    blurs: Floats  # the temperature of each cell's softmax, as a cost
    ruler: Ruler


class Spread(NamedTuple):
    paid: float  # by all cells, for the soft minimum of cost plus charge
    least: Floats  # of each cell's cost plus charge
    loads: Floats
    sites: Ints  # this and the next two list the pairs that carry demand
    cells: Ints
    demands: Floats
    mains: Ints  # for each pair, its cell's best site
    mobilities: Floats  # the demand that moves between the pair's site and that one, for each unit of price


class Spreader(Protocol):
    def at(self, charges: Floats) -> Spread:
        """With each site asking its charge for a unit of demand."""


class SpreadKernels(Protocol):
    def spreader(self, cells: Cells, sites: Floats) -> Spreader:
        """`sites` are Cartesian too, shape (d, k)."""

    def price_step(self, spread: Spread, free: Ints, overloads: Floats, damping: Floats) -> Floats:
        """Newton's change in the `free` sites' prices that removes their overloads.

        Demand is taken to flow only to and from each cell's best site, which is where most of it does.
        `damping` is added to the Hessian's diagonal.
        """
