"""Where a point is, as a person would say it: "12 km NE of Kassel"."""

from __future__ import annotations

from functools import cache

import numpy as np
from pyproj import CRS, Geod

from ...core.arrays import Floats, Ints
from ...errors import InputError
from ...units import unit_named
from ..crs import Transform, is_on_earth, wgs84
from ..globe import EQUATOR_RADIUS, to_sphere
from .towns import towns

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_FEW = 200  # points, which are compared with every town in less time than it takes to build a tree


@cache
def _size_classes() -> list[tuple[float, Ints, Floats]]:
    """Towns within a factor of two count as equally well known, so only the nearest of each class can win."""
    points, doublings = to_sphere(towns().lonlat).T, np.floor(np.log2(towns().population))
    classes = ((2.0**size, np.flatnonzero(doublings == size)) for size in np.unique(doublings))
    return [(population, members, points[members]) for population, members in classes]


def _nearest(points: Floats, among: Floats) -> Ints:
    if len(points) <= _FEW:
        return np.asarray(np.argmax(points @ among.T, axis=1))
    from scipy.spatial import KDTree

    return np.asarray(KDTree(among).query(points)[1])


def _remoteness(km: Floats, population: float) -> Floats:
    """How poorly a town says where a point is.

    A city of 200,000 at 12 km beats a suburb of 6,000 at 2 km. But a town beats a metropolis that is an hour away.
    """
    return np.asarray(np.log(km + 4) + km / 100 - np.log(population) / 3)


def landmarks(lonlat: Floats) -> Ints:
    """For each point, the town to describe it by, as a position in `towns()`."""
    points = to_sphere(lonlat).T
    best, least = np.zeros(len(points), np.intp), np.full(len(points), np.inf)
    for population, members, places in _size_classes():
        nearest = _nearest(points, places)
        remoteness = _remoteness(np.linalg.norm(points - places[nearest], axis=1) * EQUATOR_RADIUS / 1000, population)
        best, least = np.where(remoteness < least, members[nearest], best), np.minimum(remoteness, least)
    return best


def whereabouts(xy: Floats, crs: CRS | None, units: str = "km") -> list[str | None]:
    """None for a point that is not on the Earth. One in the middle of a town gets only its name."""
    lonlat = _on_earth(xy, crs)
    rows = np.flatnonzero(np.isfinite(lonlat[:, 0]) & (np.abs(lonlat[:, 1]) <= 90))
    texts: list[str | None] = [None] * len(xy)
    if not len(rows):
        return texts
    chosen, names, unit = landmarks(lonlat[rows]), towns().names, float(unit_named(units, "units").size)
    bearings, _, metres = Geod(ellps="WGS84").inv(*towns().lonlat[chosen].T.tolist(), *lonlat[rows].T.tolist())
    for row, town, bearing, distance in zip(rows, chosen, bearings, metres, strict=True):
        offset = f"{distance / unit:,.0f} {units} {_COMPASS[round(bearing / 45) % 8]} of " if distance >= 1000 else ""
        texts[row] = offset + names[town]
    return texts


def _on_earth(xy: Floats, crs: CRS | None) -> Floats:
    try:
        return Transform.between(crs, wgs84()).forward(xy) if is_on_earth(crs) else np.full_like(xy, np.nan)
    except InputError:  # another planet's CRS
        return np.full_like(xy, np.nan)
