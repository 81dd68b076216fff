"""The toolbox's parameters for roads, and the request that they make."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingParameterFile

from geoweber.parameters import ROAD_PARAMETERS

from .exchange import Features, RoadRequest
from .parameters import define, definitions_of, id_of
from .run import AlgorithmRun

_OSM_PATH = re.compile(r"[^|]*\.(pbf|osm)(?=\||$)", re.IGNORECASE)
_TELLING = ("highway", "other_tags")  # the fields of a layer that GDAL made from OpenStreetMap


def road_definitions() -> list[Any]:
    """Those that follow ROADS."""
    file = define(
        "OSM_FILE",
        lambda name: QgsProcessingParameterFile(
            name, "Or an OpenStreetMap file", optional=True, fileFilter="OpenStreetMap (*.pbf *.osm)"
        ),
        "An extract as .osm.pbf or .osm, instead of a layer of roads.",
    )
    return [file, *(each for one in ROAD_PARAMETERS for each in definitions_of(one))]


def road_options(run: AlgorithmRun) -> dict[str, Any]:
    """Those that are not at their default."""
    values = {one: run.text(id_of(one.name)) for one in ROAD_PARAMETERS}
    return {one.name: value for one, value in values.items() if value not in (None, one.default)}


def osm_file(run: AlgorithmRun) -> str | None:
    """Also that of a layer: of a large file, QGIS would hand over only some of the ways, and none of the barriers."""
    if not run.is_given("ROADS"):
        return run.text("OSM_FILE")
    if run.is_given("OSM_FILE"):
        raise QgsProcessingException("Give the roads as ROADS or as OSM_FILE, not as both.")
    layer = run.algorithm.parameterAsVectorLayer(run.parameters, "ROADS", run.context)
    if layer is None or (path := _OSM_PATH.match(layer.source())) is None:
        return None
    run.feedback.pushInfo(f"The roads are all those of '{path[0]}', whatever is selected or filtered.")
    return path[0]


def needed_fields(names: list[str], options: dict[str, Any]) -> list[str]:
    """Road classes may be in any field."""
    named = {str(options.get(option)).casefold() for option in ("speed", "oneway")}
    return [name for name in names if "=" in options.get("speed", "") or name.casefold() in named or name in _TELLING]


def road_request(source: Features | str | None, options: dict[str, Any]) -> RoadRequest | None:
    if source is None and options:
        raise QgsProcessingException(f"{id_of(next(iter(options)))} needs ROADS or OSM_FILE.")
    return None if source is None else RoadRequest(source, options)
