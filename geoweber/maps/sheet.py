"""The flat sheet that a plan is drawn on, chosen so that the plan comes out in one piece."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats
from ..geo.crs import Transform, is_on_earth, metres_per_unit, wgs84
from ..geo.geodesic import geodesics
from ..geo.globe import wrap_longitude
from ..geo.reproject import METRES_PER_DEGREE, Area, Canvas, area_in, area_in_degrees
from ..geo.shapes import Geometries, cut_at_seam, polygonal
from .scene import Scene

_POLAR_DEGREE = 111_690.0  # metres, of latitude near a pole
_WORLDWIDE_GAP = 45.0  # degrees of longitude; a plan with no wider gap gets the familiar map of the world
_SAMPLE = 100_000


@dataclass(frozen=True, eq=False)
class Sheet:
    """Its coordinates depend on the kind.

    - "own": the scene's.
    - "degrees": longitude within 180 degrees of `middle`, so perhaps beyond 180, and latitude.
    - "polar": metres from a pole, true along the meridians.
    """

    kind: Literal["own", "degrees", "polar"]
    crs: CRS | None  # of the scene
    middle: float = 0.0
    pole: float = 0.0  # 1 for the north pole, -1 for the south

    @classmethod
    def for_web(cls, scene: Scene, polar: bool = True) -> Sheet:
        if not is_on_earth(scene.crs):
            return cls("own", scene.crs)
        longitudes, latitudes = _some_places(scene).T
        middle, gap = _middle_and_gap(longitudes)
        pole = float(np.sign(latitudes[np.abs(latitudes).argmax()]))
        lowest, highest = (pole * latitudes).min(), (pole * latitudes).max()
        if polar and ((highest > 84 and lowest > 0) or (lowest > 60 and gap < 150)):
            return cls("polar", scene.crs, middle if gap > 180 else 0.0, pole)
        return cls("degrees", scene.crs, middle if gap > _WORLDWIDE_GAP else 0.0)

    @classmethod
    def for_figure(cls, scene: Scene) -> Sheet:
        """The customers' own CRS, so that other layers can be drawn on the same axes, unless it tears the plan."""
        sheet = cls.for_web(scene)
        if scene.crs is None or not scene.crs.is_projected:
            return sheet
        canvas = Canvas(scene.crs)
        longitudes = _some_places(scene)[:, 0]
        spread = np.ptp(wrap_longitude(longitudes - canvas.middle))
        gap = _middle_and_gap(longitudes)[1]
        return sheet if canvas.is_cut and gap > _WORLDWIDE_GAP and spread > 361 - gap else cls("own", scene.crs)

    @property
    def metres(self) -> float | None:
        """In one unit of y, or None without a CRS."""
        if self.crs is None:
            return None
        return {"own": metres_per_unit(self.crs), "degrees": METRES_PER_DEGREE, "polar": 1.0}[self.kind]

    def ground_metres(self, point: Floats, step: float) -> float | None:
        """In one unit of x, over a short step from this point. A projection's own metres can be far from true."""
        if not is_on_earth(self.crs) or self.kind == "polar":
            return self.metres
        start, end = self.degrees(self.to_scene(point + np.array([[0, 0], [step, 0]])))
        return float(geodesics(start, end[None])[2, 0] / step)

    def aspect(self, y: float) -> float:
        """How much longer a unit of y is than one of x, there."""
        return 1 / max(float(np.cos(np.radians(y))), 0.1) if self.kind == "degrees" else 1.0

    def points(self, xy: Floats) -> Floats:
        """From the scene's coordinates."""
        xy = np.asarray(xy, float).reshape(-1, 2)
        if self.kind == "own" or len(xy) == 0:
            return xy
        with np.errstate(invalid="ignore"):
            return self.from_degrees(self.degrees(xy))

    def degrees(self, xy: Floats) -> Floats:
        """Longitude and latitude, from the scene's coordinates."""
        return Transform.between(self.crs, wgs84()).forward(np.asarray(xy, float))

    def from_degrees(self, lonlat: Floats) -> Floats:
        east = wrap_longitude(lonlat[:, 0] - self.middle)
        if self.kind == "degrees":
            return np.column_stack([east + self.middle, lonlat[:, 1]])
        reach, turn = (90 - self.pole * lonlat[:, 1]) * _POLAR_DEGREE, np.radians(east)
        return np.column_stack([reach * np.sin(turn), -self.pole * reach * np.cos(turn)])

    def to_scene(self, points: Floats) -> Floats:
        if self.kind == "own":
            return points
        x, y = points.T
        if self.kind == "polar":
            x, y = self.middle + np.degrees(np.arctan2(x, -self.pole * y)), 90 - np.hypot(x, y) / _POLAR_DEGREE
            y *= self.pole
        return Transform.between(wgs84(), self.crs).forward(np.column_stack([wrap_longitude(x), y.clip(-90, 90)]))

    def polygon(self, area: Area, span: float) -> Any:
        """True enough for a map that is `span` units of the sheet across."""
        tolerance = 2e-5 * span * (self.metres or 1.0)
        if area.geometry is None or area.geometry.is_empty:
            return shapely.Polygon()
        if self.kind == "own":
            return polygonal(area_in(area, self.crs, tolerance))
        shape = polygonal(area_in_degrees(Area(polygonal(area.geometry), area.crs), tolerance))
        if self.kind == "degrees":
            if max(-shape.bounds[0], shape.bounds[2]) > 179.999999:
                shape = polygonal(shapely.transform(shape, _snapped_to_seam))
            # Edges that are straight in degrees bend in Mercator.
            return shapely.segmentize(cut_at_seam(shape, self.middle), max(span / 50, 0.25))
        shape = polygonal(shape.intersection(shapely.box(-360, -30 * self.pole, 360, 90 * self.pole)))
        shape = polygonal(shapely.transform(shapely.segmentize(shape, 1.0), self.from_degrees))
        hair = 1e-6 * span  # closes the slit along the 180th meridian
        return shape.buffer(hair, join_style="mitre").buffer(-hair, join_style="mitre")

    def polygons(self, geometries: Geometries, span: float) -> Geometries:
        """Of polygons in the scene's CRS."""
        drawn = np.empty(len(geometries), object)
        drawn[:] = [self.polygon(Area(geometry, self.crs), span) for geometry in geometries]
        return drawn

    def polar_graticule(self, reach: float) -> list[tuple[str, Floats]]:
        """Named parallels and meridians, out to this many metres from the pole. Each is labelled at its end."""
        step = round_down(min(reach / _POLAR_DEGREE, 90.0) / 3)
        rings = step * np.arange(1, np.ceil(min(reach / _POLAR_DEGREE, 90.0) / step) + 1)
        turn = self.middle + 15 + np.linspace(0, 360, 181)
        lines = [
            (
                latitude_text(self.pole * (90 - ring)),
                np.column_stack([turn, np.full(len(turn), self.pole * (90 - ring))]),
            )
            for ring in rings
        ]
        for longitude in range(-150, 181, 30):
            ends = np.array([[longitude, self.pole * (90 - ring)] for ring in (0, rings[-1])])
            lines.append((longitude_text(longitude), ends))
        return [(name, self.from_degrees(line)) for name, line in lines]


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(max(step for step in (1, 2, 5) if step * power <= value * (1 + 1e-9)) * power)


def longitude_text(longitude: float) -> str:
    longitude = round((longitude + 180) % 360 - 180, 7)
    return f"{abs(longitude):.10g}°" + ("" if longitude % 180 == 0 else "E" if longitude > 0 else "W")


def latitude_text(latitude: float) -> str:
    latitude = round(latitude, 7)
    return f"{abs(latitude):.10g}°" + ("" if latitude == 0 else "N" if latitude > 0 else "S")


def _some_places(scene: Scene) -> Floats:
    """Longitudes and latitudes of the sites, their suppliers and a sample of their customers."""
    xy = np.asarray(scene.sites, float)
    if (customers := scene.customers) is not None:
        some = slice(None, None, len(customers.xy) // _SAMPLE + 1)
        xy = np.vstack([xy, customers.xy[some][customers.labels[some] >= 0]])
    if scene.supplies is not None:
        xy = np.vstack([xy, scene.supplies.xy])
    lonlat = Transform.between(scene.crs, wgs84()).forward(xy)
    return lonlat[np.isfinite(lonlat).all(axis=1)]


def _middle_and_gap(longitudes: Floats) -> tuple[float, float]:
    """The meridian opposite the widest gap between the longitudes, and the width of that gap."""
    ordered = np.unique(longitudes % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(np.round(ordered[gaps.argmax()] + gaps.max() / 2) % 360 - 180), float(gaps.max())


def _snapped_to_seam(lonlat: Floats) -> Floats:
    """So that the two halves of a polygon that was cut there join again."""
    x = lonlat[:, 0]
    return np.column_stack([np.where(np.abs(np.abs(x) - 180) < 1e-6, np.round(x), x), lonlat[:, 1]])
