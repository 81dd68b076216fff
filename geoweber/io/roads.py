"""Reading roads: an OpenStreetMap file, or a layer of lines."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from ..errors import InputError
from ..geo.crs import wgs84
from ..geo.roads.network import check_line_count
from ..geo.roads.osm import lines_filter
from ..geo.roads.osm_files import BARRIERS, BYTES_PER_LINE, checked_osm_file, open_options
from ..geo.roads.settings import RoadLayer, RoadSettings
from .gdal import GdalWarnings, reachable
from .paths import AnyPath, existing_source, reading, split_options
from .read import read_lines
from .source import row_names


def read_road_layer(path: AnyPath, settings: RoadSettings, report: Callable[[float], object] = bool) -> RoadLayer:
    """`report` is called now and then, with how far it seems to be."""
    if not checked_osm_file(split_options(path)[0]):
        return road_layer(read_lines(path))
    file = existing_source(path)
    with reading(file), reachable(file) as source, GdalWarnings(file.name):
        barriers = _barriers(source)
        lines = _ways(source, lines_filter(settings), report)
    return RoadLayer(geometries=lines.geometries, crs=lines.crs, columns=lines.columns, barriers=barriers)


def road_layer(lines: gpd.GeoDataFrame | gpd.GeoSeries) -> RoadLayer:
    if isinstance(lines, gpd.GeoSeries):
        lines = lines.to_frame("geometry")
    if lines.active_geometry_name is None:
        raise InputError("The roads have no geometry column.")
    columns = {str(name): _values(column) for name, column in lines.items() if name != lines.active_geometry_name}
    return RoadLayer(geometries=lines.geometry.to_numpy(), crs=lines.crs, columns=columns, row_names=row_names(lines))


def _values(column: pd.Series) -> np.ndarray:
    plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb"
    values: np.ndarray = column.to_numpy() if plain else column.astype(object).to_numpy(object, na_value=None)
    return values


def _barriers(source: Path) -> RoadLayer:
    """This reader raises where the file is damaged. Arrow's, which can tell its progress, just ends there."""
    import pyogrio.raw

    about, _, shapes, fields = pyogrio.raw.read(
        source, layer="points", columns=["barrier", "other_tags"], where=BARRIERS, **open_options(source)
    )
    columns = dict(zip(about["fields"], fields, strict=True))
    return RoadLayer(geometries=shapely.from_wkb(shapes), crs=wgs84(), columns=columns)


def _ways(source: Path, where: str, report: Callable[[float], object]) -> RoadLayer:
    import pyogrio

    names, batches, count = ["highway", "other_tags"], [], 0
    options = {"layer": "lines", "columns": names, "where": where, **open_options(source)}
    with pyogrio.open_arrow(source, use_pyarrow=True, **options) as (about, reader):
        for batch in reader:
            batches.append(batch)
            count += len(batch)
            check_line_count(count)
            report(count / (count + source.stat().st_size / BYTES_PER_LINE))
        table = pa.Table.from_batches(batches, reader.schema)
    shapes = shapely.from_wkb(table.column(about["geometry_name"] or "wkb_geometry").to_numpy(), on_invalid="ignore")
    return RoadLayer(geometries=shapes, crs=wgs84(), columns={name: table.column(name).to_numpy() for name in names})
