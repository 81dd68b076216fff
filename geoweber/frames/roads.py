"""`read_roads`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd

from ..argument_types import RoadData
from ..core.clock import Clock
from ..errors import InputError
from ..geo.roads.network import Roads, build_roads
from ..geo.roads.settings import RoadSettings
from ..io.paths import split_layer
from ..io.roads import read_road_layer, road_layer

_READING = 0.25  # of the progress


def read_roads(
    source: RoadData,
    *,
    mode: Literal["car", "bike", "walk"] = "car",
    measure: Literal["time", "length"] | None = None,
    direction: Literal["outbound", "inbound"] = "outbound",
    speed: float | str | Mapping[str, float] | None = None,
    oneway: str | None = None,
    max_snap: float | str | None = None,
) -> Roads:
    """Build a road network once, to pass as `roads` to `locate`, `evaluate` and `sweep`.

    Parameters
    ----------
    source : an OpenStreetMap file (.osm.pbf or .osm), or lines in any CRS: a GeoDataFrame, a GeoSeries or a path.
        Lines are joined wherever they share a vertex.
    mode : decides which of OpenStreetMap's ways are open, and how fast they are.
    measure : what is optimised. By default "time" where speeds are known, and otherwise "length".
    direction : "outbound" for trips from the facility to the customer, or "inbound" for the other way.
    speed : km/h, as one number, a column of the lines, or by road class, such as {"motorway": 110}.
    oneway : a column of the lines: yes, 1 or FT along the line, -1 or TF against it, and no, 0 or nothing for both.
    max_snap : metres, or text such as "2 km". A place that is further from a usable road has no route. By default
        all are joined, with a warning of those beyond 1 km.
    """
    options = dict(locals())
    return roads_from(options.pop("source"), options, Clock())


def roads_from(source: Any, options: Mapping[str, Any], clock: Clock) -> Roads:
    settings = RoadSettings.checked(options)
    if isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        return build_roads(road_layer(source), settings, clock.report)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"roads must be the path of an OpenStreetMap file or of a line layer, a GeoDataFrame or a GeoSeries, "
            f"not a {type(source).__name__}."
        )
    layer = read_road_layer(source, settings, clock.part(0.0, 0.6).report)
    roads = build_roads(layer, settings, clock.part(0.6, 1.0).report)
    return replace(roads, source=os.path.abspath(split_layer(source)[0]))


def with_built_roads(given: Mapping[str, Any], clock: Clock) -> tuple[dict[str, Any], Clock]:
    """The arguments of `locate` with `Roads` for a file or a layer, and the clock for the work that remains."""
    if given.get("roads") is None or isinstance(given["roads"], Roads):
        return dict(given), clock
    roads = roads_from(given["roads"], {}, clock.part(0.0, _READING))
    return {**given, "roads": roads}, clock.part(_READING, 1.0)
