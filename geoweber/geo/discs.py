"""All places within a distance of a site, as polygons: on the ground, or in the plane and metric of a measurement."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod

from ..core.arrays import Floats
from .crs import is_on_earth, same_crs, wgs84
from .measurement import Measurement
from .reproject import Canvas, to_degrees
from .shapes import polygonal

_GEOD = Geod(ellps="WGS84")
_POLE_TO_POLE = 20_003_931.5  # metres
_CORNERS = 128  # a multiple of 8, so that those of a square or a diamond are among them
_TOLERANCE = 2e-4  # of the radius


def discs(measurement: Measurement, sites: Floats, radius: float, crs: CRS | None) -> list[Any]:
    """In `crs`, around sites in the measurement's own coordinates. A place at the very radius is inside."""
    turns = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    directions = np.array([np.cos(turns), np.sin(turns)])
    unit = (directions / measurement.metric.lengths(directions)).T * (1 + 3 * _TOLERANCE)
    tolerance = _TOLERANCE * radius
    if measurement.curved:
        shapes = [_on_ground(site, unit, radius) for site in sites]
    else:
        shapes = [shapely.Polygon(site + radius * unit) for site in sites]
        if crs is None or not is_on_earth(crs) or (same_crs(measurement.base, crs) and not crs.is_geographic):
            return [shapely.transform(shape, measurement.base_to_space.inverse) for shape in shapes]
        if not all(map(measurement.pictures, shapes)):
            shapes = list(map(polygonal, shapely.intersection(shapes, measurement.domain(tolerance))))
        to_lonlat = measurement.transform_from(wgs84()).inverse
        shapes = [to_degrees(shapely.segmentize(shape, 5e6), to_lonlat, tolerance) for shape in shapes]
    return Canvas(crs or wgs84()).polygons(shapes, tolerance)


def _on_ground(site: Floats, unit: Floats, radius: float) -> Any:
    """In longitude and latitude."""
    if radius > _POLE_TO_POLE / 2:  # it may hold both poles, so it is drawn as what it leaves of the Earth
        world, rest = shapely.box(-180, -90, 180, 90), _POLE_TO_POLE - radius * (1 + 10 * _TOLERANCE)
        return world if rest <= 0 else polygonal(world.difference(_on_ground(site * [1, -1] + [180, 0], unit, rest)))

    def to_lonlat(offsets: Floats) -> Floats:
        east, north = offsets.T
        x, y = np.tile(site, (len(offsets), 1)).T
        return np.column_stack(_GEOD.fwd(x, y, np.degrees(np.arctan2(east, north)), np.hypot(east, north))[:2])

    return to_degrees(shapely.Polygon(radius * unit), to_lonlat, _TOLERANCE * radius)
