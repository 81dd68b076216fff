"""Dual variables: the force between a site and each customer, for each unit of its weight.

A length is the most that a force from the dual norm's unit ball can gain along it. Arrays have the shape (d, n).
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, from_diagonal_axes, lengths, to_diagonal_axes

DUAL_METRIC = {"euclidean": "euclidean", "manhattan": "chebyshev", "chebyshev": "manhattan"}


def resultant(forces: Floats, weights: Floats) -> Floats:
    total: Floats = np.einsum("ai,i->a", forces, weights)
    return total


def into_unit_ball(forces: Floats, metric: str) -> Floats:
    """The nearest forces of size 1 or less, in the norm that is dual to `metric`."""
    if metric == "manhattan":
        return forces.clip(-1, 1)
    if metric == "chebyshev":
        if len(forces) == 2:
            return to_diagonal_axes(from_diagonal_axes(forces).clip(-1, 1))
        # Take the same amount off every component, so that what is left of them adds up to 1.
        sizes = np.abs(forces)
        excess = np.cumsum(-np.sort(-sizes, axis=0), axis=0) - 1
        amount = (excess / np.arange(1, len(forces) + 1)[:, None]).max(axis=0)
        forces = np.copysign(np.maximum(sizes - np.maximum(amount, 0), 0), forces)
    return forces / np.maximum(lengths(forces, DUAL_METRIC[metric]), 1)


def forces_along(offsets: Floats, weights: Floats, metric: str) -> Floats:
    """Full forces along the offsets. Where an offset is zero any force fits, and those oppose the rest."""
    distances = lengths(offsets, metric)
    if metric == "euclidean":
        forces = offsets / np.where(distances > 0, distances, np.inf)
    elif metric == "manhattan":
        forces = np.sign(offsets)
    else:
        longest = np.abs(offsets) == distances
        forces = np.sign(offsets) * longest / longest.sum(axis=0)
    free = offsets == 0 if metric == "manhattan" else np.broadcast_to(distances == 0, offsets.shape)
    if not free.any():
        return forces
    rest, own = resultant(forces, weights), resultant(free.astype(np.float64), weights)
    opposed = -rest / np.maximum(own, 1e-30 * weights.sum())
    return into_unit_ball(np.where(free, opposed[:, None], forces), metric)


def distances_to_corners(offsets: Floats, metric: str) -> Floats:
    """About how far the site can move before each customer's force turns."""
    if metric == "euclidean" or len(offsets) == 1:
        return lengths(offsets)
    sizes = np.abs(offsets)
    if metric == "manhattan":
        room = sizes.min(axis=0)
    elif len(offsets) == 2:
        room = np.abs(sizes[0] - sizes[1])
    else:
        sizes.sort(axis=0)
        room = sizes[-1] - sizes[-2]
    return np.asarray(room)
