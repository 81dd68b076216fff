"""Lines from customers to their facilities."""

from __future__ import annotations

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, Ints, lengths, ranges
from .crs import in_degrees, is_on_earth
from .globe import arcs, from_sphere, to_sphere
from .reproject import Canvas
from .shapes import Geometries

_LONGEST_STRETCH = 5.0  # degrees; a longer link is bent to follow the shortest way
_BATCH = 30_000


def link_lines(starts: Floats, ends: Floats, crs: CRS | None, on_ground: bool) -> Geometries:
    """Straight where that is true enough, and split where they cross the edge of the map."""
    canvas = Canvas(crs) if crs is not None and is_on_earth(crs) else None
    lines = np.empty(len(starts), object)
    for first in range(0, len(starts), _BATCH):
        rows = slice(first, first + _BATCH)
        lines[rows] = _batch(starts[rows], ends[rows], canvas, on_ground)
    return lines


def lines_through(points: Floats, line: Ints, crs: CRS | None) -> Geometries:
    """Paths of short steps, split where longitudes jump at the 180th meridian. Changes `points`."""
    if crs is not None and in_degrees(crs) and len(points) and np.ptp(points[:, 0]) > 180:
        return split_at_seam(points.copy(), points, line, Canvas(crs))
    return _valid_lines(points, line)


def _batch(starts: Floats, ends: Floats, canvas: Canvas | None, on_ground: bool) -> Geometries:
    lines, bent = np.empty(len(starts), object), np.zeros(len(starts), bool)
    if canvas is not None:
        first, last = _in_degrees(starts, canvas), _in_degrees(ends, canvas)
        span = np.abs(first - last)
        bent = span.max(axis=1) > _LONGEST_STRETCH if on_ground else (span[:, 0] > 180) & canvas.is_cut
        if bent.any():
            lines[bent] = _bent(*_shortest_ways(first[bent], last[bent]), starts[bent], ends[bent], canvas)
    straight = np.stack([starts[~bent], ends[~bent]], axis=1)
    lines[~bent] = _valid_lines(straight.reshape(-1, 2), np.repeat(np.arange(len(straight)), 2))
    return lines


def _valid_lines(points: Floats, line: Ints) -> Geometries:
    """A line of no length is invalid, and stops GIS tools. Such a one gets a few micrometres. Changes `points`."""
    if len(points) == 0:
        return np.empty(0, object)
    stops = np.cumsum(np.bincount(line))
    lasts = stops[(points[np.append(0, stops[:-1])] == points[stops - 1]).all(axis=1)] - 1
    points[lasts, 1] -= 1e-12 * np.where(points[lasts, 1] == 0, 1.0, points[lasts, 1])
    lines: Geometries = shapely.linestrings(points, indices=line)
    return lines


def _in_degrees(points: Floats, canvas: Canvas) -> Floats:
    return _around(np.array(canvas.transform.inverse(points)), canvas)


def _around(points: Floats, canvas: Canvas) -> Floats:
    """With longitudes within 180 degrees of the map's middle. Changes `points`."""
    from_middle = points[:, 0] - canvas.middle
    points[:, 0] -= np.where(np.abs(from_middle) > 180, 360 * np.sign(from_middle), 0)
    return points


def _shortest_ways(first: Floats, last: Floats) -> tuple[Floats, Ints]:
    """Longitudes and latitudes along each way, and the way that each belongs to."""
    origin, target = to_sphere(first), to_sphere(last)
    angle, span = arcs(lengths(target - origin)), np.abs(first[:, 0] - last[:, 0])
    degrees = np.maximum(np.degrees(angle), np.minimum(span, 360 - span))
    counts = np.ceil(degrees / _LONGEST_STRETCH).clip(min=1).astype(np.intp) + 1
    line = np.repeat(np.arange(len(first)), counts)
    turn = angle[line] * ranges(np.zeros_like(counts), counts) / (counts[line] - 1)
    heading = target - origin * np.cos(angle)
    heading[:, lengths(heading) < 1e-12] = [[0.6], [0.48], [0.64]]  # any way is shortest to the antipode
    heading -= origin * (origin * heading).sum(axis=0)
    path = from_sphere(origin[:, line] * np.cos(turn) + (heading / lengths(heading))[:, line] * np.sin(turn))
    stops = np.cumsum(counts)
    path[stops - counts], path[stops - 1] = first, last
    return path, line


def _bent(path: Floats, line: Ints, starts: Floats, ends: Floats, canvas: Canvas) -> Geometries:
    drawn = canvas.points(_around(path, canvas))
    stops = np.cumsum(np.bincount(line))
    drawn[np.append(0, stops[:-1])], drawn[stops - 1] = starts, ends
    shown = np.isfinite(drawn).all(axis=1)
    return split_at_seam(path[shown], drawn[shown], line[shown], canvas)


def split_at_seam(path: Floats, drawn: Floats, line: Ints, canvas: Canvas) -> Geometries:
    """Lines through the points `drawn`, which are at `path` in degrees, and each on the `line` with this number."""
    jumps = np.flatnonzero((np.abs(np.diff(path[:, 0])) > 180) & (np.diff(line) == 0) & canvas.is_cut)
    if len(jumps) == 0:
        return _valid_lines(drawn, line)

    # Each jump ends one part on the map's edge, and starts another on the opposite edge.
    (x, y), (next_x, next_y) = path[jumps].T, path[jumps + 1].T
    side = 180 * np.sign(x - canvas.middle)
    way = next_x + 2 * side - x
    crossing = y + (canvas.middle + side - x) / np.where(way == 0, 1.0, way) * (next_y - y)
    edges = np.column_stack([canvas.middle + np.outer(side, [1, -1]).ravel(), np.repeat(crossing, 2)])
    at = np.repeat(jumps + 1, 2)
    begins = np.insert(np.diff(line, prepend=-1) != 0, at, np.tile([False, True], len(jumps)))
    owners = np.insert(line, at, line[at])[begins]
    parts = _valid_lines(np.insert(drawn, at, canvas.points(edges), axis=0), np.cumsum(begins) - 1)
    lines: Geometries = parts[np.diff(owners, prepend=-1) != 0]
    split = np.isin(owners, line[jumps])
    shapely.multilinestrings(parts[split], indices=owners[split], out=lines)
    return lines
