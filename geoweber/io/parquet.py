"""Reading a Parquet file, and what it declares about its geometry."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import pyarrow as pa
from pyproj import CRS

from .fields import index_as_columns
from .gdal import to_frame
from .reference import parse_crs
from .table import Table, check_row_count

_DEFAULT_CRS = "OGC:CRS84"


class StoredGeometry(NamedTuple):
    column: str
    encoding: str
    crs: str | None  # as text, which is quick to compare

    def parsed_crs(self, file: Path) -> CRS | None:
        return None if self.crs is None else parse_crs(self.crs, f"The CRS of '{file}'")


def read_parquet(path: Path) -> Table:
    """A Parquet file with geometry, or with columns of coordinates."""
    frame = _read_frame(path)
    for _, column in frame.items():
        if isinstance(column.dtype, pd.StringDtype):  # Arrow hands damaged text on unchecked
            pa.array(column).validate(full=True)
    return Table(frame, "row")


def _read_frame(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    with path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        check_row_count(about.num_rows, path.name)
        if b"geo" in (about.metadata or {}):
            return index_as_columns(gpd.read_parquet(file))
        table = pyarrow.parquet.read_table(file)
    frame = to_frame(pa.Table.from_arrays([without_extension(each) for each in table.columns], table.column_names))
    if (stored := stored_geometry(about)) is None:
        return frame
    frame[stored.column] = gpd.GeoSeries.from_wkb(frame[stored.column], crs=stored.parsed_crs(path))
    return gpd.GeoDataFrame(frame, geometry=stored.column)


def without_extension(column: Any) -> Any:
    """WKB as plain bytes, also where another package has taught Arrow the types of GeoArrow."""
    is_wkb = getattr(column.type, "extension_name", None) == "geoarrow.wkb"
    return column.cast(column.type.storage_type) if is_wkb else column


def stored_geometry(about: Any) -> StoredGeometry | None:
    """From a file's footer: GeoParquet's primary column, or else the first of Parquet's own geometry types."""
    keys = about.metadata or {}
    if b"geo" in keys:
        geo = json.loads(keys[b"geo"])
        declared = geo["columns"][geo["primary_column"]]
        crs = declared.get("crs", _DEFAULT_CRS)
        crs = json.dumps(crs) if isinstance(crs, dict) else crs
        return StoredGeometry(geo["primary_column"], declared.get("encoding", "WKB"), crs)
    for column in map(about.schema.column, range(about.num_columns)):
        if column.path == column.name and str(column.logical_type).startswith(("Geometry", "Geography")):
            # The JSON form of the type does not escape a CRS that is JSON itself.
            crs = str(column.logical_type).partition("crs=")[2][:-1].partition(", algorithm=")[0]
            if crs.startswith("projjson:"):
                crs = keys[crs.removeprefix("projjson:").encode()].decode()
            crs = None if crs == "srid:0" else crs.replace("srid:", "EPSG:") or _DEFAULT_CRS
            return StoredGeometry(column.name, "WKB", crs)
    return None
