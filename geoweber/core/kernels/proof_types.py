"""What the proof's two sets of kernels take and provide."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, ranges
from ..metrics import Metric

# Of asin(x) / x, in powers of x ** 2. All terms are positive, so any number of them stays below it.
ARC_SERIES = (1.0, 1 / 6, 3 / 40, 5 / 112, 35 / 1152, 63 / 2816, 231 / 13312, 143 / 10240)


def arcs_over(chords: Floats, bend: float) -> Floats:
    """A little less than the arcs over these chords, on a circle whose diameter is `bend ** -0.5`."""
    return chords * np.polyval(ARC_SERIES[::-1], bend * chords * chords) if bend else chords


class CostModel(NamedTuple):
    """A unit of weight costs `arcs_over(chord, bend) ** power`."""

    metric: Metric
    bend: float
    power: float


class Lists(NamedTuple):
    """List j is `members[starts[j] : starts[j + 1]]`."""

    starts: Ints
    members: Ints

    @classmethod
    def of(cls, counts: Ints, members: Ints) -> Lists:
        return cls(np.concatenate([[0], np.cumsum(counts)]), members)

    @property
    def counts(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def positions(self, rows: Ints) -> Ints:
        return ranges(self.starts[rows], self.counts[rows])

    def take(self, rows: Ints) -> Lists:
        return Lists.of(self.counts[rows], self.members[self.positions(rows)])

    def where(self, kept: Bools) -> Lists:
        return Lists(np.concatenate([[0], np.cumsum(kept)])[self.starts], self.members[kept])


class CostTable(NamedTuple):
    """For each place, some customers and what a unit of their weight costs from there."""

    customers: Lists
    costs: NDArray[Any]  # only for choosing the radii, so single precision will do


class ProofKernels(Protocol):
    """`tiles` has the shape (tiles, 6, size): x, y, z, weight, radius, and the distance whose cost is the radius.

    `hinges` has a row for each customer: radius + width, width, 1 / (2 width), and weight.
    """

    SLOWNESS: float  # the time for a unit of work, roughly, so that a budget means the same wait with either set

    def box_gains(
        self,
        tiles: Floats,
        model: CostModel,
        lists: Lists,
        centres: Floats,
        corners: Floats,
        sags: Floats,
        radii: Floats,
        prices: Floats,
        handicaps: Floats,
    ) -> tuple[Floats, Bools]:
        """Sums over the tiles in each box's list, with the box's price taken off every radius.

        The columns are the gain at the centre, the weight that gains there, and a limit on the gain in the whole box.
        `handicaps` are taken off too; their columns are as from `Inbound.in_boxes`.
        Also says which members of the lists have a customer that may reach the box.
        """

    def cost_table(self, tiles: Floats, model: CostModel, lists: Lists, places: Floats, handicaps: Floats) -> CostTable:
        """The customers in each place's list of tiles that cost less than their radius, with its handicap."""

    def smooth_gains(self, table: CostTable, hinges: Floats, rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
        """At these places, with a price for each: the gain with rounded hinges, and the weight that gains."""

    def smooth_service(self, table: CostTable, hinges: Floats, rows: Ints, prices: Floats, shares: Floats) -> Floats:
        """How many times over each customer is served, if these places are open by these shares."""
