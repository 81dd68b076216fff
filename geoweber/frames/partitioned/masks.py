"""The checks of `geo` that give a mask of rows, where those warn or raise."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from ...core.arrays import Bools, Floats
from ...errors import InputError
from ...geo.crs import in_degrees
from ...geo.demand import numbers, warn_of_failed_geocoding
from ...geo.layers import Layer, _centroids


def raw_locations(layer: Layer) -> tuple[Floats, Bools | None]:
    shapes, shaped = layer.geometries, None
    if (others := shapely.get_type_id(shapes) > 0).any():
        single = (shapely.get_type_id(shapes) == 4) & (shapely.get_num_geometries(shapes) == 1)
        shapes, shaped = shapes.copy(), others & ~single & ~shapely.is_empty(shapes)
        shapes[others] = _centroids(shapes[others], in_degrees(layer.crs))
    xy, found = np.full((len(shapes), 2), np.nan, order="F"), shapely.get_coordinates(shapes)
    xy[slice(None) if len(found) == len(xy) else shapely.get_num_coordinates(shapes) > 0] = found
    return xy, shaped


def parsed_numbers(values: NDArray[Any], name: str) -> tuple[Floats, Bools]:
    try:
        return numbers(values, name, None), np.zeros(len(values), bool)
    except InputError:
        if values.dtype.kind not in "OUS":
            raise
        if len(values) == 1:
            return np.full(1, np.nan), np.ones(1, bool)
    halves = [parsed_numbers(half, name) for half in np.array_split(values, 2)]
    return np.hstack([half[0] for half in halves]), np.hstack([half[1] for half in halves])


def zero_is_stray(xy: Floats, crs: CRS | None) -> bool:
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_of_failed_geocoding(xy, crs, None)
    return bool(caught)
