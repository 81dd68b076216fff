"""The first pass: all rows reduced to a fixed number of weighted cells, small where demand is dense."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.cells import CellTree, z_order_keys
from ..planning.demand import CustomerRows
from ..planning.faults import Tally

_LEAST, _FOR_EACH_SITE, _MOST = 60_000, 200, 1_000_000


def cell_count(sites: int) -> int:
    return min(max(_FOR_EACH_SITE * sites, _LEAST), _MOST)


@dataclass(frozen=True, eq=False)
class Cells:
    """The rows with demand, merged. They are in the customers' own CRS, so no cell spans the 180th meridian."""

    coords: Floats  # the means by weight, shape (2, cells)
    weights: Floats
    counts: Ints
    tally: Tally

    @classmethod
    def of(cls, limit: int, _: int, rows: CustomerRows) -> Cells:
        served = rows.weights > 0
        coords, weights = rows.xy.T, rows.weights
        if not served.all():
            coords, weights = coords[:, served], weights[served]
        return cls(*_condensed(coords, weights, None, limit), rows.tally)

    @classmethod
    def merge(cls, limit: int, parts: list[Cells]) -> Cells:
        coords = np.hstack([part.coords for part in parts])
        weights, counts = np.hstack([part.weights for part in parts]), np.hstack([part.counts for part in parts])
        return cls(*_condensed(coords, weights, counts, limit), Tally.merge([part.tally for part in parts]))


def _condensed(coords: Floats, weights: Floats, counts: Ints | None, limit: int) -> tuple[Floats, Floats, Ints]:
    """Without `counts`, each is one row."""
    if len(weights) == 0:
        return coords, weights, np.zeros(0, np.int64)
    tree = CellTree(coords, weights)
    starts = tree.cell_starts(limit)
    sizes = np.diff(starts, append=len(weights))
    sums = np.add.reduceat(tree.weights, starts)
    # Measured from each cell's first point, so that a cell of one location has its very coordinates.
    firsts = tree.coords[:, starts]
    moments = np.add.reduceat((tree.coords - np.repeat(firsts, sizes, axis=1)) * tree.weights, starts, axis=1)
    held = sizes if counts is None else np.add.reduceat(counts[np.argsort(z_order_keys(coords))], starts)
    return firsts + moments / sums, sums, held
