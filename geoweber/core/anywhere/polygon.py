"""The least of a convex function of two variables, under convex limits, by cutting a polygon through its centroid."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..arrays import Floats

_MOST_CUTS = 90
_LEAST_AREA = 1e-17  # of the first square; each cut takes at least 4/9 of what is left (Grünbaum 1960)

# At a place: by how much it breaks a limit, its value, and a subgradient of that limit or else of the value.
Cut = Callable[[Floats], tuple[float, float, Floats]]


def least_in_square(cut: Cut, half: float) -> Floats:
    """The square lies around the origin. That is also the result, if no place keeps the limits."""
    corners = [half * corner for corner in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)]
    best, least = np.zeros(2), np.inf
    for _ in range(_MOST_CUTS):
        area, middle = _area_and_centroid(corners)
        if area <= _LEAST_AREA * half * half:
            break
        place = np.array([middle.real, middle.imag])
        excess, value, slope = cut(place)
        if value < least:
            best, least = place, value
        normal = complex(slope[0], -slope[1])
        corners = _below(corners, [((corner - middle) * normal).real + float(excess) for corner in corners])
    return best


def _area_and_centroid(corners: list[complex]) -> tuple[float, complex]:
    spokes = [corner - corners[0] for corner in corners[1:]]
    triangles = [((one.conjugate() * other).imag / 2, (one + other) / 3) for one, other in pairwise(spokes)]
    area = sum(part for part, _ in triangles)
    return (area, corners[0] + sum(part * middle for part, middle in triangles) / area) if area > 0 else (0.0, 0j)


def _below(corners: list[complex], heights: list[float]) -> list[complex]:
    """The part of a polygon where a linear function with these values at its corners is negative."""
    kept = []
    for index, (corner, height) in enumerate(zip(corners, heights, strict=True)):
        before, its_height = corners[index - 1], heights[index - 1]
        if (height < 0) != (its_height < 0):
            kept.append(before + (corner - before) * (its_height / (its_height - height)))
        if height < 0:
            kept.append(corner)
    return kept
