"""From the rows of a file to a frame with geometry and numbers, and without totals."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ..errors import InputError, warn, warnings_to
from .columns import find_column, folded, quoted
from .coordinates import Places, find_places
from .gdal import with_geometry
from .locations import Locations, join
from .quantities import Quantities
from .source import Source
from .table import Mask, ReadOptions, Table
from .totals import total_rows


def placed_frame(
    file: Path, table: Table, options: ReadOptions, locations: Locations | None = None
) -> tuple[gpd.GeoDataFrame, list[Hashable]]:
    """The frame, and the columns that its geometry was made from."""
    joined, given = None if locations is None else join(table, locations, options), options
    if joined is not None:
        table, options = joined.table, replace(options, x=None, y=None, crs=None)  # those were for the locations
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
    if joined is not None:
        joined.warn_of_unmatched(table, frame, options.weight)
    if places.column is None:
        frame = with_geometry(frame, gpd.GeoSeries(places.shapes()))
    else:
        frame[places.column] = places.shapes()
        frame = gpd.GeoDataFrame(frame, geometry=places.column)
    frame.attrs["source"] = Source.of(file, table, frame, quantities, given)
    return frame, places.made_from


def _interpreted(table: Table, options: ReadOptions) -> tuple[Places, Quantities, pd.DataFrame]:
    """The rows' coordinates, and their numbers where those are text."""
    places = find_places(table, options)
    quantities = Quantities(table, options.decimal, places.axes.marks)
    labels = table.frame.columns
    weight = [] if options.weight is None else [_weight_column(table, options.weight)]
    codes = [label for label in labels if options.codes is not None and folded(label) == folded(options.codes)]
    frame = quantities.frame(amounts=weight, unchanged=[*places.axes.unread, *codes, *table.finished])
    for label, values in places.axes.plain.items():
        frame[label] = values
    return places, quantities, frame


def _weight_column(table: Table, name: str) -> Hashable:
    try:
        return find_column(table.frame.columns, name, "weight")
    except InputError as error:
        if not table.other_tables or table.finished:
            raise
        raise InputError(
            f"{error} If the demand is in {quoted(table.other_tables)}, name that with layer (--layer), and give "
            f"'{table.name}' as locations (--locations) too."
        ) from None


def _totals(places: Places, quantities: Quantities, frame: pd.DataFrame, options: ReadOptions) -> Mask:
    """The rows that total the weight, or any column that could be it."""
    axes = places.axes
    labels = [label for label in frame.columns if label not in axes.unread]
    if options.weight is not None:
        labels = [find_column(frame.columns, options.weight, "weight")]
    weights = (values for label in labels for values in quantities.readings(frame[label]))
    return total_rows(frame, axes.x, axes.y, weights)
