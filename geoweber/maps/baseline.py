"""The network that a plan is compared with, as a map shows it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    sites: Floats  # in the scene's CRS; NaN where a matrix made do without
    names: Sequence[str]
    closed: Bools
    saving: str  # a sentence
    mean_distance: float
    # With a row for each of the scene's customers:
    labels: Ints | None = None  # its position among these sites
    distances: Floats | None = None
    stays: Bools | None = None  # whether its facility is where it was


def closed_sites(old: Floats, new: Floats, nearness: float) -> Bools:
    """The old sites that have a place, and no new one there."""
    closed: Bools = ~np.isnan(old[:, 0])
    placed = np.flatnonzero(closed)
    closed[placed[shapely.STRtree(shapely.points(new)).query_nearest(shapely.points(old[placed]), nearness)[0]]] = False
    return closed


def old_names(names: Sequence[Any], near: Sequence[str | None]) -> list[str]:
    """A name that is only a position tells less than where the site is."""
    return [
        name if isinstance(name, str) else place or f"Site {number if name is None else name}"
        for number, (name, place) in enumerate(zip(names, near, strict=True), 1)
    ]
