"""Moving rows of coordinates between coordinate systems."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from ..core.arrays import Floats
from ..errors import InputError
from .globe import EQUATOR_RADIUS

Mapping = Callable[[Floats], Floats]


def wgs84() -> CRS:
    # Made on each call: a pyproj object that outlives the thread that made it can crash QGIS.
    return CRS.from_epsg(4326)


def parse_crs(value: Any, name: str = "crs") -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(f"{name}={value!r} is not a coordinate system. Give one such as 'EPSG:25832'.") from None


def is_on_earth(crs: CRS | None) -> bool:
    """False for no CRS, and for a local grid such as a factory's."""
    return crs is not None and (crs.is_geographic or crs.is_projected)


def in_degrees(crs: CRS | None) -> bool:
    return crs is not None and crs.is_geographic and abs(crs.axis_info[0].unit_conversion_factor - np.pi / 180) < 1e-9


def metres_per_unit(crs: CRS | None) -> float:
    """Exact for a plane; along the equator for longitude and latitude."""
    if crs is None:
        return 1.0
    return float(crs.axis_info[0].unit_conversion_factor) * (EQUATOR_RADIUS if crs.is_geographic else 1.0)


def same_crs(first: CRS | None, second: CRS | None) -> bool:
    if first is None or second is None:
        return first is second
    return first is second or bool(first.equals(second, ignore_axis_order=True))


def unchanged(points: Floats) -> Floats:
    return points


@dataclass(frozen=True)
class Transform:
    """There and back. A point that a system cannot show comes out infinite."""

    forward: Mapping = unchanged
    inverse: Mapping = unchanged

    @classmethod
    def between(cls, source: CRS | None, target: CRS | None) -> Transform:
        if source is None or target is None or same_crs(source, target):
            return cls()
        try:
            transformer = Transformer.from_crs(source, target, always_xy=True)
        except ProjError:
            raise InputError(f"Coordinates in '{source.name}' cannot be converted to '{target.name}'.") from None

        def convert(points: Floats, direction: str) -> Floats:
            # pyproj takes an array of one for a scalar, which NumPy deprecates.
            x, y = points.T.tolist() if len(points) == 1 else points.T
            return np.array(transformer.transform(x, y, direction=direction)).T

        return cls(lambda points: convert(points, "FORWARD"), lambda points: convert(points, "INVERSE"))

    @classmethod
    def scaling(cls, factor: float) -> Transform:
        return cls() if factor == 1 else cls(lambda points: points * factor, lambda points: points / factor)

    def then(self, onward: Transform) -> Transform:
        return Transform(
            lambda points: onward.forward(self.forward(points)), lambda points: self.inverse(onward.inverse(points))
        )
