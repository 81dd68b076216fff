"""A `Plan` whose figures are sums over all rows, and whose rows stay with Dask."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NoReturn

import dask
import geopandas as gpd
import numpy as np
import pandas as pd
from geopandas.array import GeometryArray
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...errors import InputError
from ...geo.layers import Geometries
from ...geo.links import link_lines
from ...geo.network import Network, facility_figures
from ...io.columns import folded, quoted
from ...maps.scene import Customers, Scene
from ..arguments import Tables
from ..layers import with_assignment
from ..plan import Plan
from .measure import Gauge
from .source import Reader, Rows
from .write import write_plan


@dataclass(frozen=True, eq=False, kw_only=True)
class SummedNetwork(Network):
    """Its study, labels and distances are those of the cells. Its figures are those of the rows."""

    sums: Floats  # as from `facility_sums`
    rows: int
    counts: Ints  # of the rows in each cell
    rim: Floats  # the outermost rows

    @cached_property
    def cost(self) -> float:
        return float(self.sums[2].sum())

    @cached_property
    def demand(self) -> float:
        return float(self.sums[1].sum())

    @cached_property
    def mean_distance(self) -> float:
        return float(self.sums[3].sum()) / self.demand

    @cached_property
    def figures(self) -> dict[str, NDArray[Any]]:
        return facility_figures(self.sums, self.existing)

    @property
    def left_out(self) -> int:
        return self.rows - int(self.sums[0].sum())

    @cached_property
    def territories(self) -> Geometries:
        """The rim joins the cells as customers without demand, so that the default outline holds every row."""
        none = np.zeros(len(self.rim), np.int32)
        study = replace(
            self.study, xy=np.vstack([self.study.xy, self.rim]), weights=np.append(self.study.weights, none)
        )
        plain = Network(**{field.name: getattr(self, field.name) for field in fields(Network)})
        labels, distances = np.append(self.labels, none), np.append(self.distances, np.zeros(len(none)))
        return replace(plain, study=study, labels=labels, distances=distances).territories


@dataclass(frozen=True, eq=False)
class Assigner:
    """Turns a partition of the input into that of the layers `customers` and `links`, on a worker."""

    reader: Reader
    added: list[Hashable]  # columns that are not the user's
    gauge: Gauge
    numbers: Ints  # the position in the plan of each of the gauge's sites

    def customers(self, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        return self._customers(frame, *self.gauge.assign(self.reader.from_frame(frame)))

    def links(self, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        rows = self.reader.from_frame(frame)
        return self._links(frame.index, rows, *self.gauge.assign(rows))

    def both(self, frame: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        rows = self.reader.from_frame(frame)
        found = self.gauge.assign(rows)
        return {"customers": self._customers(frame, *found), "links": self._links(frame.index, rows, *found)}

    def _customers(self, frame: gpd.GeoDataFrame, labels: Ints, distances: Floats) -> gpd.GeoDataFrame:
        numbers = pd.arrays.IntegerArray(self.numbers[labels].astype(np.int64) + 1, labels < 0)
        return with_assignment(frame.drop(columns=self.added), numbers, distances)

    def _links(self, index: pd.Index, rows: Rows, labels: Ints, distances: Floats) -> gpd.GeoDataFrame:
        used, gauge = np.flatnonzero(labels >= 0), self.gauge
        lines = link_lines(rows.xy[used], gauge.xy[labels[used]], gauge.crs, gauge.surface.options)
        numbers = self.numbers[labels[used]].astype(np.int64) + 1
        columns = {"facility": numbers, "demand": rows.weights[used], "distance": distances[used]}
        return gpd.GeoDataFrame(columns, geometry=GeometryArray(lines, crs=gauge.crs), index=index[used])


class PartitionedPlan(Plan):
    """A plan for customers in a Dask frame. Its cost and its facilities' figures are exact over all rows."""

    _network: SummedNetwork

    def __init__(self, network: SummedNetwork, tables: Tables, frame: Any, assigner: Assigner) -> None:
        super().__init__(network, tables)
        self._frame, self._assigner = frame, assigner

    @cached_property
    def customers(self) -> Any:
        """A lazy dask-geopandas frame: every input row, with its `facility` and `distance`."""
        return self._lazily(self._assigner.customers)

    @cached_property
    def links(self) -> Any:
        """A lazy dask-geopandas frame: a line from each customer to its facility."""
        return self._lazily(self._assigner.links)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the four layers as GeoParquet, in one pass over the rows. `path` must end with ``.parquet``.

        The customers and the links become folders beside it, with a file for each partition. Each appears whole
        or not at all. The workers must be able to write there.
        """
        small = {"facilities": self.facilities, "territories": self.territories}
        write_plan(path, small, self._frame, self._assigner.both, self._tables.files)

    def diagnose(self) -> NoReturn:
        """Not for partitioned customers."""
        raise _refused("diagnose", "Evaluate the facilities on a sample of the rows, and diagnose that plan.")

    def compare(self, baseline: Plan) -> NoReturn:
        """Not for partitioned customers."""
        raise _refused("compare", "Subtract the two plans' costs instead.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        same_rows = isinstance(other, PartitionedPlan) and self._frame._name == other._frame._name
        return same_rows and self.summary() == other.summary() and self.territories.equals(other.territories)

    def _cost_contours(self, levels: Any) -> NoReturn:
        raise _refused("cost_contours", "Evaluate the facilities on a sample of the rows, and draw that plan's.")

    def _scene(self, columns: Sequence[Hashable] = ()) -> Scene:
        network, of_sites = self._network, [self._tables.existing, self._tables.candidates]
        shown = {folded(label) for frame in of_sites if frame is not None for label in frame.columns}
        if of_rows := [name for name in columns if folded(name) in set(map(folded, self._frame.columns)) - shown]:
            raise InputError(f"columns cannot show {quoted(of_rows)}: partitioned customers are drawn as cells.")
        study = network.study
        cells = Customers(study.xy, network.labels, study.weights, network.distances, counts=network.counts)
        return replace(super()._scene(columns), customers=cells, left_out=network.left_out)

    def _lazily(self, layer: Any) -> Any:
        with dask.config.set({"dataframe.convert-string": False}):
            return self._frame.map_partitions(layer, meta=layer(self._frame._meta), enforce_metadata=False)


def _refused(name: str, advice: str) -> InputError:
    return InputError(f"{name} cannot be used with partitioned customers: it needs all rows at once. {advice}")
