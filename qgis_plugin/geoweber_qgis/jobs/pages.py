"""Result layers, joined again into the scene that the library's web map draws."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geoweber.core.arrays import Floats
from geoweber.errors import InputError
from geoweber.geo.crs import Transform, is_on_earth, wgs84
from geoweber.geo.geodesic import geodesics
from geoweber.geo.roads.flows import Flows
from geoweber.geo.roads.osm import CREDIT
from geoweber.maps.roads import RoadScene
from geoweber.maps.scene import Scene
from geoweber.maps.web import web_page
from geoweber.planning.faults import leave_out
from geoweber.planning.layers import Layer, area, site_locations
from geoweber.planning.money import Supplies
from geoweber.units import MINUTES, OWN_UNIT, Unit

from ..exchange import MapLayer, MapRequest
from .baselines import baseline_in
from .inputs import column, layer_of
from .result_layers import (
    costs_are,
    customers_in,
    figures_in,
    is_in_money,
    labels_in,
    numbers_in,
    polygons_in,
    shown_columns,
)


def page(request: MapRequest) -> str:
    facilities, customers = request.layers["FACILITIES"], request.layers.get("CUSTOMERS")
    layers = {name: layer_of(given.source) for name, given in request.layers.items()}
    if not layers["FACILITIES"].is_placed:
        raise InputError(f"There is no facility to draw in '{facilities.source.title}': none has a geometry.")
    crs = layers["CUSTOMERS" if customers and layers["CUSTOMERS"].is_placed else "FACILITIES"].crs
    sites = site_locations(layers["FACILITIES"], crs, "facilities")
    placed = ~np.isnan(sites[:, 0])
    leave_out(~placed, "no geometry", layers["FACILITIES"].row_names, False, "facilities")
    figures = figures_in(facilities, placed)
    positions = {number: position for position, number in enumerate(figures["facility"].tolist())}
    groups = column(facilities.values("by"))[placed].astype(str) if "by" in facilities.fields else None
    group_names, site_groups = ((), None) if groups is None else np.unique(groups, return_inverse=True)
    territories, reach = (
        polygons_in(request.layers[name], layers[name], positions, crs) if _has_shapes(layers, name) else None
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
        supplies=_supplies(request.layers["FLOWS"], layers["FLOWS"], positions, crs)
        if _has_shapes(layers, "FLOWS")
        else None,
        in_money=is_in_money(figures),
        customers=None if customers is None else customers_in(customers, layers["CUSTOMERS"], positions),
        site_columns=shown_columns(facilities, placed),
        allowed=area(layers["ALLOWED"], crs, "allowed") if "ALLOWED" in layers else None,
        excluded=area(layers["EXCLUDED"], crs, "excluded") if "EXCLUDED" in layers else None,
        site_groups=site_groups,
        group_names=list(group_names),
        weight_name=None if customers is None else customers.fields.get("weight"),
        by_name=facilities.fields.get("by"),
        roads=_roads(request, layers, figures, positions, crs),
    )
    scene = replace(scene, matrix=_matrix_unit(scene, request.distances))
    return web_page(scene.against(baseline_in(request, scene)) if "BASELINE" in layers else scene, **request.options)


def _has_shapes(layers: dict[str, Layer], name: str) -> bool:
    return name in layers and layers[name].is_placed


def _limit(reach: MapLayer | None) -> float | None:
    limits = [] if reach is None or "reach" not in reach.fields else np.unique(numbers_in(reach, "reach")).tolist()
    return limits[0] if len(limits) == 1 and limits[0] >= 0 else None


def _unchosen(layers: dict[str, Layer], crs: CRS | None) -> Floats:
    xy = site_locations(layers["UNCHOSEN"], crs, "candidates") if _has_shapes(layers, "UNCHOSEN") else np.empty((0, 2))
    return xy[~np.isnan(xy[:, 0])]


def _supplies(flows: MapLayer, layer: Layer, positions: dict[int, int], crs: CRS | None) -> Supplies:
    """Each line starts at its supplier."""
    labels, (vertices, line) = labels_in(flows, positions), shapely.get_coordinates(layer.geometries, return_index=True)
    rows, firsts = np.unique(line, return_index=True)
    rows, firsts = rows[labels[rows] >= 0], firsts[labels[rows] >= 0]
    demand = (
        np.nan_to_num(numbers_in(flows, "demand")).clip(min=0) if "demand" in flows.fields else np.ones(len(labels))
    )
    return Supplies(
        xy=Transform.between(layer.crs, crs).forward(vertices[firsts]),
        names=column(flows.values("supplier") if "supplier" in flows.fields else [None] * len(labels))[rows],
        facilities=labels[rows],
        demand=demand[rows],
        distances=np.full(len(rows), np.nan),
    )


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
        labels, lines = labels_in(links, positions), layers["LINKS"]
        demand = np.nan_to_num(numbers_in(links, "demand")) if "demand" in links.fields else np.ones(len(labels))
        drawn = shapely.transform(lines.geometries[labels >= 0], Transform.between(lines.crs, crs).forward)
        flows = Flows.of_lines(drawn, labels[labels >= 0], demand[labels >= 0].clip(min=0))
    return RoadScene(
        flows=flows,
        timed=costs_are(figures, "mean_min"),
        credit=CREDIT if request.credit_roads else None,
    )
