"""A request's roads: from a line layer, or from an OpenStreetMap file through QGIS's own GDAL."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import shapely

from geoweber.core.clock import Clock
from geoweber.errors import InputError
from geoweber.geo.crs import wgs84
from geoweber.geo.roads.network import Roads, build_roads, check_line_count
from geoweber.geo.roads.osm import lines_filter
from geoweber.geo.roads.osm_files import BARRIERS, BYTES_PER_LINE, checked_osm_file, open_options
from geoweber.geo.roads.settings import RoadLayer, RoadSettings, speed_from_text
from geoweber.planning.inputs import Inputs

from ..exchange import Cancelled, Request, RoadRequest
from .inputs import column, layer_of

_READING = 0.25  # of the progress
_ROWS_BETWEEN_CHECKS = 2000


def with_roads(inputs: Inputs, request: Request, clock: Clock) -> tuple[Inputs, Clock]:
    """And the clock for the work that remains."""
    if request.roads is None:
        return inputs, clock
    return replace(inputs, roads=_built(request.roads, clock.part(0.0, _READING))), clock.part(_READING, 1.0)


def _built(request: RoadRequest, clock: Clock) -> Roads:
    def report(fraction: float) -> None:
        clock.report(fraction)
        if clock.cancelled:
            raise Cancelled

    settings = RoadSettings.checked(request.options | {"speed": speed_from_text(request.options.get("speed"))})
    if isinstance(request.source, str):
        layer = _osm_layer(Path(request.source), settings, lambda fraction: report(0.6 * fraction))
    else:
        lines, columns = layer_of(request.source), request.source.columns
        values = {name: column(columns[name]) for name in columns}
        layer = RoadLayer(geometries=lines.geometries, crs=lines.crs, columns=values, row_names=lines.row_names)
    return build_roads(layer, settings, lambda fraction: report(0.6 + 0.4 * fraction))


def _osm_layer(file: Path, settings: RoadSettings, report: Callable[[float], None]) -> RoadLayer:
    if not file.is_file():
        raise InputError(f"There is no file '{file}'.")
    if not checked_osm_file(file):
        raise InputError(f"'{file.name}' is no OpenStreetMap file (.osm.pbf or .osm). Give other lines as a layer.")
    barriers = _selected(file, "points", "barrier", BARRIERS, lambda _: report(0.0))
    return replace(_selected(file, "lines", "highway", lines_filter(settings), report), barriers=barriers)


def _selected(file: Path, layer: str, key: str, where: str, report: Callable[[float], None]) -> RoadLayer:
    """By a query. Read as a plain layer, as QGIS does, a large file loses most of its ways without a word."""
    from osgeo import gdal

    shapes, keys, tags, expected = [], [], [], file.stat().st_size / BYTES_PER_LINE
    options = [f"{name}={value}" for name, value in open_options(file).items()]
    gdal.ErrorReset()
    try:
        source = gdal.OpenEx(str(file), gdal.OF_VECTOR, allowed_drivers=["OSM"], open_options=options)
        # The query has only names of ours.
        rows = source and source.ExecuteSQL(f"SELECT {key}, other_tags FROM {layer} WHERE {where}")  # nosec B608
        if rows is None:
            raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL does not take it for OpenStreetMap")
        try:
            while (feature := rows.GetNextFeature()) is not None:
                shapes.append(bytes(feature.GetGeometryRef().ExportToWkb()))
                keys.append(feature.GetField(0))
                tags.append(feature.GetField(1))
                if len(keys) % _ROWS_BETWEEN_CHECKS == 0:
                    check_line_count(len(keys))
                    report(len(keys) / (len(keys) + expected))
            if gdal.GetLastErrorType() >= gdal.CE_Failure:
                raise RuntimeError(gdal.GetLastErrorMsg())
        finally:
            source.ReleaseResultSet(rows)
    except RuntimeError as error:
        raise InputError(f"Could not read '{file}': {error}.") from None
    geometries = shapely.from_wkb(column(shapes), on_invalid="ignore")
    return RoadLayer(geometries=geometries, crs=wgs84(), columns={key: column(keys), "other_tags": column(tags)})
