"""The land nearest to each site: on the ground, in a plane, and under the grid metrics.

Each cell is cut out of a hull by its site's bisectors. That keeps the cells in the order of the sites, and holds
for one site, for collinear sites and for sites that nearly coincide, where Voronoi libraries refuse or go astray.
Of sites at the same place, the first gets the cell.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import shapely

from ...core.arrays import Bools, Floats, Ints, lengths
from ...core.metrics import MANHATTAN, Metric
from ..globe import EQUATOR_RADIUS, from_sphere, to_sphere
from ..reproject import strays_in_degrees
from ..shapes import Geometries, ends_and_middles, polygonal, refine_paths
from .cutting import Rings, cut_to_nearest

_PADDING = 0.04  # of the hull's width
_ANGLES = np.arange(64) * np.pi / 32
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_BORDER_ERROR = 1e-4  # of the distance from a border to its sites
_RESOLUTION = 1e-12  # sites closer than this share of the radius or the hull differ only by rounding


def _furthest(coords: Floats) -> Floats:
    """How far the points reach in each of the directions."""
    chunks = (coords[:, start : start + 4096] for start in range(0, coords.shape[1], 4096))
    reach: Floats = np.max([(_DIRECTIONS @ chunk).max(axis=1) for chunk in chunks], axis=0)
    return reach


def _width(reach: Floats) -> float:
    return float((reach + np.roll(reach, len(reach) // 2)).max())


def _cut(corners: Floats, normals: Floats) -> Floats:
    """One convex polygon, clipped by each normal in turn."""
    rings = Rings.copies([corners], 1)
    while len(rings.ring) and len(normals := normals[(rings.corners @ normals.T).min(axis=0) < 0]):
        rings, normals = rings.clipped(np.broadcast_to(normals[0], rings.corners.shape)), normals[1:]
    return rings.corners


def _for_distinct(sites: Floats, resolution: float, cells_of: Callable[[Floats], list[Any]]) -> list[Any]:
    """A site at an earlier one's place gets no land."""
    from scipy.spatial import KDTree

    distinct = np.zeros(len(sites), bool)
    distinct[np.unique(sites, axis=0, return_index=True)[1]] = True
    rows = np.flatnonzero(distinct)
    for earlier, later in sorted(rows[KDTree(sites[rows]).query_pairs(resolution, output_type="ndarray")].tolist()):
        distinct[later] &= not distinct[earlier]
    cells = iter(cells_of(sites[distinct]))
    return [next(cells) if first else shapely.Polygon() for first in distinct]


def hull_on_ground(points: Floats) -> list[tuple[Floats, Floats]]:
    """A padded hull of longitudes and latitudes, or the whole globe if no hemisphere holds them.

    It comes as convex pieces, each with the signs of the octant that it lies in. No piece crosses the 180th meridian
    or holds a pole, so each can be drawn in longitude and latitude.
    """
    vectors = to_sphere(points)
    up = (vectors.min(axis=1) + vectors.max(axis=1)) / 2
    up = up / lengths(up) if up.any() else vectors[:, 0]
    east = np.cross([0.0, 0.0, 1.0] if abs(up[2]) < 0.9 else [1.0, 0.0, 0.0], up)
    level = np.array([east, np.cross(up, east)]) / lengths(east)
    normals = np.empty((0, 3))
    if (height := up @ vectors).min() > 0.15:
        reach = np.arctan(_furthest(level @ vectors / height))
        reach = np.minimum(reach + (_PADDING * _width(reach) or 1000 / EQUATOR_RADIUS) + 1 / EQUATOR_RADIUS, 1.55)
        normals = np.sin(reach)[:, None] * up - np.cos(reach)[:, None] * (_DIRECTIONS @ level)
    octants = (np.array(signs) for signs in product((-1.0, 1.0), repeat=3))
    return [(signs, piece) for signs in octants if len(piece := _cut(np.diag(signs), normals))]


def cells_on_ground(sites: Floats, hull: list[tuple[Floats, Floats]]) -> list[Any]:
    """In longitude and latitude. Borders are bisectors on the conformal sphere, within 0.2 % of the geodesic ones."""

    return _for_distinct(to_sphere(sites).T, _RESOLUTION, partial(_cells_on_sphere, hull))


def _cells_on_sphere(hull: list[tuple[Floats, Floats]], sites: Floats) -> list[Any]:
    def bisectors(own: Ints, rivals: Ints) -> Floats:
        normals, middles = sites[own] - sites[rivals], sites[own] + sites[rivals]
        # The difference of two close vectors tilts with their rounding. Make the bisector pass between them.
        normals -= middles * ((normals * middles).sum(axis=1) / np.maximum((middles**2).sum(axis=1), 1))[:, None]
        return normals

    site_of = np.repeat(np.arange(len(sites)), len(hull))
    rings = Rings.copies([piece for _, piece in hull], len(sites))
    rings = cut_to_nearest(rings, site_of, sites, bisectors, lambda corners, _: _unit(corners))
    sides = np.tile([signs[1] for signs, _ in hull], len(sites))
    pieces = _drawn(rings, sides, sites[site_of]).reshape(len(sites), len(hull))
    present = [[piece for piece in row if piece is not None] for row in pieces]
    return [polygonal(row[0] if len(row) == 1 else shapely.union_all(row)) for row in present]


def _unit(vectors: Floats) -> Floats:
    return vectors / lengths(vectors.T)[:, None]


def _drawn(rings: Rings, sides: Floats, sites: Floats) -> Geometries:
    """A polygon or None for each ring, given its side of the prime meridian and its site."""

    def degrees(numbered: Floats) -> Floats:
        points = from_sphere(numbered[:, :3].T)
        points[:, 0] = sides[numbered[:, 3].astype(np.intp)] * np.abs(points[:, 0])
        return points

    def needs_split(start: Floats, end: Floats) -> Bools:
        middle = _unit((start + end)[:, :3])
        to_site = lengths((middle - sites[start[:, 3].astype(np.intp)]).T) * EQUATOR_RADIUS
        # Meridians and the equator are straight already.
        curved = ~((start == 0) & (end == 0))[:, :3].any(axis=1) & start[:, :2].any(axis=1) & end[:, :2].any(axis=1)
        strays = strays_in_degrees(*ends_and_middles(degrees, start, end), _BORDER_ERROR * to_site + 1e-7)
        needed: Bools = curved & strays
        return needed

    corners = _unit(rings.corners)
    # Between sites on one parallel a border runs through the pole, and rounding makes it miss in any direction.
    corners[np.hypot(*corners[:, :2].T) < 1e-9, :2] = 0.0
    rings = Rings(corners, rings.ring).take((corners != corners[rings.previous()]).any(axis=1)).without_scraps()
    ends = np.flatnonzero(np.diff(rings.ring, append=-1)) + 1
    numbered = np.column_stack([rings.corners, rings.ring])
    closed = refine_paths(np.insert(numbered, ends, numbered[np.append(0, ends)[:-1]], axis=0), needs_split)
    points, ring = degrees(closed), closed[:, 3].astype(np.intp)
    numbers, positions = np.unique(ring, return_inverse=True)
    polygons = np.full(len(sides), None)
    polygons[numbers] = shapely.polygons(shapely.linearrings(points, indices=positions))
    at_pole = (closed[:, 0] == 0) & (closed[:, 1] == 0)
    for number in np.unique(ring[at_pole]):
        polygons[number] = _along_pole(points[ring == number][:-1], int(at_pole[ring == number].argmax()))
    polygons[numbers] = [polygonal(polygon) for polygon in polygons[numbers]]
    return polygons


def _along_pole(ring: Floats, pole: int) -> Any:
    """A pole is a line on the map, from the longitude that leads to it to the one that leaves."""
    ring = np.roll(ring, -pole, axis=0)
    return shapely.Polygon(np.vstack([[ring[1, 0], ring[0, 1]], ring[1:], [ring[-1, 0], ring[0, 1]]]))


def hull_in_plane(points: Floats, least_padding: float) -> Floats:
    """The corners of a padded hull. `least_padding` applies when all the points are at one place."""
    reach = _furthest((points - points[0]).T)
    reach += _PADDING * _width(reach) or least_padding
    east, north, west, south = reach[::16]
    box = np.array([[east, north, 1], [-west, north, 1], [-west, -south, 1], [east, -south, 1]])
    corners: Floats = _cut(box, np.column_stack([-_DIRECTIONS, reach]))[:, :2] + points[0]
    return corners


def cells_in_plane(sites: Floats, hull: Floats, metric: Metric) -> list[Any]:
    if not (metric.is_round or metric.is_sum_over_axes):
        turned = cells_in_plane(metric.to_axes(sites.T).T, metric.to_axes(hull.T).T, MANHATTAN)
        return [polygonal(shapely.transform(cell, lambda xy: metric.from_axes(xy.T).T)) for cell in turned]
    cells_of = _euclidean_cells if metric.is_round else _manhattan_cells
    return _for_distinct(sites, _RESOLUTION * float(np.ptp(hull, axis=0).max()), partial(cells_of, hull))


def _euclidean_cells(hull: Floats, sites: Floats) -> list[Any]:
    def bisectors(own: Ints, rivals: Ints) -> Floats:
        towards = sites[rivals] - sites[own]
        return np.column_stack([-towards, (towards**2).sum(axis=1) / 2])

    rings = Rings.copies([np.column_stack([hull, np.ones(len(hull))])], len(sites))
    rings.corners[:, :2] -= sites[rings.ring]  # each cell is cut around its own site, where rounding is finest
    rings = cut_to_nearest(
        rings, np.arange(len(sites)), sites, bisectors, lambda corners, own: corners[:, :2] + sites[own]
    )
    outlines = np.split(rings.corners[:, :2] + sites[rings.ring], np.searchsorted(rings.ring, np.arange(1, len(sites))))
    return [polygonal(shapely.Polygon(outline)) for outline in outlines]


def _manhattan_cells(hull: Floats, sites: Floats) -> list[Any]:
    return [_manhattan_cell(hull, site, sites[np.argsort(lengths((sites - site).T))[1:]]) for site in sites]


def _manhattan_cell(hull: Floats, site: Floats, rivals: Floats) -> Any:
    cell, reach = shapely.Polygon(hull), float(MANHATTAN.lengths((hull - site).T).max())
    apart = MANHATTAN.lengths((rivals - site).T)
    far = 4 * (reach + apart.max(initial=0))
    while len(rivals) and not cell.is_empty:
        cell = polygonal(cell.intersection(_manhattan_side(site, rivals[0], far)))
        # Only a rival within twice the cell's reach can take any of it.
        reach = float(MANHATTAN.lengths((shapely.get_coordinates(cell) - site).T).max(initial=0))
        near = apart[1:] <= 2 * reach
        rivals, apart = rivals[1:][near], apart[1:][near]
    return cell


def _manhattan_side(site: Floats, rival: Floats, far: float) -> Any:
    """Where `site` is the nearer of the two: up to a diagonal between them, and two rays across the longer axis.

    Sites on a diagonal tie over two whole quadrants. Both sites see the same rays, as if y counted a little less.
    """
    axis = int(abs(rival[1] - site[1]) > abs(rival[0] - site[0]) * (1 + 1e-9))
    middle, (along, across) = (site + rival) / 2, (rival - site)[[axis, 1 - axis]]
    shift, back = np.sign(along) * abs(across) / 2, -np.sign(along) * far
    out = far if across >= 0 else -far
    ring = np.array(
        [[shift, -out], [shift, -across / 2], [-shift, across / 2], [-shift, out], [back, out], [back, -out]]
    )
    return shapely.Polygon(middle + ring[:, [axis, 1 - axis]])
