"""GeoPackages that keep their other layers, and remember what geoweber put in them."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import InputError, warn
from .columns import quoted
from .fields import Flat, Record, flatten, storable
from .gdal import GdalWarnings, reachable, read_layer, write_layer
from .paths import AnyPath, existing_source, reading
from .restore import restore

FORMAT_VERSION = 1
_KEY = "GEOWEBER"
_VECTORS = ("features", "attributes")
# The tables of the standard, and of GDAL, that describe a layer in rows with its `table_name`.
_REGISTERS = (
    "gpkg_metadata_reference",
    "gpkg_data_columns",
    "gpkg_extensions",
    "gpkg_ogr_contents",
    "gpkg_geometry_columns",
    "gpkg_contents",
)


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"


def check_replaceable(path: Path, layers: Iterable[str]) -> None:
    """Refuse a GeoPackage whose layers cannot be carried over, or that another program is changing."""
    if not _is_database(path):
        return
    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:  # closing it clears a stale log
            tables = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')").fetchall()
            kinds = dict(database.execute("SELECT lower(table_name), data_type FROM gpkg_contents"))
    except sqlite3.Error as error:
        raise InputError(
            f"'{path}' cannot be opened as a GeoPackage ({error}), so what it holds would be lost. Choose another name."
        ) from error
    # SQLite would apply the old file's log to the new file, and corrupt it.
    if Path(f"{path.resolve()}-wal").exists():
        raise InputError(f"'{path}' is open in another program. Close it there, or choose another name.")
    wanted = {name.lower() for name in layers}  # SQLite ignores case
    if others := [name for (name,) in tables if name.lower() in wanted and kinds.get(name.lower()) not in _VECTORS]:
        kind = "a raster" if others[0].lower() in kinds else "a table that is no layer,"
        raise InputError(f"'{path}' has {kind} called {quoted(others)}. Choose another file.")


def write_geopackage(
    draft: Path, target: Path, layers: Mapping[str, pd.DataFrame], metadata: Mapping[str, Any] | None
) -> None:
    """Write to `draft` the given layers, and those of `target` that they do not replace."""
    try:
        if _is_database(target):
            with closing(sqlite3.connect(target)) as old, closing(sqlite3.connect(draft)) as new:
                old.backup(new, pages=4096, progress=lambda *_: None)  # the callback lets Ctrl-C through
                new.execute("PRAGMA journal_mode = DELETE")
            _make_room(draft, target, layers, new_plan=metadata is not None)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    for position, (name, frame) in enumerate(layers.items()):
        flat = flatten(frame, storable, for_gdal=True)
        flat.warn_of_renaming(target.name)
        record = {"format": FORMAT_VERSION, "layer": name, "plan": metadata is not None, **flat.record}
        if position == 0:
            record |= {"layers": list(layers), "metadata": dict(metadata or {})}
        own = {"FID": flat.spare_name("fid"), "GEOMETRY_NAME": flat.spare_name("geom")}
        with GdalWarnings(target.name):
            write_layer(
                draft,
                flat.fields,
                flat.shapes,
                driver="GPKG",
                layer=name,
                append=draft.exists(),  # without it, pyogrio deletes a file that it fails to open
                layer_options=own,
                layer_metadata={_KEY: json.dumps(record)},
            )
        if not _is_complete(draft, name, flat):
            raise OSError(f"the layer {name!r} did not reach the disk")


def _is_complete(path: Path, name: str, flat: Flat) -> bool:
    """GDAL writes the spatial index and the metadata while closing, and can fail there without a word."""
    counts = {name: len(flat.fields)}
    if flat.shapes is not None:
        indexed = np.isfinite(flat.shapes.bounds.to_numpy()).all(axis=1).any()
        counts[f"rtree_{name}_{flat.spare_name('geom')}_rowid"] = int(indexed)
    try:
        with closing(sqlite3.connect(path)) as database:
            described = database.execute("SELECT 1 FROM gpkg_metadata_reference WHERE table_name = ?", [name])
            return bool(described.fetchall()) and all(
                database.execute(f"SELECT count(*) FROM {_identifier(table)}").fetchone()[0] >= count
                for table, count in counts.items()
            )
    except sqlite3.Error:
        return False


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _make_room(draft: Path, target: Path, names: Iterable[str], *, new_plan: bool) -> None:
    """Remove the layers that are written again and, for a new plan, the rest of the old one."""
    wanted = {name.lower() for name in names}  # SQLite ignores case
    with closing(sqlite3.connect(draft)) as database:
        kinds = dict(database.execute("SELECT table_name, data_type FROM gpkg_contents"))
    vectors = [name for name, kind in kinds.items() if kind in _VECTORS]
    ours = _records(draft) if vectors else {}
    replaced = [name for name in vectors if name.lower() in wanted]
    if foreign := [name for name in replaced if name not in ours]:
        warn(f"Replacing {quoted(foreign)} in '{target.name}', which geoweber did not write.")
    outdated = [name for name, record in ours.items() if new_plan and record.get("plan")]
    with closing(sqlite3.connect(draft)) as database, database:
        for name in {*replaced, *outdated}:
            _drop_layer(database, name)


def _drop_layer(database: sqlite3.Connection, name: str) -> None:
    """What GDAL does to delete a layer, which pyogrio has no call for."""
    kinds = dict(database.execute("SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view')"))
    indexes = []
    if "gpkg_geometry_columns" in kinds:
        columns = database.execute("SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?", [name])
        indexes = [f"rtree_{name}_{column}" for (column,) in columns]
    for table in (name, *indexes):
        database.execute(f"DROP {kinds.get(table, 'table')} IF EXISTS {_identifier(table)}")
    if "gpkg_metadata_reference" in kinds:
        database.execute(
            "DELETE FROM gpkg_metadata WHERE id IN (SELECT md_file_id FROM gpkg_metadata_reference "
            "GROUP BY md_file_id HAVING min(table_name IS ?))",
            [name],
        )
    for register in _REGISTERS:
        if register in kinds:
            database.execute(f"DELETE FROM {register} WHERE table_name = ?", [name])


def _records(path: Path) -> dict[str, Record]:
    """The record of each layer that geoweber wrote. A copy under another name belongs to the user."""
    import pyogrio

    records = {}
    with GdalWarnings(path.name):
        for name, _ in pyogrio.list_layers(path):
            stored = pyogrio.read_info(path, layer=name)["layer_metadata"] or {}
            try:
                record = json.loads(stored[_KEY])
            except (KeyError, ValueError):
                continue
            if isinstance(record, dict) and record.get("layer") == name:
                records[name] = record
    return records


def read_saved(path: AnyPath) -> tuple[dict[str, gpd.GeoDataFrame], dict[str, Any]]:
    """The layers that `write_layers` put in a GeoPackage, as they were given, and its metadata."""
    file = existing_source(path)
    with reading(file), reachable(file) as source:
        records = _records(source) if _is_database(source) else {}
        firsts = [record for record in records.values() if "layers" in record]
        if not firsts:
            raise InputError(f"'{file}' holds no saved plan. Only a GeoPackage that geoweber wrote does.")
        first = max(firsts, key=lambda record: bool(record["plan"]))
        if first["format"] > FORMAT_VERSION:
            raise InputError(f"'{file}' was saved by a newer geoweber. Upgrade to open it.")
        layers = {}
        for name in first["layers"]:
            if name not in records or records[name]["plan"] != first["plan"]:
                raise InputError(f"The layer {name!r} of '{file}' was removed or replaced after saving.")
            with GdalWarnings(file.name):
                stored = read_layer(source, name)
            entries = records[name]["index"] + records[name]["columns"]
            if lost := [entry["field"] for entry in entries if "field" in entry and entry["field"] not in stored]:
                raise InputError(f"The layer {name!r} of '{file}' has lost {quoted(lost)} since saving.")
            layers[name] = restore(stored, records[name])
        return layers, first["metadata"]
