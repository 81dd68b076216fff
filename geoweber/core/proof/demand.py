"""The customers, or cells that stand for them, as the proof's kernels take them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ..arrays import Bools, Floats, Ints, group_rows
from ..kernels.proof_types import CostModel, CostTable, Lists, ProofKernels
from .boxes import Boxes
from .budget import BOX_PAIR, PLACE_PAIR, Budget
from .inbound import Inbound
from .prices import priced_gains

_FEW_PAIRS = 100_000  # of a place and a tile, which are compared outright


@dataclass(frozen=True, eq=False)
class Demand:
    points: Floats  # Cartesian rows; neighbours in the array are near each other
    weights: Floats
    model: CostModel
    kernels: ProofKernels
    budget: Budget
    inbound: Inbound | None = None
    subsidy: float = 0.0  # no price is below minus this

    def handicaps(self, places: Floats) -> Floats:
        return np.zeros(len(places)) if self.inbound is None else self.inbound.at(places)

    @cached_property
    def lowest(self) -> Floats:
        """The least radii that are of use: by the triangle inequality, no site serves a customer for less."""
        factor = 1.0 if self.inbound is None else max(self.inbound.factor, 1.0)
        return self.handicaps(self.points) / factor - self.subsidy

    @property
    def tile_size(self) -> int:
        return 8 if len(self.weights) < 4000 else 16 if len(self.weights) < 60_000 else 128

    def tiled(self, values: Floats) -> Floats:
        """A row for each tile. The last is filled up with the last customer."""
        padding = np.full(-len(values) % self.tile_size, values[-1])
        return np.concatenate([values, padding]).reshape(-1, self.tile_size)

    @cached_property
    def tiles(self) -> Floats:
        """The shape is (tiles, 4, size): coordinates and weights."""
        tiles = np.stack([self.tiled(values) for values in (*self.points.T, self.weights)], axis=1)
        tiles[-1, 3, len(self.weights) - (len(tiles) - 1) * self.tile_size :] = 0.0
        return tiles

    @cached_property
    def tile_boxes(self) -> Boxes:
        return Boxes.between(self.tiles[:, :3].min(axis=2), self.tiles[:, :3].max(axis=2), self.model.metric)


class Gain:
    """The sum of weight x max(0, radius - cost), as a function of place."""

    def __init__(self, demand: Demand, radii: Floats) -> None:
        self.demand, self.radii = demand, radii
        radii = np.maximum(radii + demand.subsidy, 0.0)  # the kernels' prices are higher by as much
        self.reach = radii ** (1 / demand.model.power)
        self._tiles = np.concatenate([demand.tiles, demand.tiled(radii)[:, None], demand.tiled(self.reach)[:, None]], 1)

    def lists(self, boxes: Boxes) -> Lists:
        """For each box, the tiles that may have a customer who reaches it."""
        from scipy.spatial import cKDTree

        tiles, metric = self.demand.tile_boxes, self.demand.model.metric
        reach = self._tiles[:, 5].max(axis=1) + tiles.radii
        if len(boxes) * len(tiles) <= _FEW_PAIRS:
            apart = metric.lengths(boxes.centres.T[:, :, None] - tiles.centres.T[:, None])
            near = apart <= reach + boxes.radii[:, None] - self._handicaps(boxes)[:, 1:2]
            self.demand.budget.spend(0, near.size / 10_000)
            return Lists.of(near.sum(axis=1), np.ascontiguousarray(near.nonzero()[1]))
        found = cKDTree(boxes.centres).query_ball_point(
            tiles.centres, reach + boxes.radii.max(), p=metric.order, return_sorted=False
        )
        owners = np.fromiter(chain.from_iterable(found), np.intp)
        order, starts = group_rows(owners, len(boxes))
        self.demand.budget.spend(0, len(owners) / 1000)
        return Lists(starts, np.repeat(np.arange(len(tiles)), list(map(len, found)))[order])

    def in_boxes(self, boxes: Boxes, lists: Lists, prices: Floats) -> tuple[Floats, Bools]:
        """As the kernel `box_gains`."""
        demand = self.demand
        demand.budget.spend(len(lists.members) * demand.tile_size * (BOX_PAIR if boxes.corners.size else PLACE_PAIR))
        arrays = boxes.centres, boxes.corners, boxes.sags, boxes.radii
        return demand.kernels.box_gains(
            self._tiles, demand.model, lists, *arrays, prices + demand.subsidy, self._handicaps(boxes)
        )

    def _handicaps(self, boxes: Boxes) -> Floats:
        inbound = self.demand.inbound
        return np.zeros((len(boxes), 2 + boxes.corners.shape[1])) if inbound is None else inbound.in_boxes(boxes)

    def at(
        self,
        places: Floats,
        capacities: Floats | float,
        prices: Floats,
        tolerance: float,
        floor: float = -np.inf,
        lists: Lists | None = None,
        min_load: float = 0.0,
    ) -> tuple[Floats, Floats]:
        """At least the gain of a site at each place, and its price. The other arguments are for `priced_gains`."""
        points = Boxes.points(places)
        near = self.lists(points) if lists is None else lists

        def measure(rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
            sums = self.in_boxes(points.take(rows), near if len(rows) == len(places) else near.take(rows), prices)[0]
            return sums[:, 0], sums[:, 1]

        if np.isinf(capacities).all():
            return measure(np.arange(len(places)), prices)[0], prices
        limits = np.broadcast_to(capacities, prices.shape), np.full(len(prices), min_load)
        return priced_gains(measure, *limits, self.demand.subsidy, prices, tolerance, floor)

    def table(self, places: Floats) -> CostTable:
        """For each place, the customers that gain there."""
        lists = self.lists(Boxes.points(places))
        self.demand.budget.spend(2 * PLACE_PAIR * len(lists.members) * self.demand.tile_size)
        return self.demand.kernels.cost_table(
            self._tiles, self.demand.model, lists, places, self.demand.handicaps(places)
        )
