"""Reading files that store geometry: what GDAL opens, and GeoParquet."""

from __future__ import annotations

import json
import re
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from ..errors import InputError, warn
from .decoding import to_utf8
from .fields import index_as_columns
from .gdal import GdalWarnings, reachable, read_layer, to_frame
from .table import ReadOptions, Table, check_row_count, choose_layer

GEOJSON = (".geojson", ".json")


def read_vector(path: Path, options: ReadOptions) -> Table:
    """One layer of a file that GDAL reads."""
    import pyogrio

    if path.suffix.lower() in GEOJSON and options.layer is None:
        return Table(_read_geojson(path, options))
    if path.suffix.lower() == ".shp":
        _check_sidecars(path)
        _check_complete(path)
    encoding, assumed = options.encoding, False
    with reachable(path) as source, GdalWarnings(path.name):
        names = [str(name) for name, _ in pyogrio.list_layers(source)]
        layer = choose_layer(
            names,
            lambda: [name for name in names if _layer_holds(source, name, options.wanted)],
            options.layer,
            path.name,
            "layer",
        )
        about = pyogrio.read_info(source, layer=layer, encoding="latin-1" if _is_shapefile(path) else None)
        check_row_count(about["features"], path.name)
        # A primary key with a name of its own is one of the user's columns.
        key = about["driver"] == "GPKG" and not re.fullmatch(r"fid(_\d+)?", about["fid_column"])
        try:
            frame = read_layer(source, layer, encoding if _is_shapefile(path) else None, with_key=key)
        except UnicodeError:
            if encoding or not _is_shapefile(path):
                raise
            frame, assumed = read_layer(source, layer, "cp1252"), True
    if assumed:
        warn(
            f"'{path.name}' was read as Windows-1252. "
            "If names look wrong, save it as UTF-8, or for customers give encoding (--encoding)."
        )
    return Table(frame)


def holds(path: Path, wanted: str) -> bool:
    """Whether any layer of a file holds points or polygons, whichever is `wanted`."""
    import pyogrio

    with reachable(path) as source, GdalWarnings(path.name):
        return any(_layer_holds(source, name, wanted) for name, _ in pyogrio.list_layers(source))


def _layer_holds(source: Path, layer: str, wanted: str) -> bool:
    import pyogrio

    kinds = [dict(pyogrio.list_layers(source))[layer] or ""]
    if kinds[0].startswith("Unknown"):  # as layers of polygons and multipolygons are declared
        kinds = pyogrio.read_dataframe(source, layer=layer, columns=[], max_features=100).geom_type.dropna()
    return any(wanted in kind.lower() for kind in kinds)


def _is_shapefile(path: Path) -> bool:
    return path.suffix.lower() in (".shp", ".dbf")


def _check_sidecars(path: Path) -> None:
    for suffix in (".shx", ".dbf"):
        file = next(filter(Path.exists, map(path.with_suffix, (suffix, suffix.upper()))), None)
        if file is None:
            raise InputError(f"'{path.name}' needs '{path.stem}{suffix}' beside it. Copy all files of the Shapefile.")
        if suffix == ".shx":  # 8 bytes a row, all of which GDAL would load
            check_row_count((file.stat().st_size - 100) // 8, path.name)


def _check_complete(path: Path) -> None:
    """GDAL stops without a word where a Shapefile is cut short."""
    for file in filter(Path.exists, map(path.with_suffix, (".shp", ".SHP", ".dbf", ".DBF"))):
        with file.open("rb") as stream:
            head = stream.read(32)
        if file.suffix.lower() == ".shp":
            size = 2 * int.from_bytes(head[24:28], "big")
        else:
            records, start, length = (int.from_bytes(head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
            size = start + records * length
        if file.stat().st_size < max(size, 32):
            raise InputError(f"'{file.name}' is cut short. Copy or export the Shapefile again.")


def _read_geojson(path: Path, options: ReadOptions) -> pd.DataFrame:
    stored = path.read_bytes()
    data = to_utf8(stored, options.encoding, path.name)
    declares_crs = b'"crs"' in data
    if not data.strip():
        raise InputError(f"'{path.name}' is empty.")
    with reachable(path) as source, GdalWarnings(path.name), tempfile.TemporaryDirectory() as folder:
        if data is not stored:
            source = Path(folder, source.name)
            source.write_bytes(data)
        frame = read_layer(source, None)
    if isinstance(frame, gpd.GeoDataFrame) and frame.geometry.count() < data.count(b'"geometry"'):
        _check_features_were_read(frame, data)
    # WGS 84 is only the format's default, so the option may say otherwise.
    if options.crs is not None and not declares_crs and isinstance(frame, gpd.GeoDataFrame):
        return frame.set_crs(options.crs, allow_override=True)
    return frame


def _check_features_were_read(frame: gpd.GeoDataFrame, data: bytes) -> None:
    """GDAL skips a malformed feature, and takes a malformed geometry for a missing one."""
    try:
        document = json.loads(data, strict=False)
    except ValueError:  # GDAL also reads comments, and one feature a line
        return
    features = document.get("features", [document])
    if len(features) > len(frame):
        skipped = np.array([not isinstance(each, dict) or each.get("type") != "Feature" for each in features])
        raise InputError(Table(frame).rows_with('a "type" other than "Feature"', skipped) + ".")
    if len(features) < len(frame):  # TopoJSON
        return
    written = [feature.get("geometry") or {} for feature in features]
    has_numbers = np.array([bool(re.search(r"\d", str(geometry))) for geometry in written])
    if (lost := has_numbers & frame.geometry.isna().to_numpy()).any():
        raise InputError(
            Table(frame).rows_with("a geometry that is not valid GeoJSON", lost)
            + f", such as {json.dumps(written[lost.argmax()]):.100}. Types are spelled like Point, "
            "and coordinates are numbers without quotes."
        )


def read_parquet(path: Path, options: ReadOptions) -> Table:
    """A GeoParquet file, or a Parquet file with columns of coordinates."""
    import pyarrow.parquet

    with path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        check_row_count(about.num_rows, path.name)
        if b"geo" not in (about.metadata or {}):
            return Table(to_frame(pyarrow.parquet.read_table(file)), "row")
        return Table(index_as_columns(gpd.read_parquet(file)), "row")
