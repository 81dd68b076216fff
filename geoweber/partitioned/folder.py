"""A folder of Parquet files as a dask-geopandas frame."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.dataframe as dd
import dask_geopandas  # noqa: F401  (makes Dask wrap GeoDataFrames in its own class)
import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import shapely
from geopandas.array import GeometryArray
from pyproj import CRS

from ..core.arrays import Floats
from ..errors import InputError, warn
from ..geo.crs import same_crs
from ..io import find_column
from ..io.axes import header_sign
from ..io.columns import quoted
from ..io.coordinates import geometry_columns, pair_crs
from ..io.names import Pair
from ..io.parquet import StoredGeometry, stored_geometry, without_extension
from ..io.parquet_folder import parquet_files, partition_schema
from ..io.paths import AnyPath, as_path, reading
from ..io.reference import agreed_crs, parse_crs, warn_of_degrees
from ..io.table import ReadOptions, Table
from ..planning.outputs import free_name

_ROWS_IN_PARTITION = 1_000_000
_SAMPLE = 1000
_UNNAMED_INDEX = re.compile(r"__(null_dask_index|index_level_\d+)__")
_WKB_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("xy", "<f8", 2)])
# A column's dtype must not depend on whether one partition has a missing value.
_NULLABLE = {pa.bool_(): pd.BooleanDtype()} | {
    pa.type_for_alias(name.lower()): pd.api.types.pandas_dtype(name)
    for name in (f"{kind}{bits}" for kind in ("Int", "UInt") for bits in (8, 16, 32, 64))
}


@dataclass(frozen=True, eq=False)
class Piece:
    """Some row groups of one file: a partition."""

    file: Path
    fragment: Any
    groups: list[int]
    rows: range  # numbered through the whole folder


@dataclass(frozen=True, eq=False)
class FolderSchema:
    """What the files have in common."""

    schema: Any
    crs: CRS | None
    geometry: str  # the column that is stored, or else the one that is made from `pair`
    pair: Pair | None
    signs: Sequence[int] = (1, 1)  # -1 for a column of `pair` that counts west or south

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.schema.names, self.geometry]))

    def table(self, piece: Piece | None, columns: Sequence[str]) -> Any:
        """The stored columns that these come from."""
        made_from = [self.geometry] if self.pair is None else [self.pair.x, self.pair.y]
        wanted = {stored for name in columns for stored in (made_from if name == self.geometry else [name])}
        names = [name for name in self.schema.names if name in wanted]
        if piece is None:
            return self.schema.empty_table().select(names)
        with reading(piece.file):
            fragment = piece.fragment.subset(row_group_ids=piece.groups)
            return fragment.to_table(schema=self.schema, columns=names, use_threads=False)

    def frame(self, piece: Piece | None, columns: Sequence[str] | None = None) -> pd.DataFrame:
        names = self.columns if columns is None else list(columns)
        table = self.table(piece, names)
        index = pd.RangeIndex.from_range(range(0) if piece is None else piece.rows)
        plain = [name for name in names if name != self.geometry]
        frame = table.select(plain).to_pandas(types_mapper=_NULLABLE.get) if plain else pd.DataFrame(index=index)
        frame.index = index
        if self.geometry not in names:
            return frame
        frame.insert(names.index(self.geometry), self.geometry, GeometryArray(self.shapes(table), crs=self.crs))
        return gpd.GeoDataFrame(frame, geometry=self.geometry)

    def points(self, table: Any) -> Floats | None:
        """The rows' coordinates, where they can be had without making a Shapely object for each."""
        if self.pair is not None:
            xy = np.array([_floats(table[name]) for name in (self.pair.x, self.pair.y)]).T
            xy *= self.signs
            return xy
        column = without_extension(table[self.geometry])
        if pa.types.is_struct(column.type):
            return np.array([_floats(axis) for axis in column.flatten()[:2]]).T
        try:
            packed = column.cast(pa.binary(_WKB_POINT.itemsize)).combine_chunks()
        except pa.ArrowException:
            return None
        if packed.null_count or len(packed) == 0:
            return None
        records = np.frombuffer(packed.buffers()[1], _WKB_POINT, len(packed), packed.offset * _WKB_POINT.itemsize)
        are_points = (records["order"] == 1).all() and (records["kind"] == 1).all()
        return np.array(records["xy"], order="F") if are_points else None

    def shapes(self, table: Any) -> Any:
        if (xy := self.points(table)) is not None:
            return np.where(np.isnan(xy).any(axis=1), None, shapely.points(xy))
        try:
            return shapely.from_wkb(without_extension(table[self.geometry]).to_numpy())
        except (shapely.errors.ShapelyError, TypeError) as error:
            raise InputError(f"The column {self.geometry!r} holds damaged geometry: {error}") from error


@dataclass(frozen=True, eq=False)
class Folder:
    path: Path
    layout: FolderSchema
    pieces: list[Piece]


def open_folder(
    path: AnyPath, *, x: str | None = None, y: str | None = None, input_crs: Any = None, weight: str | None = None
) -> Any:
    """The Parquet files in and below a folder, as one dask-geopandas frame whose rows are numbered from 0.

    Only their footers and the first rows are read. The options are those of `read_customers`.
    """
    if (x is None) != (y is None):
        raise InputError("Give both x (--x) and y (--y), or neither.")
    options = ReadOptions(x=x, y=y, crs=None if input_crs is None else parse_crs(input_crs))
    folder = _survey(as_path(path).resolve(), options)
    if weight is not None:
        find_column(folder.layout.columns, weight, "weight")
    divisions = [*(piece.rows.start for piece in folder.pieces), folder.pieces[-1].rows[-1]]
    with dask.config.set({"dataframe.convert-string": False}):  # it would turn lists and bytes into text
        frame = dd.from_map(
            partial(_read, folder.layout),
            folder.pieces,
            meta=folder.layout.frame(None),
            divisions=divisions,
            label="geoweber_folder",
            enforce_metadata=False,
        )
    vars(frame)["_geoweber_folder"] = frame._name, folder
    return frame


def folder_behind(frame: Any) -> Folder | None:
    """The files of a frame from `open_folder`, unless the frame was changed since."""
    name, folder = vars(frame).get("_geoweber_folder", (None, None))
    return folder if name == frame._name else None


def _read(layout: FolderSchema, piece: Piece, columns: Sequence[str] | None = None) -> pd.DataFrame:
    return layout.frame(piece, columns)


def _floats(column: Any) -> Floats:
    values: Floats = column.cast(pa.float64(), safe=False).to_numpy()
    return values


def _survey(path: Path, options: ReadOptions) -> Folder:
    files = parquet_files(path)
    in_names = partition_schema(path, files)
    with reading(files[0]):
        partitioning = pyarrow.dataset.partitioning(in_names, flavor="hive")
        # Given a schema, Arrow does not compare the folders' names with the files' own columns.
        dataset = pyarrow.dataset.dataset(
            list(map(str, files)), in_names, format="parquet", partitioning=partitioning, partition_base_dir=str(path)
        )
    pieces: list[Piece] = []
    schemas = {}
    geometries: dict[StoredGeometry | None, Path] = {}
    for file, fragment in zip(files, dataset.get_fragments(), strict=True):
        with reading(file):
            if fragment.metadata.num_rows:
                schemas[file] = fragment.physical_schema
                geometries.setdefault(stored_geometry(fragment.metadata), file)
                pieces += _pieces(file, fragment, pieces[-1].rows.stop if pieces else 0)
    if not pieces:
        raise InputError(f"'{path.name}' has no rows of data.")
    try:
        stored = pa.unify_schemas([_plain(schema) for schema in schemas.values()], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"The files in '{path}' do not have the same kinds of columns: {error}") from error
    geometry = _common_geometry(geometries)
    for file, schema in schemas.items():
        if missing := [name for name in stored.names if name not in schema.names]:
            warn(f"'{file}' lacks the columns {quoted(missing)} of other files. All are read as customers.")
            break
    schema = pa.schema([*stored, *(field for field in in_names if field.name not in stored.names)])
    with reading(pieces[0].file):
        first_rows = pyarrow.dataset.Scanner.from_fragment(
            pieces[0].fragment, schema=schema, batch_readahead=0, use_threads=False, batch_size=_SAMPLE
        ).head(_SAMPLE)
    return Folder(path, _layout(first_rows, geometry, options, path.name), pieces)


def _pieces(file: Path, fragment: Any, first_row: int) -> Iterator[Piece]:
    groups: list[int] = []
    count = 0
    for group in fragment.row_groups:
        if count and group.num_rows and count + group.num_rows > _ROWS_IN_PARTITION:
            yield Piece(file, fragment, groups, range(first_row, first_row + count))
            groups, count, first_row = [], 0, first_row + count
        groups.append(group.id)
        count += group.num_rows
    yield Piece(file, fragment, groups, range(first_row, first_row + count))


def _plain(schema: Any) -> Any:
    """Without what differs from file to file: metadata, the categories' codes, views, and pandas' row numbers."""

    def plain(kind: Any) -> Any:
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        return {"string_view": pa.large_string(), "binary_view": pa.large_binary()}.get(str(kind), kind)

    return pa.schema((field.name, plain(field.type)) for field in schema if not _UNNAMED_INDEX.fullmatch(field.name))


def _common_geometry(found: dict[StoredGeometry | None, Path]) -> tuple[str | None, CRS | None]:
    """The column and the CRS that the files declare."""
    for stored, file in found.items():
        if stored and stored.encoding not in ("WKB", "point"):
            raise InputError(f"'{file}' stores its geometry as {stored.encoding!r}. Save it as WKB, or as points.")
    declared = [
        (each.column, each.parsed_crs(file), file) if each else (None, None, file) for each, file in found.items()
    ]
    column, crs, first = declared[0]
    for other_column, other_crs, file in declared[1:]:
        if other_column != column or not same_crs(crs, other_crs):
            what = "geometry column" if other_column != column else "CRS"
            raise InputError(f"'{first}' and '{file}' differ in their {what}. All files must have the same.")
    return column, crs


def _layout(first_rows: Any, geometry: tuple[str | None, CRS | None], options: ReadOptions, name: str) -> FolderSchema:
    """What one file would be checked for is judged by the first rows."""
    (column, crs), schema = geometry, first_rows.schema
    if column is not None and options.x is None:
        layout = FolderSchema(schema, agreed_crs(crs, options.crs), column, None)
    else:
        pair = geometry_columns(Table(first_rows.to_pandas()), options)
        if not isinstance(pair, Pair):
            raise InputError(f"In a folder, geometry must be stored as WKB or as numbers, but {pair!r} is WKT.")
        signs = []
        for label, letters in ((pair.x, "EW"), (pair.y, "NS")):
            kind = schema.field(label).type
            if not (pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)):
                raise InputError(f"In a folder, coordinates must be stored as numbers, but {label!r} is {kind}.")
            signs.append(header_sign(_floats(first_rows[label]), pair, letters) if pair.degrees else 1)
        made = column or free_name("geometry", schema.names)
        layout = FolderSchema(schema, pair_crs(pair, options.crs), made, pair, signs)
    if (xy := layout.points(first_rows)) is not None:
        warn_of_degrees(xy[:, 0], xy[:, 1], layout.crs, name)
    return layout
