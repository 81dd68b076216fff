"""Each facility's territory, clipped to the boundary, in the customers' CRS."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Floats, Ints
from ...core.distances import row_blocks
from ...core.space import Space
from ...errors import warn
from ..crs import in_degrees, is_on_earth, metres_per_unit, same_crs, wgs84
from ..measurement import Measurement
from ..reproject import Area, Canvas, area_in, area_in_degrees, to_degrees
from ..shapes import Geometries, polygonal, welded
from . import nearest
from .assigned import beside_borders, cells_around

_VAST = 1e14  # square metres. A boundary this large may hold a point that a plane sends to infinity


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation:
    """Customers and the sites that serve them, both in the customers' CRS and ready to measure in."""

    crs: CRS | None
    xy: Floats
    weights: Floats
    site_xy: Floats
    labels: Ints  # each customer's position among the sites
    measurement: Measurement
    space: Space  # of the customers
    sites: Floats  # in the space's coordinates
    handicaps: Floats | None = None  # what each site adds to every distance


class Boundary:
    """The user's boundary, converted once for all groups."""

    def __init__(self, area: Area, crs: CRS | None) -> None:
        west, south, east, north = area.geometry.bounds
        self.size = float(np.hypot(east - west, north - south)) * metres_per_unit(area.crs)
        self._area, self._tolerance = area, 3e-7 * self.size
        self.outline = area_in(area, crs, self._tolerance)

    @cached_property
    def points_in_degrees(self) -> Floats:
        points: Floats = shapely.get_coordinates(shapely.segmentize(area_in_degrees(self._area, self._tolerance), 0.5))
        return points


def territories_of(allocation: Allocation, boundary: Boundary | None, extent: float, pass_nearest: bool) -> Geometries:
    """`extent` is a usual distance among the customers, in metres. They may `pass_nearest` sites for others."""
    tolerance = _tolerance(allocation, boundary, extent)
    outline = None if boundary is None else boundary.outline
    by_distance = allocation.handicaps is None or np.ptp(allocation.handicaps) == 0
    if by_distance and (not pass_nearest or (allocation.labels == allocation.space.nearest(allocation.sites)).all()):
        cells = _nearest_cells(allocation, boundary, allocation.sites, tolerance)
        cells = welded(cells, 30.0 if in_degrees(allocation.crs) else 0.0)
    else:
        if outline is None:
            outline = _nearest_cells(allocation, None, allocation.sites[:1], tolerance)[0]
        cells = _cells_by_assignment(allocation, outline, with_borders=not pass_nearest)
    polygons = np.empty(len(cells), object)
    polygons[:] = cells if outline is None else [_clipped(cell, outline) for cell in cells]
    if outline is not None and shapely.area(polygons).sum() < 0.999 * outline.area:
        warn("Part of the boundary lies beyond the plane in which distances are measured. It is in no territory.")
    return polygons


def _clipped(cell: Any, outline: Any) -> Any:
    shapely.prepare(outline)
    if outline.contains(cell):
        return cell
    return polygonal(cell.intersection(outline)) if outline.intersects(cell) else shapely.Polygon()


def _tolerance(allocation: Allocation, boundary: Boundary | None, extent: float) -> float:
    """Metres by which a drawn border may stray: little, even beside the two closest sites."""
    sample = allocation.sites[:1000]
    apart = allocation.space.table(sample, sample, rough=True)
    extent = max(extent, float(apart.max()), boundary.size / 100 if boundary else 0.0)
    return float(np.clip(1e-4 * apart[apart > 0].min(initial=np.inf), 1e-7 * extent, 1e-5 * extent)) + 1e-4


def _nearest_cells(allocation: Allocation, boundary: Boundary | None, sites: Floats, tolerance: float) -> list[Any]:
    """Voronoi cells that cover the outline, or else a padded hull of the customers and sites."""
    crs, measurement = allocation.crs, allocation.measurement
    canvas = Canvas(crs) if crs is not None and is_on_earth(crs) else None
    if measurement.curved:
        to_cover = allocation.space.points if boundary is None else boundary.points_in_degrees
        cells = nearest.cells_on_ground(sites, nearest.hull_on_ground(np.vstack([to_cover, allocation.sites])))
        return (
            cells
            if canvas is None
            else canvas.polygons(cells, tolerance, allocation.space.points if boundary is None else None)
        )

    cells = _cells_in_plane(allocation, sites, None if boundary is None else boundary.outline, tolerance)
    if canvas is None or (same_crs(measurement.base, crs) and not canvas.crs.is_geographic):
        return [polygonal(shapely.transform(cell, measurement.base_to_space.inverse)) for cell in cells]
    to_lonlat = measurement.transform_from(wgs84()).inverse
    return canvas.polygons([to_degrees(cell, to_lonlat, tolerance) for cell in cells], tolerance)


def _cells_in_plane(allocation: Allocation, sites: Floats, outline: Any, tolerance: float) -> list[Any]:
    """In the space's coordinates, and no further out than the plane pictures the Earth."""
    crs, measurement = allocation.crs, allocation.measurement
    to_cover = own = np.vstack([allocation.space.points, allocation.sites])
    whole_plane = False
    if outline is not None and not outline.is_empty:
        corners = shapely.get_coordinates(shapely.segmentize(outline, outline.envelope.length / 400))
        corners = measurement.transform_from(crs).forward(corners)
        whole_plane = not np.isfinite(corners).all() or (outline.area * metres_per_unit(crs) ** 2 > _VAST)
        to_cover = np.vstack([own, corners[np.isfinite(corners).all(axis=1)]])
    hull = nearest.hull_in_plane(to_cover, 1.0 if crs is None else 1000.0)
    if is_on_earth(crs) and (whole_plane or not measurement.pictures(shapely.Polygon(hull))):
        domain = measurement.domain(tolerance)
        if shapely.intersects_xy(domain.buffer(2 * tolerance), *own.T).all():
            if outline is not None:
                hull = nearest.hull_in_plane(shapely.get_coordinates(domain), 0.0)
            cells = nearest.cells_in_plane(sites, hull, measurement.metric)
            # An edge from one side of a world map to the other must not be taken for a step across its seam.
            return [shapely.segmentize(polygonal(cell.intersection(domain)), 5e6) for cell in cells]
    return nearest.cells_in_plane(sites, hull, measurement.metric)


def _cells_by_assignment(allocation: Allocation, outline: Any, with_borders: bool) -> list[Any]:
    """Each place belongs to the facility of the customer, site or point beside a border that is nearest to it."""
    # Where customers at one place go to several facilities, the heaviest decides.
    order = np.argsort(-allocation.weights, kind="stable")
    xy = np.vstack([allocation.xy[order], allocation.site_xy])
    labels = np.append(allocation.labels[order], np.arange(len(allocation.sites)))
    squeeze = float(np.cos(np.radians(np.median(xy[:, 1])))) + 1e-3 if in_degrees(allocation.crs) else 1.0
    if with_borders and not outline.is_empty:
        filler, owners = beside_borders(
            outline.bounds, partial(_cheapest, allocation), partial(_apart, allocation), squeeze
        )
        xy, labels = np.vstack([xy, filler]), np.append(labels, owners)
    first = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True)[1]
    xy, labels = xy[first], labels[first]
    if in_degrees(allocation.crs) and np.ptp(xy[:, 0]) > 180:  # neighbours across the 180th meridian count too
        near = (np.abs(xy[:, 0]) > 90) & (np.abs(xy[:, 0]) < 180)
        xy = np.vstack([xy, xy[near] - [360, 0] * np.sign(xy[near])])
        labels = np.append(labels, labels[near])
    return cells_around(xy, labels, len(allocation.sites), outline, squeeze)


def _cheapest(allocation: Allocation, xy: Floats) -> Ints:
    """The site for a customer at each of these places, or -1 where there can be none."""
    points = allocation.measurement.transform_from(allocation.crs).forward(xy)
    labels, sites, handicaps = np.full(len(xy), -1), allocation.sites, cast(Floats, allocation.handicaps)
    for rows in row_blocks(np.flatnonzero(np.isfinite(points).all(axis=1)), len(sites)):
        labels[rows] = (allocation.space.table(points[rows], sites) + handicaps).argmin(axis=1)
    return labels


def _apart(allocation: Allocation, xy: Floats, labels: Ints) -> Floats:
    points = allocation.measurement.transform_from(allocation.crs).forward(xy)
    space, known = allocation.space, np.isfinite(points).all(axis=1)
    distances = np.full(len(xy), np.nan)
    distances[known] = space.metric.lengths(space.offsets(allocation.sites[labels[known]], points[known]))
    return distances
