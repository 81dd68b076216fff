"""The formats that hold one layer in a file and keep geometry: GeoJSON, Shapefile and GeoParquet."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from ..errors import InputError, warn
from ..geo.lonlat import in_lonlat
from .atomic import check_not_cut_short
from .columns import quoted
from .fields import as_text, each_cell, flatten, present, storable
from .gdal import GdalWarnings, write_layer

_DBASE_TEXT_BYTES = 254
_SHAPEFILE_TYPES = {0: "Point", 1: "LineString", 2: "Polygon"}


def _without_binary(column: pd.Series) -> pd.Series:
    column = storable(column)
    return each_cell(column, as_text) if pd.api.types.infer_dtype(column) == "bytes" else column


def write_geojson(draft: Path, target: Path, frame: pd.DataFrame) -> None:
    """In longitude and latitude, as RFC 7946 demands and web maps assume."""
    flat = flatten(frame, _without_binary, for_gdal=True)
    flat.warn_of_renaming(target.name)
    shapes, options = flat.shapes, {"SIGNIFICANT_FIGURES": "17"}
    if shapes is not None and (shapes.crs is None or not (shapes.crs.is_geographic or shapes.crs.is_projected)):
        warn(f"'{target.name}' has no CRS, but other programs take GeoJSON for longitude and latitude.")
        shapes = shapes.set_crs(None, allow_override=True)
    elif shapes is not None and not shapes.crs.equals("EPSG:4326", ignore_axis_order=True):
        # GDAL's own split at the 180th meridian can leave lines of one point, which other programs refuse.
        shapes = gpd.GeoSeries(in_lonlat(shapes.to_numpy(), shapes.crs), crs="EPSG:4326")
    with GdalWarnings(target.name):
        write_layer(draft, flat.fields, shapes, driver="GeoJSON", layer=target.stem, layer_options=options)
        check_not_cut_short(draft)


def write_shapefile(draft: Path, target: Path, frame: pd.DataFrame) -> None:
    """With names of ten bytes, text of 254, and one kind of shape."""
    flat = flatten(frame, _for_dbase, name_bytes=10, for_gdal=True)
    shapes, kind = _of_one_kind(flat.shapes)
    flat.warn_of_renaming(target.name)
    cut = []
    for name, column in flat.fields.items():
        if pd.api.types.infer_dtype(column) == "string":
            flat.fields[name] = each_cell(
                column, lambda text: text.encode()[:_DBASE_TEXT_BYTES].decode(errors="ignore")
            )
            cut += [name] if (flat.fields[name] != column)[column.notna()].any() else []
    if cut:
        warn(f"'{target.name}' holds only the first {_DBASE_TEXT_BYTES} bytes of the text in {quoted(cut)}.")
    with GdalWarnings(target.name):
        write_layer(draft, flat.fields, shapes, driver="ESRI Shapefile", geometry_type=kind, encoding="UTF-8")
        for part in draft.parent.glob(f"{draft.stem}.*"):
            check_not_cut_short(part)


def _for_dbase(column: pd.Series) -> pd.Series:
    return each_cell(column, as_text) if column.dtype.kind == "M" else _without_binary(column)


def check_fits_shapefile(target: Path, frame: pd.DataFrame) -> None:
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(f"'{target.name}' would have no geometry, which a Shapefile needs. Use .csv or .xlsx.")
    values = present(frame.geometry)
    if len(_dimensions(values)) > 1 or (shapely.get_type_id(values) == shapely.GeometryType.GEOMETRYCOLLECTION).any():
        raise InputError(
            f"'{target.name}' would mix {quoted(frame.geom_type.dropna().unique())}, "
            "but a Shapefile holds one kind of shape. Use .gpkg."
        )


def _dimensions(shapes: NDArray[np.object_]) -> set[int]:
    return set(shapely.get_dimensions(shapes).tolist()) - {-1}


def _of_one_kind(shapes: gpd.GeoSeries) -> tuple[gpd.GeoSeries, str]:
    values = present(shapes)
    types = shapely.get_type_id(values)
    kind = _SHAPEFILE_TYPES[min(_dimensions(values), default=0)]
    if (types == shapely.GeometryType.MULTIPOINT).any():
        kind, single = "MultiPoint", types == shapely.GeometryType.POINT
        values[single] = shapely.multipoints(values[single, None])
    return gpd.GeoSeries(values, crs=shapes.crs), kind + (" Z" if shapes.has_z.any() else "")


def write_parquet(draft: Path, target: Path, frame: pd.DataFrame) -> None:
    """With lists, time zones and the like in Parquet's own types."""
    flat = flatten(frame, _for_parquet)
    flat.warn_of_renaming(target.name)
    table = flat.fields
    if flat.shapes is not None:
        name = flat.spare_name("geometry")
        table = gpd.GeoDataFrame(table.assign(**{name: flat.shapes}), geometry=name)
    with draft.open("wb") as file:
        table.to_parquet(file, index=False)


def _for_parquet(column: pd.Series) -> pd.Series:
    try:
        kind = pa.array(column, from_pandas=True).type
    except (pa.ArrowException, OverflowError, TypeError):
        return storable(column)
    # Structs would fill each dictionary up with the keys of all the others.
    return storable(column) if "struct" in str(kind) else column
