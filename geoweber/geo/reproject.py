"""Carry polygons from one coordinate system to another, whole: with bent edges, across seams and over poles."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Bools, Floats, lengths
from ..errors import warn
from .crs import Mapping, Transform, in_degrees, metres_per_unit, same_crs, wgs84
from .globe import EQUATOR_RADIUS, to_sphere, wrap_longitude
from .shapes import Geometries, bend, cut_at_seam, ends_and_middles, polygonal, refine, refine_paths

METRES_PER_DEGREE = EQUATOR_RADIUS * np.pi / 180
_TURN = np.array([360.0, 0.0])
_BESIDE_POLE = 90 - 1e-5  # degrees of latitude: a metre away
_LONGEST_EDGE = 5.0  # degrees; a longer one could bend in an S, which its middle does not show


@dataclass(frozen=True, eq=False)
class Area:
    """A valid polygon or multipolygon. Its edges are straight in its own CRS."""

    geometry: Any
    crs: CRS | None


def _by_rings(geometry: Any, convert: Callable[[Floats], Any]) -> Any:
    """Rebuild a polygon from its rings, each converted to the area that it encloses."""
    parts = []
    for polygon in shapely.get_parts(geometry):
        if not polygon.is_empty:
            shell, *holes = (convert(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon))
            parts.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    return polygonal(parts[0] if len(parts) == 1 else shapely.union_all(parts))


def _enclosed(ring: Floats) -> Any:
    ring = ring[np.isfinite(ring).all(axis=1)]
    return polygonal(shapely.Polygon(ring)) if len(ring) >= 4 else shapely.Polygon()


def strays_in_degrees(start: Floats, middle: Floats, end: Floats, tolerance: Floats | float) -> Bools:
    """Whether a line drawn straight in longitude and latitude misses its true middle by more than these metres."""
    with np.errstate(invalid="ignore"):
        start, end = (other - _TURN * np.round((other - middle) / 360) for other in (start, end))
        squeeze = np.column_stack([np.cos(np.radians(middle[:, 1])), np.ones(len(middle))])
        off = bend(start * squeeze, middle * squeeze, end * squeeze) * METRES_PER_DEGREE > tolerance
        span = np.abs(end - start).max(axis=1)
        if (long := np.isfinite(span) & (span > _LONGEST_EDGE)).any():
            # Not so beside a pole. The ends alone don't tell: across a world map they are the same place.
            apart = sum(lengths(to_sphere(other) - to_sphere(middle)) for other in (start, end))
            long &= apart * EQUATOR_RADIUS > tolerance
    needed: Bools = off | long
    return needed


def to_degrees(geometry: Any, to_lonlat: Mapping, tolerance: float) -> Any:
    """A plane's polygon in longitude and latitude, true within `tolerance` metres."""

    def needs_split(start: Floats, end: Floats) -> Bools:
        return strays_in_degrees(*ends_and_middles(to_lonlat, start, end), tolerance)

    def convert(ring: Floats) -> Any:
        ring = to_lonlat(refine(ring, needs_split))
        ring = ring[np.isfinite(ring).all(axis=1)]
        if len(ring) < 4:
            return shapely.Polygon()
        ring[1:, 0] -= 360 * np.cumsum(np.round(np.diff(ring[:, 0]) / 360))
        if abs(ring[-1, 0] - ring[0, 0]) > 180:  # it goes round a pole
            pole = np.copysign(90.0, ring[:, 1].mean())
            turn = ring[-1] - ring[0]
            laps = np.vstack([ring[:-1] + lap * turn for lap in range(-2, 3)])
            cap = _enclosed(np.vstack([laps, [laps[-1, 0], pole], [laps[0, 0], pole]]))
            return polygonal(cap.intersection(shapely.box(-180, -90, 180, 90)))
        return cut_at_seam(_enclosed(ring), 0.0)

    return _by_rings(geometry, convert)


class Canvas:
    """A CRS to draw in, from longitude and latitude on WGS 84."""

    def __init__(self, crs: CRS) -> None:
        self.crs = crs
        self.transform = Transform.between(wgs84(), crs)

    @cached_property
    def middle(self) -> float:
        """The central meridian. If the map is cut open anywhere, it is opposite this."""
        return self._parameter("Longitude of")

    def _parameter(self, name: str) -> float:
        plane = self.crs.sub_crs_list[0] if self.crs.is_compound else self.crs
        plane = plane.source_crs if plane.is_bound and plane.source_crs else plane
        conversion = plane.coordinate_operation if plane.is_projected else None
        for parameter in conversion.params if conversion else []:
            if parameter.name.startswith(name):
                return round(float(np.degrees(float(parameter.value) * parameter.unit_conversion_factor)), 9)
        return 0.0

    @cached_property
    def is_cut(self) -> bool:
        sides = self.transform.forward(np.array([[self.middle + side * 179.99, 20.0] for side in (-1, 1)]))
        return bool(np.isfinite(sides).all() and lengths(sides[0] - sides[1]) * metres_per_unit(self.crs) > 1e6)

    def points(self, points: Floats) -> Floats:
        """Longitudes must be within 180 degrees of `middle`. Those at the seam keep their side."""
        if in_degrees(self.crs):
            drawn = self.transform.forward(points)  # a change of datum can carry a point over the seam
            return np.array(drawn + _TURN * np.round((points - drawn) / 360))
        x = points[:, 0] - self.middle
        x = x.clip(-180 + 1e-9, 180 - 1e-9) if self.is_cut else np.where(x >= 180, -180, x)
        return self.transform.forward(np.column_stack([x + self.middle, points[:, 1]]))

    def polygon(self, geometry: Any, tolerance: float) -> Any:
        return self.polygons([geometry], tolerance)[0]

    def polygons(self, geometries: list[Any], tolerance: float, keep: Floats | None = None) -> list[Any]:
        """True within `tolerance` metres.

        Parts that the CRS cannot show, such as Mercator's poles, are cut off, alike for all of the geometries.
        There is a warning if that cannot spare the points in `keep`.
        """
        if same_crs(self.crs, wgs84()) or shapely.is_empty(geometries).all():
            return geometries
        geometries = [cut_at_seam(geometry, self.middle) for geometry in geometries]
        whole = shapely.box(*shapely.total_bounds(geometries))
        x, y = (np.empty((0, 2)) if keep is None else keep).T
        window = self._window(whole, min(1.0, (90 - np.abs(y).max(initial=0)) / 2))
        if not window.equals(whole):
            if not shapely.intersects_xy(window, wrap_longitude(x - self.middle) + self.middle, y).all():
                warn(
                    f"Some customers lie too far out for {self.crs.name} to show the land around them, so they are in "
                    "no territory. Convert the customers to EPSG:4326."
                )
            geometries = [polygonal(geometry.intersection(window)) for geometry in geometries]
        rings = iter(self._enclosed(shapely.get_rings(shapely.get_parts(geometries)), tolerance))
        return [geometry if geometry.is_empty else self._drawn(geometry, rings) for geometry in geometries]

    def _enclosed(self, rings: Geometries, tolerance: float) -> list[Any]:
        """The area within each ring. All are converted at once, as thousands of small calls would take long."""
        unit = metres_per_unit(self.crs)

        def needs_split(start: Floats, end: Floats) -> Bools:
            start, end = start[:, :2], end[:, :2]
            too_long: Bools = np.abs(end - start).max(axis=1) > _LONGEST_EDGE
            return too_long | (bend(*ends_and_middles(self.points, start, end)) * unit > tolerance)

        points = refine_paths(np.column_stack(shapely.get_coordinates(rings, return_index=True)), needs_split)
        starts = np.searchsorted(points[:, 2], np.arange(1, len(rings)))
        return list(map(_enclosed, np.split(self.points(points[:, :2]), starts))) if len(rings) else []

    def _drawn(self, geometry: Any, rings: Iterator[Any]) -> Any:
        """`rings` gives the converted area within each of its rings, in their order."""
        is_simple = shapely.get_type_id(geometry) == 3 and not shapely.get_num_interior_rings(geometry)
        drawn = next(rings) if is_simple else _by_rings(geometry, lambda _: next(rings))
        if not self.is_cut and geometry.bounds[2] - geometry.bounds[0] >= 360 - 1e-6:
            # The two sides of the seam meet here. Close the hairline that rounding leaves between them.
            hair = 1e-5 / metres_per_unit(self.crs)
            drawn = polygonal(drawn.buffer(hair, join_style="mitre").buffer(-hair, join_style="mitre"))
        return drawn

    def _window(self, wanted: Any, least_margin: float) -> Any:
        """Give up ever more of the poles, then of the far side, until all that is left survives a round trip."""
        west, south, east, north = wanted.bounds
        windows = (
            (
                max(west, self.middle - reach),
                max(south, low - 90),
                min(east, self.middle + reach),
                min(north, 90 - high),
            )
            for margin in (0.0, least_margin, 5.0, 20.0, 45.0, 80.0)
            for reach in ((180.0, 75.0, 60.0) if margin >= 5 else (180.0,))
            for low, high in ((margin, 0.0), (0.0, margin), (margin, margin))
        )
        shown = (box for box in windows if box[0] < box[2] and box[1] < box[3] and self._shows(*box))
        return shapely.box(*next(shown, wanted.bounds)).difference(self._rim)

    @cached_property
    def _rim(self) -> Any:
        """The surroundings of the point that an azimuthal map spreads around its whole edge, if it has one."""
        y = -self._parameter("Latitude of")
        sides = self.transform.forward(np.array([[self.middle + 180, y - 1], [self.middle + 180, y + 1]]))
        if (
            abs(y) > 88
            or not np.isfinite(sides).all()
            or lengths(sides[0] - sides[1]) * metres_per_unit(self.crs) < 1e7
        ):
            return shapely.Polygon()
        return shapely.union_all(
            [shapely.box(x - 2, y - 2, x + 2, y + 2) for x in (self.middle - 180, self.middle + 180)]
        )

    def _shows(self, west: float, south: float, east: float, north: float) -> bool:
        grid = np.stack(np.meshgrid(np.linspace(west, east, 9), np.linspace(south, north, 9)), axis=-1).reshape(-1, 2)
        drawn = self.points(grid)
        if not (np.abs(drawn) * metres_per_unit(self.crs) < 2e8).all():
            return False
        # From PROJ 9.7 on, the way back from a pole itself can be NaN, though the map shows it well.
        grid[:, 1] = grid[:, 1].clip(-_BESIDE_POLE, _BESIDE_POLE)
        back = self.transform.inverse(self.points(grid))
        return bool(np.isfinite(back).all() and lengths(to_sphere(back) - to_sphere(grid)).max() < 1e-3)


def area_in_degrees(area: Area, tolerance: float) -> Any:
    if same_crs(area.crs, wgs84()):
        return area.geometry
    return to_degrees(area.geometry, Transform.between(area.crs, wgs84()).forward, tolerance)


def area_in(area: Area, crs: CRS | None, tolerance: float) -> Any:
    """The area's geometry in another CRS, true within `tolerance` metres."""
    if crs is None or same_crs(area.crs, crs):
        return area.geometry
    return Canvas(crs).polygon(area_in_degrees(area, tolerance / 2), tolerance / 2)
