"""A road network, and how lines become one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Bools, Floats, Ints, lengths
from ...core.checks import count_rows
from ...errors import InputError, warn
from ...limits import LARGEST_VALUE, MAX_JUNCTIONS, MAX_ROAD_LINES, MAX_ROAD_VERTICES
from ..crs import Transform, in_degrees, is_on_earth, metres_per_unit, wgs84
from ..geodesic import geodesics
from ..globe import WorkingPlane, to_sphere
from .columns import layer_travel
from .edges import Edges
from .osm import CREDIT, osm_travel
from .pieces import Pieces, warn_of_pieces
from .settings import RoadLayer, RoadSettings, Travel
from .snapping import SegmentIndex

_SAME_VERTEX = 0.001  # metres
_SMALLER = "Cut out the region that you need, or leave out the minor roads."


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Roads:
    """A road network, ready to plan on. Make one with `read_roads`, and pass it as `roads` as often as you like."""

    settings: RoadSettings  # with the measure decided
    crs: CRS | None
    plane: WorkingPlane | None  # in which nearness is judged. None for a grid that is not on the Earth
    edges: Edges
    pieces: Pieces
    leg_speed: float
    is_osm: bool
    credit: str | None  # that maps of it must show
    source: str | None = None  # the file that it came from, which no output may replace

    def __repr__(self) -> str:
        size = f"{self.edges.junction_count:,} junctions, {len(self.edges.tails):,} roads between them"
        return f"<Roads: {size}, by {self.settings.mode}, measured in {self.settings.measure}>"

    @property
    def in_minutes(self) -> bool:
        return self.settings.measure == "time"

    @cached_property
    def index(self) -> SegmentIndex:
        return SegmentIndex(self.edges)

    def to_plane(self, crs: CRS | None) -> Transform:
        return _to_plane(self.plane, crs)

    def metres_between(self, starts: Floats, ends: Floats) -> Floats:
        """In a straight line, between rows of coordinates in the roads' CRS."""
        if self.plane is None:
            return lengths((ends - starts).T) * metres_per_unit(self.crs)
        to_lonlat = Transform.between(self.crs, wgs84()).forward
        return np.array(geodesics(to_lonlat(starts), to_lonlat(ends))[2]) if len(starts) else np.empty(0)

    def description(self) -> dict[str, Any]:
        """Ready for JSON."""
        speed = self.settings.speed
        if isinstance(speed, Mapping):
            speed = {str(name): float(value) for name, value in speed.items()}
        elif isinstance(speed, np.generic):
            speed = float(speed)
        return vars(self.settings) | {"speed": speed, "junctions": self.edges.junction_count, "credit": self.credit}


def check_line_count(count: int) -> None:
    if count > MAX_ROAD_LINES:
        raise InputError(f"The roads have more than the limit of {MAX_ROAD_LINES:,} lines. {_SMALLER}")


def build_roads(layer: RoadLayer, settings: RoadSettings, report: Callable[[float], object] = bool) -> Roads:
    """`report` gets the fraction that is done, and may raise to stop."""
    _check_lines(layer)
    travel = (osm_travel if layer.is_osm else layer_travel)(layer, settings)
    if settings.measure == "time" and travel.speeds is None:
        raise InputError("measure='time' needs speed: km/h as a number, a column of the roads, or by road class.")
    if travel.speeds is not None and layer.crs is None:
        raise InputError("The roads have no CRS, so their lengths have no unit for a speed to apply to. Set one.")
    settings = replace(settings, measure=settings.measure or ("length" if travel.speeds is None else "time"))
    report(0.2)
    edges, plane = _edges(layer, travel, settings, report)
    report(0.8)
    pieces = Pieces.of(edges)
    if not layer.is_osm:  # an extract always has loose ends, where it was cut out
        warn_of_pieces(edges, pieces, layer.crs)
    report(1.0)
    credit = CREDIT if layer.is_osm or {"osm_id", "osmid"} & set(layer.columns) else None
    return Roads(
        settings=settings,
        crs=layer.crs,
        plane=plane,
        edges=edges,
        pieces=pieces,
        leg_speed=travel.leg_speed,
        is_osm=layer.is_osm,
        credit=credit,
    )


def _check_lines(layer: RoadLayer) -> None:
    check_line_count(len(layer.geometries))
    counts = shapely.get_num_coordinates(layer.geometries)
    if (total := int(counts.sum())) > MAX_ROAD_VERTICES:
        raise InputError(f"The roads have {total:,} vertices, above the limit of {MAX_ROAD_VERTICES:,}. {_SMALLER}")
    if (other := (counts > 0) & ~np.isin(shapely.get_type_id(layer.geometries), (1, 2, 5))).any():
        kind = layer.geometries[other][0].geom_type
        raise InputError(f"In the roads, {count_rows(other, 'no line', layer.row_names)}, but such as a {kind}.")
    if counts.any() and not counts.all():
        warn(f"In the roads, {count_rows(counts == 0, 'no geometry', layer.row_names)}. They are left out.")


def _to_plane(plane: WorkingPlane | None, crs: CRS | None) -> Transform:
    if plane is None:
        return Transform.scaling(metres_per_unit(crs))
    return Transform.between(crs, wgs84()).then(Transform(plane.forward, plane.inverse))


def _edges(
    layer: RoadLayer, travel: Travel, settings: RoadSettings, report: Callable[[float], object]
) -> tuple[Edges, WorkingPlane | None]:
    xy, line, row_of_line = _vertices(layer, travel.forward | travel.backward)
    if len(xy):
        xy, line, nodes, cut_from = _noded(xy, line, travel.blocked, layer.crs)
    if len(xy) == 0:
        raise InputError(f"The roads have no line that can be travelled{f' by {settings.mode}' * layer.is_osm}.")
    report(0.5)
    begins = np.diff(line, prepend=-1) != 0
    firsts = np.flatnonzero(begins)
    lasts = np.append(firsts[1:], len(xy)) - 1
    junctions, ends = np.unique(nodes[np.append(firsts, lasts)], return_inverse=True)
    if len(junctions) > MAX_JUNCTIONS:
        raise InputError(
            f"The roads have {len(junctions):,} junctions, above the limit of {MAX_JUNCTIONS:,}. {_SMALLER}"
        )
    points, steps, plane = _measured(xy, layer.crs)
    steps[lasts] = 0.0
    rows = row_of_line[cut_from[firsts]]
    along, against = travel.forward[rows], travel.backward[rows]
    edges = Edges(
        xy=xy,
        points=points,
        steps=steps,
        firsts=firsts,
        lasts=lasts,
        tails=ends[: len(firsts)],
        heads=ends[len(firsts) :],
        # Searches run from the sites, so for trips towards them every road is turned round.
        forward=along if settings.direction == "outbound" else against,
        backward=against if settings.direction == "outbound" else along,
        speeds=None if travel.speeds is None else travel.speeds[rows],
        stopping=travel.stopping[rows] | (not travel.stopping[rows].any()),
        wraps=in_degrees(layer.crs),
    )
    return edges, plane


def _vertices(layer: RoadLayer, usable: Bools) -> tuple[Floats, Ints, Ints]:
    """Of the usable rows: coordinates, the line of each, and the layer's row of each line."""
    rows = np.flatnonzero(usable)
    lines = layer.geometries[rows]
    if (shapely.get_type_id(lines) == 5).any():
        lines, owners = shapely.get_parts(lines, return_index=True)
        rows = rows[owners]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    if not (np.abs(xy) < LARGEST_VALUE).all():
        raise InputError("The roads have coordinates that are NaN or infinite.")
    if in_degrees(layer.crs):
        if (np.abs(xy) > [360, 90]).any():
            raise InputError("The roads have coordinates that cannot be longitude and latitude. Check their CRS.")
        xy[xy[:, 0] > 180, 0] -= 360
    return xy, line, rows


def _noded(xy: Floats, line: Ints, blocked: Floats, crs: CRS | None) -> tuple[Floats, Ints, Ints, Ints]:
    """Cut lines at every vertex that they share. Lines that only cross stay apart, as at a bridge.

    For each vertex of the result: its coordinates, its edge, a number for its place, and the line that it came from.
    """
    places = _places(np.vstack([xy, blocked]), crs)
    places, barriers = places[: len(xy)], places[len(xy) :]
    kept = (np.diff(places, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    kept &= np.bincount(line, kept)[line] > 1  # a line of no length is no road
    xy, line, places = xy[kept], line[kept], places[kept]
    begins, ends = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    closed = np.isin(places, barriers)
    cut = ~begins & ~ends & ((np.bincount(places)[places] > 1) | closed)
    taken = np.repeat(np.arange(len(xy)), 1 + cut)  # a cut vertex ends one edge and begins the next
    edge = np.cumsum(begins[taken] | (np.diff(taken, prepend=-1) == 0)) - 1
    places, closed = places[taken], closed[taken]
    places[closed] = places.max(initial=0) + 1 + np.arange(np.count_nonzero(closed))  # each side is a dead end
    return xy[taken], edge, places, line[taken]


def _places(xy: Floats, crs: CRS | None) -> Ints:
    """A number for each distinct place. Places that are close on the ground mostly get close numbers."""
    if in_degrees(crs):
        xy = np.where(xy == [180, np.nan], -180.0, xy)
    span = float(np.ptp(xy, axis=0).max()) or 1.0
    grain = max(0.0 if crs is None else _SAME_VERTEX / metres_per_unit(crs), span / 2**31)
    grain = 10.0 ** np.ceil(np.log10(grain))  # so that rounded coordinates lie in the middle of their cells
    cells = np.rint(xy / grain)
    x, y = (_spread_bits(axis) for axis in (cells - cells.min(axis=0)).astype(np.uint64).T)
    return np.unique(x | (y << np.uint64(1)), return_inverse=True)[1]


def _spread_bits(values: Any) -> Any:
    """With a zero after each bit, for Morton's order. A search then finds its nodes in the processor's cache."""
    for shift in (16, 8, 4, 2, 1):
        values = (values | (values << np.uint64(shift))) & np.uint64((2**64 - 1) // (2**shift + 1))
    return values


def _measured(xy: Floats, crs: CRS | None) -> tuple[Floats, Floats, WorkingPlane | None]:
    """The vertices in a plane, the metres on the ground from each to the next, and that plane."""
    if not is_on_earth(crs):
        points = xy * metres_per_unit(crs)
        return points, np.append(lengths(np.diff(points, axis=0).T), 0.0), None
    lonlat = Transform.between(crs, wgs84()).forward(xy)
    if not np.isfinite(lonlat).all():
        raise InputError("The roads have coordinates that are nowhere on the Earth. Check their CRS.")
    sample, meridian = lonlat[:: len(lonlat) // 10_000 + 1], float(lonlat[0, 0])
    plane = WorkingPlane.around(to_sphere(sample, meridian), np.ones(len(sample)), meridian)
    steps = np.append(geodesics(lonlat[:-1], lonlat[1:])[2], 0.0)
    return np.ascontiguousarray(plane.forward(lonlat)), steps, plane
