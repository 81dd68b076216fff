"""What is in each of a plan's layers. The library turns that into GeoDataFrames, and the toolbox into QGIS features."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geo.crs import in_degrees
from ..geo.links import link_lines
from ..geo.shapes import Geometries
from .groups import is_missing
from .ids import id_text
from .money import NO_SUPPLIES
from .reach import reach_limit, reach_of
from .result import PlanResult


class Copied(NamedTuple):
    """Columns of the user's that a layer carries."""

    layer: str  # the input that they come from
    rows: Ints  # the row there for each row here, or -1
    only: str | None = None  # the parameter that names the one column to copy. By default, all that are not yet there


@dataclass(frozen=True, eq=False)
class OutputLayer:
    columns: dict[str, NDArray[Any]]  # ours. NaN is missing, and so is a facility number of 0
    geometries: Geometries | None  # None for a table
    copied: tuple[Copied, ...] = ()


def facilities_output(result: PlanResult) -> OutputLayer:
    sites = result.facilities
    own = [
        Copied(layer, np.where(mine, sites.ids, -1))
        for layer, mine in (("existing", sites.existing), ("candidates", ~sites.existing))
        if getattr(result.inputs, layer) is not None
    ]
    near = {"near": np.array(result.near, object)} if any(result.near) else {}
    return OutputLayer(result.figures | _site_column(result) | near, _points(sites.xy), (*_group_column(result), *own))


def _points(xy: Floats) -> Geometries | None:
    if len(xy) and np.isnan(xy).all():
        return None
    return np.where(np.isnan(xy[:, 0]), np.array(None), shapely.points(np.nan_to_num(xy)))


def _site_column(result: PlanResult) -> dict[str, NDArray[Any]]:
    """The sites' own names, unless they have none or their layers bring the same column."""
    inputs, sites = result.inputs, result.facilities
    named = np.array([not is_missing(name) for name in sites.names], bool)
    sources = [
        layer
        for layer, mine in ((inputs.existing, sites.existing), (inputs.candidates, ~sites.existing))
        if named[mine].any()
    ]
    if all(layer is not None and layer.has_site_column for layer in sources):
        return {}
    return {"site": _as_written(sites.names)}


def _as_written(names: NDArray[Any]) -> NDArray[Any]:
    """All whole numbers or all text."""
    whole = all(isinstance(name, int | np.integer) or is_missing(name) for name in names)
    write: Callable[[Any], Any] = int if whole else id_text
    return np.array([None if is_missing(name) else write(name) for name in names], object)


def territories_output(result: PlanResult) -> OutputLayer:
    return OutputLayer(result.figures, result.territories.copy() if result.is_placed else None, _group_column(result))


def service_areas_output(result: PlanResult) -> OutputLayer:
    if result.service_areas is None:
        raise InputError("Service areas need roads and a service_distance.")
    numbers = result.figures["facility"]
    covered = np.bincount(result.labels[result.covered], result.inputs.weights[result.covered], len(numbers))
    return OutputLayer({"facility": numbers, "demand": covered}, result.service_areas.copy(), _group_column(result))


def _group_column(result: PlanResult) -> tuple[Copied, ...]:
    """From one customer of each facility's group, so that the column keeps its type."""
    if result.inputs.groups is None:
        return ()
    members = np.array([result.inputs.rows_of(group)[0] for group in range(len(result.inputs.group_names))])
    return (Copied("customers", members[result.facilities.groups], only="by"),)


def assignment_columns(
    labels: Ints, distances: Floats, covered: Bools | None, minutes: Floats | None = None
) -> dict[str, NDArray[Any]]:
    """What the customers gain beside their own columns."""
    columns = {"facility": labels.astype(np.int64) + 1, "distance": distances, "minutes": minutes, "covered": covered}
    return {name: values.copy() for name, values in columns.items() if values is not None}


def customers_output(result: PlanResult) -> OutputLayer:
    """They keep their own columns and geometries, moved by `longitude_turns`."""
    return OutputLayer(assignment_columns(result.labels, result.lengths, result.covered, result.minutes), None)


def links_output(result: PlanResult) -> OutputLayer:
    (labels, weights, _), used = result.served, result.labels >= 0
    columns = link_columns(labels, weights, result.lengths[used])
    if result.minutes is not None:
        columns["minutes"] = result.minutes[used]
    if not result.is_placed:
        return OutputLayer(columns, None)
    if result.journeys is not None:
        return OutputLayer(columns, result.journeys.links())
    starts, ends = result.inputs.xy[used], result.facilities.xy[labels]
    placed, lines = ~np.isnan(starts[:, 0]), np.full(len(labels), None)
    lines[placed] = link_lines(starts[placed], ends[placed], result.crs, result.options.on_ground)
    return OutputLayer(columns, lines)


def link_columns(labels: Ints, weights: Floats, distances: Floats) -> dict[str, NDArray[Any]]:
    """With a row for each customer that has a facility."""
    return {"facility": labels.astype(np.int64) + 1, "demand": weights.copy(), "distance": distances.copy()}


def flows_output(result: PlanResult) -> OutputLayer:
    """Straight lines, also where the distance is by road. Without suppliers there are none."""
    supplies = result.supplies or NO_SUPPLIES
    columns = {
        "supplier": _as_written(supplies.names),
        "facility": supplies.facilities.astype(np.int64) + 1,
        "demand": supplies.demand.copy(),
        "minutes" if result.unit == "min" else "distance": supplies.distances.copy(),
    }
    ends = result.facilities.xy[supplies.facilities]
    return OutputLayer(
        columns,
        link_lines(supplies.xy, ends, result.crs, result.options.on_ground) if len(ends) else np.empty(0, object),
    )


OUTPUTS = {
    "facilities": facilities_output,
    "territories": territories_output,
    "customers": customers_output,
    "links": links_output,
    "service_areas": service_areas_output,
    "flows": flows_output,
}


def reach_output(result: PlanResult) -> OutputLayer:
    """It has no rows where `reach_of` gives none."""
    if (polygons := reach_of(result)) is None:
        return OutputLayer({"facility": np.empty(0, np.int64), "reach": np.empty(0)}, np.empty(0, object))
    columns = {"facility": result.figures["facility"], "reach": np.full(len(polygons), reach_limit(result))}
    return OutputLayer(columns, polygons, _group_column(result))


def unchosen_output(result: PlanResult) -> OutputLayer:
    """The candidates that are no facility, with their own columns."""
    sites, candidates = result.facilities, result.inputs.candidates
    if candidates is None:
        return OutputLayer({"site": np.empty(0, object)}, np.empty(0, object))
    spare = candidates.take(np.flatnonzero(~np.isin(candidates.rows, sites.ids[~sites.existing])))
    columns = {} if spare.has_site_column else {"site": _as_written(spare.names)}
    return OutputLayer(columns, _points(spare.xy), (Copied("candidates", spare.rows),))


DRAWN_OUTPUTS = {"reach": reach_output, "unchosen": unchosen_output}  # for QGIS, where layers make the map


def layer_names(result: PlanResult) -> list[str]:
    optional = {"service_areas": result.has_service_areas, "flows": result.supplies is not None}
    return [name for name in OUTPUTS if optional.get(name, True)]


def longitude_turns(geometries: Geometries, crs: CRS | None) -> Floats:
    """Degrees to move each customer by. All layers have longitudes from -180 to 180, or they would not overlie."""
    if not in_degrees(crs):
        return np.zeros(len(geometries))
    west, _, east, _ = shapely.bounds(geometries).T
    turns: Floats = 360.0 * (east < -180) - 360.0 * (west > 180)
    return turns


def free_name(name: str, taken: Collection[Any]) -> str:
    """One of our column names, with a suffix if a user's column has it. It still fits a Shapefile's ten characters.

    Letter case doesn't set two names apart, because it doesn't in a GeoPackage or a Shapefile.
    """
    used = {str(label).strip().casefold() for label in taken}
    candidate, number = name, 0
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name[: 9 - len(str(number))]}_{number}"
    return candidate


def given_names(name: str, columns: Iterable[Any]) -> list[str]:
    """The columns that `free_name` could have made of this name."""
    pattern = re.compile(rf"{name}|{name[:8]}_\d", re.IGNORECASE)
    return [column for column in columns if isinstance(column, str) and pattern.fullmatch(column)]
