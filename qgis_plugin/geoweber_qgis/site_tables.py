"""Sites in a format that has no geometry. QGIS would write their rows, and drop where they are."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform

from .run import AlgorithmRun, is_null
from .writing import Column, Sheet

_TABLES = (".csv", ".xlsx", ".ods")
_AGREEMENT = 1e-6  # degrees, or units of the plane


def with_coordinates(run: AlgorithmRun, output: str, sites: Sheet) -> Sheet:
    """The user's own coordinate fields, completed for the new sites, or else two fields of ours."""
    if Path(run.destination(output)).suffix.lower() not in _TABLES:
        return sites
    shapes = list(sites.geometries or ())
    points, degrees = [shape.asPoint() for shape in shapes], QgsCoordinateReferenceSystem("EPSG:4326")
    readings = [points]
    if sites.crs.isValid() and not sites.crs.isGeographic():
        transform = QgsCoordinateTransform(sites.crs, degrees, run.context.transformContext())
        readings.append([transform.transform(point) for point in points])
    axes = [axis for places in readings for axis in ([at.x() for at in places], [at.y() for at in places])]
    theirs = [_completed(column, axes) for column in sites.theirs]
    ours = dict(sites.ours)
    if not all(any(_agrees(column, axis) for column in theirs) for axis in axes[:2]):
        ours.update(zip(("longitude", "latitude") if sites.crs == degrees else ("x", "y"), axes, strict=False))
    return replace(sites, ours=ours, theirs=theirs, geometries=shapes)


def _completed(column: Column, axes: list[list[float]]) -> Column:
    axis = next((axis for axis in axes if _agrees(column, axis)), None)
    if axis is None:
        return column
    return Column(column.field, [new if is_null(old) else old for old, new in zip(column.values, axis, strict=True)])


def _agrees(column: Column, axis: list[float]) -> bool:
    """Judged by its values, whatever it is called. Text counts, as QGIS may read a CSV file's fields as text."""
    known = [(value, wanted) for value, wanted in zip(column.values, axis, strict=True) if not is_null(value)]
    return any(wanted for _, wanted in known) and all(abs(_number(value) - at) <= _AGREEMENT for value, at in known)


def _number(value: Any) -> float:
    try:
        return float(value) if isinstance(value, (float, str)) else math.nan  # a field of integers would round
    except ValueError:
        return math.nan
