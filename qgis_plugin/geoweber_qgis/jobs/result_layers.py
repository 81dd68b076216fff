"""The fields and shapes of result layers, read back as a plan's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geoweber.core.arrays import Bools, Floats, Ints
from geoweber.core.checks import check_weights, count_rows
from geoweber.errors import InputError, warn
from geoweber.geo.reproject import area_in
from geoweber.geo.shapes import Geometries
from geoweber.maps.scene import Customers, marks_of
from geoweber.planning.demand import numbers
from geoweber.planning.facilities import FIGURES, LIMIT, MINUTE_FIGURES
from geoweber.planning.layers import Layer, area, locations
from geoweber.planning.money import PARTS

from ..exchange import MapLayer
from .inputs import column

_TOLERANCE = 10.0  # metres by which a border may stray, when the territories are in another CRS
_LEFT_OUT, _UNKNOWN = -1, -2


def numbers_in(given: MapLayer, part: str) -> Floats:
    return numbers(column(given.values(part)), repr(given.fields[part]), given.source.ids)


def shown_columns(given: MapLayer, rows: Bools) -> dict[str, NDArray[Any]]:
    return {name: column(given.source.columns[name])[rows] for name in given.shown}


def costs_are(figures: dict[str, Any], mean: str) -> bool:
    """A layer does not record the power of distance, without which a cost has no unit. At power 1 it shows itself."""
    travel = figures.get("demand", np.nan) * figures.get(mean, np.nan)
    return bool(np.allclose(figures.get("cost", np.nan), travel, rtol=1e-4))


def is_in_money(figures: dict[str, Any]) -> bool:
    """Without a transport cost, the outbound cost is the plain one."""
    return "out_cost" in figures and not np.allclose(
        figures["out_cost"], figures.get("cost", np.nan), rtol=1e-9, atol=0
    )


def figures_in(facilities: MapLayer, placed: Bools) -> dict[str, NDArray[Any]]:
    figures: dict[str, NDArray[Any]] = {
        name: numbers_in(facilities, name)[placed]
        for name in (*FIGURES, *MINUTE_FIGURES, LIMIT, *PARTS)
        if name in facilities.fields
    }
    labels = figures.get("facility", np.arange(1.0, placed.sum() + 1))
    if len(np.unique(labels)) < len(labels) or (labels != np.round(labels)).any():
        raise InputError(
            f"Each row of '{facilities.source.title}' needs a whole number of its own in "
            f"{facilities.fields['facility']!r}. The layer may hold several plans."
        )
    figures |= {"facility": labels.astype(np.int64), "existing": figures.get("existing", 0 * labels) > 0}
    if "cost" in figures and not (costs_are(figures, "mean_dist") or costs_are(figures, "mean_min")):
        unknown = ("cost", *(() if is_in_money(figures) else PARTS))
        return {name: values for name, values in figures.items() if name not in unknown}
    return figures


def labels_in(given: MapLayer, positions: dict[int, int]) -> Ints:
    """Each row's position among the sites."""
    values = given.values("facility")
    labels = np.array([_LEFT_OUT if value is None else positions.get(value, _UNKNOWN) for value in values], np.intp)
    if (unknown := labels == _UNKNOWN).any():
        rows = count_rows(unknown, "a facility that is not among those given", given.source.ids)
        warn(f"In '{given.source.title}', {rows}. They are not drawn.")
    return labels


def polygons_in(given: MapLayer, layer: Layer, positions: dict[int, int], crs: CRS | None) -> Geometries:
    labels, polygons = labels_in(given, positions), column([None] * len(positions))
    for label in np.unique(labels[(labels >= 0) & ~shapely.is_missing(layer.geometries)]):
        parts = Layer(
            layer.geometries[labels == label], layer.crs, np.compress(labels == label, given.source.ids).tolist()
        )
        polygons[label] = area_in(area(parts, crs, "territories"), crs, _TOLERANCE)
    return polygons


def customers_in(given: MapLayer, layer: Layer, positions: dict[int, int]) -> Customers:
    labels = labels_in(given, positions)
    drawn = labels != _UNKNOWN
    parts = "weight", "distance", "minutes"
    measures = {part: numbers_in(given, part) for part in parts if part in given.fields}
    if "weight" in measures:
        check_weights(measures["weight"], repr(given.fields["weight"]), given.source.ids)
    weights, distances, minutes = (measures[part][drawn] if part in measures else None for part in parts)
    xy = locations(layer, "customers")[drawn]
    covered = numbers_in(given, "covered")[drawn] > 0 if "covered" in given.fields else None
    # A row with a weight took part, so it is not left out.
    unserved = (labels[drawn] < 0) & (weights is not None and weights >= 0) & ~np.isnan(xy[:, 0])
    marks = marks_of(labels[drawn], covered, unserved)
    return Customers(
        xy, labels[drawn], weights, distances, columns=shown_columns(given, drawn), minutes=minutes, marks=marks
    )
