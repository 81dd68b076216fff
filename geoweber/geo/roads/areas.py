"""Territories and service areas on roads. A place off the road belongs with the road that is nearest to it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...core.arrays import Bools, Floats, Ints, lengths, ranges
from ..crs import is_on_earth, wgs84
from ..reproject import Canvas, to_degrees
from ..shapes import Geometries, polygonal
from ..territories.assigned import cells_around
from .joined import CUSTOMERS, JoinedRoads
from .raster import Raster

_MOST_MARKS = 60_000
_FINEST = 1 / 800  # of the area's width: marks need be no closer
_PADDING = 0.1  # of the width, around the customers and sites
_VERGE = 0.015  # of the width: the least land that is drawn on each side of a road


class _Marks(NamedTuple):
    """Points in the plane, each with the site that reaches it first."""

    points: Floats
    labels: Ints  # -1 if none does
    costs: Floats
    pace: Floats  # the cost of a metre off the road from there


@dataclass(frozen=True, eq=False, kw_only=True)
class RoadAreas:
    """Of one group of customers and its sites. Coordinates and results are in the places' CRS."""

    joined: JoinedRoads
    sites: Ints  # nodes
    site_xy: Floats
    rows: Ints  # the customers that have a site
    xy: Floats
    weights: Floats
    labels: Ints  # positions among the sites
    costs: Floats
    outline: Any = None  # the user's boundary

    def territories(self) -> Geometries:
        """They fill the boundary. Without one, they keep to the land along the roads, and leave out sea and summits."""
        nodes = self.joined.nodes[CUSTOMERS][self.rows]
        if (self.costs <= self._first_reached[1][nodes]).all():
            points, labels = self._marks.points, self._marks.labels
        else:  # capacities have sent some past their nearest site, so the roads cannot tell whose land is whose
            points, labels = np.empty((0, 2)), np.empty(0, np.intp)
        cells = self._cells(points, labels, self.labels)
        if self.outline is None:
            return self._returned(shapely.intersection(cells, self._land))
        drawn = self._returned(shapely.intersection(cells, self._frame))
        return _polygons(shapely.intersection(drawn, self.outline))

    def service_areas(self, limit: float, territories: Geometries) -> Geometries:
        """The part of each territory that its site reaches within the limit, with the leg from the road."""
        marks = self._marks if (self._marks.labels >= 0).any() else self._own_marks
        within, covered = marks.costs <= limit, self.costs <= limit
        beyond = len(self.sites)
        cells = self._cells(
            marks.points, np.where(within, marks.labels, beyond), np.where(covered, self.labels, beyond)
        )
        raster = Raster.around(self._frame.bounds)
        spare = np.where(within, limit - marks.costs, -1.0) / marks.pace
        ours = np.vstack([self._points[covered], self._site_points, marks.points[within]])
        reached = raster.polygon(raster.reached(marks.points, spare) | raster.holding(ours))
        return _polygons(shapely.intersection(self._returned(shapely.intersection(cells, reached)), territories))

    @cached_property
    def _first_reached(self) -> tuple[Ints, Floats]:
        return self.joined.graph.first_reached(self.sites)

    @cached_property
    def _points(self) -> Floats:
        return self.joined.roads.to_plane(self.joined.crs).forward(self.xy)

    @cached_property
    def _site_points(self) -> Floats:
        return self.joined.roads.to_plane(self.joined.crs).forward(self.site_xy)

    @cached_property
    def _width(self) -> float:
        least = float(np.median(self.joined.roads.edges.metres))
        return max(float(np.ptp(np.vstack([self._points, self._site_points]), axis=0).max()), least)

    @cached_property
    def _frame(self) -> Any:
        """A convex polygon in the plane, around all that is drawn."""
        points = np.vstack([self._points, self._site_points])
        if self.outline is not None and not self.outline.is_empty:
            corners = shapely.get_coordinates(shapely.segmentize(self.outline, self.outline.envelope.length / 400))
            corners = self.joined.roads.to_plane(self.joined.crs).forward(corners)
            points = np.vstack([points, corners[np.isfinite(corners).all(axis=1)]])
        hull = shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))
        return hull.buffer(_PADDING * max(self._width, hull.length / 4), quad_segs=4)

    @cached_property
    def _marks(self) -> _Marks:
        """Evenly along the roads within the frame, where one may stop and a site reaches."""
        stretches, edges = self.joined.stretches, self.joined.roads.edges
        starts, ends = stretches.starts[: stretches.first_leg], stretches.ends[: stretches.first_leg]
        west, south, east, north = self._frame.bounds
        first, last = edges.points_at(starts), edges.points_at(ends)
        near = (np.minimum(first, last) <= [east, north]) & (np.maximum(first, last) >= [west, south])
        mine = np.flatnonzero(near.all(axis=1) & edges.stopping[edges.edge_at(starts)])
        spacing = max(_FINEST * self._width, stretches.metres[mine].sum() / _MOST_MARKS)
        passed = np.append(0.0, np.cumsum(stretches.metres[mine])) / spacing
        counts = np.diff(np.floor(passed)).astype(np.intp)
        shares = (ranges(np.zeros_like(counts), counts) + 0.5) / np.repeat(counts, counts)
        stretch = np.repeat(mine, counts)
        vertices = np.arange(len(edges.steps), dtype=float)
        metres = np.interp(starts[stretch], vertices, edges.odometer) + shares * stretches.metres[stretch]
        positions = np.interp(metres, edges.odometer, vertices).clip(starts[stretch], ends[stretch])
        marks = _Marks(edges.points_at(positions), *self._reaching(stretch, shares), self._pace(stretch))
        kept = (marks.labels >= 0) & shapely.intersects_xy(self._frame, *marks.points.T)
        return _Marks(*(values[kept] for values in marks))

    @property
    def _own_marks(self) -> _Marks:
        """For when the sites reach no road."""
        count = len(self.sites)
        return _Marks(self._site_points, np.arange(count), np.zeros(count), np.full(count, np.inf))

    def _reaching(self, stretch: Ints, shares: Floats) -> tuple[Ints, Floats]:
        """The site that first reaches each of these points along stretches, from either end, and the cost."""
        stretches, (labels, costs) = self.joined.stretches, self._first_reached
        tails, heads, whole = stretches.tails[stretch], stretches.heads[stretch], self.joined.costs[stretch]
        onward = np.where(stretches.forward[stretch], costs[tails] + shares * whole, np.inf)
        back = np.where(stretches.backward[stretch], costs[heads] + (1 - shares) * whole, np.inf)
        least = np.minimum(onward, back)
        return np.where(least < np.inf, labels[np.where(onward <= back, tails, heads)], -1), least

    def _pace(self, stretch: Ints) -> Floats:
        roads = self.joined.roads
        if not roads.in_minutes or roads.edges.speeds is None:
            return np.ones(len(stretch))
        speeds: Floats = roads.edges.speeds[roads.edges.edge_at(self.joined.stretches.starts[stretch])]
        pace: Floats = 60 / (1000 * speeds.clip(max=roads.leg_speed))
        return pace

    def _cells(self, points: Floats, labels: Ints, customer_labels: Ints) -> Geometries:
        """For each site, the land nearest to its marks and customers. A label past the sites' is nobody's."""
        order = np.argsort(-self.weights, kind="stable")  # where customers at one place differ, the heaviest decides
        points = np.vstack([self._points[order], self._site_points, points])
        labels = np.concatenate([customer_labels[order], np.arange(len(self.sites)), labels])
        rounded = np.rint(points / (1e-7 * self._width))
        first = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_index=True)[1]
        return _polygons(cells_around(points[first], labels[first], len(self.sites) + 1, self._frame, 1.0)[:-1])

    @cached_property
    def _land(self) -> Any:
        """Along the roads and the legs to them, with the narrow gaps between them closed."""
        positions = self.joined.joints[CUSTOMERS].positions[self.rows]
        raster = Raster.around(self._frame.buffer(self._width * _VERGE).bounds)
        legs = _along(self._points, self.joined.roads.edges.points_at(positions), raster.cell)
        used: Bools = raster.holding(np.vstack([self._marks.points, legs, self._site_points]))
        return polygonal(raster.polygon(raster.closed(used, _VERGE * self._width)).intersection(self._frame))

    def _returned(self, polygons: Geometries) -> Geometries:
        roads, crs = self.joined.roads, self.joined.crs
        polygons = _polygons(polygons)
        if crs is None or not is_on_earth(crs):
            return _polygons(shapely.transform(polygons, roads.to_plane(crs).inverse))
        to_lonlat, tolerance = roads.to_plane(wgs84()).inverse, 1e-7 * self._width
        return _polygons(Canvas(crs).polygons([to_degrees(each, to_lonlat, tolerance) for each in polygons], tolerance))


def _polygons(geometries: Any) -> Geometries:
    polygons = np.empty(len(geometries), object)
    polygons[:] = [polygonal(geometry) for geometry in geometries]
    return polygons


def _along(starts: Floats, ends: Floats, spacing: float) -> Floats:
    """Points on straight lines, their starts among them."""
    counts = (lengths((ends - starts).T) / spacing).astype(np.intp) + 1
    line = np.repeat(np.arange(len(counts)), counts)
    shares = ranges(np.zeros_like(counts), counts) / counts[line]
    points: Floats = starts[line] + (ends - starts)[line] * shares[:, None]
    return points
