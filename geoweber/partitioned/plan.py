"""A `Plan` whose figures are sums over all rows, and whose rows stay with Dask."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import dask
import geopandas as gpd
import numpy as np
import pandas as pd

from ..combinations import check_combination
from ..core.arrays import Floats, Ints
from ..core.problem import ServiceTarget
from ..errors import InputError
from ..frames.arguments import UserFrames
from ..frames.layers import customers_frame, links_frame
from ..frames.plan import Plan
from ..geo.links import link_lines
from ..geo.shapes import Geometries
from ..io.columns import folded, quoted
from ..maps.scene import Scene
from ..planning.demand import CustomerRows
from ..planning.outputs import OutputLayer, assignment_columns, link_columns
from ..planning.result import PlanResult
from .customers import Reader
from .measure import TrialSites
from .write import write_plan


@dataclass(frozen=True, eq=False, kw_only=True)
class SummedResult(PlanResult):
    """Its inputs, labels and distances are those of the cells. Its figures are those of the rows."""

    row_sums: Floats  # as from `facility_sums`
    rows: int
    row_worst: float
    row_uncovered: float  # demand
    counts: Ints  # of the rows in each cell
    rim: Floats  # the outermost rows
    trial: TrialSites
    numbers: Ints  # the position among the facilities of each of the trial's sites

    @cached_property
    def sums(self) -> Floats:
        return self.row_sums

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
    def worst(self) -> float:
        return self.row_worst

    @cached_property
    def within(self) -> float | None:
        return None if self.service_limit is None else 1.0 - self.row_uncovered / self.demand

    def meets(self, target: ServiceTarget | None) -> bool:
        return target is None or self.row_uncovered <= target.allowed_beyond(np.array([self.demand]))

    def kind(self) -> dict[str, object]:
        return {"partitioned": True}

    @property
    def left_out(self) -> int:
        return self.rows - int(self.sums[0].sum())

    @cached_property
    def territories(self) -> Geometries:
        """The rim joins the cells as customers without demand, so that the default outline holds every row."""
        none = np.zeros(len(self.rim), np.int32)
        inputs = replace(
            self.inputs, xy=np.vstack([self.inputs.xy, self.rim]), weights=np.append(self.inputs.weights, none)
        )
        plain = PlanResult(**{field.name: getattr(self, field.name) for field in fields(PlanResult)})
        labels, distances = np.append(self.labels, none), np.append(self.distances, np.zeros(len(none)))
        return replace(plain, inputs=inputs, labels=labels, distances=distances).territories


@dataclass(frozen=True, eq=False)
class PartitionLayers:
    """Turns a partition of the input into that of the layers `customers` and `links`, on a worker."""

    reader: Reader
    added: list[Hashable]  # columns that are not the user's
    trial: TrialSites
    numbers: Ints  # the position in the plan of each of the trial's sites

    def customers(self, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        return self._customers(frame, *self.trial.assign(self.reader.from_frame(frame)))

    def links(self, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        rows = self.reader.from_frame(frame)
        return self._links(frame.index, rows, *self.trial.assign(rows))

    def both(self, frame: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        rows = self.reader.from_frame(frame)
        found = self.trial.assign(rows)
        return {"customers": self._customers(frame, *found), "links": self._links(frame.index, rows, *found)}

    def _customers(self, frame: gpd.GeoDataFrame, labels: Ints, distances: Floats) -> gpd.GeoDataFrame:
        limit = self.trial.service_limit
        covered = None if limit is None else distances <= limit
        ours = assignment_columns(np.where(labels < 0, -1, self.numbers[labels]), distances, covered)
        return customers_frame(frame.drop(columns=self.added), ours, nullable=True)  # the same type in every partition

    def _links(self, index: pd.Index, rows: CustomerRows, labels: Ints, distances: Floats) -> gpd.GeoDataFrame:
        used, trial = np.flatnonzero(labels >= 0), self.trial
        lines = link_lines(rows.xy[used], trial.xy[labels[used]], trial.crs, trial.options.on_ground)
        columns = link_columns(self.numbers[labels[used]], rows.weights[used], distances[used])
        return links_frame(OutputLayer(columns, lines), trial.crs, index[used])


def check_only_of_sites(columns: Sequence[Hashable], customers: Any, sites: list[gpd.GeoDataFrame]) -> None:
    """Refuse the columns for a map that only the customers have."""
    shown = {folded(label) for frame in sites for label in frame.columns}
    if of_rows := [name for name in columns if folded(name) in set(map(folded, customers.columns)) - shown]:
        raise InputError(f"columns cannot show {quoted(of_rows)}: partitioned customers are drawn as cells.")


class PartitionedPlan(Plan):
    """A plan for customers in a Dask frame. Its cost and its facilities' figures are exact over all rows."""

    _result: SummedResult

    def __init__(self, result: SummedResult, frames: UserFrames, frame: Any, layers: PartitionLayers) -> None:
        super().__init__(result, frames)
        self._frame, self._layers = frame, layers

    @cached_property
    def customers(self) -> Any:
        """A lazy dask-geopandas frame: every input row, with its `facility` and `distance`."""
        return self._lazily(self._layers.customers)

    @cached_property
    def links(self) -> Any:
        """A lazy dask-geopandas frame: a line from each customer to its facility."""
        return self._lazily(self._layers.links)

    def to_file(self, path: str | os.PathLike[str], *, baseline: Plan | None = None) -> None:
        """Write the four layers as GeoParquet, in one pass over the rows. `path` must end with ``.parquet``.

        The customers and the links become folders beside it, with a file for each partition. Each appears whole
        or not at all. The workers must be able to write there.
        """
        if baseline is not None:
            check_combination({"partitioned": True, "baseline": True})
        small = {"facilities": self.facilities, "territories": self.territories}
        write_plan(path, small, self._frame, self._layers.both, self._frames.files)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        same_rows = isinstance(other, PartitionedPlan) and self._frame._name == other._frame._name
        return same_rows and self.summary() == other.summary() and self.territories.equals(other.territories)

    def _scene(self, columns: Sequence[Hashable] = ()) -> Scene:
        result = self._result
        of_sites = [frame for name, frame in self._frames.layers.items() if name != "customers"]
        check_only_of_sites(columns, self._frame, of_sites)
        scene = super()._scene(columns)
        cells = scene.customers and replace(scene.customers, columns={}, counts=result.counts)
        return replace(scene, customers=cells, left_out=result.left_out)

    def _lazily(self, layer: Any) -> Any:
        with dask.config.set({"dataframe.convert-string": False}):
            return self._frame.map_partitions(layer, meta=layer(self._frame._meta), enforce_metadata=False)
