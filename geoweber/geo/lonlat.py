"""Any layer in longitude and latitude, with its shapes split at the 180th meridian."""

from __future__ import annotations

import numpy as np
import shapely
from pyproj import CRS

from .crs import Transform, wgs84
from .links import split_at_seam
from .reproject import Canvas, to_degrees
from .shapes import Geometries

_TOLERANCE = 1.0  # metres
_STRAIGHT = 0.02  # degrees; a polygon this small has no edge that bends by the tolerance


def in_lonlat(geometries: Geometries, crs: CRS) -> Geometries:
    to_lonlat = Transform.between(crs, wgs84()).forward
    converted: Geometries = shapely.transform(geometries, to_lonlat)
    west, south, east, north = shapely.bounds(converted).T
    with np.errstate(invalid="ignore"):
        span = np.nan_to_num(np.maximum(east - west, north - south), posinf=0.0)
    kinds = shapely.get_type_id(geometries)
    for row in np.flatnonzero(np.isin(kinds, (3, 6)) & (span > _STRAIGHT)):
        converted[row] = to_degrees(geometries[row], to_lonlat, _TOLERANCE)
    crossing = np.flatnonzero(np.isin(kinds, (1, 5)) & (span > 180))
    if len(crossing):
        parts, owners = shapely.get_parts(converted[crossing], return_index=True)
        owners, parts = owners[~shapely.is_empty(parts)], parts[~shapely.is_empty(parts)]
        path, line = shapely.get_coordinates(parts, return_index=True)
        pieces, part = shapely.get_parts(split_at_seam(path, path.copy(), line, Canvas(wgs84())), return_index=True)
        converted[crossing] = shapely.multilinestrings(pieces, indices=owners[part])
    return converted
