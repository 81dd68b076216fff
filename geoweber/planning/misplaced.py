"""Sites and polygons that lie far from the customers because their coordinates are swapped, or are (0, 0)."""

from __future__ import annotations

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Bools, Floats, lengths
from ..core.checks import count_rows
from ..errors import warn
from ..geo.crs import Transform, is_on_earth, wgs84
from ..geo.globe import EQUATOR_RADIUS, to_sphere
from ..units import unit_named
from .layers import Layer, raw_locations

_SAMPLE = 1000
_NEARBY = 50_000 / EQUATOR_RADIUS


def warn_of_misplaced(layers: dict[str, Layer], customers: Floats, crs: CRS | None, units: str) -> None:
    """`layers` go by what messages call them. `customers` are locations in `crs`."""
    if not layers or not is_on_earth(crs):
        return
    around = _vectors(_sample(customers), crs)
    around = around[np.isfinite(around).all(axis=1)]
    if len(around) == 0:
        return
    for role, layer in layers.items():
        _warn_of_layer(layer, layer.crs or crs, around, role, units)


def _warn_of_layer(layer: Layer, crs: CRS | None, customers: Floats, role: str, units: str) -> None:
    areas = bool((shapely.get_dimensions(layer.geometries) == 2).any())
    xy = _sample(shapely.get_coordinates(layer.geometries)) if areas else raw_locations(layer)[0]
    spread = np.quantile(lengths((customers - customers.mean(axis=0)).T), 0.9)
    distances = _distances(xy, crs, customers)
    far = distances > max(spread, _NEARBY)
    if not areas and (zero := far & ~xy.any(axis=1) & (distances > 10 * _NEARBY)).any():
        rows = count_rows(zero, "the coordinates (0, 0), far from the customers", layer.row_names)
        warn(f"In the {role}, {rows}. That is usually failed geocoding.")
        far &= ~zero
    if not far.any():
        return
    swapped: Bools = far.copy()
    swapped[far] = 4 * _distances(xy[far, ::-1], crs, customers) < distances[far]
    # Among sites from all over the world, a few would come near by chance.
    if swapped.sum() >= 0.8 * (len(xy) if areas else far.sum()):
        apart = (
            2
            * np.arcsin(min(distances[swapped].min() / 2, 1))
            * EQUATOR_RADIUS
            / float(unit_named(units, "units").size)
        )
        what = f"coordinates {apart:,.0f} {units} or more from the customers"
        rows = f"the shapes have {what}" if areas else count_rows(swapped, what, layer.row_names)
        warn(
            f"In the {role}, {rows}. Their x and y (longitude and latitude) look swapped, or the customers' do: "
            "the other way round, they lie close together."
        )


def _sample(xy: Floats) -> Floats:
    return xy[:: len(xy) // _SAMPLE + 1]


def _vectors(xy: Floats, crs: CRS | None) -> Floats:
    """Rows of unit vectors, which are NaN for what is no place."""
    degrees = np.array(Transform.between(crs, wgs84()).forward(xy))
    degrees[~(np.abs(degrees) <= [360, 90]).all(axis=1)] = np.nan
    return to_sphere(degrees).T


def _distances(xy: Floats, crs: CRS | None, customers: Floats) -> Floats:
    """The chord from each point to the nearest customer."""
    from scipy.spatial import KDTree

    vectors, distances = _vectors(xy, crs), np.full(len(xy), np.nan)
    known = np.isfinite(vectors).all(axis=1)
    distances[known] = KDTree(customers).query(vectors[known])[0]
    return distances
