"""`read_matrix`: a file, a frame or an array, as the pipeline's matrix."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..argument_types import FilePath, Label, Rows
from ..core.arrays import Ints
from ..errors import InputError
from ..io import amounts_in, find_column, read_table
from ..io.columns import quoted
from ..planning.matrix_table import MatrixTable, RawTable, matrix_of_array, matrix_of_table
from ..units import OWN_UNIT, Unit, unit_named
from .columns import index_labels, values_of


def read_matrix(
    source: FilePath | Rows,
    *,
    customer: Label | None = None,
    site: Label | None = None,
    value: Label | None = None,
    unit: str | None = None,
    decimal: str | None = None,
) -> MatrixTable:
    """Read distances, times or costs, to pass as `matrix`.

    A wide matrix has a row for each customer and a column for each site. A long one has a row for each pair. An empty,
    missing or infinite entry means that there is no route.

    Parameters
    ----------
    source : a table in any format that `read_customers` takes, a DataFrame, or an array, which goes by position.
    customer, site, value : columns, where their content does not settle them. A wide matrix has only the first.
    unit : such as "km", "mi", "s" or "min". Results are then in metres or minutes, and otherwise in the matrix's own.
    decimal : "." or ",", where a file does not settle it.
    """
    scale, named = OWN_UNIT if unit is None else unit_named(unit, "The matrix"), (customer, site, value)
    if isinstance(source, str | os.PathLike):
        frame = read_table(source, as_written=True, decimal=decimal)
        path = str(frame.attrs["source"])
        return replace(_of_frame(_with_saved_index(frame, path), named, scale, decimal), source=path)
    if isinstance(source, pd.Series | pd.DataFrame):
        return _of_frame(pd.DataFrame(source), named, scale)
    if named != (None, None, None):
        raise InputError("An array has no named columns. Leave customer, site and value out.")
    try:
        array = (
            np.ma.filled(source.astype(float), np.inf) if isinstance(source, np.ma.MaskedArray) else np.asarray(source)
        )
    except ValueError:
        raise InputError("The matrix's rows are not all of one length.") from None
    return matrix_of_array(array, scale)


def _with_saved_index(frame: pd.DataFrame, path: str) -> pd.DataFrame:
    """In Parquet, pandas keeps an index as the last columns, or only as a note."""
    if not path.lower().endswith((".parquet", ".geoparquet")):
        return frame
    index = pd.read_parquet(path, columns=[]).index
    if len(index) != len(frame):
        return frame
    stored = [f"__index_level_{level}__" if name is None else name for level, name in enumerate(index.names)]
    return frame.drop(columns=stored, errors="ignore").set_axis(index)


@dataclass(frozen=True, eq=False, kw_only=True)
class _FrameTable(RawTable):
    """Its columns stay series, as a Python object for each of 40 million cells would fill the memory."""

    frame: pd.DataFrame
    decimal: str | None
    units: set[str] = field(default_factory=set)  # that its entries carry

    def cells(self, name: Any, step: int = 1) -> list[Any]:
        return list(values_of(self.columns[name].iloc[::step]).tolist())

    def factorised(self, name: Any) -> tuple[list[Any], Ints]:
        codes, distinct = pd.factorize(self.columns[name], use_na_sentinel=False)
        return values_of(pd.Series(distinct)).tolist(), codes

    def readable(self, name: Any) -> NDArray[Any]:
        column = self.columns[name]
        if pd.api.types.is_numeric_dtype(column):
            return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
        if self._has_decimal_points:
            with suppress(pa.ArrowException):  # which leaves anything unusual to the careful reader
                return np.asarray(pa.array(column).cast(pa.float64()))
        amounts, carried = amounts_in(self.frame, name)
        self.units.update(filter(None, [carried]))
        return values_of(amounts)

    @cached_property
    def _has_decimal_points(self) -> bool:
        """Whether a point is known not to separate thousands. One column may show that for all the others."""
        sample = [str(cell) for name in list(self.columns)[:20] for cell in self.cells(name, self.size // 200 + 1)]
        proven = any(re.fullmatch(r"0\.\d+|\d+\.(\d\d?|\d{4,})", cell) for cell in sample)
        return self.decimal == "." or (self.decimal is None and proven)


def _of_frame(frame: pd.DataFrame, named: tuple[Any, ...], unit: Unit, decimal: str | None = None) -> MatrixTable:
    from_file = "source" in frame.attrs
    index = frame.index.name if frame.index.name not in frame.columns else None
    if frame.index.nlevels > 1 or index is not None:
        frame = frame.reset_index(allow_duplicates=True)
        index = None if index is None else frame.columns[0]
    if frame.columns.has_duplicates:
        raise InputError(f"The matrix has repeated columns: {quoted(frame.columns[frame.columns.duplicated()])}.")
    customer, site, value = (
        None if name is None else find_column(frame.columns, name, f"matrix's {role}")
        for name, role in zip(named, ("customer", "site", "value"), strict=True)
    )
    columns = {label: column for label, column in frame.items() if column.dtype != "geometry"}
    labels = None if frame.index.equals(pd.RangeIndex(len(frame))) else index_labels(frame)
    raw = _FrameTable(columns, labels, from_file, index, frame=frame, decimal=decimal)
    table, units = matrix_of_table(raw, customer, site, value, unit), raw.units
    if len(units) > 1 or (units and unit != OWN_UNIT and unit_named(min(units), "The matrix") != unit):
        raise InputError(
            f"The matrix's entries carry the units {quoted(sorted(units))}. Give all in the one that is named."
        )
    return table
