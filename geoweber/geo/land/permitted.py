"""Allowed land less excluded land, as one outline in one CRS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Bools, Floats, lengths
from ...core.land import divided
from ...errors import InfeasibleError
from ..crs import Transform, in_degrees, is_on_earth, metres_per_unit, same_crs
from ..reproject import Area, area_in
from ..shapes import bend, edges_of, polygonal

_LONGEST_EDGE = 50_000.0  # metres; short enough to bend like a parabola in any other picture of the Earth
_MOST_PARTS = 2000  # of one edge, which then reaches twice round the Earth
_FAR = 1e300


@dataclass(frozen=True, eq=False)
class PermittedArea:
    """The user's polygons, and what is left of them, in the CRS of the allowed ones if there are any."""

    allowed: Area | None
    excluded: Area | None
    outline: Area  # with no allowed polygons, the land is what lies outside this
    tolerance: float  # metres that are negligible beside the distances to customers
    error: float = 0.0  # metres by which the outline may be off

    @classmethod
    def of(cls, allowed: Area | None, excluded: Area | None, tolerance: float) -> PermittedArea | None:
        if excluded is not None and excluded.geometry.is_empty:
            excluded = None
        outline, error = allowed or excluded, 0.0
        if outline is None:
            return None
        if allowed is not None and allowed.geometry.is_empty:
            raise InfeasibleError("No land is left for a site: the allowed layer has 0 polygons with any area.")
        if allowed is not None and excluded is not None:
            error = 0.0 if same_crs(allowed.crs, excluded.crs) else tolerance
            removed = _carried(_near(excluded, allowed), allowed.crs, tolerance) if error else excluded.geometry
            outline = Area(polygonal(allowed.geometry.difference(removed)), allowed.crs)
        return cls(allowed, excluded, outline, tolerance, error)

    def __post_init__(self) -> None:
        geometry = self.outline.geometry
        if geometry.is_empty or len(self.edges) == 0:
            raise self.nothing_left()
        for area in (self.outline, self.allowed, self.excluded):
            shapely.prepare(area.geometry if area else None)

    @cached_property
    def edges(self) -> Floats:
        edges = _short_edges(self.outline)
        if self.allowed is None and in_degrees(self.outline.crs):
            # Where an excluded polygon is only cut by the edge of the map, there is no land beside it.
            edges = _split_on_seam(edges, shapely.get_coordinates(self.outline.geometry))
            x, y = edges.mean(axis=1).T
            continues = (np.abs(x) >= 180) & shapely.intersects_xy(self.outline.geometry, -180 * np.sign(x), y)
            edges = edges[~(continues | (np.abs(y) >= 90))]
        return edges

    @cached_property
    def solid(self) -> PermittedArea:
        """Without the slivers that rounding leaves where two polygons share a border."""
        hair = 1.5 * self.error or self.tolerance / 10
        width = hair / metres_per_unit(self.outline.crs) * (1 if self.allowed is None else -1)
        geometry = polygonal(self.outline.geometry.buffer(width, join_style="mitre"))
        return replace(self, outline=Area(geometry, self.outline.crs), error=self.error + 5 * hair)

    def nothing_left(self) -> InfeasibleError:
        allowed, excluded = (
            area and shapely.get_num_geometries(area.geometry) for area in (self.allowed, self.excluded)
        )
        if self.excluded is None:
            cause = f"the allowed polygons ({allowed:,}) are too thin to hold one"
        else:
            whole = "the globe" if self.allowed is None else f"the allowed ones ({allowed:,})"
            cause = f"the excluded polygons ({excluded:,}) cover 100 % of {whole}"
        return InfeasibleError(f"No land is left for a site: {cause}.")

    def permits(self, xy: Floats, crs: CRS | None) -> Bools:
        return Permit(self, crs)(xy)


class Permit:
    """The test that a user would make: each polygon in its own CRS. Outlines themselves are permitted."""

    def __init__(self, zoning: PermittedArea, crs: CRS | None) -> None:
        self._tests = [
            (area.geometry, Transform.between(crs, area.crs), inside)
            for area, inside in ((zoning.allowed, True), (zoning.excluded, False))
            if area is not None
        ]

    def __call__(self, xy: Floats) -> Bools:
        permitted: Bools = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
        for geometry, transform, inside in self._tests:
            x, y = finite(transform.forward(xy)).T
            permitted &= shapely.intersects_xy(geometry, x, y) if inside else ~shapely.contains_xy(geometry, x, y)
        return permitted


def finite(points: Floats) -> Floats:
    """With the points that a CRS cannot show put far from every polygon."""
    return np.where(np.isfinite(points), points, _FAR)


def _short_edges(area: Area) -> Floats:
    edges = edges_of(area.geometry)
    if not is_on_earth(area.crs):
        return edges
    counts = np.ceil(lengths((edges[:, 1] - edges[:, 0]).T) * metres_per_unit(area.crs) / _LONGEST_EDGE)
    return divided(edges, counts.clip(1, _MOST_PARTS).astype(np.intp))


def _split_on_seam(edges: Floats, vertices: Floats) -> Floats:
    """With each edge along the 180th meridian cut wherever a polygon on its other side begins or ends."""
    for latitude in np.unique(vertices[np.abs(vertices[:, 0]) == 180, 1]):
        along, (start, end) = (np.abs(edges[:, :, 0]) == 180).all(axis=1), edges[:, :, 1].T
        rows = np.flatnonzero(along & ((start - latitude) * (end - latitude) < 0))
        firsts = rows + np.arange(len(rows))
        edges = np.insert(edges, rows, edges[rows], axis=0)
        edges[firsts, 1, 1] = edges[firsts + 1, 0, 1] = latitude
    return edges


def _near(excluded: Area, allowed: Area) -> Area:
    """Of a layer that may span the globe, the part that a local CRS has to show."""
    if not in_degrees(excluded.crs):
        return excluded
    corners = Transform.between(allowed.crs, excluded.crs).forward(_short_edges(allowed)[:, 0])
    (west, south), (east, north) = finite(corners).min(axis=0) - 1, finite(corners).max(axis=0) + 1
    if east - west > 180:  # the land may hold a pole, or cross the 180th meridian
        return excluded
    return Area(polygonal(excluded.geometry.intersection(shapely.box(west, south, east, north))), excluded.crs)


def _carried(area: Area, crs: CRS | None, tolerance: float) -> Any:
    """As `area_in`, but all rings at once where no seam or pole is near: there may be thousands."""
    if area.geometry.is_empty:
        return area.geometry
    transform, allowance = Transform.between(area.crs, crs), tolerance / metres_per_unit(crs)
    edges = _short_edges(area)
    start, middle = transform.forward(edges[:, 0]), transform.forward((edges[:, 0] + edges[:, 1]) / 2)
    end = np.roll(start, -1, axis=0)
    closing = (edges[:, 1] != np.roll(edges[:, 0], -1, axis=0)).any(axis=1)
    end[closing] = transform.forward(edges[closing, 1])
    if np.isfinite([start, middle, end]).all():
        smooth = lengths((2 * middle - start - end).T) <= 0.1 * lengths((end - start).T) + allowance
        # An edge strays by the square of its length.
        longest = lengths((edges[:, 1] - edges[:, 0]).T) / np.sqrt(bend(start, middle, end) / allowance + 1e-9)
        step = min(0.9 * longest.min(), _LONGEST_EDGE / metres_per_unit(area.crs))
        if smooth.all() and area.geometry.length < step * (20 * len(edges) + 100_000):
            carried = polygonal(shapely.transform(area.geometry.segmentize(step), transform.forward))
            inner = transform.forward(shapely.get_coordinates(area.geometry.point_on_surface()))
            if shapely.contains_xy(carried, *finite(inner).T).all():  # and not turned inside out
                return carried
    return area_in(area, crs, tolerance)
