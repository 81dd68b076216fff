"""Geometry from the columns of a table: a pair of coordinates, one column with both, or WKT."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray, from_shapely
from pyproj import CRS

from ..errors import InputError, warnings_to
from .axes import Axes, read_axes, split_coordinates
from .columns import find_column, quoted
from .header import WKT_START
from .names import Pair, axis_order, coordinate_pairs, names_degrees, names_role
from .reference import INPUT_CRS, agreed_crs, checked_longitudes, in_degrees, parse_crs, warn_of_degrees
from .table import Floats, ReadOptions, Table

_SRID = r"(?i)^\s*SRID=(\d+);"
_SAMPLE = 200


class NoCoordinatesError(InputError):
    pass


@dataclass(frozen=True)
class Places:
    """Where a table's rows are. They are checked only by `shapes`, since the coordinates of a total may be anything."""

    axes: Axes
    shapes: Callable[[], GeometryArray]
    column: Hashable | None  # the one that the shapes replace
    made_from: list[Hashable]


def find_places(table: Table, options: ReadOptions) -> Places:
    """From the geometry that the file stores, or else from its columns."""
    stored = table.frame.geometry if isinstance(table.frame, gpd.GeoDataFrame) else None
    columns = geometry_columns(table, options) if stored is None or options.x is not None else None
    replaced = stored.name if stored is not None else "geometry" if columns == "geometry" else None
    if isinstance(columns, Pair):
        crs = pair_crs(columns, options.crs)
        axes = read_axes(table, columns, crs, options.decimal)
        return Places(axes, partial(_checked_points, axes, columns, crs, table), replaced, [columns.x, columns.y])
    if stored is None:
        shapes = _shapes_from_wkt(table, columns, options.crs)
    else:
        shapes = GeometryArray(stored.to_numpy(), crs=agreed_crs(stored.crs, options.crs))
    # Other shapes are judged by their middle.
    west, south, east, north = shapes.bounds.T
    axes = Axes(west / 2 + east / 2, south / 2 + north / 2, unread={}, plain={}, marks=set())
    return Places(
        axes, partial(_checked_shapes, shapes, axes.x, axes.y, table), replaced, [] if columns is None else [columns]
    )


def geometry_columns(table: Table, options: ReadOptions) -> Pair | Hashable:
    """The columns that hold the coordinates, or the label of the column that holds WKT."""
    labels = table.frame.columns
    if options.x is not None:
        return _named_pair(table, options)
    wkt = _wkt_columns(table.frame)
    pairs = _likeliest_pairs(table, options, bool(wkt)) if options.wanted == "point" else []
    if len(pairs) == 1 or (pairs and _same_places(table, pairs, options)):
        return pairs[0]
    if pairs:
        choices = "; ".join(map(str, pairs[:5]))
        raise InputError(f"Several columns could be the coordinates: {choices}. Choose with x (--x) and y (--y).")
    if len(wkt) == 1:
        return wkt[0]
    if wkt:
        raise InputError(f"Several columns hold WKT: {quoted(wkt)}. Keep one.")
    if options.wanted != "point":
        raise InputError(f"No column holds {options.wanted}s as WKT. The columns are {quoted(labels)}.")
    hint = " If the header was split wrongly, give delimiter (--delimiter)." if table.delimiter else ""
    raise NoCoordinatesError(
        f"Found no coordinates among the columns {quoted(labels)}. Name them in a header row as 'longitude' "
        "and 'latitude', or choose them with x (--x) and y (--y). If the rows have postcodes or ids instead, give the "
        f"file or sheet that has their places as locations (--locations).{hint}"
    )


def _wkt_columns(frame: pd.DataFrame) -> list[Hashable]:
    """The columns whose first value is WKT."""
    firsts = {label: column.first_valid_index() for label, column in frame.items() if column.dtype.kind == "O"}
    cells = {label: frame[label].loc[row] for label, row in firsts.items() if row is not None}
    return [label for label, cell in cells.items() if isinstance(cell, str) and WKT_START.match(cell)]


def _named_pair(table: Table, options: ReadOptions) -> Pair:
    labels = table.frame.columns
    x, y = str(find_column(labels, options.x, "x")), str(find_column(labels, options.y, "y"))
    if x != y:
        return Pair(x, y, names_degrees(x) and names_degrees(y))
    if not _holds_both(table.frame[x], fractions=False):
        raise InputError(f"x (--x) and y (--y) both name the column {x!r}, which does not hold two coordinates.")
    return _both_in(x, options)


def _likeliest_pairs(table: Table, options: ReadOptions, has_wkt: bool) -> list[Pair]:
    frame = table.frame
    pairs = coordinate_pairs(frame.columns)
    if has_wkt or any(not pair.rest for pair in pairs):
        pairs = [pair for pair in pairs if not pair.guessed or (not has_wkt and _surely_degrees(pair))]
    degrees = options.crs is None or options.crs.is_geographic
    if not has_wkt and all(pair.rest or pair.degrees != degrees for pair in pairs):
        named = [label for label in frame.columns if axis_order(label) and _holds_both(frame[label], fractions=False)]
        if not named and not pairs:
            named = [label for label in frame.columns if _holds_both(frame[label], fractions=True)]
        pairs += [replace(_both_in(label, options), rest=label) for label in named]
    pairs = [pair for pair in pairs if pair.degrees == degrees] or ([] if has_wkt else pairs)
    plain = [pair for pair in pairs if not pair.rest]
    if not plain:
        return pairs

    def competes(pair: Pair) -> bool:
        """Plain names win over 'hub_lon', but not over a repeat of them, 'ship_to_lon', or if they never vary."""
        likely = pair.rest.isdigit() or names_role(pair.rest, options.role)
        varies = not _one_place(frame, pair) and _one_place(frame, plain[0])
        return (likely or varies) and bool(frame[pair.x].notna().any())

    return plain + [pair for pair in pairs if pair.rest and competes(pair)]


def _surely_degrees(pair: Pair) -> bool:
    return "itud" in pair.x.lower() or names_role(pair.rest, "customers")


def _one_place(frame: pd.DataFrame, pair: Pair) -> bool:
    columns = (frame[pair.x], frame[pair.y])
    return all(column.iloc[:rows].astype(str).nunique() <= 1 for rows in (_SAMPLE, None) for column in columns)


def _both_in(label: str, options: ReadOptions) -> Pair:
    order = axis_order(label)
    degrees = "lat" in order if order else options.crs is None or options.crs.is_geographic
    return Pair(label, label, degrees)


def _holds_both(column: pd.Series, *, fractions: bool) -> bool:
    """Whether most cells hold two coordinates. Where the name says nothing, '1, 2' or '10/12' is not enough."""
    if column.dtype.kind != "O":
        return False
    cells = column.dropna().iloc[:_SAMPLE]
    parts = split_coordinates(cells)
    pattern = r"\d\.\d|\d,\d\d|°|\d ?[NSEW]$" if fractions else r"\d"
    found = np.all([part.str.contains(pattern, na=False) for part in parts], axis=0)
    return bool(2 * found.sum() > len(cells))


def _same_places(table: Table, pairs: list[Pair], options: ReadOptions) -> bool:
    """Whether the choice makes no difference, as where a file that geoweber wrote repeats the user's columns."""
    try:
        with warnings_to(lambda _: None):
            readings = (read_axes(table, pair, pair_crs(pair, options.crs), options.decimal) for pair in pairs)
            first = next(readings)
            return all(
                np.allclose([first.x % 360, first.y], [other.x % 360, other.y], rtol=0, atol=1e-6, equal_nan=True)
                and np.allclose(first.x, other.x, rtol=0, atol=361, equal_nan=True)
                for other in readings
            )
    except InputError:
        return False


def pair_crs(pair: Pair, given: CRS | None) -> CRS:
    """Longitude and latitude mean WGS 84. Nothing is assumed of other names."""
    if given is None and not pair.degrees:
        raise _crs_needed(f"the columns {pair}")
    return given or CRS.from_epsg(4326)


def _crs_needed(what: str) -> InputError:
    return InputError(
        f"The file does not say which CRS {what} use. Name it with {INPUT_CRS}, "
        "such as EPSG:4326 for longitude and latitude."
    )


def _checked_points(axes: Axes, pair: Pair, crs: CRS, table: Table) -> GeometryArray:
    """A point for each row that has both coordinates."""
    for label, bad in axes.unread.items():
        if bad.any():
            raise InputError(
                table.rows_with(f"a {label!r} that is not a coordinate", bad, label) + ". Correct or empty those cells."
            )
    x, y = axes.x, axes.y
    if in_degrees(crs):
        x = checked_longitudes(x, y, table)
    elif pair.degrees and crs.is_projected and not ((np.abs(x) > 360) | (np.abs(y) > 360)).any():
        raise InputError(
            f"{pair} hold degrees, but {INPUT_CRS} is the projected CRS '{crs.name}'. "
            "Leave it out. To measure in that plane, use crs (--crs)."
        )
    warn_of_degrees(x, y, crs, table.name)
    points = shapely.points(x, y)
    points[np.isnan(x) | np.isnan(y)] = None
    return GeometryArray(points, crs=crs)


def _shapes_from_wkt(table: Table, label: Hashable, given: CRS | None) -> GeometryArray:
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


def _checked_shapes(shapes: GeometryArray, x: Floats, y: Floats, table: Table) -> GeometryArray:
    """Shapes without Z and M, and points with their longitudes checked and from -180 to 180."""
    flat = np.array(shapes, dtype=object)
    raised = shapely.get_coordinate_dimension(flat) > 2
    flat[raised] = shapely.force_2d(flat[raised])
    if in_degrees(shapes.crs):
        wrapped = checked_longitudes(x, y, table)
        moved = (wrapped < x) & (shapely.get_type_id(flat) == 0)  # moving other shapes could tear them apart
        flat[moved] = shapely.points(wrapped[moved], y[moved])
    elif not (np.abs(x) > 360).any():
        corners = shapely.get_coordinates(flat)
        warn_of_degrees(corners[:, 0], corners[:, 1], shapes.crs, table.name)
    return GeometryArray(flat, crs=shapes.crs)
