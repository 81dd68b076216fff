"""Customers packed in small equal blocks, so that a kernel can skip the sites that are far from a whole block."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..metrics import Metric


@dataclass(frozen=True)
class Tiles:
    coords: Floats  # (d, tiles, size)
    weights: Floats  # (tiles, size); 0 for padding
    centers: Floats  # (d, tiles)
    radii: Floats
    group_starts: Ints  # group g owns the tiles from group_starts[g] up to group_starts[g + 1]

    @classmethod
    def pack(cls, coords: Floats, weights: Floats, order: Ints, starts: Ints, size: int, metric: Metric) -> Tiles:
        """Tile each group `order[starts[g] : starts[g + 1]]`. Tiles are tight when neighbours in it are near."""
        counts = -(-np.diff(starts) // size)
        group_starts = np.concatenate([[0], np.cumsum(counts)])
        firsts = np.repeat(starts[:-1], counts) + size * ranges(np.zeros_like(counts), counts)
        slots = firsts[:, None] + np.arange(size)
        lasts = np.repeat(starts[1:] - 1, counts)[:, None]
        rows = order.take(np.minimum(slots, lasts))
        packed = coords.take(rows, axis=1)
        low, high = packed.min(axis=2), packed.max(axis=2)
        return cls(
            packed,
            weights.take(rows) * (slots <= lasts),
            (low + high) / 2,
            metric.lengths(high - low) / 2,
            group_starts,
        )


def sum_columns(dimension: int, shape: str) -> int:
    """The number of columns in the result of `service_sums`."""
    return 1 + dimension + 2 * (dimension if shape == "manhattan" else 1)
