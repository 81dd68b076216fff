"""Reading a layer of a GeoPackage, a Shapefile or whatever else GDAL opens."""

from __future__ import annotations

import re
from pathlib import Path

from ..errors import InputError, warn
from ..geo.roads.network import check_line_count
from .gdal import GdalWarnings, reachable, read_layer
from .layers import choose_layer, warn_of_rivals
from .table import ReadOptions, Table, check_row_count


def read_vector(path: Path, options: ReadOptions) -> Table:
    """One layer of a file that GDAL reads."""
    import pyogrio

    if path.suffix.lower() == ".shp":
        _check_sidecars(path)
        _check_complete(path)
    encoding, assumed = options.encoding, False
    with reachable(path) as source, GdalWarnings(path.name):
        kinds = {str(name): kind for name, kind in pyogrio.list_layers(source)}
        layer = choose_layer(list(kinds), lambda: _fitting(source, kinds, options), options.layer, path.name, "layer")
        about = pyogrio.read_info(source, layer=layer, encoding="latin-1" if _is_shapefile(path) else None)
        check_row_count(about["features"], path.name)
        if options.role == "lines":
            check_line_count(about["features"])
        # A primary key with a name of its own is one of the user's columns.
        key = about["driver"] == "GPKG" and not re.fullmatch(r"fid(_\d+)?", about["fid_column"])
        try:
            frame = read_layer(source, layer, encoding if _is_shapefile(path) else None, with_key=key)
        except UnicodeError:
            if encoding or not _is_shapefile(path):
                raise
            frame, assumed = read_layer(source, layer, "cp1252"), True
        if len(frame) < max(about["features"], 1):
            # Arrow's batches just end where a file is damaged. This reader raises, unless rows were only deleted.
            pyogrio.read_dataframe(source, layer=layer, columns=[], fid_as_index=True, read_geometry=False)
    tables = {name: False for name, kind in kinds.items() if kind is None and name not in (layer, "layer_styles")}
    if options.layer is None:
        warn_of_rivals(layer, tables, options, path.name, "layer")
    if assumed:
        warn(
            f"'{path.name}' was read as Windows-1252. "
            "If names look wrong, save it as UTF-8, give encoding (--encoding), or add |encoding=... to its name."
        )
    return Table(frame, other_tables=list(tables))


def _fitting(source: Path, kinds: dict[str, str | None], options: ReadOptions) -> list[str]:
    if options.unplaced:
        return [name for name, kind in kinds.items() if kind is None and name != "layer_styles"]
    wanted = ("point", "polygon") if options.role == "locations" else (options.wanted,)
    return list(dict.fromkeys(name for kind in wanted for name in layers_with(source, kind)))


def holds(path: Path, wanted: str) -> bool:
    """Whether any layer of a file holds points or polygons, whichever is `wanted`."""
    with reachable(path) as source, GdalWarnings(path.name):
        return bool(layers_with(source, wanted))


def layers_with(source: Path, wanted: str) -> list[str]:
    """The layers that hold points or polygons. An empty one does not: a GPX file always has five."""
    import pyogrio

    names = []
    for name, kind in pyogrio.list_layers(source):
        mixed = str(kind).startswith("Unknown")  # as layers of polygons and multipolygons are declared
        if mixed or wanted in str(kind).lower():
            first = pyogrio.read_dataframe(source, layer=name, columns=[], max_features=100 if mixed else 1)
            if any(not mixed or wanted in str(each).lower() for each in first.geom_type):
                names.append(str(name))
    return names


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
