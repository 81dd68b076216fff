"""Dual variables: the force between a site and each customer, for each unit of its weight.

Arrays have the shape (d, n).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..metrics import Metric


def resultant(forces: Floats, weights: Floats) -> Floats:
    total: Floats = np.einsum("ai,i->a", forces, weights)
    return total


def forces_along(offsets: Floats, weights: Floats, metric: Metric) -> Floats:
    """Full forces along the offsets. Where an offset is zero any force fits, and those oppose the rest."""
    distances = metric.lengths(offsets)
    forces, free = metric.full_forces(offsets, distances), metric.undecided(offsets, distances)
    if not free.any():
        return forces
    rest, own = resultant(forces, weights), resultant(free.astype(np.float64), weights)
    opposed = -rest / np.maximum(own, 1e-30 * weights.sum())
    return metric.limited(np.where(free, opposed[:, None], forces))
