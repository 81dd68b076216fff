"""The readers that the library and the command share."""

from __future__ import annotations

import os
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ..errors import InputError
from .columns import find_column


def read_customers(
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    x: str | None = None,
    y: str | None = None,
    input_crs: object = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    weight: str | None = None,
) -> gpd.GeoDataFrame:
    """Read points from a table or a vector file."""
    if not Path(path).exists():
        raise InputError(f"There is no file '{path}'.")
    if Path(path).suffix.lower() == ".csv":
        table = pd.read_csv(
            path,
            encoding=encoding,
            sep=delimiter or ",",
            decimal=decimal or ".",
            keep_default_na=False,
            na_values=[""],
        )
        east = table[find_column(table.columns, x or "longitude", "x")]
        north = table[find_column(table.columns, y or "latitude", "y")]
        frame = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(east, north), crs=input_crs or 4326)
    else:
        frame = gpd.read_file(path, layer=layer)
    if weight is not None:
        find_column(frame.columns, weight, "weight")
    frame.attrs["source"] = str(Path(path).resolve())
    return frame


def read_polygons(path: str | os.PathLike[str], *, layer: str | None = None) -> gpd.GeoDataFrame:
    """Read polygons from a vector file."""
    return read_customers(path, layer=layer)
