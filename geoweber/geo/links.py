"""Lines from customers to their facilities."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, lengths, ranges
from .crs import Route, is_on_earth, wgs84
from .globe import arcs, from_sphere, to_sphere
from .layers import Geometries
from .options import Options
from .reproject import Canvas

_LONGEST_STRETCH = 5.0  # degrees; a longer link is bent to follow the shortest way


def link_lines(starts: Floats, ends: Floats, crs: CRS | None, options: Options) -> Geometries:
    """Straight where that is true enough, and split where they cross the edge of the map."""
    lines: Geometries = shapely.linestrings(np.stack([starts, ends], axis=1))
    if crs is None or not is_on_earth(crs) or len(lines) == 0:
        return lines
    to_lonlat, canvas = Route.between(crs, wgs84()).forward, Canvas(crs)
    first, last = to_lonlat(starts), to_lonlat(ends)
    span = np.abs(_around(first[:, 0], canvas) - _around(last[:, 0], canvas))
    on_ground = options.crs is None and options.metric == "euclidean"
    long = np.maximum(span, np.abs(first[:, 1] - last[:, 1])) > _LONGEST_STRETCH
    rows = np.flatnonzero(long if on_ground else (span > 180) & canvas.is_cut)
    if len(rows) == 0:
        return lines

    origin, target = to_sphere(first[rows]), to_sphere(last[rows])
    angle = arcs(lengths(target - origin))
    degrees = np.maximum(np.degrees(angle), np.minimum(span, 360 - span)[rows])
    counts = np.ceil(degrees / _LONGEST_STRETCH).clip(min=1).astype(np.intp) + 1
    line = np.repeat(np.arange(len(rows)), counts)
    turn = angle[line] * ranges(np.zeros_like(counts), counts) / (counts[line] - 1)
    heading = target - origin * np.cos(angle)
    heading[:, lengths(heading) < 1e-12] = [[0.6], [0.48], [0.64]]  # any way is shortest to the antipode
    heading -= origin * (origin * heading).sum(axis=0)
    path = from_sphere(origin[:, line] * np.cos(turn) + (heading / lengths(heading))[:, line] * np.sin(turn))
    stops = np.cumsum(counts)
    path[stops - counts], path[stops - 1] = first[rows], last[rows]
    path[:, 0] = _around(path[:, 0], canvas)
    drawn = canvas.points(path)
    drawn[stops - counts], drawn[stops - 1] = starts[rows], ends[rows]
    shown = np.isfinite(drawn).all(axis=1)
    lines[rows] = shapely.linestrings(drawn[shown], indices=line[shown])
    if canvas.is_cut:
        jumps = np.flatnonzero((np.abs(np.diff(path[:, 0])) > 180) & (np.diff(line) == 0) & shown[1:] & shown[:-1])
        for jump in jumps.tolist():
            own = slice(stops[line[jump]] - counts[line[jump]], stops[line[jump]])
            lines[rows[line[jump]]] = _split(path[own], drawn[own], jump - own.start, canvas)
    return lines


def _around(longitudes: Floats, canvas: Canvas) -> Floats:
    """Within 180 degrees of the map's middle."""
    from_middle = longitudes - canvas.middle
    return np.where(np.abs(from_middle) > 180, longitudes - 360 * np.sign(from_middle), longitudes)


def _split(path: Floats, drawn: Floats, jump: int, canvas: Canvas) -> Any:
    (x, y), (next_x, next_y) = path[jump], path[jump + 1]
    side = 180 * np.sign(x - canvas.middle)
    share = (canvas.middle + side - x) / ((next_x + 2 * side - x) or 1.0)
    edges = canvas.points(np.array([[canvas.middle + sign * side, y + share * (next_y - y)] for sign in (1, -1)]))
    parts = np.vstack([drawn[: jump + 1], edges[0]]), np.vstack([edges[1], drawn[jump + 1 :]])
    return shapely.MultiLineString([part for part in parts if np.ptp(part, axis=0).any()] or [parts[0]])
