"""Any frame as the plain, distinctly named fields that file formats hold."""

from __future__ import annotations

import datetime
import json
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ..errors import listing, warn
from .columns import folded, free_name

Record = dict[str, Any]


@dataclass(frozen=True)
class Flat:
    """A layer that is ready to be written."""

    fields: pd.DataFrame
    shapes: gpd.GeoSeries | None
    renamed: dict[str, str]  # each field that could not keep its name, and the name that it had
    record: Record  # what `restore` needs

    def spare_name(self, name: str) -> str:
        """A name for a column of our own, which no field has."""
        return free_name(name, set(map(folded, self.fields.columns)))

    def warn_of_renaming(self, file: str) -> None:
        """Say which names were cut or numbered."""
        if self.renamed:
            changes = listing((f"{old!r} is {new!r}" for new, old in self.renamed.items()), most=20)
            warn(f"'{file}' cannot hold every column name as it is: {changes}.")


def _index_levels(frame: pd.DataFrame) -> list[tuple[Hashable, pd.Series]]:
    """The levels of an index that says more than the position of a row."""
    index = frame.index
    if index.names == [None] and (len(index) == 0 or index.equals(pd.RangeIndex(len(index)))):
        return []
    return [(name, pd.Series(index.get_level_values(level))) for level, name in enumerate(index.names)]


def index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` numbered from 0, with a meaningful index as its first columns."""
    taken = set(map(folded, frame.columns))
    names = [free_name("index" if name is None else str(name), taken) for name, _ in _index_levels(frame)]
    return frame.reset_index(names=names) if names else frame.reset_index(drop=True)


def flatten(
    frame: pd.DataFrame,
    convert: Callable[[pd.Series], pd.Series],
    *,
    name_bytes: int | None = None,
    for_gdal: bool = False,
) -> Flat:
    """Split a frame into its geometry and its fields, each passed through `convert`.

    GDAL merges names that differ only in case, and takes a column called OGC_FID for its row numbers.
    """
    active = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    levels = _index_levels(frame)
    columns = [(label, column.reset_index(drop=True)) for label, column in frame.items()]
    entries, sources, shapes = [], [], None
    for position, (label, column) in enumerate([*levels, *columns]):
        entry = {"label": _jsonable(label), **_describe(column)}
        entries.append(entry)
        if active is not None and label == active and column.dtype == "geometry":
            shapes = gpd.GeoSeries(column)
        else:
            sources.append((position < len(levels), _label_text(label), entry, column))

    # Columns choose before the index, and names that fit before those that must be cut.
    taken: set[str] = set()
    spelled: set[str] = set()
    for _, name, entry, _ in sorted(sources, key=lambda source: source[0]):
        repeated = folded(name) in taken or name == "OGC_FID" if for_gdal else name in spelled
        if not repeated and (name_bytes is None or len(name.encode()) <= name_bytes):
            entry["field"] = name
            taken.add(folded(name))
            spelled.add(name)
    taken.add("ogc_fid")
    renamed = {}
    for _, name, entry, _ in sources:
        if "field" not in entry:
            entry["field"] = free_name(name, taken, name_bytes)
            renamed[entry["field"]] = name
    fields = {entry["field"]: convert(_decoded(column)) for _, _, entry, column in sources}
    record = {"index": entries[: len(levels)], "columns": entries[len(levels) :]}
    return Flat(pd.DataFrame(fields, index=pd.RangeIndex(len(frame))), shapes, renamed, record)


def _label_text(label: Hashable) -> str:
    if label is None:
        return "index"
    text = "_".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)
    return text if text.strip() else "column"


def _describe(column: pd.Series) -> Record:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        categories = _decoded(pd.Series(dtype.categories))
        return {
            "dtype": "category",
            "values": _describe(pd.Series(dtype.categories)),
            "categories": [_jsonable(value) for value in storable(categories)],
            "ordered": bool(dtype.ordered),
        }
    if dtype == "geometry":
        return {"dtype": "geometry", "crs": None if column.array.crs is None else column.array.crs.to_wkt()}
    if isinstance(dtype, pd.DatetimeTZDtype):
        return {"dtype": "zoned", "zone": str(dtype.tz).removeprefix("UTC") or "UTC", "unit": dtype.unit}
    return {"dtype": str(dtype), "json": _is_mixed(_decoded(column))}


def _decoded(column: pd.Series) -> pd.Series:
    """The values of a column without the wrappers of pandas, and geometry as WKT."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        values = _decoded(pd.Series(dtype.categories))
        values = values.convert_dtypes() if values.dtype.kind in "iub" else values  # room for gaps
        return pd.Series(values.array.take(column.cat.codes.to_numpy(), allow_fill=True), dtype=values.dtype)
    if dtype == "geometry":
        return pd.Series(shapely.to_wkt(np.asarray(column.array), rounding_precision=-1), dtype=object)
    if isinstance(dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(dtype, pd.ArrowDtype) and dtype.kind not in "iufb":
        return pd.Series(column.to_numpy(object, na_value=None)).infer_objects()
    return column


def _is_mixed(column: pd.Series) -> bool:
    """Whether cells are objects of no single type that a field could have."""
    if column.dtype != object:
        return False
    kinds = set(map(type, column.dropna()))
    return not any(kinds <= {kind} for kind in (str, bytes, bool, float, Decimal, datetime.date))


def present(shapes: gpd.GeoSeries) -> NDArray[np.object_]:
    """A copy of the shapes, with None for those that are empty."""
    values = np.array(shapes.array, dtype=object)
    values[shapely.is_empty(values)] = None
    return values


def each_cell(column: pd.Series, change: Callable[[Any], Any]) -> pd.Series:
    """`change` of every cell that is not missing, as objects."""
    cells = zip(column, column.isna(), strict=True)
    return pd.Series([None if missing else change(cell) for cell, missing in cells], dtype=object)


def storable(column: pd.Series) -> pd.Series:
    """A column in a type that a GeoPackage holds. `restore` undoes this."""
    if _is_mixed(column):
        whole = all(type(cell) is int and abs(cell) < 2**63 for cell in column.dropna())
        return column.astype("Int64") if whole else each_cell(column, _reversible_text)
    kind = column.dtype.kind
    if kind == "M":
        moments = column if column.dt.tz is None else column.dt.tz_convert("UTC")
        finer = (moments.dropna() != moments.dropna().dt.floor("ms")).any()  # GDAL keeps milliseconds
        return each_cell(moments, as_text) if finer else moments.dt.as_unit("ms")
    if kind == "u":
        return each_cell(column, str) if (column >= 2**63).any() else column.astype("Int64")
    if kind == "f":
        return column.astype("float64")
    if column.dtype == object:
        return column.astype(float) if pd.api.types.infer_dtype(column) == "decimal" else column
    return column if kind in "ib" or isinstance(column.dtype, pd.StringDtype) else each_cell(column, str)


def as_text(cell: Any) -> str:
    """A cell for a format that has no type for it."""
    value = _jsonable(cell)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.number | np.bool_):
        value = value.tolist()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_jsonable(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _reversible_text(cell: Any) -> str:
    """JSON, except that text stays bare unless it would be taken for JSON."""
    text = as_text(cell)
    return json.dumps(text, ensure_ascii=False) if isinstance(cell, str) and parsed(text) != text else text


def parsed(text: Any) -> Any:
    """The value that a cell of a mixed column was stored for."""
    try:
        return json.loads(text) if isinstance(text, str) else text
    except (ValueError, RecursionError):
        return text
