"""Result layers, joined again into the scene that the library's web map draws."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geoweber.core.arrays import Bools, Floats, Ints
from geoweber.core.checks import check_weights, count_rows
from geoweber.errors import InputError, warn
from geoweber.geo.crs import Transform, is_on_earth, wgs84
from geoweber.geo.geodesic import geodesics
from geoweber.geo.reproject import area_in
from geoweber.geo.roads.flows import Flows
from geoweber.geo.roads.osm import CREDIT
from geoweber.geo.shapes import Geometries
from geoweber.maps.roads import RoadScene
from geoweber.maps.scene import Customers, Scene, marks_of
from geoweber.maps.web import web_page
from geoweber.planning.demand import numbers
from geoweber.planning.facilities import FIGURES, LIMIT, MINUTE_FIGURES
from geoweber.planning.faults import leave_out
from geoweber.planning.layers import Layer, area, locations, site_locations
from geoweber.units import MINUTES, OWN_UNIT, Unit

from ..exchange import MapLayer, MapRequest
from .inputs import column, layer_of

_TOLERANCE = 10.0  # metres by which a border may stray, when the territories are in another CRS
_LEFT_OUT, _UNKNOWN = -1, -2


def page(request: MapRequest) -> str:
    facilities, customers = request.layers["FACILITIES"], request.layers.get("CUSTOMERS")
    layers = {name: layer_of(given.source) for name, given in request.layers.items()}
    if not layers["FACILITIES"].is_placed:
        raise InputError(f"There is no facility to draw in '{facilities.source.title}': none has a geometry.")
    crs = layers["CUSTOMERS" if customers and layers["CUSTOMERS"].is_placed else "FACILITIES"].crs
    sites = site_locations(layers["FACILITIES"], crs, "facilities")
    placed = ~np.isnan(sites[:, 0])
    leave_out(~placed, "no geometry", layers["FACILITIES"].row_names, False, "facilities")
    figures = _figures(facilities, placed)
    positions = {number: position for position, number in enumerate(figures["facility"].tolist())}
    groups = column(facilities.values("by"))[placed].astype(str) if "by" in facilities.fields else None
    group_names, site_groups = ((), None) if groups is None else np.unique(groups, return_inverse=True)
    territories, reach = (
        _territories(request.layers[name], layers[name], positions, crs) if _has_shapes(layers, name) else None
        for name in ("TERRITORIES", "REACH")
    )
    scene = Scene(
        sites[placed],
        crs,
        figures=figures,
        names=column(facilities.values("site"))[placed].tolist() if "site" in facilities.fields else (),
        territories=territories,
        reach=reach,
        limit=_limit(request.layers.get("REACH")),
        unchosen=_unchosen(layers, crs),
        units=request.units,
        customers=None if customers is None else _customers(customers, layers["CUSTOMERS"], positions),
        site_columns=_shown(facilities, placed),
        allowed=area(layers["ALLOWED"], crs, "allowed") if "ALLOWED" in layers else None,
        excluded=area(layers["EXCLUDED"], crs, "excluded") if "EXCLUDED" in layers else None,
        site_groups=site_groups,
        group_names=list(group_names),
        weight_name=None if customers is None else customers.fields.get("weight"),
        by_name=facilities.fields.get("by"),
        roads=_roads(request, layers, figures, positions, crs),
    )
    return web_page(replace(scene, matrix=_matrix_unit(scene, request.distances)), **request.options)


def _has_shapes(layers: dict[str, Layer], name: str) -> bool:
    return name in layers and layers[name].is_placed


def _limit(reach: MapLayer | None) -> float | None:
    limits = [] if reach is None or "reach" not in reach.fields else np.unique(_numbers(reach, "reach")).tolist()
    return limits[0] if len(limits) == 1 and limits[0] >= 0 else None


def _unchosen(layers: dict[str, Layer], crs: CRS | None) -> Floats:
    xy = site_locations(layers["UNCHOSEN"], crs, "candidates") if _has_shapes(layers, "UNCHOSEN") else np.empty((0, 2))
    return xy[~np.isnan(xy[:, 0])]


def _matrix_unit(scene: Scene, stated: str) -> Unit | None:
    """Layers don't record it. But a matrix's times are repeated as minutes, and metres are near the straight line."""
    customers = scene.customers
    if stated != "auto" or customers is None or customers.distances is None or not is_on_earth(scene.crs):
        return {"minutes": MINUTES, "own": OWN_UNIT}.get(stated)
    if customers.minutes is not None:
        return MINUTES if np.array_equal(customers.minutes, customers.distances, equal_nan=True) else None
    rows = np.flatnonzero((customers.labels >= 0) & (customers.distances > 0) & ~np.isnan(customers.xy[:, 0]))[:1000]
    if len(rows) == 0:
        return OWN_UNIT if np.isnan(customers.xy).all() else None
    starts, ends = map(
        Transform.between(scene.crs, wgs84()).forward, (scene.sites[customers.labels[rows]], customers.xy[rows])
    )
    return None if 0.2 < np.median(geodesics(starts, ends)[2] / customers.distances[rows]) < 1.6 else OWN_UNIT


def _roads(
    request: MapRequest, layers: dict[str, Layer], figures: dict[str, Any], positions: dict[int, int], crs: CRS | None
) -> RoadScene | None:
    links, flows = request.layers.get("LINKS"), None
    if links is None and "mean_min" not in figures:
        return None
    if links is not None:
        labels, lines = _labels(links, positions), layers["LINKS"]
        demand = np.nan_to_num(_numbers(links, "demand")) if "demand" in links.fields else np.ones(len(labels))
        drawn = shapely.transform(lines.geometries[labels >= 0], Transform.between(lines.crs, crs).forward)
        flows = Flows.of_lines(drawn, labels[labels >= 0], demand[labels >= 0].clip(min=0))
    return RoadScene(
        flows=flows,
        timed=_costs_are(figures, "mean_min"),
        credit=CREDIT if request.credit_roads else None,
    )


def _costs_are(figures: dict[str, Any], mean: str) -> bool:
    """A layer does not record the power of distance, without which a cost has no unit. At power 1 it shows itself."""
    travel = figures.get("demand", np.nan) * figures.get(mean, np.nan)
    return bool(np.allclose(figures.get("cost", np.nan), travel, rtol=1e-4))


def _numbers(given: MapLayer, part: str) -> Floats:
    return numbers(column(given.values(part)), repr(given.fields[part]), given.source.ids)


def _shown(given: MapLayer, rows: Bools) -> dict[str, NDArray[Any]]:
    return {name: column(given.source.columns[name])[rows] for name in given.shown}


def _figures(facilities: MapLayer, placed: Bools) -> dict[str, NDArray[Any]]:
    figures: dict[str, NDArray[Any]] = {
        name: _numbers(facilities, name)[placed]
        for name in (*FIGURES, *MINUTE_FIGURES, LIMIT)
        if name in facilities.fields
    }
    labels = figures.get("facility", np.arange(1.0, placed.sum() + 1))
    if len(np.unique(labels)) < len(labels) or (labels != np.round(labels)).any():
        raise InputError(
            f"Each row of '{facilities.source.title}' needs a whole number of its own in "
            f"{facilities.fields['facility']!r}. The layer may hold several plans."
        )
    figures |= {"facility": labels.astype(np.int64), "existing": figures.get("existing", 0 * labels) > 0}
    if "cost" in figures and not (_costs_are(figures, "mean_dist") or _costs_are(figures, "mean_min")):
        del figures["cost"]
    return figures


def _labels(given: MapLayer, positions: dict[int, int]) -> Ints:
    """Each row's position among the sites."""
    values = given.values("facility")
    labels = np.array([_LEFT_OUT if value is None else positions.get(value, _UNKNOWN) for value in values], np.intp)
    if (unknown := labels == _UNKNOWN).any():
        rows = count_rows(unknown, "a facility that is not among those given", given.source.ids)
        warn(f"In '{given.source.title}', {rows}. They are not drawn.")
    return labels


def _territories(given: MapLayer, layer: Layer, positions: dict[int, int], crs: CRS | None) -> Geometries:
    labels, polygons = _labels(given, positions), column([None] * len(positions))
    for label in np.unique(labels[(labels >= 0) & ~shapely.is_missing(layer.geometries)]):
        parts = Layer(
            layer.geometries[labels == label], layer.crs, np.compress(labels == label, given.source.ids).tolist()
        )
        polygons[label] = area_in(area(parts, crs, "territories"), crs, _TOLERANCE)
    return polygons


def _customers(given: MapLayer, layer: Layer, positions: dict[int, int]) -> Customers:
    labels = _labels(given, positions)
    drawn = labels != _UNKNOWN
    parts = "weight", "distance", "minutes"
    measures = {part: _numbers(given, part) for part in parts if part in given.fields}
    if "weight" in measures:
        check_weights(measures["weight"], repr(given.fields["weight"]), given.source.ids)
    weights, distances, minutes = (measures[part][drawn] if part in measures else None for part in parts)
    xy = locations(layer, "customers")[drawn]
    covered = _numbers(given, "covered")[drawn] > 0 if "covered" in given.fields else None
    # A row with a weight took part, so it is not left out.
    unserved = (labels[drawn] < 0) & (weights is not None and weights >= 0) & ~np.isnan(xy[:, 0])
    marks = marks_of(labels[drawn], covered, unserved)
    return Customers(xy, labels[drawn], weights, distances, columns=_shown(given, drawn), minutes=minutes, marks=marks)
