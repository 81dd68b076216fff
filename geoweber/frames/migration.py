"""The records of older saved plans, brought to the present format."""

from __future__ import annotations

from typing import Any

import geopandas as gpd

from ..planning.facilities import FIGURES
from ..planning.ids import site_names
from ..planning.outputs import given_names
from .columns import layer_of


def from_format_1(record: dict[str, Any], layers: dict[str, gpd.GeoDataFrame]) -> dict[str, Any]:
    """Format 1 has only the common capacity. An existing facility beside new ones may have had its own instead."""
    options, sites = record["options"], record["facilities"]
    limits = [None if site["existing"] and options["k"] else options["capacity"] for site in sites]
    columns = list(layers["facilities"].columns)
    inputs = {name: record[f"{name}_column"] for name in ("weight", "by")}
    # Ours come before any of the user's that took their names.
    ours = [found[0] for name in FIGURES if (found := given_names(name, columns))]
    group = [] if inputs["by"] is None else [layers["customers"].columns[inputs["by"]]]
    names = site_names(layer_of(layers["facilities"].drop(columns=[*ours, *group, "group"], errors="ignore")))
    return record | {
        "facilities": [
            site | {"capacity": limit, "site": name if isinstance(name, str) else None}
            for site, limit, name in zip(sites, limits, names, strict=True)
        ],
        "totals": record["totals"] | {"bound": record["lower_bound"], "measured_by": None},
        "layers": ["facilities", "territories", "customers", "links"],
        "figure_columns": ours,
        "assignment_columns": dict(zip(("facility", "distance"), record["assignment_columns"], strict=True)),
        "input_columns": {name: position for name, position in inputs.items() if position is not None},
        "unserved": [[], []],
        "spare_candidates": None,
        "site_ids": [-1] * len(sites),
    }
