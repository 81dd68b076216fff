"""Allowed land less excluded land, as one outline in one CRS."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Bools, Floats, lengths
from ..errors import InfeasibleError
from .crs import Route, in_degrees, is_on_earth, metres_per_unit, same_crs
from .layers import Area
from .reproject import area_in
from .shapes import bend, edges_of, polygonal

_LONGEST_EDGE = 50_000.0  # metres; short enough to bend like a parabola in any other picture of the Earth
_FAR = 1e300


@dataclass(frozen=True, eq=False)
class Zoning:
    """The user's polygons, and what is left of them, in the CRS of the allowed ones if there are any."""

    allowed: Area | None
    excluded: Area | None
    outline: Area  # with no allowed polygons, the land is what lies outside this
    tolerance: float  # metres that are negligible beside the distances to customers
    error: float = 0.0  # metres by which the outline may be off

    @classmethod
    def of(cls, allowed: Area | None, excluded: Area | None, tolerance: float) -> Zoning | None:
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
        edges = edges_of(_in_short_edges(self.outline))
        if self.allowed is None and in_degrees(self.outline.crs):
            # Where an excluded polygon is only cut by the edge of the map, there is no land beside it.
            x, y = edges.mean(axis=1).T
            continues = (np.abs(x) >= 180) & shapely.intersects_xy(self.outline.geometry, -180 * np.sign(x), y)
            edges = edges[~(continues | (np.abs(y) >= 90))]
        return edges

    @cached_property
    def solid(self) -> Zoning:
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

    def __init__(self, zoning: Zoning, crs: CRS | None) -> None:
        self._tests = [
            (area.geometry, Route.between(crs, area.crs), inside)
            for area, inside in ((zoning.allowed, True), (zoning.excluded, False))
            if area is not None
        ]

    def __call__(self, xy: Floats) -> Bools:
        permitted: Bools = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
        for geometry, route, inside in self._tests:
            x, y = finite(route.forward(xy)).T
            permitted &= shapely.intersects_xy(geometry, x, y) if inside else ~shapely.contains_xy(geometry, x, y)
        return permitted


def finite(points: Floats) -> Floats:
    """With the points that a CRS cannot show put far from every polygon."""
    return np.where(np.isfinite(points), points, _FAR)


def _in_short_edges(area: Area) -> Any:
    if not is_on_earth(area.crs):
        return area.geometry
    return shapely.segmentize(area.geometry, _LONGEST_EDGE / metres_per_unit(area.crs))


def _near(excluded: Area, allowed: Area) -> Area:
    """Of a layer that may span the globe, the part that a local CRS has to show."""
    if not in_degrees(excluded.crs):
        return excluded
    corners = Route.between(allowed.crs, excluded.crs).forward(shapely.get_coordinates(_in_short_edges(allowed)))
    (west, south), (east, north) = finite(corners).min(axis=0) - 1, finite(corners).max(axis=0) + 1
    if east - west > 180:  # the land may hold a pole, or cross the 180th meridian
        return excluded
    return Area(polygonal(excluded.geometry.intersection(shapely.box(west, south, east, north))), excluded.crs)


def _carried(area: Area, crs: CRS | None, tolerance: float) -> Any:
    """As `area_in`, but all rings at once where no seam or pole is near: there may be thousands."""
    if area.geometry.is_empty:
        return area.geometry
    route, allowance = Route.between(area.crs, crs), tolerance / metres_per_unit(crs)
    geometry = _in_short_edges(area)
    for _ in range(3):
        edges = edges_of(geometry)
        start, middle, end = (route.forward(points) for points in (edges[:, 0], edges.mean(axis=1), edges[:, 1]))
        if not np.isfinite([start, middle, end]).all():
            break
        if (lengths((2 * middle - start - end).T) > 0.1 * lengths((end - start).T) + allowance).any():
            break
        excess = bend(start, middle, end) / allowance
        if excess.max() <= 1:
            carried = polygonal(shapely.transform(geometry, route.forward))
            inner = route.forward(shapely.get_coordinates(geometry.point_on_surface()))
            if shapely.contains_xy(carried, *finite(inner).T).all():  # and not turned inside out
                return carried
            break
        longest = (lengths((edges[:, 1] - edges[:, 0]).T)[excess > 1] / np.sqrt(excess[excess > 1])).min()
        if geometry.length / longest > 20 * len(edges) + 100_000:
            break
        geometry = shapely.segmentize(geometry, 0.9 * longest)
    return area_in(area, crs, tolerance)
