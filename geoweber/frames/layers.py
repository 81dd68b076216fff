"""A plan's layers as GeoDataFrames. `planning.outputs` says what is in them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from geopandas.array import GeometryArray
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Ints
from ..planning.ids import id_text
from ..planning.outputs import Copied, OutputLayer, free_name, longitude_turns
from ..planning.result import PlanResult
from .arguments import UserFrames
from .columns import is_placed, without_places


def facility_frame(result: PlanResult, output: OutputLayer, frames: UserFrames) -> tuple[gpd.GeoDataFrame, list[str]]:
    """A layer with a row for each facility, and what our columns are called in it."""
    theirs = pd.DataFrame(index=range(len(result.facilities)))
    for copied in (copied for copied in output.copied if copied.only is not None):
        theirs = pd.concat([theirs, _group_column(result, copied, frames)], axis=1)
    if parts := [_attributes(copied, frames) for copied in output.copied if copied.only is None]:
        attributes = pd.concat(parts).reindex(theirs.index)
        theirs = pd.concat([theirs, attributes.drop(columns=theirs.columns, errors="ignore")], axis=1)
    if "site" in output.columns and "site" in theirs.columns and _is_part_of(theirs["site"], output.columns["site"]):
        theirs = theirs.drop(columns="site")  # only one of the layers has it, and ours names the other's sites too
    ours = {free_name(name, set(theirs.columns)): values for name, values in output.columns.items()}
    frame = pd.concat([pd.DataFrame({name: _typed(values) for name, values in ours.items()}), theirs], axis=1)
    if output.geometries is None:
        return frame, list(ours)
    geometry = free_name("geometry", set(frame.columns))
    frame[geometry] = GeometryArray(output.geometries, crs=result.crs)
    return gpd.GeoDataFrame(frame, geometry=geometry), list(ours)


def _is_part_of(column: pd.Series, names: NDArray[Any]) -> bool:
    filled = column.notna().to_numpy()
    return list(map(id_text, column[filled])) == list(map(id_text, names[filled]))


def _typed(values: NDArray[Any]) -> Any:
    """Names are all text or all whole numbers, and some may be missing."""
    if values.dtype != object:
        return values
    series = pd.Series(values).infer_objects()
    return series.astype("Int64") if series.dtype.kind == "f" else series


def _group_column(result: PlanResult, copied: Copied, frames: UserFrames) -> pd.DataFrame:
    if copied.only not in frames.labels:  # the groups were given as values
        return pd.DataFrame({"group": [result.inputs.group_names[group] for group in result.facilities.groups]})
    column = pd.DataFrame(frames.layers[copied.layer][[frames.labels[str(copied.only)]]])
    return column.iloc[copied.rows].reset_index(drop=True)


def _attributes(copied: Copied, frames: UserFrames) -> pd.DataFrame:
    """The columns of a layer of sites, for the facilities that come from it and under their positions."""
    frame, mine = frames.layers[copied.layer], copied.rows >= 0
    part = without_places(frame).iloc[copied.rows[mine]]
    levels = [name for name in part.index.names if name is not None and name not in part.columns]
    part = (part.reset_index(levels) if levels else part).set_axis(np.flatnonzero(mine))
    labels: list[Any] = []
    for label in part.columns:
        labels.append(free_name(str(label), [*labels, *part.columns]) if label in labels else label)
    part.columns = pd.Index(labels, tupleize_cols=False)
    if not mine.all():  # the other rows will be empty, which must not turn ids into floats
        whole = [label for label, dtype in part.dtypes.items() if getattr(dtype, "kind", "O") in "biu"]
        part[whole] = part[whole].convert_dtypes()
    return part


def facility_numbers(numbers: Ints, nullable: bool = False) -> Any:
    """With 0 as missing. Unless `nullable`, the type allows for that only where it has to."""
    return pd.arrays.IntegerArray(numbers, numbers == 0) if nullable or not numbers.all() else numbers


def assignment_names(customers: pd.DataFrame, names: Iterable[str]) -> dict[str, str]:
    """What our columns are called beside these customers' own."""
    taken = [*customers.columns.get_level_values(0), *customers.index.names]
    return {name: free_name(name, taken) for name in names}


def customers_frame(
    customers: gpd.GeoDataFrame, ours: Mapping[str, NDArray[Any]], nullable: bool = False
) -> gpd.GeoDataFrame:
    frame = customers.copy()
    frame.attrs.pop("source", None)
    for name, label in assignment_names(customers, ours).items():
        frame[label] = facility_numbers(ours[name], nullable) if name == "facility" else ours[name]
    if not is_placed(frame):
        return frame
    geometries = np.array(frame.geometry.array)
    turns = longitude_turns(geometries, frame.crs)
    for turn in np.unique(turns[turns != 0]).tolist():
        geometries[turns == turn] = frame.geometry[turns == turn].translate(turn).array
        frame[frame.active_geometry_name] = GeometryArray(geometries, crs=frame.crs)
    return frame


def links_frame(output: OutputLayer, crs: CRS | None, index: pd.Index) -> gpd.GeoDataFrame:
    columns = {
        name: np.asarray(_typed(values)) if values.dtype == object else values
        for name, values in output.columns.items()
    }
    if output.geometries is None:
        return pd.DataFrame(columns, index=index)
    return gpd.GeoDataFrame(columns, geometry=GeometryArray(output.geometries, crs=crs), index=index)
