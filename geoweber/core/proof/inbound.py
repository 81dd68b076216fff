"""What a unit of weight pays its suppliers at a site: the site's handicap, at a place and all over a box."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..distances import row_blocks
from ..kernels.numpy_proof import costs_and_slopes
from ..kernels.proof_types import CostModel
from .boxes import Boxes
from .budget import Budget

_PAIR_CALLS = 1 / 2000  # the work of a supplier and a box, for a `Budget`


@dataclass(frozen=True, eq=False)
class Inbound:
    points: Floats  # Cartesian rows
    shares: Floats | None  # None: the nearest alone
    factor: float
    model: CostModel
    budget: Budget

    def at(self, places: Floats) -> Floats:
        return self.in_boxes(Boxes.points(places))[:, 0]

    def in_boxes(self, boxes: Boxes) -> Floats:
        """Columns: the handicap at the centre, the least in the box, and at each corner that of a concave function
        which is nowhere in the box above the handicap.
        """
        handicaps = np.empty((len(boxes), 2 + boxes.corners.shape[1]))
        for rows in row_blocks(np.arange(len(boxes)), 8 * len(self.points)):
            self.budget.spend(0, 1 + _PAIR_CALLS * len(rows) * len(self.points))
            self.budget.clock.report(0.0)
            each = self._of_each(boxes.take(rows))
            handicaps[rows] = each.min(axis=1) if self.shares is None else np.einsum("bsc,s->bc", each, self.shares)
        return self.factor * handicaps

    def _of_each(self, boxes: Boxes) -> Floats:
        """The same columns for each box and supplier. A supplier is treated as a customer is."""
        metric, radii = self.model.metric, boxes.radii[:, None]
        offsets = boxes.centres.T[:, :, None] - self.points.T[:, None]
        chords = metric.lengths(offsets)
        distances, slopes = costs_and_slopes(chords, self.model)
        least, far = np.maximum(chords - radii, 0.0), chords > 2 * radii
        gradients = metric.subgradients(offsets, chords) * (slopes * far)
        sunk = np.minimum(np.einsum("abs,ba->bs", gradients, boxes.sags), 0.0)
        planes = np.where(far, distances + sunk, least)[:, :, None] + np.einsum(
            "abs,bca->bsc", gradients, boxes.corners
        )
        return np.concatenate([distances[:, :, None], least[:, :, None], planes], axis=2)
