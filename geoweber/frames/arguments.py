"""The frames, paths and column names that callers pass, turned into the pipeline's arrays."""

from __future__ import annotations

import os
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..argument_types import CustomerData
from ..errors import InputError, warn
from ..io import find_column, placed_if_possible, read_customers, read_polygons, read_sites
from ..io.numbers import looks_like_amounts, unit_key
from ..io.paths import as_path
from ..io.source import files_of, options_of, unit_of, warnings_of
from ..io.table import ReadOptions
from ..kinds import Points, Polygons
from ..limits import MAX_CUSTOMERS
from ..parameters import COLUMN_PARAMETERS, LAYER_PARAMETERS, SITE_TERMS
from ..planning.inputs import Inputs
from ..planning.layers import Column
from ..planning.matrix_table import MatrixTable
from ..planning.options import Options
from ..planning.sites import SITE_ROLES
from ..planning.unused_weights import likely_weights, warn_of_unused_weights
from .columns import column, is_placed, layer_of, optional_column
from .matrices import read_matrix


@dataclass(frozen=True, eq=False, kw_only=True)
class UserFrames:
    """Copies of the user's frames, whose columns come back in a plan's layers."""

    layers: Mapping[str, gpd.GeoDataFrame]  # the customers, and the other layers of points
    labels: Mapping[str, Hashable]  # of the customers' columns that parameters name
    files: Sequence[str] = ()  # that the input came from, and that no output may replace
    warnings: Sequence[str] = ()  # of reading them, and of the run

    @property
    def customers(self) -> gpd.GeoDataFrame:
        return self.layers["customers"]

    def after(self, warnings: Sequence[str]) -> UserFrames:
        """With the warnings of a run, and those that were given as the frames were read."""
        earlier = [text for frame in self.layers.values() for text in warnings_of(frame)]
        return replace(self, warnings=list(dict.fromkeys([*earlier, *warnings])))

    def name_of(self, parameter: str) -> str | None:
        return str(self.labels[parameter]) if parameter in self.labels else None


def read_arguments(given: Mapping[str, Any], options: Options) -> tuple[Inputs, UserFrames]:
    """The layers and columns among the arguments of `locate`."""
    matrix = given.get("matrix")
    matrix = matrix if matrix is None or isinstance(matrix, MatrixTable) else read_matrix(matrix)
    frames = {"customers": _customers(given["customers"], given.get("weight"), matrix is not None)}
    crs = frames["customers"].crs if is_placed(frames["customers"]) else None
    codes, usual = _column_of_codes(frames["customers"], given.get("by")), options_of(frames["customers"])
    for name in LAYER_PARAMETERS:
        if given.get(name) is not None:
            by_id = matrix is not None and isinstance(LAYER_PARAMETERS[name], Points)
            frames[name] = (sites_of_matrix if by_id else _frame)(given[name], name, crs, codes, usual)
    if (
        matrix is not None
        and "candidates" not in frames
        and any(map(_is_per_site, map(given.get, SITE_TERMS)))
        and options.k != 0
    ):
        frames["candidates"] = pd.DataFrame(index=pd.Index(matrix.sites or range(matrix.values.shape[1]), dtype=object))
    columns, labels = _columns({**given, "existing_capacity": _existing_capacity(given, frames, options)}, frames)
    columns |= _site_terms(given, frames, evaluating=options.k == 0 and "ks" not in given)
    _check_units(columns, frames)
    if given.get("weight") is None:
        mention_unused_weights(frames["customers"], labels.values())
    points = {name: frame for name, frame in frames.items() if not isinstance(LAYER_PARAMETERS.get(name), Polygons)}
    files = [file for frame in frames.values() for file in files_of(frame)]
    roads = given.get("roads")
    files += [one.source for one in (matrix, roads) if one is not None and one.source is not None]
    inputs = Inputs({name: layer_of(frame) for name, frame in frames.items()}, columns, matrix, roads, options.units)
    return inputs, UserFrames(layers=points, labels=labels, files=files)


def _customers(given: Any, weight: Any, beside_matrix: bool) -> pd.DataFrame:
    if isinstance(given, str | os.PathLike):
        read = partial(read_customers, given, weight=weight if isinstance(weight, str) else None)
        return placed_if_possible(given, read) if beside_matrix else read()
    if beside_matrix and isinstance(given, pd.DataFrame) and not is_placed(given):
        return pd.DataFrame(given, copy=True)
    return _as_frame(given, "customers")


def sites_of_matrix(
    given: Any, role: str, crs: CRS | None, codes: str | None = None, usual: ReadOptions | None = None
) -> pd.DataFrame:
    """They may also be a table without coordinates, or a list of ids."""
    if isinstance(given, str | os.PathLike):
        read = partial(read_sites, given, crs, codes, usual)
        return placed_if_possible(given, read, ids=[codes] if codes else (), usual=usual)
    if isinstance(given, pd.DataFrame) and not is_placed(given):
        return pd.DataFrame(given, copy=True)
    listed = pd.api.types.is_list_like(given) and not isinstance(given, pd.DataFrame | gpd.GeoSeries)
    if listed and not any(isinstance(item, shapely.Geometry) for item in given):
        return pd.DataFrame(index=pd.Index(list(given), dtype=object))
    return _frame(given, role, crs, codes)


def _column_of_codes(customers: pd.DataFrame, by: Any) -> str | None:
    """`by`, if the customers' groups are text. In a file of sites, 1.10 must then not become 1.1."""
    if not isinstance(by, str):
        return None
    return None if pd.api.types.is_numeric_dtype(customers[find_column(customers.columns, by, "by")]) else by


def mention_unused_weights(customers: pd.DataFrame, used: Collection[Hashable] = ()) -> None:
    likely = set(likely_weights(customers.columns)).difference(used)
    columns = [(label, values) for label, values in customers.items() if label in likely]
    warn_of_unused_weights(
        [label for label, values in columns if values.dtype.kind in "iuf" or looks_like_amounts(values)]
    )


def _check_units(columns: Mapping[tuple[str, str], Column], frames: Mapping[str, gpd.GeoDataFrame]) -> None:
    """A capacity of '4000 kg' must not be compared with weights such as '12 t'."""
    loads = [
        (layer, each.name)
        for (layer, name), each in columns.items()
        if name in ("weight", "min_load") or "capacity" in name
    ]
    found = [(label, unit) for layer, label in loads if (unit := unit_of(frames[layer], label))]
    if len({unit_key(unit) for _, unit in found}) > 1:
        units = " and ".join(f"{label!r} is in {unit!r}" for label, unit in found)
        raise InputError(f"Weights and capacities must have one unit, but {units}.")


def _existing_capacity(given: Mapping[str, Any], frames: Mapping[str, gpd.GeoDataFrame], options: Options) -> Any:
    """The argument, or the column that stands in for it unasked."""
    if given.get("existing_capacity") is not None or options.capacity is None or options.k == 0:
        return given.get("existing_capacity")
    name = given["capacity"] if isinstance(given["capacity"], str) else "capacity"
    if optional_column(frames.get("existing"), name) is None:
        return None
    warn(
        f"The existing facilities have a column {name!r}, so each gets its own from there. "
        "Set existing_capacity (--existing-capacity) to confirm that, or to name another column."
    )
    return name


def _columns(
    given: Mapping[str, Any], frames: Mapping[str, gpd.GeoDataFrame]
) -> tuple[dict[tuple[str, str], Column], dict[str, Hashable]]:
    """The values of the parameters that name a column, and the labels of those that the customers have."""
    columns, labels = {}, {}
    for name, kind in COLUMN_PARAMETERS.items():
        if given.get(name) is None:
            continue
        if kind.layer not in frames:
            raise InputError(f"{name} needs {SITE_ROLES[kind.layer]}.")
        if kind.also_in and not isinstance(given[name], Hashable):
            raise InputError(f"{name} must be the name of one column, not a {type(given[name]).__name__}.")
        label, values = column(frames[kind.layer], given[name], name.removeprefix(f"{kind.layer}_"))
        title = None if label is None else str(label)
        columns[kind.layer, name] = Column(values, title)
        if kind.layer == "customers" and label is not None:
            labels[name] = label
        for layer in kind.also_in:
            if (namesake := optional_column(frames.get(layer), label)) is not None:
                columns[layer, name] = Column(namesake, title)
    return columns, labels


def _is_per_site(value: Any) -> bool:
    return value is not None and not isinstance(value, Real)


def _site_terms(
    given: Mapping[str, Any], frames: Mapping[str, pd.DataFrame], evaluating: bool
) -> dict[tuple[str, str], Column]:
    """The values of the parameters that may differ from site to site."""
    layer, columns = "existing" if evaluating else "candidates", {}
    for name in SITE_TERMS:
        value = given.get(name)
        if _is_per_site(value):
            if layer not in frames or (isinstance(value, str) and frames[layer].columns.empty):
                sites = "facilities" if evaluating else "candidates"
                raise InputError(f"{name} must be a number, as there are no {sites} to have a column {value!r:.40}.")
            label, values = column(frames[layer], value, name)
            columns[layer, name] = Column(values, None if label is None else str(label))
    return columns


def _frame(
    given: Any, role: str, crs: CRS | None, codes: str | None = None, usual: ReadOptions | None = None
) -> gpd.GeoDataFrame:
    """A geometry argument other than the customers, whose CRS is `crs`."""
    of_points = isinstance(LAYER_PARAMETERS[role], Points)
    if isinstance(given, str | os.PathLike):
        return read_sites(given, crs, codes, usual) if of_points else read_polygons(given)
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


def is_partitioned(customers: CustomerData) -> bool:
    """Whether these are a Dask frame or a folder of files. Finding out does not import Dask."""
    if isinstance(customers, str | os.PathLike):
        path = as_path(customers)
        return os.path.isdir(path) and path.suffix.lower() != ".gdb"
    return hasattr(type(customers), "map_partitions")
