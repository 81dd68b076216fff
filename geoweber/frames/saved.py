"""What a saved GeoPackage records beside its layers, and the way back from it."""

from __future__ import annotations

import base64
import os
import warnings
import zlib
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from .. import __version__
from ..errors import GeoweberWarning, InputError
from ..geo.layers import Area, locations
from ..geo.network import FIGURES, Network
from ..geo.options import Options
from ..geo.study import Study
from ..io import read_saved
from .arguments import Tables, layer_of

FORMAT_VERSION = 1
LAYERS = ("facilities", "territories", "customers", "links")


def record_of(network: Network, tables: Tables) -> dict[str, Any]:
    summary = network.summary()
    positions = {label: position for position, label in enumerate(tables.customers.columns)}
    return {
        "format_version": FORMAT_VERSION,
        "written_by": f"geoweber {__version__}",
        "options": summary.pop("options"),
        "totals": {name: value for name, value in summary.items() if name != "facilities"},
        "lower_bound": network.lower_bound,
        "crs": _crs_text(network.crs),
        "weight_column": positions.get(tables.weight),  # positions, as labels need not be text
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
        intact = np.isclose(network.cost, record["totals"]["cost"], rtol=1e-9, atol=0)
    except (IndexError, KeyError, TypeError, ValueError, zlib.error):
        intact = False
    if not intact:
        raise InputError(
            f"The layers of '{path}' were changed after saving, and do not add up to the plan. "
            "To assess changed sites, pass the layers to evaluate."
        )
    return network, tables, layers


def _rebuilt(layers: dict[str, gpd.GeoDataFrame], record: dict[str, Any]) -> tuple[Network, Tables]:
    crs = record["crs"] and CRS(record["crs"])
    for name in LAYERS:
        layers[name] = layers[name].set_crs(crs, allow_override=True)
    facilities, territories, customers, links = (layers[name] for name in LAYERS)
    # Our columns are the customers' last two and the facilities' first, whatever suffix they got.
    labels = customers.iloc[:, -2].fillna(0).to_numpy(np.int32) - 1
    theirs = customers.iloc[:, :-2].copy()
    weights = np.full(len(labels), np.nan)
    weights[labels >= 0] = links["demand"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GeoweberWarning)  # the user has had these already
        xy = locations(layer_of(theirs), "customers")

    site_groups = np.array(record["site_groups"])
    if not len(site_groups) == len(facilities) == len(territories) > labels.max():
        raise ValueError("facilities were added or removed")
    weight, by = (None if at is None else theirs.columns[at] for at in (record["weight_column"], record["by_column"]))
    first_sites = np.unique(site_groups, return_index=True)[1]
    study = Study(
        crs,
        xy,
        weights,
        None if by is None else np.where(labels >= 0, site_groups[labels], -1),
        [None] if by is None else facilities[by].iloc[first_sites].tolist(),
        theirs.index,
        _unpacked(record["allowed"]),
        _unpacked(record["excluded"]),
    )
    network = Network(
        study,
        Options.from_dict(record["options"]),
        shapely.get_coordinates(facilities.geometry.array),
        facilities.iloc[:, FIGURES.index("existing")].to_numpy(bool),
        np.full(len(facilities), -1),
        site_groups,
        labels,
        customers.iloc[:, -1].to_numpy(np.float64),
        record["lower_bound"],
        record["totals"]["converged"],
        np.array(territories.geometry.fillna(shapely.Polygon()).array),
    )
    return network, Tables(theirs, weight=weight, by=by)
