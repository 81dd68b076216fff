"""`read_matrix`: a file, a frame or an array, as the pipeline's matrix."""

from __future__ import annotations

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..argument_types import FilePath, Label, Rows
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
        frame = read_table(source, ids=[name for name in (customer, site) if isinstance(name, str)], decimal=decimal)
        return replace(_of_frame(frame, named, scale), source=str(frame.attrs["source"]))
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


def _of_frame(frame: pd.DataFrame, named: tuple[Any, ...], unit: Unit) -> MatrixTable:
    from_file = "source" in frame.attrs
    if frame.index.nlevels > 1 or (frame.index.name is not None and frame.index.name not in frame.columns):
        has_pairs, frame = frame.index.nlevels == 2, frame.reset_index()
        named = (frame.columns[0], None, None) if named == (None, None, None) and not has_pairs else named
    if frame.columns.has_duplicates:
        raise InputError(f"The matrix has repeated columns: {quoted(frame.columns[frame.columns.duplicated()])}.")
    customer, site, value = (
        None if name is None else find_column(frame.columns, name, f"matrix's {role}")
        for name, role in zip(named, ("customer", "site", "value"), strict=True)
    )
    units: set[str] = set()

    def as_numbers(label: Hashable) -> NDArray[Any]:
        amounts, carried = amounts_in(frame, label)
        units.update(filter(None, [carried]))
        return values_of(amounts)

    columns = {label: values_of(column) for label, column in frame.items() if column.dtype != "geometry"}
    labels = None if frame.index.equals(pd.RangeIndex(len(frame))) else index_labels(frame)
    table = matrix_of_table(RawTable(columns, labels, from_file, as_numbers), customer, site, value, unit)
    if len(units) > 1 or (units and unit != OWN_UNIT and unit_named(min(units), "The matrix") != unit):
        raise InputError(
            f"The matrix's entries carry the units {quoted(sorted(units))}. Give all in the one that is named."
        )
    return table
