"""What a saved GeoPackage records beside its layers, and the way back from it."""

from __future__ import annotations

import base64
import math
import os
import zlib
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from .. import __version__
from ..errors import InputError, warnings_to
from ..geo.layers import Area, locations
from ..geo.network import Network
from ..geo.options import Options
from ..geo.study import Study
from ..io import read_saved
from .arguments import Tables, layer_of
from .layers import assignment_names

FORMAT_VERSION = 1
LAYERS = ("facilities", "territories", "customers", "links")


def record_of(network: Network, tables: Tables, customers: gpd.GeoDataFrame) -> dict[str, Any]:
    """`customers` is the layer as it is written, to which the caller may have added columns."""
    summary = network.summary()
    positions = {label: position for position, label in enumerate(customers.columns.tolist())}
    return {
        "format_version": FORMAT_VERSION,
        "written_by": f"geoweber {__version__}",
        "options": summary.pop("options"),
        "facilities": summary.pop("facilities"),
        "totals": summary,
        "lower_bound": network.lower_bound,
        "crs": _crs_text(network.crs),
        "assignment_columns": assignment_names(tables.customers),
        "weight_column": positions.get(tables.weight),  # positions, as the user's labels need not be text
        "by_column": positions.get(tables.by),
        "site_groups": network.site_groups.tolist(),
        "allowed": _packed(network.study.allowed),
        "excluded": _packed(network.study.excluded),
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


def load(path: str | os.PathLike[str]) -> tuple[Network, Tables, dict[str, gpd.GeoDataFrame]]:
    layers, record = read_saved(path)
    if "format_version" not in record:
        raise InputError(f"'{path}' holds no saved plan. Only a GeoPackage from Plan.to_file or `-o` does.")
    if record["format_version"] > FORMAT_VERSION:
        raise InputError(f"'{path}' was saved by {record.get('written_by')}, in a newer format. Upgrade to open it.")
    try:
        network, tables = _rebuilt(layers, record)
        intact = _adds_up(network, record)
    except (IndexError, KeyError, TypeError, ValueError, zlib.error):
        intact = False
    if not intact:
        raise InputError(
            f"The layers of '{path}' were changed after saving, and do not add up to the plan. "
            "To assess changed sites, pass the layers to evaluate."
        )
    return network, tables, layers


def _adds_up(network: Network, record: dict[str, Any]) -> bool:
    found = network.summary()["facilities"]
    return all(
        all(now[name] == then[name] for name in ("x", "y", "customers")) and math.isclose(now["cost"], then["cost"])
        for now, then in zip(found, record["facilities"], strict=True)
    )


def _rebuilt(layers: dict[str, gpd.GeoDataFrame], record: dict[str, Any]) -> tuple[Network, Tables]:
    crs = record["crs"] and CRS(record["crs"])
    for name in LAYERS:
        layers[name] = layers[name].set_crs(crs, allow_override=True)
    facilities, territories, customers, links = (layers[name] for name in LAYERS)
    facility, distance = record["assignment_columns"]
    labels = customers[facility].fillna(0).to_numpy(np.int32) - 1
    theirs = customers.drop(columns=[facility, distance])
    weights = np.full(len(labels), np.nan)
    weights[labels >= 0] = links["demand"]
    with warnings_to(lambda _: None):  # the user has had these already
        xy = locations(layer_of(theirs), "customers")

    site_groups = np.array(record["site_groups"])
    if not len(site_groups) == len(facilities) == len(territories) > labels.max():
        raise ValueError("facilities were added or removed")
    weight, by = (
        None if at is None else customers.columns[at] for at in (record["weight_column"], record["by_column"])
    )
    groups = [site.get("group") for site in record["facilities"]] if by is None else facilities[by].tolist()
    study = Study(
        crs,
        xy,
        weights,
        None if groups[0] is None else np.where(labels >= 0, site_groups[labels], -1),
        [groups[site] for site in np.unique(site_groups, return_index=True)[1]],
        theirs.index,
        _unpacked(record["allowed"]),
        _unpacked(record["excluded"]),
    )
    network = Network(
        study,
        Options.from_dict(record["options"]),
        shapely.get_coordinates(facilities.geometry.array),
        np.array([site["existing"] for site in record["facilities"]]),
        np.full(len(facilities), -1),
        site_groups,
        labels,
        customers[distance].to_numpy(np.float64, copy=True),
        record["lower_bound"],
        record["totals"]["converged"],
        np.array(territories.geometry.fillna(shapely.Polygon()).array),
    )
    return network, Tables(theirs, weight=weight, by=by)
