"""What a map shows of a plan on roads: its routes as trees, wider where they carry more."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ..core.arrays import Bools, Floats, Ints, group_rows
from ..geo.roads.flows import Flows
from ..geo.shapes import Geometries
from ..planning.result import PlanResult
from ..planning.sentences import TRAVEL

WIDTHS = 6  # classes of lines
_MOST_VERTICES = 80_000
_FIRST_TOLERANCE = 2.0**-14  # of the map's width


@dataclass(frozen=True, eq=False, kw_only=True)
class RoadScene:
    flows: Flows | None = None  # in the scene's CRS
    timed: bool = False  # whether cost is in minutes
    note: str = "Distances are along the roads."
    credit: str | None = None

    @classmethod
    def of(cls, result: PlanResult) -> RoadScene | None:
        if result.journeys is None:
            return None
        roads, timed = result.journeys.description, result.unit == "min"
        way = "from the facility" if roads["direction"] == "outbound" else "to the facility"
        return cls(
            flows=result.journeys.flows(),
            timed=timed,
            note=f"Routes are the {'quickest' if timed else 'shortest'} {TRAVEL[roads['mode']]} {way}, "
            "without traffic or turn restrictions.",
            credit=roads["credit"],
        )


class RouteLines(NamedTuple):
    """The lines of one site and width, on the sheet."""

    site: int
    width: int  # from 0, and rising with the root of the demand
    paths: list[Floats]


def route_lines(flows: Flows, span: float, in_degrees: bool) -> list[RouteLines]:
    """From flows on the sheet, thinnest first. Detail is given up only as far as it takes to keep a page small."""
    drawn = np.abs(flows.ends - flows.starts)[:, 0] < (
        180 if in_degrees else np.inf
    )  # not a jump across the map's edge
    if not drawn.any():
        return []
    widths = np.rint((WIDTHS - 1) * np.sqrt(flows.demand[drawn] / (flows.demand.max() or 1.0))).astype(np.intp)
    count = int(flows.labels.max()) + 1
    kinds, kind = np.unique(widths * count + flows.labels[drawn], return_inverse=True)
    order = group_rows(kind, len(kinds))[0]
    segments = shapely.linestrings(np.stack([flows.starts[drawn], flows.ends[drawn]], axis=1)[order])
    merged = shapely.line_merge(shapely.multilinestrings(segments, indices=kind[order]))
    lines, owners = shapely.get_parts(merged, return_index=True)
    lines, owners = _thinned(lines, owners, kinds[owners] < count, span)
    vertices = shapely.get_coordinates(lines)
    paths = np.split(vertices, np.cumsum(shapely.get_num_coordinates(lines))[:-1])
    starts = np.searchsorted(owners, np.arange(len(kinds) + 1))
    return [
        RouteLines(int(each % count), int(each // count), paths[starts[position] : starts[position + 1]])
        for position, each in enumerate(kinds)
    ]


def _thinned(lines: Geometries, kind: Ints, thinnest: Bools, span: float) -> tuple[Geometries, Ints]:
    """Simplified, and then without the shortest of the thinnest lines, which are mostly the legs to the roads."""
    tolerance = span * _FIRST_TOLERANCE
    lines = shapely.simplify(lines, tolerance, preserve_topology=False)
    while shapely.get_num_coordinates(lines).sum() > _MOST_VERTICES and tolerance < span / 300:
        tolerance *= 2
        kept = ~thinnest | (shapely.length(lines) > 2 * tolerance)
        lines, kind, thinnest = lines[kept], kind[kept], thinnest[kept]
        lines = shapely.simplify(lines, tolerance, preserve_topology=False)
    return lines, kind
