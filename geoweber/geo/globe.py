"""WGS 84, its conformal sphere, and the working plane.

The conformal sphere keeps the ellipsoid's angles, and its scale varies by only 0.3 % from equator to pole. Points are
rows of longitude and latitude in degrees. Unit vectors have their axes first, shape (3, n).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ..core.arrays import Floats, lengths
from ..core.threads import share

EQUATOR_RADIUS = 6_378_137.0
FLATTENING = 1 / 298.257223563
_ECCENTRICITY = (FLATTENING * (2 - FLATTENING)) ** 0.5
_CHUNK = 16_384

# The conformal sphere shifts isometric latitude by e artanh(e sin(latitude)). That is so small that a short series in
# the sine gives its sinh to the last digit, at a third of the cost of the three functions.
_SHIFT = Polynomial([0 if n % 2 == 0 else _ECCENTRICITY ** (n + 1) / n for n in range(16)])
_SINH_OF_SHIFT = (_SHIFT + _SHIFT**3 / 6 + _SHIFT**5 / 120 + _SHIFT**7 / 5040).coef[1:16:2].astype(float)


def wrap_longitude(longitude: Floats) -> Floats:
    """Into -180 to 180. Values that are there already stay exactly as they are."""
    return np.where(np.abs(longitude) > 180, longitude - 360 * np.round(longitude / 360), longitude)


def to_sphere(points: Floats, meridian: float = 0.0) -> Floats:
    """Unit vectors, with the first axis through `meridian`."""
    vectors = np.empty((3, len(points)))

    def fill(first: int, end: int) -> None:
        for start in range(first * _CHUNK, end * _CHUNK, _CHUNK):
            rows = slice(start, start + _CHUNK)
            (east, ahead), (sine, cosine) = _sine_cosine(points[rows, 0] - meridian), _sine_cosine(points[rows, 1])
            sinh = sine * _series(sine * sine, _SINH_OF_SHIFT)
            cosh = np.sqrt(1 + sinh * sinh)
            divisor = cosh - sine * sinh
            across = cosine / divisor
            vectors[0, rows], vectors[1, rows] = across * ahead, across * east
            vectors[2, rows] = (sine * cosh - sinh) / divisor

    share(fill, -(-len(points) // _CHUNK), len(points) // (2 * _CHUNK))
    return vectors


def _sine_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """From the tangent of half the angle, which NumPy finds faster than either."""
    half = np.tan(degrees * (np.pi / 360))
    divisor = 1 + half * half
    return 2 * half / divisor, (1 - half) * (1 + half) / divisor


def _series(x: Floats, coefficients: Floats) -> Floats:
    total: Floats = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


def from_sphere(vectors: Floats, meridian: float = 0.0) -> Floats:
    """From vectors of any length."""
    x, y, z = vectors
    across = np.hypot(x, y)
    length = np.hypot(across, z) + 1e-300
    sine = conformal_sine = z / length
    for _ in range(6):  # each round gains two digits
        tanh = np.tanh(_ECCENTRICITY * np.arctanh(_ECCENTRICITY * sine))
        sine = (conformal_sine + tanh) / (1 + conformal_sine * tanh)
    latitude = np.arctan2(z + length * tanh, across * np.sqrt(1 - tanh**2))
    return np.column_stack([wrap_longitude(np.degrees(np.arctan2(y, x)) + meridian), np.degrees(latitude)])


def metres_per_radian(height: Floats) -> Floats:
    """The sphere's scale where a unit vector's third component is `height`, within 1e-7."""
    square = height * height
    return EQUATOR_RADIUS * (1 - FLATTENING * square * (1 + FLATTENING * (3 / 2 - 13 / 6 * square)))


def arcs(chords: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chords / 2, 1.0))


@dataclass(frozen=True)
class WorkingPlane:
    """A stereographic plane in metres: conformal everywhere, and true to scale with north up at its centre."""

    meridian: float
    axes: Floats  # rows: east, north and up at the centre, as vectors of `to_sphere(..., meridian)`

    @classmethod
    def around(cls, vectors: Floats, weights: Floats, meridian: float) -> WorkingPlane:
        mean = np.einsum("ai,i->a", vectors, weights)
        up = mean / lengths(mean) if mean.any() else vectors[:, 0]
        longitude = np.arctan2(up[1], up[0]) if np.hypot(up[0], up[1]) > 1e-9 else 0.0
        east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
        return cls(meridian, np.array([east, np.cross(up, east), up]))

    @property
    def radius(self) -> float:
        return float(metres_per_radian(self.axes[2, 2]))

    def reach(self, vectors: Floats) -> float:
        """The angle in degrees from the centre to the furthest of the vectors."""
        return float(np.degrees(np.arccos(np.einsum("a,ai->i", self.axes[2], vectors).min().clip(-1, 1))))

    def project(self, vectors: Floats) -> Floats:
        """The shape is (2, n)."""
        turned = np.einsum("ba,ai->bi", self.axes, vectors)
        coords: Floats = turned[:2] * (2 * self.radius / np.maximum(1 + turned[2], 1e-12))
        return coords

    def forward(self, points: Floats) -> Floats:
        return self.project(to_sphere(points, self.meridian)).T

    def inverse(self, points: Floats) -> Floats:
        x, y = points.T / (2 * self.radius)
        turned = np.array([2 * x, 2 * y, 1 - x * x - y * y])
        return from_sphere(np.einsum("ba,bi->ai", self.axes, turned), self.meridian)
