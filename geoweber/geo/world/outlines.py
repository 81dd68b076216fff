"""Countries and the lines within them, in longitude and latitude, and the file that holds them."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..shapes import Geometries

CREDIT = "Outlines: Natural Earth"
FILE = Path(__file__).with_name("outlines.npz")
STEPS_PER_DEGREE = 1000
ERROR = 0.04  # degrees by which a line may miss the real coast or border


class Outlines(NamedTuple):
    countries: Geometries  # multipolygons
    provinces: Geometries  # lines between the parts of one country
    disputed: Geometries  # lines

    def save(self, path: Path) -> None:
        """Each point is a step from the one before. Their bytes compress best when sorted by significance."""
        arrays: dict[str, Any] = {}
        for name, shapes in zip(self._fields, self, strict=True):
            _, points, offsets = shapely.to_ragged_array(shapes)
            steps = np.diff(np.rint(points * STEPS_PER_DEGREE), axis=0, prepend=0).astype("<i4", order="C")
            arrays[name] = steps.view(np.uint8).T.copy()
            arrays |= {f"{name}_{depth}": np.diff(starts, prepend=0) for depth, starts in enumerate(offsets)}
        np.savez_compressed(path, **arrays)


@cache
def outlines() -> Outlines:
    with np.load(FILE) as file:

        def read(name: str, kind: shapely.GeometryType, depths: int) -> Geometries:
            points = np.cumsum(file[name].T.copy().view("<i4"), axis=0) / STEPS_PER_DEGREE
            offsets = tuple(np.cumsum(file[f"{name}_{depth}"], dtype=np.int64) for depth in range(depths))
            return np.asarray(shapely.from_ragged_array(kind, points, offsets))

        # Shapely 2.1.0 crashes if it makes the multipolygons in one step.
        polygons, counts = read("countries", shapely.GeometryType.POLYGON, 2), file["countries_2"][1:]
        countries = shapely.multipolygons(polygons, indices=np.repeat(np.arange(len(counts)), counts))
        lines = (read(name, shapely.GeometryType.LINESTRING, 1) for name in ("provinces", "disputed"))
        return Outlines(countries, *lines)
