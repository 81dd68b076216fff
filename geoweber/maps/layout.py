"""A scene laid out on a sheet: what the web map, the figures and the notebook's summary all draw."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..core.diagnostics import uncertainty_of
from ..geo.reproject import Area
from ..geo.shapes import Geometries, polygonal
from ..planning.options import Options
from .backdrop import Backdrop
from .dots import MOST_DOTS, dots_of
from .roads import RouteLines, route_lines
from .scene import UNSERVED, Scene
from .sheet import Sheet
from .supply import Supply

_MOST_VERTICES = 100_000  # in one layer
_MOST_DISTANCES = 50_000_000  # from dots to sites, for the uncertainty; a few seconds' work
_MOST_UNCHOSEN = 20_000
_BLOCK = 262_144  # distances held at once


class Layout:
    def __init__(self, scene: Scene, sheet: Sheet, most_dots: int = MOST_DOTS, close_calls: bool = True) -> None:
        self.scene, self.sheet = scene, sheet
        # With suppliers, the nearest site need not be the best.
        self._close_calls = close_calls and scene.is_geometric and scene.supplies is None
        self.sites = sheet.points(scene.sites)
        self.dots = dots_of(scene.customers, sheet, most_dots)
        self.groups = np.zeros(len(self.sites), np.intp) if scene.site_groups is None else scene.site_groups
        # Rows that were left out are often far astray, and must not decide the view.
        self._places = np.vstack([self.sites, self.dots.xy[(self.dots.labels >= 0) | (self.dots.marks == UNSERVED)]])
        self.unchosen = sheet.points(scene.unchosen[:: len(scene.unchosen) // _MOST_UNCHOSEN + 1])
        self.old_sites = sheet.points(np.empty((0, 2)) if scene.baseline is None else scene.baseline.sites)
        self.supply = None if scene.supplies is None else Supply.of(scene.supplies, sheet)
        # Without customers to draw, as beside a matrix, the candidates show where the plan is.
        places = np.vstack([self._places, self.old_sites, self.unchosen[: 0 if len(self.dots.xy) else None]])
        places = places if self.supply is None else np.vstack([places, self.supply.xy])
        self._corners = np.array([np.nanmin(places, axis=0), np.nanmax(places, axis=0)])
        self.span = float(np.ptp(self._corners, axis=0).max()) or 2000 / (sheet.metres or 1000)

    @cached_property
    def territories(self) -> Geometries | None:
        shapes = self.scene.territories
        return None if shapes is None else _thinned(self.sheet.polygons(shapes, self.span), self.span)

    @cached_property
    def reach(self) -> Geometries | None:
        shapes = self.scene.reach
        return None if shapes is None else _thinned(self.sheet.polygons(shapes, self.span), self.span)

    @cached_property
    def routes(self) -> list[RouteLines]:
        if self.scene.roads is None or (flows := self.scene.roads.flows) is None:
            return []
        starts, ends = self.sheet.points(flows.starts), self.sheet.points(flows.ends)
        return route_lines(flows._replace(starts=starts, ends=ends), self.span, self.sheet.kind == "degrees")

    @cached_property
    def bounds(self) -> Floats:
        """The lower and upper corner of the first view. It takes in the territories, unless they dwarf the data."""
        low, high = self._corners
        margin = (self.span * 0.02 + (self.span - (high - low).max()) / 2) * np.ones(2)
        view = np.array([low - margin, high + margin])
        if self.territories is not None and not shapely.is_empty(self.territories).all():
            outline = shapely.total_bounds(self.territories).reshape(2, 2)
            near = np.abs(outline - self._corners) < 0.6 * self.span
            if self.sheet.kind == "degrees":  # those of a worldwide plan run on to the poles
                near[:, 1] &= np.abs(outline - self._corners)[:, 1] < 12
            view = np.where(near, [np.minimum(view[0], outline[0]), np.maximum(view[1], outline[1])], view)
        if self.sheet.kind == "degrees":
            view = view.clip([self.sheet.middle - 180, -90], [self.sheet.middle + 180, 90])
        return view

    def backdrop(self, view: Floats, margin: float) -> Backdrop | None:
        """It names the customers' countries only if the territories should be kept to those."""
        is_hull = self.territories is not None and not self.scene.has_boundary and self.scene.roads is None
        return Backdrop.around(view, margin, self.sheet, self._places[: None if is_hull else 0])

    def land(self, area: Area | None) -> Any:
        """Its polygon on the sheet, or None. Of a very detailed one, only the part near the plan is kept."""
        if area is None:
            return None
        shape = self.sheet.polygon(area, self.span)
        if shapely.get_num_coordinates(shape) > _MOST_VERTICES:
            shape = polygonal(shapely.clip_by_rect(shape, *(self.bounds[0] - self.span), *(self.bounds[1] + self.span)))
            shape = _thinned(np.array([shape], object), self.span)[0]
        return None if shape.is_empty else shape

    @property
    def has_rivals(self) -> bool:
        """Whether any customer has more than one facility to choose from."""
        return bool(np.bincount(self.groups).max() > 1)

    @cached_property
    def uncertainty(self) -> Floats | None:
        """Of each dot, or None where it means nothing or would take too long."""
        dots = self.dots
        if dots.uncertainty is not None:
            return dots.uncertainty
        if not self._close_calls:
            return None
        if not self.has_rivals or not 0 < len(dots.xy) * int(np.bincount(self.groups).max()) <= _MOST_DISTANCES:
            return None
        return self.field(uncertainty_of, dots.xy, np.where(dots.labels >= 0, self.groups[dots.labels], -1))

    def field(self, formula: Callable[[Floats], Floats], points: Floats, groups: Ints) -> Floats:
        """A formula of the distances from points on the sheet to the sites of their groups; NaN for group -1."""
        scene, dots, values = self.scene, self.dots, np.full(len(points), np.nan)
        for group in np.unique(groups[groups >= 0]):
            sites = np.asarray(scene.sites, float)[self.groups == group]
            mine = (dots.weights > 0) & (self.groups[dots.labels] == group)
            demand = (self.sheet.to_scene(dots.xy[mine]), dots.weights[mine]) if mine.any() else None
            measurement = (scene.options or Options()).measurement(scene.crs, *(demand or (sites, np.ones(len(sites)))))
            locate, rows = measurement.transform_from(scene.crs).forward, np.flatnonzero(groups == group)
            with np.errstate(invalid="ignore"):  # the corners of a figure can lie off the Earth
                sites, places = locate(sites), locate(self.sheet.to_scene(points[rows]))
            real = np.isfinite(places).all(axis=1)
            rows, places = rows[real], places[real]
            space, step = measurement.space(sites, np.ones(len(sites))), max(_BLOCK // len(sites), 1)
            for first in range(0, len(rows), step):
                block = slice(first, first + step)
                values[rows[block]] = formula(space.table(places[block], sites, rough=True))
        return values


def rings_of(shape: Any) -> list[Floats]:
    """Closed rings, with shells running anticlockwise and holes clockwise, as any rule of filling understands."""
    rings = []
    for polygon in shapely.get_parts(shape):
        for position, ring in enumerate(shapely.get_rings(polygon)):
            rings.append(shapely.get_coordinates(ring)[:: 1 if ring.is_ccw == (position == 0) else -1])
    return rings


def _thinned(shapes: Geometries, span: float) -> Geometries:
    """Simplified no more than it takes to keep a page small."""
    for tolerance in span * 2.0 ** np.arange(-16, -8):
        if shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES:
            break
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
    return shapes
