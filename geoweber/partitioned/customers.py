"""A Dask frame's partitions as the arrays that the passes work on."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.dataframe as dd
import dask_geopandas
import numpy as np
import pandas as pd
from pyproj import CRS

from ..core.arrays import Bools, Floats
from ..errors import InputError
from ..frames.arguments import mention_unused_weights
from ..frames.columns import column
from ..geo.crs import same_crs
from ..io import find_column
from ..planning.demand import CustomerRows, screened
from ..planning.layers import Column, Layer, raw_locations
from ..planning.outputs import free_name
from .cluster import Partitions
from .folder import FolderSchema, Piece, folder_behind
from .memory import memory_kept


@dataclass(frozen=True, eq=False)
class Reader:
    """What a worker needs to turn a partition into `CustomerRows`."""

    crs: CRS | None
    geometry: Hashable
    weight: Hashable | None
    weight_name: str | None

    def from_frame(self, frame: pd.DataFrame) -> CustomerRows:
        array = frame[self.geometry].array
        if (own := getattr(array, "crs", None)) is not None and len(array) and not same_crs(own, self.crs):
            raise InputError(
                f"The customers' partitions differ in their CRS: {own.name} and {self.crs and self.crs.name}. "
                "Convert them to one with to_crs."
            )
        shapes = np.asarray(array, dtype=object)
        return self._checked(*raw_locations(Layer(shapes, self.crs)), frame)

    @memory_kept()
    def from_piece(self, layout: FolderSchema, piece: Piece) -> CustomerRows:
        """Straight from the file: making and freeing Shapely's points would cost more than all the rest."""
        columns = [] if self.weight is None else [str(self.weight)]
        xy = layout.points(layout.table(piece, [layout.geometry]))
        if xy is None:
            return self.from_frame(layout.frame(piece, list(dict.fromkeys([layout.geometry, *columns]))))
        return self._checked(xy, None, layout.frame(piece, columns))

    def _checked(self, xy: Floats, shaped: Bools | None, frame: pd.DataFrame) -> CustomerRows:
        if self.weight is None:
            return screened(xy, shaped, None, self.crs, frame.index)
        if frame[self.weight].dtype.kind in "biuf":  # also pandas' own types, which can be missing
            values = frame[self.weight].to_numpy(np.float64, na_value=np.nan)
        else:
            values = column(frame, self.weight, "weight")[1]
        return screened(xy, shaped, Column(values, self.weight_name), self.crs, frame.index)


@dataclass(frozen=True, eq=False)
class PartitionedCustomers:
    frame: Any  # the user's, with a column added if the weights came as a Series
    added: list[Hashable]  # that column
    reader: Reader
    partitions: Partitions  # which give `CustomerRows`
    files: list[str]  # that no output may replace, or go into

    @classmethod
    def of(cls, customers: Any, weight: Any) -> PartitionedCustomers:
        folder, frame = folder_behind(customers), _as_frame(customers)
        if folder is None and frame.crs is None:
            frame = _with_crs_of_rows(frame)
        geometry, added = frame._meta.geometry.name, []
        if isinstance(weight, dd.Series):
            if weight.npartitions != frame.npartitions:
                raise InputError(
                    "The weight Series has other partitions than the customers. Make it a column of theirs."
                )
            label: Hashable | None = free_name("_weight", set(frame.columns))
            frame, added = frame.assign(**{str(label): weight}), [label]
        elif (
            weight is None
            or pd.api.types.is_scalar(weight)
            or (isinstance(weight, Hashable) and weight in frame.columns)
        ):
            label = None if weight is None else find_column(frame.columns, weight, "weight")
        else:
            raise InputError("With partitioned customers, weight must be a column's name or a Dask Series.")
        if weight is None:
            mention_unused_weights(frame._meta)
        reader = Reader(frame.crs, geometry, label, None if added or label is None else str(label))

        if folder is not None and not added:
            tasks = [(partial(reader.from_piece, folder.layout, piece),) for piece in folder.pieces]
            partitions = Partitions({}, tasks)
        else:
            stored = Partitions.of_frame(frame[list(dict.fromkeys([geometry, geometry if label is None else label]))])
            partitions = Partitions(stored.graph, [(reader.from_frame, key) for key in stored.sources])
        return cls(frame, added, reader, partitions, [] if folder is None else [str(folder.path)])


def _with_crs_of_rows(frame: Any) -> Any:
    """A frame from `points_from_xy` can declare no CRS although its partitions have one."""
    crs = frame.geometry.head(0).crs
    return frame if crs is None else frame.set_crs(crs)


def _as_frame(customers: Any) -> Any:
    """A copy, so that a plan is safe from later changes to the caller's frame."""
    if isinstance(customers, dask_geopandas.GeoSeries):
        return customers.to_frame("geometry").set_geometry("geometry")
    if isinstance(customers, dask_geopandas.GeoDataFrame) and customers._meta.active_geometry_name in customers.columns:
        return customers.copy()
    raise InputError(
        f"Partitioned customers must be a dask-geopandas frame, not a Dask {type(customers).__name__} without "
        "geometry. Make its points with dask_geopandas.points_from_xy."
    )
