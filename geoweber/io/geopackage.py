"""GeoPackages that remember what geoweber put in them."""

from __future__ import annotations

import json
import os
from typing import Any

import geopandas as gpd

from ..errors import InputError


def read_saved(path: str | os.PathLike[str]) -> tuple[dict[str, gpd.GeoDataFrame], dict[str, Any]]:
    """The layers and metadata that `write_layers` put in a GeoPackage."""
    import pyogrio

    stored = pyogrio.read_info(path, layer=0)["dataset_metadata"] or {}
    if "geoweber" not in stored:
        raise InputError(f"'{path}' holds no saved plan.")
    record = json.loads(stored["geoweber"])
    return {name: gpd.read_file(path, layer=name) for name in record["layers"]}, record["metadata"]
