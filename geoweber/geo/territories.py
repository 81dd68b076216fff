"""Each facility's territory, clipped to the boundary, in the customers' CRS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, lengths
from . import voronoi
from .crs import in_degrees, metres_per_unit, same_crs, wgs84
from .layers import Geometries
from .reproject import Canvas, area_in, area_in_degrees, to_degrees
from .shapes import polygonal

if TYPE_CHECKING:
    from .network import Network, Part

_PLANE_LIMIT = 1.2e7  # metres from the customers, past which a plane no longer pictures the Earth


def territories_of(network: Network, part: Part) -> Geometries:
    tolerance = _tolerance(network, part)
    boundary = network.study.boundary
    outline = None if boundary is None else area_in(boundary, network.crs, tolerance)
    if _all_go_nearest(network, part):
        cells = _nearest_cells(network, part, part.sites, outline, tolerance)
    else:
        outline = outline or _nearest_cells(network, part, part.sites[:1], None, tolerance)[0]
        cells = _cells_by_assignment(network, part, outline)
    polygons = np.empty(len(cells), object)
    polygons[:] = cells if outline is None else [_clipped(cell, outline) for cell in cells]
    return polygons


def _clipped(cell: Any, outline: Any) -> Any:
    shapely.prepare(outline)
    return cell if outline.contains(cell) else polygonal(cell.intersection(outline))


def _tolerance(network: Network, part: Part) -> float:
    """Metres by which a drawn border may stray: little, even beside the two closest sites."""
    sample = part.sites[:1000]
    apart = part.space.table(sample, sample, rough=True)
    extent = max(network.study.extent, float(apart.max()))
    return float(np.clip(1e-4 * apart[apart > 0].min(initial=np.inf), 1e-7 * extent, 1e-5 * extent)) + 1e-4


def _all_go_nearest(network: Network, part: Part) -> bool:
    existing = network.study.existing
    if network.options.capacity is None and (existing is None or np.isnan(existing.capacities).all()):
        return True
    nearest = part.space.distances(part.sites, part.space.nearest(part.sites))
    return bool((network.distances[part.rows] <= nearest * (1 + 1e-9) + 1e-6).all())


def _nearest_cells(network: Network, part: Part, sites: Floats, outline: Any, tolerance: float) -> list[Any]:
    """Voronoi cells that cover the outline, or else a padded hull of the customers and sites."""
    crs, surface, boundary = network.crs, part.surface, network.study.boundary
    to_cover = np.vstack([part.space.points, part.sites])
    if surface.curved:
        if boundary is not None:
            to_cover = shapely.get_coordinates(shapely.segmentize(area_in_degrees(boundary, tolerance), 0.5))
            to_cover = np.vstack([to_cover, part.sites])
        cells = voronoi.cells_on_ground(sites, voronoi.hull_on_ground(to_cover))
    else:
        direct = same_crs(surface.base, crs) and not (crs and crs.is_geographic)
        if outline is not None and not outline.is_empty:
            corners = shapely.get_coordinates(shapely.segmentize(outline, outline.envelope.length / 400))
            corners = surface.route_from(crs).forward(corners)
            to_cover = np.vstack([to_cover, corners[direct | (lengths((corners - sites[0]).T) < _PLANE_LIMIT)]])
        hull = voronoi.hull_in_plane(to_cover, 1.0 if crs is None else 1000.0)
        cells = voronoi.cells_in_plane(sites, hull, network.options.metric)
        if direct:
            return [shapely.transform(cell, surface.base_to_space.inverse) for cell in cells]
        to_lonlat = surface.route_from(wgs84()).inverse
        cells = [to_degrees(cell, to_lonlat, tolerance) for cell in cells]
    canvas = Canvas(crs or wgs84())
    return [canvas.polygon(cell, tolerance) for cell in cells]


def _cells_by_assignment(network: Network, part: Part, outline: Any) -> list[Any]:
    """Under capacities: each place belongs to the facility of the customer or site nearest to it."""
    from scipy.spatial import Voronoi, cKDTree

    # Where customers at one place go to several facilities, the heaviest decides.
    order = np.argsort(-part.space.weights, kind="stable")
    xy = np.vstack([network.study.xy[part.rows[order]], network.sites[part.facilities]])
    xy, first = np.unique(xy + 0.0, axis=0, return_index=True)
    labels = np.append(part.labels[order], np.arange(len(part.sites)))[first]

    frame = np.vstack([xy, np.reshape(outline.bounds, (2, 2))]) if not outline.is_empty else xy
    middle = (frame.min(axis=0) + frame.max(axis=0)) / 2
    stretch = np.array([np.cos(np.radians(np.median(xy[:, 1]))) + 1e-3 if in_degrees(network.crs) else 1.0, 1.0])
    stretch /= float(np.ptp(frame * stretch, axis=0).max()) or 1 / metres_per_unit(network.crs)
    # Four distant corners close every cell, and spare Qhull collinear input.
    points = np.vstack([(xy - middle) * stretch, [[-9, -9], [9, -9], [9, 9], [-9, 9]]])
    owners: Ints = np.append(labels, [-1] * 4)
    diagram = Voronoi(points)
    is_border = np.diff(owners[diagram.ridge_points], axis=1)[:, 0] != 0
    borders = shapely.linestrings(diagram.vertices[np.array(diagram.ridge_vertices)[is_border]])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(borders))))
    face_owners = owners[cKDTree(points).query(shapely.get_coordinates(shapely.point_on_surface(faces)))[1]]
    cells = (shapely.union_all(faces[face_owners == site]) for site in range(len(part.sites)))
    return [polygonal(shapely.transform(cell, lambda flat: flat / stretch + middle)) for cell in cells]
