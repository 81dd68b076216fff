"""Allowed land less excluded land, as the core's `Land`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Bools, Floats
from ..core.land import Land
from ..core.space import Space
from ..errors import InfeasibleError
from .crs import Route, in_degrees, is_on_earth, metres_per_unit
from .layers import Area
from .reproject import area_in
from .shapes import edges_of, polygonal
from .surface import Surface

_LONGEST_EDGE = 50_000.0  # metres; short enough to bend like a parabola in any other picture of the Earth
_COMPASS = np.column_stack([np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)])


@dataclass(frozen=True, eq=False)
class Zoning:
    """The user's polygons, and what is left of them, in the CRS of the allowed ones if there are any."""

    allowed: Area | None
    excluded: Area | None
    outline: Area  # with no allowed polygons, the land is what lies outside this
    edges: Floats
    error: float  # metres by which the outline may be off, after a change of CRS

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
            removed = area_in(excluded, allowed.crs, tolerance)
            error = 0.0 if removed is excluded.geometry else tolerance
            outline = Area(polygonal(allowed.geometry.difference(removed)), allowed.crs)
            if outline.geometry.area <= error / metres_per_unit(allowed.crs) * outline.geometry.length:
                counts = [shapely.get_num_geometries(area.geometry) for area in (allowed, excluded)]
                raise InfeasibleError(
                    f"No land is left for a site: the excluded polygons ({counts[1]:,}) cover 100 % of the "
                    f"allowed ones ({counts[0]:,})."
                )
        geometry = outline.geometry
        if is_on_earth(outline.crs):
            geometry = shapely.segmentize(geometry, _LONGEST_EDGE / metres_per_unit(outline.crs))
        edges = edges_of(geometry)
        if allowed is None and in_degrees(outline.crs):
            edges = _without_seams(edges, geometry)
        if len(edges) == 0:
            raise InfeasibleError("No land is left for a site: the excluded polygons cover 100 % of the globe.")
        for area in (outline, allowed, excluded):
            shapely.prepare(area.geometry if area else None)
        return cls(allowed, excluded, outline, edges, error)

    def permits(self, xy: Floats, crs: CRS | None) -> Bools:
        """The test that a user would make: each polygon in its own CRS. Outlines themselves are permitted."""
        return _Permit(self, crs)(xy)


def _without_seams(edges: Floats, excluded: Any) -> Floats:
    """Where an excluded polygon is only cut by the edge of the map, there is no land beside it."""
    x, y = edges.mean(axis=1).T
    return edges[~((np.abs(y) >= 90) | ((np.abs(x) >= 180) & shapely.intersects_xy(excluded, -x, y)))]


class _Permit:
    def __init__(self, zoning: Zoning, crs: CRS | None) -> None:
        self._tests = [
            (area.geometry, Route.between(crs, area.crs), inside)
            for area, inside in ((zoning.allowed, True), (zoning.excluded, False))
            if area is not None
        ]

    def __call__(self, xy: Floats) -> Bools:
        permitted: Bools = np.isfinite(xy).all(axis=1)
        for geometry, route, inside in self._tests:
            x, y = _finite(route.forward(xy)).T
            permitted &= shapely.intersects_xy(geometry, x, y) if inside else ~shapely.contains_xy(geometry, x, y)
        return permitted


def _finite(points: Floats) -> Floats:
    return np.nan_to_num(points, nan=1e300, posinf=1e300, neginf=1e300)


class AllowedLand(Land):
    def __init__(self, zoning: Zoning, surface: Surface, space: Space, crs: CRS | None, extent: float) -> None:
        """`crs` is the one that sites are returned in, and `extent` the rough size of the problem."""
        self._zoning = zoning
        self._own, self._returned = surface.route_from(zoning.outline.crs), surface.route_from(crs)
        self._permit = _Permit(zoning, crs)
        # Room for rounding, as when a site is written to a text file and read again.
        self._margin = max(1e-7 if is_on_earth(crs) else 0.0, 1e-12 * extent)
        shown = np.isfinite(self._own.forward(zoning.edges.reshape(-1, 2))).reshape(-1, 4).all(axis=1)
        if not shown.any():
            raise InfeasibleError("No land is left for a site: the polygons lie outside the plane that crs= names.")
        super().__init__(space, zoning.edges[shown])

    def to_space(self, points: Floats) -> Floats:
        return self._own.forward(points)

    def covers(self, sites: Floats) -> Bools:
        x, y = _finite(self._own.inverse(sites)).T
        inside: Bools = shapely.contains_xy(self._zoning.outline.geometry, x, y)
        return inside if self._zoning.allowed is not None else ~inside

    def settle(self, site: Floats) -> Floats:
        unit = metres_per_unit(self._zoning.outline.crs)
        own = self._own.inverse(site[None])[0]
        margin = max(self._margin / unit, 8 * float(np.spacing(np.abs(own).max())))
        if self._is_clear(site[None], own[None], margin)[0]:
            return site
        for step in margin * 2.0 ** np.arange(1, 44):
            places = own + step * _COMPASS
            if step > 1000 * margin:  # the land may be a spike that passes between the directions
                places = np.vstack([places, self._inner_point(own, step)])
            sites = self.to_space(places)
            if (clear := self._is_clear(sites, places, margin)).any():
                middle_of_arc = (places[clear] - own) @ (places[clear] - own).mean(axis=0)
                settled: Floats = sites[clear][middle_of_arc.argmax()]
                return settled
        raise InfeasibleError("No land is left for a site: what remains is too thin to hold a point.")

    def _is_clear(self, sites: Floats, own: Floats, margin: float) -> Bools:
        around = self.to_space((own[:, None] + margin * _COMPASS[::8]).reshape(-1, 2))
        permitted = self._permit(self._returned.inverse(_finite(np.vstack([sites, around]))))
        clear: Bools = permitted[: len(sites)] & permitted[len(sites) :].reshape(-1, 4).all(axis=1)
        return clear

    def _inner_point(self, own: Floats, reach: float) -> Floats:
        box, outline = shapely.box(*(own - reach), *(own + reach)), self._zoning.outline.geometry
        near = polygonal(box.difference(outline) if self._zoning.allowed is None else box.intersection(outline))
        point: Floats = shapely.get_coordinates(near.point_on_surface())
        return point
