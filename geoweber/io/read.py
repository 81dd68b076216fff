"""The readers that the library and the command share."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray
from pyproj import CRS

from ..errors import InputError, warn
from .archive import unpacked
from .columns import find_column, quoted
from .coordinates import geometry_columns, pair_crs, points_from_pair, shapes_from_wkt
from .delimited import read_delimited
from .gdal import with_geometry
from .header import Pair
from .paths import AnyPath, existing_source, reading, split_layer
from .quantities import Quantities
from .reference import INPUT_CRS, agreed_crs, checked_longitudes, in_degrees, parse_crs
from .sheets import read_sheet
from .source import Source
from .table import LayerChoiceError, ReadOptions, Table, choose_layer
from .vector import GEOJSON, holds, read_parquet, read_vector

_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv")
_WORKBOOKS = (".xlsx", ".xlsm")
_PARQUET = (".parquet", ".geoparquet")
_VECTORS = (".shp", ".gpkg", ".fgb", ".kml", *GEOJSON)
_FORMATS = "CSV, TSV, XLSX, GeoPackage, GeoJSON, Shapefile (zipped too), FlatGeobuf and GeoParquet"


def read_customers(
    path: AnyPath,
    *,
    layer: str | None = None,
    x: str | None = None,
    y: str | None = None,
    input_crs: Any = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    weight: str | None = None,
) -> gpd.GeoDataFrame:
    """Read points from a table or a vector file.

    Parameters
    ----------
    path
        A CSV, TSV, XLSX, GeoPackage, GeoJSON, Shapefile, zip, FlatGeobuf or GeoParquet file.
        ``file.gpkg|layername=name`` names a layer too.
    layer
        The layer or sheet, where more than one fits.
    x, y
        The columns of coordinates, where their names are not the usual ones.
    input_crs
        The CRS of coordinates other than longitude and latitude, or of a file that declares none.
    encoding, delimiter, decimal
        How text is written, where the file does not settle it. `decimal` is ``"."`` or ``","``.
    weight
        A column that must be numbers. Cells that are not are left as they are.

    Returns
    -------
    GeoDataFrame
        Every row that is not empty, numbered from 0, with every column. A row without coordinates has
        no geometry. ``attrs["source"]`` is the path of the file.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous. The message names the option that settles it.
    """
    if (x is None) != (y is None):
        raise InputError("Give both x (--x) and y (--y), or neither.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    options = ReadOptions(
        layer=layer,
        x=x,
        y=y,
        crs=None if input_crs is None else parse_crs(input_crs),
        encoding=_checked_encoding(encoding),
        delimiter=_checked_delimiter(delimiter),
        decimal=decimal,
        weight=weight,
    )
    return _read(path, options)


def read_sites(path: AnyPath, crs: CRS | None) -> gpd.GeoDataFrame:
    """Read facilities or candidates, for customers in `crs`. Of a saved plan, those are its facilities."""
    with _beside_the_customers(path):
        try:
            return _read_sites(path, ReadOptions(), crs)
        except LayerChoiceError as error:
            if set(error.choices) != {"facilities", "customers"}:
                raise
        return _read_sites(path, ReadOptions(layer="facilities"), crs)


def read_polygons(path: AnyPath, *, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read a layer that has polygons. In a file with several layers, that is the only one that does."""
    with _beside_the_customers(path):
        frame = _read(path, ReadOptions(layer=layer, wanted="polygon"))
    if not (shapely.get_dimensions(frame.geometry.to_numpy()) == 2).any():
        kinds = ", ".join(frame.geom_type.dropna().unique()) or "rows without geometry"
        raise InputError(f"'{path}' has no polygons, only {kinds}.")
    return frame


def _read_sites(path: AnyPath, options: ReadOptions, crs: CRS | None) -> gpd.GeoDataFrame:
    try:
        return _read(path, options)
    except InputError as error:
        if crs is None or INPUT_CRS not in str(error):
            raise
    frame = _read(path, replace(options, crs=crs))
    warn(f"'{path}' does not say what its coordinates are in. They are taken to be in the customers' CRS, {crs.name}.")
    return frame


@contextmanager
def _beside_the_customers(path: AnyPath) -> Iterator[None]:
    """Errors name this file, and do not send the user to options that only the customers' file has."""
    try:
        yield
    except LayerChoiceError as error:
        raise InputError(
            f"'{path}' has several layers or sheets to choose from: {quoted(error.choices)}. "
            f"Name one, as in '{path}|layername={error.choices[0]}'."
        ) from error
    except InputError as error:
        message = str(error)
        if INPUT_CRS in message:
            message = (
                f"'{path}' must declare the CRS of its coordinates, and has none or a wrong one. "
                "Save it as a GeoPackage with its CRS."
            )
        elif split_layer(path)[0].name not in message:
            message = f"In '{path}': {message}"
        if "(--" in message:
            message += " The reading options apply only to the customers, so change this file instead."
        raise InputError(message) from error


def _checked_encoding(encoding: str | None) -> str | None:
    try:
        "".encode("utf-8" if encoding is None else encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding (--encoding) is {encoding!r}, which is unknown. Give a name such as utf-8 or cp1250."
        ) from None
    return encoding


def _checked_delimiter(delimiter: str | None) -> str | None:
    if delimiter in ("tab", "\\t"):  # a real tab is hard to type in a shell
        return "\t"
    usable = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter.isascii()
    if delimiter is not None and (not usable or delimiter in '"\r\n\0'):
        raise InputError(f"delimiter (--delimiter) must be one character such as ';', or 'tab', not {delimiter!r}.")
    return delimiter


def _read(path: AnyPath, options: ReadOptions) -> gpd.GeoDataFrame:
    file, layer = existing_source(path, options.layer)
    known = file.suffix.lower() in (*_TEXT, *_WORKBOOKS, *_PARQUET, *_VECTORS, ".zip")
    with reading(file, "" if known else f"geoweber reads {_FORMATS}, by the extension."):
        table = _load(file, replace(options, layer=layer))
    if len(table.frame) == 0:
        raise InputError(f"'{file.name}' has no rows of data.")
    frame = _interpret(table, options)
    frame.attrs["source"] = Source.of(file, table, frame.index)
    return frame


def _load(path: Path, options: ReadOptions) -> Table:
    suffix = path.suffix.lower()
    if path.is_dir() and suffix != ".gdb":
        raise InputError(f"'{path}' is a folder. Name a file in it.")
    if suffix in (".xls", ".ods", ".numbers"):
        raise InputError(f"'{path.name}' is a kind of workbook that is not read. Save it as XLSX or CSV.")
    if suffix == ".zip":
        return _load_zipped(path, options)
    if suffix in _WORKBOOKS:
        return read_sheet(path, options)
    if suffix not in (*_TEXT, *_PARQUET, ""):
        return read_vector(path, options)
    if options.layer is not None:
        raise InputError(f"'{path.name}' has no layers or sheets. Leave layer (--layer) out.")
    return read_parquet(path, options) if suffix in _PARQUET else read_delimited(path, options)


def _load_zipped(path: Path, options: ReadOptions) -> Table:
    with unpacked(path, (".csv", ".tsv", *_WORKBOOKS, *_PARQUET, *_VECTORS)) as files:
        if len(files) == 1 and options.layer not in files:
            return _load(next(iter(files.values())), options)

        def fitting() -> list[str]:
            return [
                name
                for name, file in files.items()
                if (holds(file, options.wanted) if file.suffix in _VECTORS else options.wanted == "point")
            ]

        name = choose_layer(list(files), fitting, options.layer, path.name, "layer")
        return _load(files[name], replace(options, layer=None))


def _interpret(table: Table, options: ReadOptions) -> gpd.GeoDataFrame:
    """Give the rows their geometry, and their numbers where those are text."""
    frame = pd.DataFrame(table.frame).copy(deep=False)
    stored = table.frame.geometry if isinstance(table.frame, gpd.GeoDataFrame) else None
    source = geometry_columns(table, options) if stored is None or options.x is not None else None
    settled: dict[Hashable, Any] = {}
    if isinstance(source, Pair):
        crs = pair_crs(source, options.crs)
        quantities = Quantities(table, options.decimal, (source.x, source.y), in_degrees(crs))
        shapes, plain = points_from_pair(table, source, crs, quantities)
        settled = {label: plain.get(label, frame[label]) for label in (source.x, source.y)}
    else:
        quantities = Quantities(table, options.decimal, (), degrees=False)
        if stored is None:
            shapes = shapes_from_wkt(table, source, options.crs)
        else:
            shapes = GeometryArray(stored.to_numpy(), crs=agreed_crs(stored.crs, options.crs))
        shapes = _flat_and_on_the_globe(shapes, table)

    if options.weight is not None:
        weight = find_column(frame.columns, options.weight, "weight")
        settled[weight] = quantities.weights(weight)
    for label in frame.columns:
        if label in settled:
            frame[label] = settled[label]
        elif table.delimiter:
            frame[label] = quantities.optional(label)

    if stored is not None or source == "geometry":
        name = "geometry" if stored is None else stored.name
        frame[name] = shapes
        return gpd.GeoDataFrame(frame, geometry=name)
    return with_geometry(frame, gpd.GeoSeries(shapes))


def _flat_and_on_the_globe(shapes: GeometryArray, table: Table) -> GeometryArray:
    """Shapes without Z and M, and points with their longitudes checked and from -180 to 180."""
    flat = np.array(shapes, dtype=object)
    raised = shapely.get_coordinate_dimension(flat) > 2
    flat[raised] = shapely.force_2d(flat[raised])
    if in_degrees(shapes.crs):
        west, south, east, north = shapely.bounds(flat).T
        # Other shapes are judged by their middle, and never moved: that could tear them apart.
        x, y = west / 2 + east / 2, south / 2 + north / 2
        wrapped = checked_longitudes(x, y, table)
        moved = (wrapped < x) & (shapely.get_type_id(flat) == 0)
        flat[moved] = shapely.points(wrapped[moved], y[moved])
    return GeometryArray(flat, crs=shapes.crs)
