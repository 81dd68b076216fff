"""Geometry from the columns of a table: a pair of coordinates, or WKT."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray, from_shapely
from pyproj import CRS

from ..errors import InputError
from .angles import read_angle
from .columns import find_column, quoted
from .header import WKT_START, Pair, coordinate_pairs, names_degrees
from .numbers import Numbers, matches
from .quantities import Quantities
from .reference import INPUT_CRS, agreed_crs, checked_longitudes, in_degrees, parse_crs
from .table import Floats, Mask, ReadOptions, Table

_NO_VALUE = r"(?i)^(na|#?n/a|nan|null|none|\\N)$"
_TOTAL = re.compile(r"(grand )?(totals?|totale|sum|summe|gesamt)\b", re.I)
_SRID = r"(?i)^\s*SRID=(\d+);"


def wkt_columns(frame: pd.DataFrame) -> list[Hashable]:
    """The columns whose first value is WKT."""
    firsts = {label: column.first_valid_index() for label, column in frame.items() if column.dtype.kind == "O"}
    cells = {label: frame[label].loc[row] for label, row in firsts.items() if row is not None}
    return [label for label, cell in cells.items() if isinstance(cell, str) and WKT_START.match(cell)]


def geometry_columns(table: Table, options: ReadOptions) -> Pair | Hashable:
    """The pair of columns that holds the coordinates, or the label of the column that holds WKT."""
    labels = table.frame.columns
    if options.x is not None:
        x, y = str(find_column(labels, options.x, "x")), str(find_column(labels, options.y, "y"))
        if x == y:
            raise InputError(f"x (--x) and y (--y) both name the column {x!r}.")
        return Pair(x, y, names_degrees(x) and names_degrees(y), bare=True)
    pairs = coordinate_pairs(labels) if options.wanted == "point" else []
    degrees = options.crs is None or options.crs.is_geographic
    suited = [pair for pair in pairs if pair.degrees == degrees]
    wkt = wkt_columns(table.frame)
    pairs = [pair for pair in suited if pair.bare] or suited or ([] if wkt else pairs)
    pairs = [pair for pair in pairs if pair.bare] or pairs
    if len(pairs) == 1:
        return pairs[0]
    if pairs:
        choices = "; ".join(f"{pair.x!r} and {pair.y!r}" for pair in pairs[:5])
        raise InputError(f"Several columns could be the coordinates: {choices}. Choose with x (--x) and y (--y).")
    if len(wkt) == 1:
        return wkt[0]
    if wkt:
        raise InputError(f"Several columns hold WKT: {quoted(wkt)}. Keep one.")
    if options.wanted == "polygon":
        raise InputError(f"No column holds polygons as WKT. The columns are {quoted(labels)}.")
    hint = " If the header was split wrongly, give delimiter (--delimiter)." if table.delimiter else ""
    raise InputError(
        f"Found no coordinates among the columns {quoted(labels)}. Name them in a header row as 'longitude' "
        f"and 'latitude', or choose them with x (--x) and y (--y).{hint}"
    )


def pair_crs(pair: Pair, given: CRS | None) -> CRS:
    """Longitude and latitude mean WGS 84. Nothing is assumed of other names."""
    if given is None and not pair.degrees:
        raise _crs_needed(f"the columns {pair.x!r} and {pair.y!r}")
    return given or CRS.from_epsg(4326)


def _crs_needed(what: str) -> InputError:
    return InputError(
        f"The file does not say which CRS {what} use. Name it with {INPUT_CRS}, "
        "such as EPSG:4326 for longitude and latitude."
    )


def points_from_pair(
    table: Table, pair: Pair, crs: CRS, quantities: Quantities
) -> tuple[GeometryArray, dict[str, Floats]]:
    """The points, and the values of each of the two columns that holds only plain numbers."""
    axes, plain = [], {}
    for label, hemispheres in ((pair.x, "EW"), (pair.y, "NS")):
        numbers = quantities.axes[label]
        # Degrees have no thousands, so the smaller reading is the right one.
        if in_degrees(crs):
            point, comma = numbers.under["."], numbers.under[","]
            values = np.where(np.abs(comma) < np.abs(point), comma, numbers.values("."))
        else:
            values = quantities.required(label, numbers)[0].copy()
        unread = numbers.unread(values)
        if not unread.any():
            plain[label] = values
        else:
            unread &= ~matches(numbers.text, _NO_VALUE)
            if in_degrees(crs):
                _fill_in_angles(values, unread, numbers, hemispheres, table, label)
        bad = (unread & np.isnan(values)) | np.isinf(values)
        if bad.any():
            raise InputError(
                table.rows_with(f"a {label!r} that is not a coordinate", bad, label) + ". Correct or empty those cells."
            )
        axes.append(values)
    x, y = axes
    _check_no_totals(x, y, table)
    missing = np.isnan(x) | np.isnan(y)
    if in_degrees(crs):
        x = checked_longitudes(x, y, table)
    elif pair.degrees and crs.is_projected and not ((np.abs(x) > 360) | (np.abs(y) > 360)).any():
        raise InputError(
            f"{pair.x!r} and {pair.y!r} hold degrees, but {INPUT_CRS} is the projected CRS '{crs.name}'. "
            "Leave it out. To measure in that plane, use crs (--crs)."
        )
    points = shapely.points(x, y)
    points[missing] = None
    return GeometryArray(points, crs=crs), plain


def _check_no_totals(x: Floats, y: Floats, table: Table) -> None:
    """A row of sums under the data would count as one more point, as heavy as all the others."""
    labelled = any(_TOTAL.match(cell) for cell in table.frame.iloc[-1] if isinstance(cell, str))
    if labelled and len(x) > 2 and np.allclose([x[-1], y[-1]], [np.nansum(x[:-1]), np.nansum(y[:-1])]):
        last = np.arange(len(x)) == len(x) - 1
        raise InputError(table.rows_with("the totals of the rows above it", last) + ". Remove it.")


def _fill_in_angles(values: Floats, unread: Mask, numbers: Numbers, hemispheres: str, table: Table, label: str) -> None:
    crossed = np.zeros(len(values), dtype=bool)
    for position, text in zip(np.flatnonzero(unread), numbers.text.filter(unread).to_pylist(), strict=True):
        if angle := read_angle(text):
            values[position], crossed[position] = angle[0], angle[1] not in hemispheres
    if crossed.any():
        raise InputError(
            table.rows_with(f"a hemisphere of the other axis in {label!r}", crossed, label)
            + ". Longitude and latitude look swapped. Name the columns with x (--x) and y (--y)."
        )


def shapes_from_wkt(table: Table, label: Hashable, given: CRS | None) -> GeometryArray:
    """Geometry from WKT, or from PostGIS's form of it that starts with ``SRID=4326;``."""
    text = table.frame[label].astype("string").replace("", None)
    codes = text.str.extract(_SRID)[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(f"The column {label!r} mixes the SRIDs {quoted(codes)}. Use one CRS for all rows.")
    crs = agreed_crs(parse_crs(f"EPSG:{codes[0]}", "The SRID") if len(codes) else None, given)
    if crs is None:
        raise _crs_needed(f"the shapes in {label!r}")
    cells = text.str.replace(re.compile(_SRID), "", regex=True).to_numpy(object, na_value=None)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(cells, on_invalid="ignore")
    bad = shapely.is_missing(shapes) & text.notna().to_numpy()
    if bad.any():
        raise InputError(
            table.rows_with(f"a {label!r} that is not WKT", bad, label) + ". Correct or empty those cells."
        )
    return from_shapely(shapes, crs=crs)
