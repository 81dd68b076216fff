"""A frame as it was before `fields.flatten`, from its stored layer."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from .fields import Record, each_cell, parsed


def restore(stored: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The frame that was flattened, from its layer and its record."""
    columns, active = [], None
    for entry in record["columns"]:
        if "field" in entry:
            columns.append(_restored(stored[entry["field"]], entry))
        else:
            columns.append(stored.geometry.set_crs(entry["crs"], allow_override=True))
            active = _label(entry["label"])
    frame = pd.DataFrame(dict(enumerate(columns)), index=stored.index)
    frame.columns = pd.Index([_label(entry["label"]) for entry in record["columns"]])
    if levels := [_restored(stored[entry["field"]], entry) for entry in record["index"]]:
        index = pd.MultiIndex.from_arrays(levels) if levels[1:] else pd.Index(levels[0])
        frame.index = index.set_names([_label(entry["label"]) for entry in record["index"]])
    return frame if active is None else gpd.GeoDataFrame(frame, geometry=active)


def _label(value: Any) -> Any:
    return tuple(map(_label, value)) if isinstance(value, list) else value


def _restored(column: pd.Series, entry: Record) -> pd.Series:
    dtype = entry["dtype"]
    if dtype == "category":
        categories = _restored(pd.Series(entry["categories"], dtype=object), entry["values"]).map(_label)
        categories = pd.Index(_restored(categories, {**entry["values"], "json": False}))
        codes = np.full(len(column), -1)
        known = column.notna().to_numpy()
        codes[known] = categories.get_indexer(_restored(column[known], entry["values"]).map(_label))
        return pd.Series(pd.Categorical.from_codes(codes, categories, ordered=entry["ordered"]))
    if dtype == "geometry":
        return gpd.GeoSeries.from_wkt(column.to_numpy(object, na_value=None), crs=entry["crs"])
    if entry.get("json"):
        column = each_cell(column.astype(object), parsed)
    if dtype == "object":
        return each_cell(column, lambda cell: cell)
    if dtype == "zoned" or dtype.startswith("datetime64"):
        column = pd.to_datetime(column, utc=True, format="ISO8601")
        column = column if dtype == "zoned" else column.dt.tz_localize(None)
    # A type or a zone that this pandas cannot rebuild leaves the values as they were stored.
    with suppress(TypeError, ValueError, KeyError, NotImplementedError):
        if dtype == "zoned":
            return column.dt.as_unit(entry["unit"]).dt.tz_convert(entry["zone"])
        if dtype.lower() == "uint64":
            column = each_cell(column, int)
        return column.astype(dtype).where(column.notna()) if column.hasnans else column.astype(dtype)
    return column
