"""Sites in a format that has no geometry. QGIS would write their rows, and drop where they are."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform

from .run import AlgorithmRun, is_null
from .writing import Column, Sheet

_TABLES = (".csv", ".xlsx", ".ods")
_NEAR_DEGREES, _NEAR_UNITS = 1e-4, 1.0  # what rounding, or a change of datum and back, can do


class _Coordinates(NamedTuple):
    x: list[float]
    y: list[float]
    near: float

    @classmethod
    def of(cls, points: list[Any], in_degrees: bool) -> _Coordinates:
        return cls([at.x() for at in points], [at.y() for at in points], _NEAR_DEGREES if in_degrees else _NEAR_UNITS)


def with_coordinates(run: AlgorithmRun, output: str, sites: Sheet) -> Sheet:
    """The user's own coordinate fields, completed for the new sites, or else two fields of ours."""
    if sites.geometries is None or Path(run.destination(output)).suffix.lower() not in _TABLES:
        return sites
    shapes = list(sites.geometries)
    if not shapes or any(shape.isNull() for shape in shapes):  # a matrix makes do without
        return replace(sites, geometries=shapes)
    points, wgs84 = [shape.asPoint() for shape in shapes], QgsCoordinateReferenceSystem("EPSG:4326")
    own = _Coordinates.of(points, sites.crs.isGeographic())
    theirs, ours = list(sites.theirs), dict(sites.ours)
    if not _complete(theirs, own):
        ours.update(zip(("longitude", "latitude") if sites.crs == wgs84 else ("x", "y"), own[:2], strict=True))
    if sites.crs.isValid() and not sites.crs.isGeographic():
        transform = QgsCoordinateTransform(sites.crs, wgs84, run.context.transformContext())
        _complete(theirs, _Coordinates.of([transform.transform(point) for point in points], in_degrees=True))
    return replace(sites, ours=ours, theirs=theirs, geometries=shapes)


def _complete(columns: list[Column], places: _Coordinates) -> bool:
    """Fill in each pair of fields that holds these coordinates, whatever it is called. Was there one?"""
    blanks = [[is_null(value) for value in column.values] for column in columns]
    errors = [(_error(column, places.x), _error(column, places.y)) for column in columns]
    near = [position for position, error in enumerate(errors) if min(error) <= places.near]
    pairs = [(max(errors[x][0], errors[y][1]), x, y) for x, y in permutations(near, 2) if blanks[x] == blanks[y]]
    done: set[int] = set()
    for error, x, y in sorted(pairs):
        if error <= places.near and done.isdisjoint((x, y)):
            columns[x], columns[y] = _filled(columns[x], places.x), _filled(columns[y], places.y)
            done.update((x, y))
    return bool(done)


def _filled(column: Column, axis: list[float]) -> Column:
    return Column(column.field, [new if is_null(old) else old for old, new in zip(column.values, axis, strict=True)])


def _error(column: Column, axis: list[float]) -> float:
    known = [(value, wanted) for value, wanted in zip(column.values, axis, strict=True) if not is_null(value)]
    return max((abs(_number(value) - wanted) for value, wanted in known), default=math.inf)


def _number(value: Any) -> float:
    """Text counts, as QGIS may read a CSV file's fields as text. A field of integers would round what it is given."""
    try:
        number = float(value) if isinstance(value, (float, str)) else math.inf
    except ValueError:
        return math.inf
    return math.inf if math.isnan(number) else number
