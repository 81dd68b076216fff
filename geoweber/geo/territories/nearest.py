"""The land nearest to each site: on the ground, in a plane, and under the grid metrics.

Each cell is cut out on its own by its site's bisectors. That keeps the cells in the order of the sites, and holds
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

from ...core.arrays import Bools, Floats, lengths
from ...core.metrics import MANHATTAN, Metric
from ..globe import EQUATOR_RADIUS, from_sphere, to_sphere
from ..reproject import strays_in_degrees
from ..shapes import clip_convex, ends_and_middles, polygonal, refine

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


def _cut(vertices: Floats, normals: Floats) -> Floats:
    """A convex polygon clipped by each normal in turn, passing over those that leave it whole."""
    for batch in np.split(normals, [16, 128]):  # the first few leave so little that most others need one look
        while len(vertices) and len(batch := batch[(vertices @ batch.T).min(axis=0) < 0]):
            vertices, batch = clip_convex(vertices, batch[0]), batch[1:]
    return vertices


def _for_distinct(sites: Floats, resolution: float, cell_of: Callable[[Floats, Floats], Any]) -> list[Any]:
    """`cell_of(site, rivals)`, with the rivals nearest first. A site at an earlier one's place gets no land."""
    coords, distinct = np.ascontiguousarray(sites.T), np.ones(len(sites), bool)
    for index in range(1, len(sites)):
        distinct[index] = lengths(coords[:, :index] - coords[:, index, None])[distinct[:index]].min() > resolution
    coords = coords[:, distinct]
    return [
        cell_of(site, coords.T[np.argsort(lengths(coords - site[:, None]))[1:]]) if first else shapely.Polygon()
        for site, first in zip(sites, distinct, strict=True)
    ]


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

    def cell_of(site: Floats, rivals: Floats) -> Any:
        normals, middles = site - rivals, site + rivals
        # The difference of two close vectors tilts with their rounding. Make the bisector pass between them.
        normals -= middles * ((normals * middles).sum(axis=1) / np.maximum((middles**2).sum(axis=1), 1))[:, None]
        pieces = [_drawn(cut, signs, site) for signs, piece in hull if len(cut := _cut(piece, normals))]
        return pieces[0] if len(pieces) == 1 else polygonal(shapely.union_all(pieces))

    return _for_distinct(to_sphere(sites).T, _RESOLUTION, cell_of)


def _drawn(vertices: Floats, signs: Floats, site: Floats) -> Any:
    def degrees(vectors: Floats) -> Floats:
        points = from_sphere(vectors.T)
        points[:, 0] = signs[1] * np.abs(points[:, 0])
        return points

    def needs_split(start: Floats, end: Floats) -> Bools:
        middle = (start + end) / 2
        to_site = lengths(middle.T / lengths(middle.T) - site[:, None]) * EQUATOR_RADIUS
        # Meridians and the equator are straight already.
        curved = ~((start == 0) & (end == 0)).any(axis=1) & start[:, :2].any(axis=1) & end[:, :2].any(axis=1)
        strays = strays_in_degrees(*ends_and_middles(degrees, start, end), _BORDER_ERROR * to_site + 1e-7)
        needed: Bools = curved & strays
        return needed

    vertices = vertices / lengths(vertices.T)[:, None]
    # Between sites on one parallel a border runs through the pole, and rounding makes it miss in any direction.
    vertices[np.hypot(*vertices[:, :2].T) < 1e-9, :2] = 0.0
    vertices = vertices[(vertices != np.roll(vertices, 1, axis=0)).any(axis=1)]
    if len(vertices) < 3:
        return shapely.Polygon()
    vertices = refine(np.vstack([vertices, vertices[:1]]), needs_split)[:-1]
    ring = degrees(vertices)
    for pole in np.flatnonzero(~vertices[:, :2].any(axis=1))[:1]:
        # A pole is a line on the map, from the longitude that leads to it to the one that leaves.
        ring = np.roll(ring, -pole, axis=0)
        ring = np.vstack([[ring[1, 0], ring[0, 1]], ring[1:], [ring[-1, 0], ring[0, 1]]])
    return polygonal(shapely.Polygon(ring))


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
    cell_of = _euclidean_cell if metric.is_round else _manhattan_cell
    return _for_distinct(sites, _RESOLUTION * float(np.ptp(hull, axis=0).max()), partial(cell_of, hull))


def _euclidean_cell(hull: Floats, site: Floats, rivals: Floats) -> Any:
    towards = rivals - site
    normals = np.column_stack([-towards, (towards**2).sum(axis=1) / 2])
    corners = _cut(np.column_stack([hull - site, np.ones(len(hull))]), normals)[:, :2] + site
    return polygonal(shapely.Polygon(corners))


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
