"""A frame's geometries and columns, as the pipeline's arrays."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..io import amounts_in, find_column, row_names
from ..planning.layers import Layer


def layer_of(frame: pd.DataFrame) -> Layer:
    placed = is_placed(frame)
    return Layer(
        np.asarray(frame.geometry.array) if placed else np.full(len(frame), None),
        frame.crs if placed else None,
        row_names(frame),
        _Attributes(frame),
        index_labels(frame),
        is_list=frame.shape[1] == 0,
    )


def is_placed(frame: pd.DataFrame) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame.columns


def without_places(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(frame).drop(columns=frame.active_geometry_name) if is_placed(frame) else frame


class _Attributes(Mapping[str, NDArray[Any]]):
    """A frame's columns and named index levels. Each is converted only when it is looked at."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self._levels = {str(name): level for level, name in enumerate(frame.index.names) if name is not None}
        self._columns = {str(label): at for at, (label, kind) in enumerate(frame.dtypes.items()) if kind != "geometry"}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._columns:
            return values_of(self._frame.iloc[:, self._columns[name]])
        return values_of(pd.Series(self._frame.index.get_level_values(self._levels[name])))

    def __iter__(self) -> Iterator[str]:
        return iter(self._levels | self._columns)

    def __len__(self) -> int:
        return len(self._levels | self._columns)


def index_labels(frame: pd.DataFrame) -> NDArray[Any] | None:
    return values_of(pd.Series(frame.index)) if frame.index.nlevels == 1 else None


def column(frame: pd.DataFrame, given: Any, role: str) -> tuple[Hashable | None, NDArray[Any]]:
    """The label and the values of a column that is given by name, or as one value for each row."""
    if not pd.api.types.is_list_like(given) or (
        isinstance(given, tuple) and pd.api.types.is_hashable(given) and given in frame.columns
    ):
        label = find_column(frame.columns, given, role)
        return label, values_of(frame[label] if role == "by" else amounts_in(frame, label)[0])
    if isinstance(given, Mapping):
        given = pd.Series(given)  # by its keys, which are index labels
    if isinstance(given, pd.Series) and not given.index.equals(frame.index) and len(given) == len(frame):
        if given.index.is_unique and frame.index.isin(given.index).all():
            given = given.reindex(frame.index)
        elif not given.index.equals(pd.RangeIndex(len(given))):
            raise InputError(
                f"The {role} Series has another index than its layer. Pass its .to_numpy() to go by position."
            )
    try:
        values = given if isinstance(given, pd.Series) else pd.Series(given)
    except (TypeError, ValueError):
        raise InputError(f"{role} must be a column name, or one value for each row.") from None
    if len(values) != len(frame):
        raise InputError(f"{role} has {len(values):,} values, but there are {len(frame):,} rows.")
    return None, values_of(values)


def values_of(series: pd.Series) -> NDArray[Any]:
    plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
    values: NDArray[Any] = series.to_numpy() if plain else series.to_numpy(dtype=object, copy=True)
    if not plain:
        values[series.isna().to_numpy()] = None
    return values


def optional_column(frame: pd.DataFrame | None, name: Hashable | None) -> NDArray[Any] | None:
    if frame is None or name is None:
        return None
    try:
        return values_of(frame[find_column(frame.columns, name, "")])
    except InputError:
        return None
