"""The frames, paths and column names that callers pass, turned into the pipeline's arrays."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from ..errors import InputError, warn
from ..geo.layers import Layer
from ..geo.options import Options
from ..geo.study import Inputs
from ..io import find_column, read_customers, read_polygons, read_sites
from ..io.quantities import check_settled
from ..io.source import row_names
from ..limits import MAX_CUSTOMERS


@dataclass(frozen=True, eq=False)
class Tables:
    """Copies of the user's frames, whose columns come back in a plan's layers."""

    customers: gpd.GeoDataFrame
    existing: gpd.GeoDataFrame | None = None
    candidates: gpd.GeoDataFrame | None = None
    weight: Hashable | None = None  # column labels
    by: Hashable | None = None
    files: Sequence[str] = ()  # that the input came from, and that no output may replace


@dataclass(frozen=True, eq=False)
class Arguments:
    customers: Any
    weight: Any = None
    by: Any = None
    allowed: Any = None
    excluded: Any = None
    boundary: Any = None
    existing: Any = None
    existing_capacity: Any = None
    candidates: Any = None

    def read(self, options: Options) -> tuple[Inputs, Tables]:
        customers = self._customers()
        weight, weights = column(customers, self.weight, "weight")
        if not isinstance(self.by, Hashable):
            raise InputError(f"by must be the name of one column, not a {type(self.by).__name__}.")
        by, groups = column(customers, self.by, "by")
        points = {role: _frame(getattr(self, role), role, customers.crs) for role in ("existing", "candidates")}
        areas = {role: _frame(getattr(self, role), role, customers.crs) for role in ("allowed", "excluded", "boundary")}
        existing, candidates = points.values()
        inputs = Inputs(
            layer_of(customers),
            weights,
            None if weight is None else str(weight),
            groups,
            None if by is None else str(by),
            existing_capacity=self._existing_capacity(existing, options),
            existing_by=_optional_column(existing, by),
            candidates_by=_optional_column(candidates, by),
            **{role: None if frame is None else layer_of(frame) for role, frame in (points | areas).items()},
        )
        frames = [customers, *points.values(), *areas.values()]
        files = [frame.attrs["source"] for frame in frames if frame is not None and "source" in frame.attrs]
        return inputs, Tables(
            customers, existing, candidates, weight, by, [str(f) for f in files if isinstance(f, str)]
        )

    def _customers(self) -> gpd.GeoDataFrame:
        if isinstance(self.customers, str | os.PathLike):
            return read_customers(self.customers, weight=self.weight if isinstance(self.weight, str) else None)
        return _as_frame(self.customers, "customers")

    def _existing_capacity(self, existing: gpd.GeoDataFrame | None, options: Options) -> NDArray[Any] | None:
        if existing is None:
            if self.existing_capacity is not None:
                raise InputError("existing_capacity needs existing facilities.")
            return None
        if self.existing_capacity is not None:
            return column(existing, self.existing_capacity, "capacity")[1]
        if options.capacity is None or options.k == 0 or _optional_column(existing, "capacity") is None:
            return None
        warn(
            "The existing facilities have a column 'capacity', so each gets its own from there. "
            "Set existing_capacity (--existing-capacity) to confirm that, or to name another column."
        )
        return column(existing, "capacity", "capacity")[1]


def layer_of(frame: gpd.GeoDataFrame) -> Layer:
    return Layer(np.asarray(frame.geometry.array), frame.crs, row_names(frame))


def column(frame: pd.DataFrame, given: Any, role: str) -> tuple[Hashable | None, NDArray[Any] | None]:
    """The label and the values of a column that is given by name, or as one value for each row."""
    if given is None:
        return None, None
    if not pd.api.types.is_list_like(given) or (
        isinstance(given, tuple) and pd.api.types.is_hashable(given) and given in frame.columns
    ):
        label = find_column(frame.columns, given, role)
        if role != "by":
            check_settled(frame, label)
        return label, _values(frame[label])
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
    return None, _values(values)


def _values(series: pd.Series) -> NDArray[Any]:
    plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf"
    values: NDArray[Any] = series.to_numpy() if plain else series.to_numpy(dtype=object, copy=True)
    if not plain:
        values[series.isna().to_numpy()] = None
    return values


def _optional_column(frame: pd.DataFrame | None, name: Hashable | None) -> NDArray[Any] | None:
    if frame is None or name is None:
        return None
    try:
        return _values(frame[find_column(frame.columns, name, "")])
    except InputError:
        return None


def _frame(given: Any, role: str, crs: CRS | None) -> gpd.GeoDataFrame | None:
    """A geometry argument other than the customers, whose CRS is `crs`."""
    of_points = role in ("existing", "candidates")
    if given is None:
        return None
    if isinstance(given, str | os.PathLike):
        return read_sites(given, crs) if of_points else read_polygons(given)
    if isinstance(given, shapely.Geometry):
        # One facility for each point of a multipoint.
        given = list(given.geoms) if of_points and isinstance(given, shapely.MultiPoint) else [given]
    if isinstance(given, list | tuple | np.ndarray) and all(isinstance(item, shapely.Geometry) for item in given):
        return gpd.GeoDataFrame(geometry=list(given), crs=crs)
    return _as_frame(given, role)


def _as_frame(given: Any, role: str) -> gpd.GeoDataFrame:
    """A copy, so that a plan is safe from later changes to the caller's frame."""
    if isinstance(given, gpd.GeoSeries | gpd.GeoDataFrame) and len(given) > MAX_CUSTOMERS:
        raise InputError(
            f"There are {len(given):,} rows of {role}, above the limit of {MAX_CUSTOMERS:,} in memory. "
            "Merge nearby points, or pass the customers as partitions."
        )
    if isinstance(given, gpd.GeoSeries):
        frame = gpd.GeoDataFrame(geometry=given.array.copy(), index=given.index)
        frame.attrs.update(given.attrs)
        return frame
    if isinstance(given, gpd.GeoDataFrame) and given.active_geometry_name in given.columns:
        return given.copy()
    if hasattr(type(given), "map_partitions"):
        raise InputError(f"Only the customers may be a Dask frame. Call .compute() on {role}.")
    hint = " It has no geometry column: make one with geopandas.points_from_xy." * isinstance(given, pd.DataFrame)
    raise InputError(f"{role} must be a GeoDataFrame, a GeoSeries or a path, not a {type(given).__name__}.{hint}")
