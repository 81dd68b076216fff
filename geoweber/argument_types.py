"""What the public functions accept, for type checkers.

GeoPandas, Shapely and Dask ship no types, and a union with an untyped class accepts anything. So their objects are
described by what they can do.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias


class Geometric(Protocol):
    """A GeoDataFrame, a GeoSeries or a Shapely geometry."""

    @property
    def __geo_interface__(self) -> Any: ...


class Partitioned(Protocol):
    """A Dask frame or series."""

    @property
    def npartitions(self) -> Any: ...


class Array(Protocol):
    """A NumPy array, or a pandas series or frame."""

    def __array__(self) -> Any: ...


class HasWkt(Protocol):
    """A `pyproj.CRS`, or the like of another library."""

    def to_wkt(self) -> Any: ...


class HasEntries(Protocol):
    """What `read_matrix` returns."""

    @property
    def is_long(self) -> bool: ...


class BuiltRoads(Protocol):
    """What `read_roads` returns."""

    @property
    def in_minutes(self) -> bool: ...


FilePath: TypeAlias = str | os.PathLike[str]
CustomerData: TypeAlias = Geometric | Partitioned | FilePath | Array
Shapes: TypeAlias = Geometric | Sequence[Geometric] | Array | FilePath
Sites: TypeAlias = Shapes | Sequence[str | int]  # beside a matrix, also its ids
Rows: TypeAlias = Array | Sequence[Sequence[float | None]]
MatrixData: TypeAlias = HasEntries | Rows | FilePath
RoadData: TypeAlias = Geometric | FilePath
Label: TypeAlias = str | int | tuple[Any, ...]  # of a column
Values: TypeAlias = Label | Array | Iterable[float | None] | Mapping[Any, float | None] | Partitioned
CrsLike: TypeAlias = str | int | HasWkt | Mapping[str, Any] | tuple[str, str | int]
ProgressArgument: TypeAlias = Callable[[float], object] | bool
