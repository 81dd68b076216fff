"""A user's geometries, checked and turned into locations or into one valid area."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats
from ..core.checks import count_rows
from ..errors import InputError, warn
from ..geo.crs import Transform, in_degrees, is_on_earth, same_crs
from ..geo.globe import wrap_longitude
from ..geo.reproject import Area
from ..geo.shapes import Geometries, cut_at_seam, polygonal
from ..limits import LARGEST_VALUE, MAX_POLYGON_VERTICES
from .faults import Fault, Tally


@dataclass(frozen=True, eq=False)
class Layer:
    geometries: Geometries  # Shapely geometries, or None where one is missing
    crs: CRS | None
    row_names: Sequence[Any] | None = None  # what messages call each row; by default its position
    attributes: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # where ids and names are looked for
    labels: NDArray[Any] | None = None  # the index of a frame
    is_list: bool = False  # nothing but ids of a matrix's sites, which are its `labels`

    @property
    def is_placed(self) -> bool:
        return not shapely.is_missing(self.geometries).all()


class Column(NamedTuple):
    values: NDArray[Any]  # one for each row of its layer, with None or NaN where it is missing
    name: str | None = None  # None for values that came without one


def crs_beside(layer: Layer, customers_crs: CRS | None, role: str) -> CRS | None:
    """The CRS in which to read a layer that goes with the customers."""
    if layer.crs is None and customers_crs is not None:
        warn(f"The {role} layer has no CRS. It is taken to be in the customers' CRS, {customers_crs.name}.")
        return customers_crs
    if layer.crs is not None and customers_crs is None:
        raise InputError(f"The {role} layer is in {layer.crs.name}, but the customers have no CRS. Set theirs first.")
    if not same_crs(layer.crs, customers_crs) and not (is_on_earth(layer.crs) and is_on_earth(customers_crs)):
        raise InputError(f"The {role} layer cannot be converted to the customers' CRS: one of them is a local grid.")
    return layer.crs


def locations(layer: Layer, role: str) -> Floats:
    """A row of x and y for each geometry: NaN where it is missing, and its centroid where it is not a point."""
    xy, shaped = raw_locations(layer)
    Tally.of(location_faults(xy, shaped, layer.crs, role), layer.row_names).report()
    return xy


def location_faults(xy: Floats, shaped: Bools | None, crs: CRS | None, role: str) -> dict[Fault, Bools]:
    """Changes `xy`: half a location becomes none, and longitudes come to lie from -180 to 180."""
    xy[np.isnan(xy[:, 0]) | np.isnan(xy[:, 1])] = np.nan
    x, y = np.abs(xy.T)
    centroid = Fault("a polygon, line or multipoint", ". Each counts at its centroid.", "warns", role)
    faults = {
        centroid: np.zeros(len(xy), bool) if shaped is None else shaped,
        Fault("an infinite coordinate", ".", role=role): (x > LARGEST_VALUE) | (y > LARGEST_VALUE),
    }
    if crs is not None and in_degrees(crs):
        wrong_crs = f", which cannot be degrees of {crs.name}. The layer's CRS is probably wrong."
        swapped = ". Longitude and latitude may be swapped: x must be the longitude."
        faults[Fault("coordinates beyond 360", wrong_crs, role=role)] = (x > 360) | (y > 360)
        faults[Fault("a latitude beyond 90", swapped, role=role)] = y > 90
        if (beyond := (x > 180) & (x <= 360)).any():
            xy[beyond, 0] = wrap_longitude(xy[beyond, 0])
    return faults


def raw_locations(layer: Layer) -> tuple[Floats, Bools | None]:
    """Unchecked locations, and which of them are centroids, if any may be."""
    geometries, shaped = layer.geometries, None
    kinds = shapely.get_type_id(geometries)
    if kinds.max(initial=0) > 0:
        shaped = (kinds > 0) & ~shapely.is_empty(geometries)
        shaped &= (kinds != 4) | (shapely.get_num_geometries(geometries) > 1)  # a multipoint of one is a point
        geometries = geometries.copy()
        geometries[kinds > 0] = _centroids(geometries[kinds > 0], in_degrees(layer.crs))
    xy = np.full((len(geometries), 2), np.nan, order="F")
    coordinates = shapely.get_coordinates(geometries)
    xy[slice(None) if len(coordinates) == len(xy) else shapely.get_num_coordinates(geometries) > 0] = coordinates
    return xy, shaped


def _centroids(geometries: Geometries, degrees: bool) -> Geometries:
    with np.errstate(invalid="ignore", over="ignore"):  # coordinates that are not finite are reported later
        centroids: Geometries = shapely.centroid(geometries)
    if degrees:
        west, _, east, _ = shapely.bounds(geometries).T
        for row in np.flatnonzero(east - west > 180):
            # Parts on both sides of the 180th meridian would put the centroid on the far side of the Earth.
            joined = shapely.transform(geometries[row], lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
            if joined.bounds[2] - joined.bounds[0] < min(east[row] - west[row], 200) and not (
                joined.area > 1.001 * geometries[row].area
            ):
                centroids[row] = joined.centroid
    return centroids


def site_locations(layer: Layer, customers_crs: CRS | None, role: str) -> Floats:
    """Locations in the customers' CRS, of a layer of facilities or candidates. NaN where one has no geometry."""
    crs = crs_beside(layer, customers_crs, role)
    xy = locations(Layer(layer.geometries, crs, layer.row_names), role)
    missing = np.isnan(xy[:, 0])
    xy[~missing] = Transform.between(crs, customers_crs).forward(xy[~missing])
    if (bad := ~missing & ~np.isfinite(xy).all(axis=1)).any():
        fault = "a location that the customers' CRS cannot show"
        raise InputError(f"In the {role}, {count_rows(bad, fault, layer.row_names)}.")
    return xy


def area(layer: Layer, customers_crs: CRS | None, role: str) -> Area:
    """The union of a layer's polygons, repaired where they are invalid."""
    crs = crs_beside(layer, customers_crs, role)
    geometries = layer.geometries
    vertices = int(shapely.get_num_coordinates(geometries).sum())
    if vertices > MAX_POLYGON_VERTICES:
        raise InputError(
            f"The {role} layer has {vertices:,} vertices, above the limit of {MAX_POLYGON_VERTICES:,}. Simplify it."
        )
    present = shapely.get_num_coordinates(geometries) > 0
    if (flat := present & (shapely.get_dimensions(geometries) < 2)).any():
        raise InputError(
            f"In the {role} layer, {count_rows(flat, 'a point or a line', layer.row_names)}. "
            "It needs polygons: buffer them first."
        )
    if not present.all() and present.any():
        warn(f"In the {role} layer, {count_rows(~present, 'no geometry', layer.row_names)}. They are left out.")
    coordinates = shapely.get_coordinates(geometries)
    if not np.isfinite(coordinates).all():
        raise InputError(f"The {role} layer has coordinates that are NaN or infinite.")
    if in_degrees(crs) and (np.abs(coordinates) > [360.001, 90.001]).any():
        raise InputError(f"The {role} layer has coordinates that cannot be longitude and latitude. Check its CRS.")
    geometries = shapely.force_2d(geometries)
    if (invalid := present & ~shapely.is_valid(geometries)).any():
        reason = shapely.is_valid_reason(geometries[invalid][0])
        warn(f"In the {role} layer, {count_rows(invalid, 'an invalid polygon', layer.row_names)}: {reason}. Repaired.")
    parts = [polygonal(geometry) for geometry in geometries[present]]
    whole = parts[0] if len(parts) == 1 else polygonal(shapely.union_all(parts))
    return Area(cut_at_seam(whole, 0.0) if in_degrees(crs) else whole, crs)
