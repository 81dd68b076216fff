"""The calls to GDAL. Layers travel as Arrow batches, which keeps integers exact and lets Ctrl-C through."""

from __future__ import annotations

import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyproj import CRS

from ..errors import warn
from .columns import distinct_names, folded, free_name
from .paths import dataset_files
from .table import check_row_count

_BATCH_ROWS = 20_000
_HARMLESS = re.compile(r"Measured \(M\)|'crs' was not provided|Several features with id|non conformant file extension")


def is_misread(path: Path) -> bool:
    """Whether pyogrio would take part of this path for an archive or for the parameters of a URL."""
    return "!" in str(path) or ";" in path.name


@contextmanager
def reachable(path: Path) -> Iterator[Path]:
    """An absolute path by which GDAL finds the file: its own if possible, or else that of a copy."""
    path = path.absolute()
    if not is_misread(path):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="geoweber-") as folder:
        copy = Path(folder, re.sub("[!;]", "_", path.name))
        for file in filter(Path.exists, dataset_files(path)):
            (shutil.copytree if file.is_dir() else shutil.copyfile)(file, copy.with_suffix(file.suffix))
        yield copy


class GdalWarnings:
    """A block after which what GDAL said about a file becomes one warning of ours, unless it failed."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._catcher = warnings.catch_warnings(record=True)

    def __enter__(self) -> None:
        self._caught = self._catcher.__enter__()
        warnings.simplefilter("always")

    def __exit__(self, failure: object, *_: object) -> None:
        self._catcher.__exit__(None, None, None)
        said = [str(each.message) for each in self._caught if each.category in (RuntimeWarning, UserWarning)]
        said = [message for message in dict.fromkeys(said) if not _HARMLESS.search(message)]
        if said and failure is None:
            more = f" (and {len(said) - 1:,} more)" if said[1:] else ""
            warn(f"GDAL says of '{self._name}': {said[0]}{more}")


def read_layer(path: Path, layer: str | None, encoding: str | None = None, *, with_key: bool = False) -> pd.DataFrame:
    """One layer, as a GeoDataFrame if it has geometry. `with_key` adds its primary key."""
    import pyogrio

    options = {"layer": layer, "encoding": encoding}
    with pyogrio.open_arrow(path, **options, return_fids=with_key, batch_size=_BATCH_ROWS, use_pyarrow=True) as (
        about,
        reader,
    ):
        batches, count = [], 0
        for batch in reader:
            batches.append(batch)
            count += len(batch)
            check_row_count(count, path.name)
        table = pa.Table.from_batches(batches, reader.schema)
    try:
        table.validate(full=True)
    except pa.ArrowInvalid as error:
        raise UnicodeError(str(error)) from error
    if about["geometry_type"] is None:
        return to_frame(table)
    position = table.schema.get_all_field_indices(about["geometry_name"] or "wkb_geometry")[-1]
    frame = to_frame(table.remove_column(position))
    try:
        shapes = shapely.from_wkb(table.column(position).to_numpy())
    except (NotImplementedError, shapely.errors.ShapelyError):
        # pyogrio's other reader turns curves into lines, and closes rings that were left open.
        shapes = pyogrio.read_dataframe(path, **options, columns=[], on_invalid="warn").geometry.to_numpy()
    return with_geometry(frame, gpd.GeoSeries(shapes, crs=about["crs"]))


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Arrow's columns in pandas, where integers with gaps stay integers."""
    columns = {}
    for name, column in zip(distinct_names(table.column_names), table.columns, strict=True):
        gaps = column.null_count and pa.types.is_signed_integer(column.type)
        columns[name] = column.to_pandas(types_mapper={column.type: pd.Int64Dtype()}.get if gaps else None)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def with_geometry(frame: pd.DataFrame, shapes: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """`frame` with an active geometry column, under a name that none of its columns has."""
    name = free_name("geometry", set(map(folded, frame.columns))) if "geometry" in frame else "geometry"
    return gpd.GeoDataFrame(pd.DataFrame(frame).assign(**{name: shapes}), geometry=name)


def write_layer(path: Path, fields: pd.DataFrame, shapes: gpd.GeoSeries | None, **options: Any) -> None:
    """Write one layer. `fields` holds only what `fields.flatten` leaves."""
    import pyogrio

    table = pa.table({name: _to_arrow(column) for name, column in fields.items()})
    schema = table.schema
    if shapes is not None:
        shape_column = free_name("geom", set(map(folded, fields.columns)))
        schema = schema.append(pa.field(shape_column, pa.binary()))
        options |= {"geometry_name": shape_column, "crs": _crs_text(shapes.crs)}
        options.setdefault("geometry_type", geometry_type(shapes))
    interrupts: list[BaseException] = []

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            for start in range(0, len(fields), _BATCH_ROWS):
                columns = [column.combine_chunks() for column in table.slice(start, _BATCH_ROWS).columns]
                if shapes is not None:
                    part = np.asarray(shapes.array[start : start + _BATCH_ROWS])
                    columns.append(pa.array(shapely.to_wkb(part), pa.binary()))
                yield pa.RecordBatch.from_arrays(columns, schema=schema)
        except (KeyboardInterrupt, SystemExit) as interrupt:  # GDAL would report it as a broken stream
            interrupts.append(interrupt)

    try:
        pyogrio.write_arrow(pa.RecordBatchReader.from_batches(schema, batches()), str(path), **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, RuntimeError) as error:
        raise OSError(str(error)) from error
    finally:
        if interrupts:
            raise interrupts[0]


def geometry_type(shapes: gpd.GeoSeries) -> str:
    """The one type of all shapes, as GDAL names it, or 'Unknown'."""
    kinds = shapes.geom_type.dropna().unique()
    if len(kinds) != 1:
        return "Unknown"
    return str(kinds[0]).replace("LinearRing", "LineString") + (" Z" if shapes.has_z.any() else "")


def _to_arrow(column: pd.Series) -> pa.Array:
    values = pa.array(column, from_pandas=True)
    return values.cast(pa.string()) if pa.types.is_null(values.type) else values


def _crs_text(crs: CRS | None) -> str | None:
    if crs is None:
        return None
    code = crs.to_authority(min_confidence=100)
    return ":".join(code) if code else crs.to_wkt()
