"""Geodesics on WGS 84, between rows of longitude and latitude in degrees.

Long arrays go through Vincenty's inverse formulae (Survey Review 23, 1975), solved by Newton's method on whole
arrays. That is several times as fast as PROJ, and agrees with it within 0.1 mm. PROJ takes short arrays, and the
lines that end near their origin's antipode, where those formulae fail.
"""

from __future__ import annotations

import numpy as np
from pyproj import Geod

from ..core.arrays import Floats, Ints
from ..core.threads import share
from .globe import EQUATOR_RADIUS, FLATTENING, wrap_longitude

_GEOD = Geod(a=EQUATOR_RADIUS, f=FLATTENING)
_POLAR_RADIUS = EQUATOR_RADIUS * (1 - FLATTENING)
_ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)
_CHUNK = 12_000  # the temporaries of this many lines stay in the cache
_FEW = 300
_LAST_STEP = 2e-6  # of the line's arc; a step below this is applied to first order, which errs by its square
_LONGEST_ARC = 2.6


def geodesics(origins: Floats, points: Floats, as_for: int | None = None, labels: Ints | None = None) -> Floats:
    """From one origin, or from one for each point. Rows: the sine and cosine of the azimuth, and the metres.

    The method, and so the last digits, depend on the number of points. `as_for` gives those of another number.
    With `labels`, each point has the origin at that position, which spares working on an origin more than once.
    """
    result = np.empty((3, len(points)))
    origins = origins.reshape(-1, 2)

    def fill(first: int, end: int) -> None:
        for start in range(first * _CHUNK, end * _CHUNK, _CHUNK):
            rows = slice(start, start + _CHUNK)
            if labels is None:
                own = origins if len(origins) == 1 else origins[rows]
                known = None
            else:
                own, known = origins.take(labels[rows], axis=0), [part.take(labels[rows]) for part in reduced]
            result[:, rows] = _by_proj(own, points[rows]) if few else _by_vincenty(own, points[rows], known)

    few = (as_for or len(points)) < _FEW
    reduced = () if labels is None else _reduced(origins[:, 1])
    share(fill, -(-len(points) // _CHUNK), len(points) // (2 * _CHUNK))
    return result


def travel(origin: Floats, east_north: Floats) -> Floats:
    """The end of the geodesic that sets out along this vector, in metres."""
    east, north = east_north.tolist()
    if east == north == 0:
        return origin.copy()
    longitude, latitude = origin.tolist()
    return np.array(_GEOD.fwd(longitude, latitude, np.degrees(np.arctan2(east, north)), np.hypot(east, north))[:2])


def _by_proj(origins: Floats, points: Floats) -> Floats:
    columns = [*np.broadcast_to(origins, points.shape).T, *points.T]
    # pyproj takes an array of one for a scalar, which NumPy deprecates.
    azimuths, _, metres = _GEOD.inv(*(column.tolist() if len(column) == 1 else column for column in columns))
    return np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths)), metres])


def _by_vincenty(origins: Floats, points: Floats, reduced: list[Floats] | None) -> Floats:
    latitudes = [*(reduced or _reduced(origins[:, 1])), *_reduced(points[:, 1])]
    apart = np.radians(wrap_longitude(points[:, 0] - origins[:, 0]))
    # On Bessel's auxiliary sphere the longitudes are further apart. This is by how much, for a short line.
    turn = apart / np.sqrt(1 - _ECCENTRICITY_SQUARED * latitudes[1] * latitudes[3])
    result, step, arc = _newton_step(latitudes, apart, turn)
    again = np.flatnonzero(np.abs(step) > _LAST_STEP * arc)
    if len(again):
        ends = [values if len(values) == 1 else values[again] for values in latitudes]
        result[:, again], step[again], _ = _newton_step(ends, apart[again], turn[again] + step[again])
    result[2, (apart == 0) & (points[:, 1] == origins[:, 1])] = 0.0
    hard = np.flatnonzero((arc > _LONGEST_ARC) | (np.abs(step) > _LAST_STEP * arc))
    if len(hard):
        result[:, hard] = _by_proj(origins if len(origins) == 1 else origins[hard], points[hard])
    return result


def _reduced(latitude: Floats) -> tuple[Floats, Floats]:
    """The sine and cosine of the latitude on the auxiliary sphere."""
    tangent = (1 - FLATTENING) * np.tan(np.radians(latitude))
    cosine = 1 / np.sqrt(1 + tangent * tangent)
    return tangent * cosine, cosine


def _newton_step(latitudes: list[Floats], apart: Floats, turn: Floats) -> tuple[Floats, Floats, Floats]:
    """The result, the step that corrects `turn`, and the arc. The result has that step applied to first order."""
    sin_1, cos_1, sin_2, cos_2 = latitudes
    sines, cosines, mixed = sin_1 * sin_2, cos_1 * cos_2, sin_1 * cos_2
    half = np.tan(turn / 2)
    sin_turn = 2 * half / (1 + half * half)
    versine = half * sin_turn
    cos_turn = 1 - versine
    east, north = cos_2 * sin_turn, cos_1 * sin_2 - mixed + mixed * versine
    sin_arc, cos_arc = np.sqrt(east * east + north * north) + 1e-150, sines + cosines * cos_turn  # (14), (15)
    arc = np.arctan2(sin_arc, cos_arc)
    sin_alpha = cos_1 * east / sin_arc  # (17): the azimuth at the equator
    sin2_alpha = sin_alpha * sin_alpha
    cos2_alpha = np.maximum(1 - sin2_alpha, 1e-150)
    cos_mid = (cos_arc - 2 * sines / cos2_alpha).clip(-1, 1)  # (18)
    mid_squared = cos_mid * cos_mid
    second = cos_arc * (2 * mid_squared - 1)

    c = cos2_alpha * (FLATTENING / 4 * (1 + FLATTENING) - 3 / 16 * FLATTENING**2 * cos2_alpha)  # (10)
    missed = apart - turn + (1 - c) * FLATTENING * sin_alpha * (arc + c * sin_arc * (cos_mid + c * second))  # (11)
    slope = sin2_alpha + arc / sin_arc * (cosines * cos_turn - sin2_alpha * cos_arc)
    step = missed / (1 - np.minimum(FLATTENING * slope, 0.5))

    u2 = cos2_alpha * (_ECCENTRICITY_SQUARED / (1 - _ECCENTRICITY_SQUARED))
    a = 1 + u2 * (1 / 4 + u2 * (-3 / 64 + u2 * (5 / 256 - 175 / 16384 * u2)))  # (3)
    b = u2 * (1 / 4 + u2 * (-1 / 8 + u2 * (37 / 512 - 47 / 1024 * u2)))  # (4)
    third = b / 6 * cos_mid * (4 * sin_arc * sin_arc - 3) * (4 * mid_squared - 3)
    result = np.empty((3, len(arc)))
    result[2] = _POLAR_RADIUS * a * (arc - b * sin_arc * (cos_mid + b / 4 * (second - third)))  # (6), (19)
    result[2] += EQUATOR_RADIUS * sin_alpha * missed  # by Clairaut's relation
    result[0], result[1] = east + step * cos_2 * cos_turn, north + step * sin_1 * east
    result[:2] /= np.sqrt(result[0] ** 2 + result[1] ** 2) + 1e-150
    return result, step, arc
