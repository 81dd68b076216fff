"""What a saved GeoPackage records beside its layers, and the way back from it."""

from __future__ import annotations

import base64
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from .. import __version__
from ..core.arrays import Ints
from ..errors import InputError, warnings_to
from ..geo.reproject import Area
from ..io import read_saved
from ..planning.facilities import Facilities
from ..planning.inputs import CheckedInputs
from ..planning.journeys import SavedJourneys
from ..planning.layers import locations, raw_locations
from ..planning.money import Supplies
from ..planning.options import Options
from ..planning.outputs import customers_output
from ..planning.result import PlanResult
from ..units import Unit
from .arguments import UserFrames
from .columns import is_placed, layer_of
from .layers import assignment_names
from .migration import from_format_1

# Later results join format 2 as new keys and layers. A reader passes over those that it does not know, but not over an
# option that is set: without that it would misread the plan.
FORMAT_VERSION = 2


class SavedLayers(NamedTuple):
    layers: dict[str, gpd.GeoDataFrame]  # as they are written; the caller may have added columns
    figure_names: list[str]  # of our columns among the facilities'


def record_of(result: PlanResult, frames: UserFrames, saved: SavedLayers) -> dict[str, Any]:
    summary = result.summary()
    positions = {label: position for position, label in enumerate(saved.layers["customers"].columns.tolist())}
    assigned = customers_output(result).columns
    return {
        "format_version": FORMAT_VERSION,
        "written_by": f"geoweber {__version__}",
        "options": summary.pop("options"),
        "facilities": summary.pop("facilities"),
        "totals": summary,
        "crs": _crs_text(result.crs),
        "layers": list(saved.layers),
        "figure_columns": saved.figure_names,
        "assignment_columns": assignment_names(frames.customers, assigned),
        # Positions, as the user's labels need not be text.
        "input_columns": {name: positions[label] for name, label in frames.labels.items() if label in positions},
        "site_groups": result.facilities.groups.tolist(),
        "site_ids": result.facilities.ids.tolist(),
        "unserved": [np.flatnonzero(result.unserved).tolist(), result.inputs.weights[result.unserved].tolist()],
        "spare_candidates": _packed(
            Area(shapely.multipoints(result.spare_xy), result.crs) if len(result.spare_xy) else None
        ),
        "supplier_xy": None if result.supplies is None else result.supplies.xy.tolist(),
        "warnings": list(frames.warnings),
        "compares_by_cost": result.compares_by_cost,
        "allowed": _packed(result.inputs.allowed),
        "excluded": _packed(result.inputs.excluded),
    }


def _crs_text(crs: CRS | None) -> str | None:
    return None if crs is None else crs.srs


def _packed(area: Area | None) -> dict[str, Any] | None:
    """In the record and not in a layer, whose name a layer of the user's could have."""
    if area is None:
        return None
    return {"crs": _crs_text(area.crs), "wkb": base64.b64encode(zlib.compress(area.geometry.wkb, 1)).decode()}


def _unpacked(packed: dict[str, Any] | None) -> Area | None:
    if packed is None:
        return None
    geometry = shapely.from_wkb(zlib.decompress(base64.b64decode(packed["wkb"])))
    return Area(geometry, packed["crs"] and CRS(packed["crs"]))


def load(path: str | os.PathLike[str]) -> tuple[PlanResult, UserFrames, SavedLayers]:
    layers, record = read_saved(path)
    if "format_version" not in record:
        raise InputError(f"'{path}' holds no saved plan. Only a GeoPackage from Plan.to_file or `-o` does.")
    origin = f"'{path}' was saved by {record.get('written_by')}"
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"{origin}, in a newer format. Upgrade to open it.")
    with _if_changed(path):
        record = from_format_1(record, layers) if record["format_version"] == 1 else record
        saved_options = dict(record["options"])
    try:
        options = Options.from_dict(saved_options)
    except InputError as error:
        raise InputError(
            f"{origin}, with an option that this version does not know. {error} Upgrade to open it."
        ) from None
    with _if_changed(path):
        result, frames = _rebuilt(layers, record, options)
        if not _adds_up(result, record):
            raise ValueError("the figures differ")
        return result, frames, SavedLayers({name: layers[name] for name in record["layers"]}, record["figure_columns"])


@contextmanager
def _if_changed(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except (IndexError, KeyError, TypeError, ValueError, zlib.error):
        raise InputError(
            f"The layers of '{path}' were changed after saving, and do not add up to the plan. "
            "To assess changed sites, pass the layers to evaluate."
        ) from None


def _adds_up(result: PlanResult, record: dict[str, Any]) -> bool:
    found = result.summary()["facilities"]
    return all(
        all(now[name] == then[name] for name in ("x", "y", "customers"))
        and all(math.isclose(now[name], then[name]) for name in ("cost", "total_cost") if name in then)
        for now, then in zip(found, record["facilities"], strict=True)
    )


def _rebuilt(
    layers: dict[str, gpd.GeoDataFrame], record: dict[str, Any], options: Options
) -> tuple[PlanResult, UserFrames]:
    crs = record["crs"] and CRS(record["crs"])
    for name in (name for name in record["layers"] if is_placed(layers[name])):
        layers[name] = layers[name].set_crs(crs, allow_override=True)
    customers, ours = layers["customers"], record["assignment_columns"]
    labels = customers[ours["facility"]].fillna(0).to_numpy(np.int32) - 1
    named = {name: customers.columns[position] for name, position in record["input_columns"].items()}
    frames = UserFrames(
        layers={"customers": customers.drop(columns=list(ours.values()))},
        labels=named,
        warnings=record.get("warnings", ()),
    )
    facilities = _facilities(layers["facilities"], record)
    if not len(facilities) == len(layers["facilities"]) == len(layers["territories"]) > labels.max():
        raise ValueError("facilities were added or removed")
    spare, territories = _unpacked(record["spare_candidates"]), layers["territories"]
    journeys = None if record["totals"].get("roads") is None else _journeys(layers, record, labels)
    measured = "minutes" if journeys is not None and journeys.description["measure"] == "time" else "distance"
    result = PlanResult(
        inputs=_inputs(layers, record, frames, labels),
        options=options,
        facilities=facilities,
        labels=labels,
        journeys=journeys,
        compares_by_cost=record.get("compares_by_cost", False),
        supplies=_supplies(layers["flows"], record) if "flows" in record["layers"] else None,
        distances=customers[ours[measured]].to_numpy(np.float64, copy=True),
        spare_xy=shapely.get_coordinates(spare and spare.geometry),
        bound=record["totals"]["bound"],
        converged=record["totals"]["converged"],
        known_territories=np.array(territories.geometry.fillna(shapely.Polygon()).array)
        if is_placed(territories)
        else None,
    )
    return result, frames


def _journeys(layers: dict[str, gpd.GeoDataFrame], record: dict[str, Any], labels: Ints) -> SavedJourneys:
    customers, ours = layers["customers"], record["assignment_columns"]
    return SavedJourneys(
        description=record["totals"]["roads"],
        metres=customers[ours["distance"]].to_numpy(np.float64, copy=True),
        minutes=customers[ours["minutes"]].to_numpy(np.float64, copy=True) if "minutes" in ours else None,
        shapes={name: np.array(layers[name].geometry.fillna(shapely.Polygon()).array) for name in record["layers"]},
        link_labels=labels[labels >= 0],
        link_demand=layers["links"]["demand"].to_numpy(np.float64),
    )


def _facilities(layer: gpd.GeoDataFrame, record: dict[str, Any]) -> Facilities:
    sites = record["facilities"]
    return Facilities(
        xy=raw_locations(layer_of(layer))[0],
        existing=np.array([site["existing"] for site in sites]),
        ids=np.array(record["site_ids"]),
        names=np.array([site["site"] for site in sites], object),
        keys=np.full(len(sites), -1),
        groups=np.array(record["site_groups"]),
        capacities=np.array([np.inf if site["capacity"] is None else site["capacity"] for site in sites]),
        min_loads=np.array([site.get("min_load") or 0.0 for site in sites]),
        opening_costs=np.array([site.get("site_cost", 0.0) for site in sites]),
        handicaps=np.zeros(len(sites)),  # they only shape the territories, which are saved
    )


def _supplies(flows: gpd.GeoDataFrame, record: dict[str, Any]) -> Supplies:
    return Supplies(
        xy=np.reshape(record["supplier_xy"], (len(flows), 2)),
        names=flows["supplier"].to_numpy(object),
        facilities=flows["facility"].to_numpy(np.intp) - 1,
        demand=flows["demand"].to_numpy(np.float64),
        distances=flows["minutes" if "minutes" in flows else "distance"].to_numpy(np.float64),
    )


def _inputs(
    layers: dict[str, gpd.GeoDataFrame], record: dict[str, Any], frames: UserFrames, labels: Ints
) -> CheckedInputs:
    weights = np.full(len(labels), np.nan)
    weights[labels >= 0] = layers["links"]["demand"]
    rows, demand = record["unserved"]
    weights[rows] = demand
    with warnings_to(lambda _: None):  # the user has had these already
        xy = locations(layer_of(frames.customers), "customers")
    site_groups, by = np.array(record["site_groups"]), frames.labels.get("by")
    groups = [site.get("group") for site in record["facilities"]] if by is None else layers["facilities"][by].tolist()
    return CheckedInputs(
        crs=record["crs"] and CRS(record["crs"]),
        unit=Unit(record["totals"].get("measure_unit", record["totals"]["unit"])),
        measured_by=record["totals"]["measured_by"],
        xy=xy,
        weights=weights,
        weight_name=frames.name_of("weight"),
        groups=None if groups[0] is None else np.where(labels >= 0, site_groups[labels], -1),
        group_names=[groups[site] for site in np.unique(site_groups, return_index=True)[1]],
        row_names=frames.customers.index,
        allowed=_unpacked(record["allowed"]),
        excluded=_unpacked(record["excluded"]),
    )
