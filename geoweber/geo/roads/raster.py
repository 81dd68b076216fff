"""Smooth outlines around very many points, by way of a grid. A union of their buffers would take far longer."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Bools, Floats, Ints
from ..shapes import polygonal

_CELLS = 600  # along the longer side


@dataclass(frozen=True)
class Raster:
    """A mask has an axis for x, and then one for y."""

    corner: Floats
    cell: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, bounds: tuple[float, float, float, float]) -> Raster:
        corner, far = np.reshape(bounds, (2, 2))
        cell = float((far - corner).max()) / _CELLS
        columns, rows = ((far - corner) / cell).astype(int) + 1
        return cls(corner, cell, (columns, rows))

    def holding(self, points: Floats) -> Bools:
        mask = np.zeros(self.shape, bool)
        mask[self._cells_of(points)] = True
        return mask

    def reached(self, points: Floats, radii: Floats) -> Bools:
        """The cells that are within the radius of the point nearest to them."""
        from scipy.ndimage import distance_transform_edt

        radius = np.full(self.shape, -np.inf)
        np.maximum.at(radius, self._cells_of(points), radii)
        apart, nearest = distance_transform_edt(radius == -np.inf, return_indices=True)
        mask: Bools = apart * self.cell <= radius[tuple(nearest)]
        return mask

    def closed(self, mask: Bools, margin: float) -> Bools:
        """Wider by the margin, and with no holes or narrow inlets."""
        from scipy.ndimage import binary_fill_holes, distance_transform_edt

        cells = margin / self.cell
        grown = binary_fill_holes(distance_transform_edt(~mask) <= 3 * cells)
        closed: Bools = mask | (distance_transform_edt(np.pad(grown, 1))[1:-1, 1:-1] > 2 * cells)
        return closed

    def polygon(self, mask: Bools) -> Any:
        """It holds all the cells of the mask, and does not show their steps."""
        changes = np.diff(np.pad(mask, ((0, 0), (1, 1))).astype(np.int8), axis=1)
        (x, low), high = np.nonzero(changes > 0), np.nonzero(changes < 0)[1]
        stepped = shapely.union_all(shapely.box(x, low, x + 1, high))
        smooth = stepped.simplify(1.2).buffer(3.0, quad_segs=4).buffer(-1.6, quad_segs=4).simplify(0.1)
        return polygonal(shapely.transform(smooth, lambda cells: self.corner + cells * self.cell))

    def _cells_of(self, points: Floats) -> tuple[Ints, Ints]:
        x, y = np.floor((points - self.corner) / self.cell).clip(0, np.subtract(self.shape, 1)).astype(np.intp).T
        return x, y
