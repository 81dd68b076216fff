"""Reading GeoJSON through GDAL, and restoring what GDAL skips or changes."""

from __future__ import annotations

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import folded, free_name
from .decoding import to_utf8
from .gdal import GdalWarnings, reachable, read_layer
from .layers import choose_layer
from .table import ReadOptions, Table

GEOJSON = (".geojson", ".json", ".geojsonl", ".geojsons")

_NUMERIC_ID = re.compile(rb'"id"\s*:\s*-?\d')
_FEATURE = re.compile(rb'(?m)^\x1e?\{\s*"type"\s*:\s*"Feature"')  # at the start of a line
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?|\d\d:\d\d:\d\d(\.\d+)?")


def read_geojson(path: Path, options: ReadOptions) -> Table:
    """A collection of features, or one feature a line."""
    import pyogrio

    stored = path.read_bytes()
    data = to_utf8(stored, options.encoding, path.name)
    if not data.strip():
        raise InputError(f"'{path.name}' is empty.")
    if path.suffix.lower() in (".geojsonl", ".geojsons") and not data.rstrip().endswith(b"}"):
        raise InputError(f"'{path.name}' is cut short: its last feature does not end. Copy or export it again.")
    with reachable(path) as source, GdalWarnings(path.name), tempfile.TemporaryDirectory() as folder:
        if data is not stored:
            source = Path(folder, source.name)
            source.write_bytes(data)
        layer = options.layer
        if layer is not None:
            layer = choose_layer(
                [str(name) for name, _ in pyogrio.list_layers(source)], list, layer, path.name, "layer"
            )
        frame = read_layer(source, layer)
    if not isinstance(frame, gpd.GeoDataFrame):
        return Table(frame)
    kinds = {label: pd.api.types.infer_dtype(column) for label, column in frame.items()}
    times = [label for label, kind in kinds.items() if kind.startswith(("date", "time"))]
    doubtful = times or frame.geometry.count() < data.count(b'"geometry"') or _NUMERIC_ID.search(data)
    doubtful = doubtful or len(frame) < data.count(b'"Feature"')
    features = _features(data) if doubtful else []
    if doubtful and not features and (begun := len(_FEATURE.findall(data))) > len(frame):
        raise InputError(f"'{path.name}' is damaged or cut short: {len(frame):,} of {begun:,} features can be read.")
    if len(features) >= len(frame) > 0:  # TopoJSON has fewer features than rows
        _check_features_were_read(frame, features)
        _restore_text(frame, features, times)
        _restore_ids(frame, features)
    # WGS 84 is only the format's default, so the option may say otherwise.
    if options.crs is not None and b'"crs"' not in data:
        frame = frame.set_crs(options.crs, allow_override=True)
    return Table(frame)


def _features(data: bytes) -> list[Any]:
    """The features as they were written, or none if this is not plain JSON: GDAL also reads comments."""
    for documents in ([data], data.replace(b"\x1e", b"").splitlines()):
        try:
            parsed = [json.loads(document, strict=False) for document in documents if document.strip()]
            return [feature for document in parsed for feature in document.get("features", [document])]
        except (ValueError, AttributeError):
            continue
    return []


def _check_features_were_read(frame: gpd.GeoDataFrame, features: list[Any]) -> None:
    """GDAL skips a malformed feature, and takes a malformed geometry for a missing one."""
    if len(features) > len(frame):
        skipped = np.array([not isinstance(each, dict) or each.get("type") != "Feature" for each in features])
        raise InputError(Table(frame).rows_with('a "type" other than "Feature"', skipped) + ".")
    lost = frame.geometry.isna().to_numpy(copy=True)
    lost[lost] = [bool(re.search(r"\d", str(features[row].get("geometry")))) for row in np.flatnonzero(lost)]
    if lost.any():
        raise InputError(
            Table(frame).rows_with("a geometry that is not valid GeoJSON", lost)
            + f", such as {json.dumps(features[lost.argmax()]['geometry']):.100}. Types are spelled like Point, "
            "and coordinates are numbers without quotes."
        )


def _property(features: list[Any], name: str) -> list[Any]:
    return [(feature.get("properties") or feature.get("attributes") or {}).get(name) for feature in features]


def _restore_text(frame: pd.DataFrame, features: list[Any], times: list[str]) -> None:
    """GDAL takes 10/11/12 for a date. Only ISO 8601 is surely one."""
    for label in times:
        written = _property(features, label)
        if any(isinstance(text, str) and text and not _ISO_TIME.fullmatch(text) for text in written):
            frame[label] = written


def _restore_ids(frame: pd.DataFrame, features: list[Any]) -> None:
    """GDAL makes a column of a feature's id only if that is text."""
    ids = [feature.get("id") for feature in features]
    properties = _property(features, "id")
    if not any(isinstance(each, int | float) for each in ids) or ids == properties:
        return
    if "id" in frame and all(each is None for each in properties):
        del frame["id"]  # GDAL's own, of some of the ids
    column = pd.Series(ids, dtype=object)
    kind = pd.api.types.infer_dtype(column)
    if kind == "integer" and all(abs(each or 0) < 2**63 for each in ids):
        column = column.astype("Int64" if None in ids else "int64")
    else:
        column = column.map(str, na_action="ignore")
    frame.insert(0, free_name("id", set(map(folded, frame.columns))), column)
