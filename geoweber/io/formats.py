"""The rows of a file in any format, before anything is made of them. `Quantities.frame` gives their numbers."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from .archive import unpacked
from .delimited import read_delimited
from .geojson import GEOJSON, read_geojson
from .kml import read_kml
from .layers import choose_layer
from .parquet import read_parquet
from .paths import reading
from .sheets import read_sheet
from .table import ReadOptions, Table
from .vector import holds, read_vector

_TEXT = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET = (".parquet", ".geoparquet")
_VECTORS = (".shp", ".gpkg", ".fgb", ".kml", ".gpx", *GEOJSON)
_FORMATS = "CSV, TSV, XLSX, XLS, ODS, GeoPackage, GeoJSON, Shapefile (zipped too), FlatGeobuf, KML, GPX and GeoParquet"


def load_table(file: Path, options: ReadOptions) -> Table:
    """The rows of a file, or of its layer or sheet. They need have no coordinates."""
    known = file.suffix.lower() in (*_TEXT, *_WORKBOOKS, *_PARQUET, *_VECTORS, ".zip", ".kmz")
    with reading(file, "" if known else f"geoweber reads {_FORMATS}, by the extension."):
        table = _load(file, options)
    if len(table.frame) == 0:
        raise InputError(f"'{file.name}' has no rows of data.")
    takes_options, decimal = (
        options.role not in ("sites", "polygons", "locations"),
        options.usual and options.usual.decimal,
    )
    return replace(table, name=file.name, takes_options=takes_options, usual_decimal=decimal or None)


def _load(path: Path, options: ReadOptions) -> Table:
    suffix = path.suffix.lower()
    if path.is_dir() and suffix != ".gdb":
        raise InputError(f"'{path}' is a folder. Name a file in it.")
    if suffix == ".numbers":
        raise InputError(f"'{path.name}' is a kind of workbook that is not read. Save it as XLSX or CSV.")
    if suffix in (".zip", ".kmz"):
        return _load_zipped(path, options)
    if suffix in _WORKBOOKS:
        return read_sheet(path, options)
    if suffix in GEOJSON:
        return read_geojson(path, options)
    if suffix == ".kml":
        return read_kml(path, options)
    if suffix not in (*_TEXT, *_PARQUET, ""):
        return read_vector(path, options)
    if options.layer is not None:
        raise InputError(f"'{path.name}' has no layers or sheets. Leave layer (--layer) out.")
    return read_parquet(path) if suffix in _PARQUET else read_delimited(path, options)


def _load_zipped(path: Path, options: ReadOptions) -> Table:
    suffixes = (".kml",) if path.suffix.lower() == ".kmz" else (".csv", ".tsv", *_WORKBOOKS, *_PARQUET, *_VECTORS)
    with unpacked(path, (*suffixes, *[".txt"] * (options.role == "locations"))) as found:
        # GeoNames zips its postal codes as a text file, beside a readme.
        files = {name: file for name, file in found.items() if file.suffix != ".txt"}
        files = files or {name: file for name, file in found.items() if name.casefold() != "readme"}
        if len(files) == 1 and options.layer not in files:
            return _load(next(iter(files.values())), options)

        def fitting() -> list[str]:
            return [
                name
                for name, file in files.items()
                if (holds(file, options.wanted) if file.suffix in _VECTORS else options.wanted == "point")
            ]

        name = choose_layer(list(files), fitting, options.layer, path.name, "layer")
        return _load(files[name], replace(options, layer=None))
