"""The readers that the library and the command share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import InputError, warn, warnings_kept, warnings_to
from .columns import find_column, folded, quoted
from .coordinates import NoCoordinatesError, Places, find_places
from .formats import load_table
from .gdal import with_geometry
from .layers import LayerChoiceError
from .paths import AnyPath, existing_source, split_layer
from .quantities import Quantities, as_ids
from .reference import INPUT_CRS, parse_crs
from .source import Source
from .table import Mask, ReadOptions, Table
from .totals import total_rows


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
        A CSV, TSV, XLSX, XLS, ODS, GeoPackage, GeoJSON, Shapefile, zip, FlatGeobuf, KML, GPX or GeoParquet file.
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
        A column that must be numbers, which may all carry one unit. Other cells are left as they are.

    Returns
    -------
    GeoDataFrame
        Every row that is not empty or a total, numbered from 0, with every column. A row without coordinates
        has no geometry. ``attrs["source"]`` is the path of the file.

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous. The message names the option that settles it.
    """
    if (x is None) != (y is None):
        raise InputError("Give both x (--x) and y (--y), or neither.")
    options = ReadOptions(
        layer=layer,
        x=x,
        y=y,
        crs=None if input_crs is None else parse_crs(input_crs),
        encoding=_checked_encoding(encoding),
        delimiter=_checked_delimiter(delimiter),
        decimal=_checked_decimal(decimal),
        weight=weight,
    )
    with warnings_kept() as warnings:
        frame = _read(path, options)
    frame.attrs["source"].warnings = warnings
    return frame


def read_sites(path: AnyPath, crs: CRS | None, codes: str | None = None) -> gpd.GeoDataFrame:
    """Read facilities or candidates, for customers in `crs`. Of a saved plan, those are its facilities.

    The column `codes`, if there is one, stays as it was written.
    """
    options = ReadOptions(role="sites", codes=codes)
    with _beside_the_customers(path):
        try:
            return _read_sites(path, options, crs)
        except LayerChoiceError as error:
            if set(error.choices) != {"facilities", "customers"}:
                raise
        return _read_sites(path, replace(options, layer="facilities"), crs)


def read_polygons(path: AnyPath, *, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read a layer that has polygons. In a file with several layers, that is the only one that does."""
    with _beside_the_customers(path):
        frame = _read(path, ReadOptions(layer=layer, role="polygons"))
    if not (shapely.get_dimensions(frame.geometry.to_numpy()) == 2).any():
        kinds = ", ".join(frame.geom_type.dropna().unique()) or "rows without geometry"
        raise InputError(f"'{path}' has no polygons, only {kinds}.")
    return frame


def read_lines(path: AnyPath) -> gpd.GeoDataFrame:
    """Read a layer that has lines. In a file with several layers, that is the only one that does."""
    with _beside_the_customers(path):
        return _read(path, ReadOptions(role="lines"))


def read_table(
    path: AnyPath,
    *,
    ids: Collection[str | int] = (),
    as_written: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a table, sheet or layer that need have no coordinates. The options are those of `read_customers`.

    `ids` are names or positions of columns that become text, if the table has them. Any other column becomes numbers
    where that is certain. `amounts_in` reads one that must be numbers, and `row_names` gives the rows' places.
    `as_written` leaves all text as it is, for a caller that knows better which columns are numbers.
    """
    file, layer = existing_source(path, layer)
    options = ReadOptions(
        layer=layer,
        encoding=_checked_encoding(encoding),
        delimiter=_checked_delimiter(delimiter),
        decimal=_checked_decimal(decimal),
        role="rows",
    )
    table = load_table(file, options)
    wanted = {folded(each) if isinstance(each, str) else each for each in ids}
    labels = [label for position, label in enumerate(table.frame.columns) if {position, folded(label)} & wanted]
    quantities = Quantities(table, decimal)
    frame = quantities.frame(unchanged=set(table.frame.columns) if as_written else labels)
    for label in labels:
        frame[label] = as_ids(frame[label])
    table.warn_of_unsaved()
    frame.attrs["source"] = Source.of(file, table, frame, quantities)
    return frame


def placed_if_possible(path: AnyPath, read: Callable[[], gpd.GeoDataFrame], **options: Any) -> pd.DataFrame:
    """What `read` gives, or else the table without places, read with these `options`. A matrix needs none."""
    try:
        return read()
    except InputError as error:
        table = read_table(path, **options)
        if not isinstance(error.__cause__ or error, NoCoordinatesError):
            warn(f"The plan is made without the coordinates in '{path}'. {error}")
        return table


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


def _checked_decimal(decimal: str | None) -> str | None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    return decimal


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
    table = load_table(file, replace(options, layer=layer))
    places, quantities, frame = _interpreted(table, options)
    if options.wanted == "point" and (totals := _totals(places, quantities, frame, options)).any():
        warn(
            f"In '{file.name}', {table.rows_with('the totals of other rows', totals)}. "
            "Totals are left out, since they would count twice."
        )
        table = table.without(totals)
        with warnings_to(lambda _: None):  # they have been given
            places, quantities, frame = _interpreted(table, options)  # a label may have kept a column as text
    table.warn_of_unsaved()
    if places.column is None:
        frame = with_geometry(frame, gpd.GeoSeries(places.shapes()))
    else:
        frame[places.column] = places.shapes()
        frame = gpd.GeoDataFrame(frame, geometry=places.column)
    frame.attrs["source"] = Source.of(file, table, frame, quantities)
    return frame


def _interpreted(table: Table, options: ReadOptions) -> tuple[Places, Quantities, pd.DataFrame]:
    """The rows' coordinates, and their numbers where those are text."""
    places = find_places(table, options)
    quantities = Quantities(table, options.decimal, places.axes.marks)
    labels = table.frame.columns
    weight = [] if options.weight is None else [find_column(labels, options.weight, "weight")]
    codes = [label for label in labels if options.codes is not None and folded(label) == folded(options.codes)]
    frame = quantities.frame(amounts=weight, unchanged=[*places.axes.unread, *codes])
    for label, values in places.axes.plain.items():
        frame[label] = values
    return places, quantities, frame


def _totals(places: Places, quantities: Quantities, frame: pd.DataFrame, options: ReadOptions) -> Mask:
    """The rows that total the weight, or any column that could be it."""
    axes = places.axes
    labels = [label for label in frame.columns if label not in axes.unread]
    if options.weight is not None:
        labels = [find_column(frame.columns, options.weight, "weight")]
    weights = (values for label in labels for values in quantities.readings(frame[label]))
    return total_rows(frame, axes.x, axes.y, weights)
