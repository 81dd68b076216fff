"""What a plan costs in all: carrying goods out and in, and having the sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints

# The columns of the facilities, and the keys of a summary that add them up. A Shapefile allows ten characters.
PARTS = {
    "out_cost": "outbound_cost",
    "in_cost": "inbound_cost",
    "site_cost": "facility_cost",
    "total_cost": "total_cost",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Supplies:
    """A row for each supplier and facility between which goods move."""

    xy: Floats  # of the supplier, in the customers' CRS
    names: NDArray[Any]
    facilities: Ints  # positions
    demand: Floats
    distances: Floats  # in what is optimised

    def travel(self, count: int) -> Floats:
        """The sum of demand x distance, for each of so many facilities."""
        return np.bincount(self.facilities, self.demand * self.distances, count).astype(float)

    @classmethod
    def joined(cls, parts: Sequence[Supplies], firsts: Sequence[int]) -> Supplies:
        """`firsts` are the positions at which each part's facilities begin."""
        columns = {one.name: np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)}
        columns["facilities"] = np.concatenate(
            [part.facilities + first for part, first in zip(parts, firsts, strict=True)]
        )
        return cls(**columns)


NO_SUPPLIES = Supplies(
    xy=np.empty((0, 2)),
    names=np.empty(0, object),
    facilities=np.empty(0, np.intp),
    demand=np.empty(0),
    distances=np.empty(0),
)


def cost_parts(outbound: Floats, inbound: Floats, opening: Floats) -> dict[str, Floats]:
    return dict(zip(PARTS, (outbound, inbound, opening, outbound + inbound + opening), strict=True))
