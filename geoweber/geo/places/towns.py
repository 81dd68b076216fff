"""The list of towns, and the file that holds it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints

CREDIT = "Place names: GeoNames (CC BY 4.0)"
FILE = Path(__file__).with_name("towns.npz")

_STEPS_PER_DEGREE = 1000
_STEPS_PER_DOUBLING = 8  # of the population


@dataclass(frozen=True, eq=False)
class Towns:
    names: list[str]
    lonlat: Floats
    population: Floats  # to within 5 %

    def largest_in(self, west: float, south: float, east: float, north: float) -> Ints:
        """The positions of those in a box, by falling population. Across the 180th meridian, `east` is over 180."""
        longitude, latitude = self.lonlat.T
        inside = np.flatnonzero(((longitude - west) % 360 <= east - west) & (south <= latitude) & (latitude <= north))
        return inside[np.argsort(-self.population[inside], kind="stable")]

    def save(self, path: Path) -> None:
        """Positions are steps from the town before, so the file is smallest where neighbours follow each other."""
        steps = np.diff(np.rint(self.lonlat * _STEPS_PER_DEGREE), axis=0, prepend=0).astype("<i4", order="C")
        np.savez_compressed(
            path,
            names=np.frombuffer("\n".join(self.names).encode(), np.uint8),
            step_bytes=steps.view(np.uint8).T.copy(),
            sizes=np.rint(np.log2(self.population) * _STEPS_PER_DOUBLING).astype(np.uint8),
        )


@cache
def towns() -> Towns:
    with np.load(FILE) as file:
        steps = file["step_bytes"].T.copy().view("<i4")
        return Towns(
            names=file["names"].tobytes().decode().split("\n"),
            lonlat=np.cumsum(steps, axis=0) / _STEPS_PER_DEGREE,
            population=2 ** (file["sizes"] / _STEPS_PER_DOUBLING),
        )
