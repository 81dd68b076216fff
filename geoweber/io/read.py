"""The readers that the library and the command share."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import InputError, warn, warnings_kept
from .columns import folded, quoted
from .coordinates import NoCoordinatesError
from .fields import index_as_columns
from .formats import load_table
from .keys import KeyArgument
from .layers import LayerChoiceError
from .locations import Locations
from .options import checked_options
from .paths import AnyPath, split_layer
from .placed import placed_frame
from .quantities import Quantities, as_ids
from .reference import INPUT_CRS
from .source import Source
from .table import ReadOptions, Table

_FLAG = re.compile(r" \(--([a-z]+)\)")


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
    locations: AnyPath | pd.DataFrame | None = None,
    key: KeyArgument | None = None,
) -> gpd.GeoDataFrame:
    """Read points from a table or a vector file.

    Parameters
    ----------
    path
        A CSV, TSV, XLSX, XLS, ODS, GeoPackage, GeoJSON, Shapefile, zip, FlatGeobuf, KML, GPX or GeoParquet file.
        ``file.gpkg|layername=name`` names a layer too, and ``file.csv|decimal=,`` any option but `weight`.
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
    locations
        For a table without coordinates: a file, frame or other sheet with the points or polygons of its ids or
        postcodes. A postal-code file of GeoNames works as it is. `x`, `y` and `input_crs` then apply to this.
    key
        The column to match on: ``"zip"``, ``"zip=postal_code"`` for two names, or ``"zip,country"`` for several.
        By default, the one pair of columns that matches.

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
    arguments = {name: value for name, value in locals().items() if name != "path"}
    with warnings_kept() as warnings:
        frame = _read(*checked_options(path, "customers", **arguments))
    frame.attrs["source"].warnings = warnings
    return frame


def read_sites(
    path: AnyPath, crs: CRS | None, codes: str | None = None, usual: ReadOptions | None = None
) -> gpd.GeoDataFrame:
    """Read facilities or candidates, for customers in `crs`. Of a saved plan, those are its facilities.

    The column `codes`, if there is one, stays as it was written. `usual` is how the customers were read.
    """
    with _beside_the_customers(path):
        file, options = checked_options(path, "sites")
        options = replace(options, codes=codes, usual=usual)
        try:
            return _read_sites(file, options, crs)
        except LayerChoiceError as error:
            if set(error.choices) != {"facilities", "customers"}:
                raise
        return _read_sites(file, replace(options, layer="facilities"), crs)


def read_polygons(path: AnyPath, *, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read a layer that has polygons. In a file with several layers, that is the only one that does."""
    with _beside_the_customers(path):
        frame = _read(*checked_options(path, "polygons", layer=layer))
    if not (shapely.get_dimensions(frame.geometry.to_numpy()) == 2).any():
        kinds = ", ".join(frame.geom_type.dropna().unique()) or "rows without geometry"
        raise InputError(f"'{path}' has no polygons, only {kinds}.")
    return frame


def read_lines(path: AnyPath) -> gpd.GeoDataFrame:
    """Read a layer that has lines. In a file with several layers, that is the only one that does."""
    with _beside_the_customers(path):
        return _read(*checked_options(path, "lines"))


def read_table(
    path: AnyPath,
    *,
    ids: Collection[str | int] = (),
    as_written: bool = False,
    layer: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    usual: ReadOptions | None = None,
) -> pd.DataFrame:
    """Read a table, sheet or layer that need have no coordinates. The options are those of `read_customers`.

    `ids` are names or positions of columns that become text, if the table has them. Any other column becomes numbers
    where that is certain. `amounts_in` reads one that must be numbers, and `row_names` gives the rows' places.
    `as_written` leaves all text as it is, for a caller that knows better which columns are numbers.
    """
    file, options = checked_options(path, "rows", layer=layer, encoding=encoding, delimiter=delimiter, decimal=decimal)
    options = replace(options, usual=usual)
    table = load_table(file, options)
    wanted = {folded(each) if isinstance(each, str) else each for each in ids}
    labels = [label for position, label in enumerate(table.frame.columns) if {position, folded(label)} & wanted]
    quantities = Quantities(table, options.decimal)
    frame = quantities.frame(unchanged=set(table.frame.columns) if as_written else labels)
    for label in labels:
        frame[label] = as_ids(frame[label])
    table.warn_of_unsaved()
    frame.attrs["source"] = Source.of(file, table, frame, quantities, options)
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


def _read_sites(file: Path, options: ReadOptions, crs: CRS | None) -> gpd.GeoDataFrame:
    """A file that cannot be read by itself is tried with the options that the customers needed."""
    try:
        return _in_any_crs(file, options, crs)
    except LayerChoiceError:
        raise
    except InputError as error:
        failure = error
    for borrowed in _borrowed(options, lacks_places=isinstance(failure, NoCoordinatesError)):
        try:
            return _in_any_crs(file, borrowed, crs)
        except InputError as error:
            failure = failure if borrowed.locations is options.locations else error
    raise failure


def _borrowed(own: ReadOptions, *, lacks_places: bool) -> Iterator[ReadOptions]:
    usual = own.usual or ReadOptions()
    splittings = [own, *[replace(own, delimiter=usual.delimiter)] * (bool(usual.delimiter) and not own.delimiter)]
    yield from splittings[1:]
    if own.x is None and own.locations is None:
        axes = [replace(one, x=usual.x, y=usual.y, crs=own.crs or usual.crs) for one in splittings]
        yield from axes if usual.x is not None else ()
        if usual.locations is not None and lacks_places:
            keys = [None] if usual.key is None else [usual.key, None]
            yield from (replace(one, locations=usual.locations, key=key) for one in axes[::-1] for key in keys)


def _in_any_crs(file: Path, options: ReadOptions, crs: CRS | None) -> gpd.GeoDataFrame:
    try:
        return _read(file, options)
    except InputError as error:
        if crs is None or options.crs is not None or INPUT_CRS not in str(error):
            raise
    frame = _read(file, replace(options, crs=crs))
    warn(f"'{file}' does not say what its coordinates are in. They are taken to be in the customers' CRS, {crs.name}.")
    return frame


@contextmanager
def _beside_the_customers(path: AnyPath) -> Iterator[None]:
    """Errors name this file, and say how to give it options of its own."""
    file = split_layer(path)[0]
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
                f"'{file}' must declare the CRS of its coordinates, and has none or a wrong one. "
                f"Save it as a GeoPackage with its CRS, or add that to its name, as in '{file}|input_crs=EPSG:25832'."
            )
        elif file.name not in message:
            message = f"In '{file}': {message}"
        if flags := _FLAG.findall(message):
            example = {"x": "x=...|y=...", "layer": "layername=..."}.get(flags[0], f"{flags[0]}=...")
            message = f"{_FLAG.sub('', message)} Add this file's options to its name, as in '{path}|{example}'."
        raise InputError(message) from error


def _read(file: Path, options: ReadOptions) -> gpd.GeoDataFrame:
    return _placed(file, options)[0]


def _placed(file: Path, options: ReadOptions) -> tuple[gpd.GeoDataFrame, list[Hashable]]:
    if options.locations is None:
        return placed_frame(file, load_table(file, options), options)
    locations = _locations(options)
    in_one_file = file.resolve() in (other.resolve() for other in options.location_files[:1])
    table = load_table(file, replace(options, x=None, y=None, crs=None, unplaced=in_one_file))
    return placed_frame(file, table, options, locations)


def _locations(options: ReadOptions) -> Locations:
    """They have the coordinates, so `x`, `y` and the CRS are meant for them."""
    given = options.locations
    if isinstance(given, pd.DataFrame):
        table = Table(index_as_columns(given).rename(columns=str), "row", name="locations")
        frame, columns = placed_frame(Path(), table, replace(options, weight=None, role="locations"))
        return Locations(frame, "the locations", columns)
    with _beside_the_customers(given):
        file, own = checked_options(given, "locations")
        own = replace(own, x=own.x or options.x, y=own.y or options.y, crs=own.crs or options.crs, usual=options)
        frame, columns = _placed(file, own)
    return Locations(frame, repr(own.layer or file.name), columns)
