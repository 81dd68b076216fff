"""Points as the columns of a table, so that every row is read back where it is."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import InputError, warnings_to
from ..geo.crs import in_degrees, is_on_earth
from .axes import read_axes
from .fields import Flat, present
from .names import Pair, axis_order, coordinate_pairs
from .table import Floats, Mask, Table

_NEAR_DEGREES, _NEAR_UNITS = 1e-3, 1.0  # what rounding, or another datum, does to the user's own coordinates


def with_point_columns(flat: Flat, points: Any) -> pd.DataFrame:
    """The fields, with their coordinate columns completed. Two are added unless a pair holds exactly these points."""
    table = flat.fields
    for pair in _named_pairs(table):
        table = _completed(table, pair, points)
    x, y = _xy(points).T
    degrees = points.crs is not None and points.crs.equals("EPSG:4326", ignore_axis_order=True)
    for pair in coordinate_pairs(table.columns):
        if pair.degrees == degrees and _holds(table[pair.x], x) and _holds(table[pair.y], y):
            return table
    x_name, y_name = map(flat.spare_name, ("longitude", "latitude") if degrees else ("x", "y"))
    return table.assign(**{x_name: x, y_name: y})


def _xy(points: Any) -> Floats:
    values = present(points)
    return np.column_stack([shapely.get_x(values), shapely.get_y(values)])


def _holds(column: pd.Series, axis: Floats) -> bool:
    return bool(column.equals(pd.Series(axis)))


def _named_pairs(table: pd.DataFrame) -> list[Pair]:
    in_one = [Pair(name, name, "lat" in order) for name in table.columns if (order := axis_order(name))]
    return coordinate_pairs(table.columns) + in_one


def _completed(table: pd.DataFrame, pair: Pair, points: Any) -> pd.DataFrame:
    """New sites leave the user's columns blank. They are filled in if the reader then finds every row in its place."""
    blank = (table[pair.x].isna() & table[pair.y].isna()).to_numpy()
    missing = blank & ~shapely.is_missing(present(points))
    if blank.all() or not missing.any():
        return table
    if pair.degrees and is_on_earth(points.crs) and not in_degrees(points.crs):
        points = points.to_crs("EPSG:4326")
    xy = _xy(points)
    for cells in _spellings(pair, xy):
        filled = table.assign(**{name: _filled(table[name], missing, values) for name, values in cells.items()})
        if _reads_as(filled, pair, xy, points.crs):
            return filled
    return table


def _spellings(pair: Pair, xy: Floats) -> Iterator[dict[str, Any]]:
    if pair.x == pair.y:
        ordered = xy if axis_order(pair.x) in ("lon lat", "x y") else xy[:, ::-1]
        yield {pair.x: [f"{first:.9f}, {second:.9f}" for first, second in ordered]}
        return
    for east, north in ((1, 1), (-1, 1), (1, -1), (-1, -1)):  # a column such as 'Longitude (°W)' counts backwards
        yield {pair.x: east * xy[:, 0], pair.y: north * xy[:, 1]}


def _filled(column: pd.Series, missing: Mask, values: Any) -> pd.Series:
    return column.astype(float if column.dtype.kind in "iuf" else object).mask(missing, pd.Series(values))


def _reads_as(table: pd.DataFrame, pair: Pair, xy: Floats, crs: CRS) -> bool:
    try:
        with warnings_to(lambda _: None):
            axes = read_axes(Table(table), pair, crs, None)
    except InputError:
        return False
    offsets = np.column_stack([axes.x, axes.y]) - xy
    if in_degrees(crs):
        offsets = (offsets + 180) % 360 - 180
    near = np.abs(offsets) <= (_NEAR_DEGREES if in_degrees(crs) else _NEAR_UNITS)
    return bool((near | np.isnan(xy)).all())
