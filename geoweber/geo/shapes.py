"""Polygon tools that know nothing of coordinate systems."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats

Geometries = NDArray[Any]

_MOST_HALVINGS = 24
_MOST_VERTICES = 2_000_000


def polygonal(geometry: Any) -> Any:
    """A valid polygon or multipolygon with all of the geometry's area, and none of its stray lines or points."""
    if shapely.get_type_id(geometry) in (3, 6) and geometry.is_valid:
        return geometry
    parts = [part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.geom_type == "Polygon"]
    # Each on its own: repaired together, overlapping parts would cancel out.
    repaired = shapely.get_parts(shapely.get_parts(shapely.make_valid(parts))) if parts else []
    polygons = [part for part in repaired if part.geom_type == "Polygon" and not part.is_empty]
    return shapely.union_all(polygons) if polygons else shapely.Polygon()


def welded(polygons: list[Any], least_scale: float) -> list[Any]:
    """With coordinates that differ only by rounding made equal, so that neighbours share their borders exactly."""

    def weld(points: Floats) -> Floats:
        slack = 1e-12 * np.abs(points).max(initial=least_scale)
        for axis in points.T:
            values, where = np.unique(axis, return_inverse=True)
            begins, ends = np.diff(values, prepend=-np.inf) > slack, np.diff(values, append=np.inf) > slack
            # The outermost of each run, which keeps the edges of the map where they are.
            axis[:] = np.where(values[begins] < 0, values[begins], values[ends])[np.cumsum(begins) - 1][where]
        return points

    return [polygonal(polygon) for polygon in shapely.transform(polygons, weld)]


def edges_of(geometry: Any) -> Floats:
    """Every edge of every ring, shape (edges, 2 ends, 2)."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(geometry)), return_index=True)
    real = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    return np.stack([points[:-1][real], points[1:][real]], axis=1)


def cut_at_seam(geometry: Any, middle: float) -> Any:
    """A polygon in longitudes of any size, with each part moved to within 180 degrees of `middle`."""
    if geometry.is_empty or (middle - 180 <= geometry.bounds[0] and geometry.bounds[2] <= middle + 180):
        return geometry
    first, last = (int(np.floor((x - middle + 180) / 360)) for x in geometry.bounds[::2])
    parts = []
    for turn in range(first, last + 1):
        strip = shapely.box(middle + 360 * turn - 180, -91, middle + 360 * turn + 180, 91)
        moved = shapely.transform(polygonal(geometry.intersection(strip)), lambda xy, turn=turn: xy - [360 * turn, 0])
        parts.append(polygonal(moved))
    return polygonal(shapely.union_all(parts))


def refine(points: Floats, needs_split: Callable[[Floats, Floats], Bools]) -> Floats:
    """Halve the edges of a path for as long as `needs_split(starts, ends)` asks.

    An edge is treated alike in both directions, so two polygons that share it still do afterwards.
    """
    unsure = np.arange(len(points) - 1)
    for _ in range(_MOST_HALVINGS):
        if len(unsure) == 0 or len(unsure) > _MOST_VERTICES:
            break
        split = unsure[needs_split(points[unsure], points[unsure + 1])]
        points = np.insert(points, split + 1, (points[split] + points[split + 1]) / 2, axis=0)
        firsts = split + np.arange(len(split))
        unsure = np.column_stack([firsts, firsts + 1]).ravel()
    return points


def refine_paths(points: Floats, needs_split: Callable[[Floats, Floats], Bools]) -> Floats:
    """As `refine`, for many paths at once. The last column holds the number of each point's path."""

    def within_a_path(start: Floats, end: Floats) -> Bools:
        needed: Bools = start[:, -1] == end[:, -1]
        needed[needed] = needs_split(start[needed], end[needed])
        return needed

    return refine(points, within_a_path)


def ends_and_middles(convert: Callable[[Floats], Floats], start: Floats, end: Floats) -> tuple[Floats, Floats, Floats]:
    """Edges' starts, middles and ends, converted in one call."""
    first, middle, last = convert(np.vstack([start, (start + end) / 2, end])).reshape(3, len(start), -1)
    return first, middle, last


def bend(start: Floats, middle: Floats, end: Floats) -> Floats:
    """How far each middle lies from the straight line between its ends."""
    with np.errstate(invalid="ignore"):
        along, out = (end - start).T, (middle - start).T
        length = np.hypot(*along)
        away = np.where(length > 0, np.abs(along[0] * out[1] - along[1] * out[0]) / (length + 1e-300), np.hypot(*out))
    return np.where(np.isfinite(away), away, 0.0)
