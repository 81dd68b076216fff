"""`Plan`: the result of `locate` and `evaluate`."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..geo.network import Network
from ..io import write_layers
from . import layers
from .arguments import Tables
from .comparison import Comparison, compare
from .diagnosis import PlanDiagnosis
from .drawing import Drawing
from .saved import LAYERS, record_of
from .text import describe

_ROWS_IN_REPR = 12


class Plan(Drawing):
    """Facilities, and which customers each serves.

    Layers are in the customers' CRS, and are built on first use. Distances are in metres, unless the customers
    have no CRS. A column of the user's is never overwritten: on a clash, ours gets a suffix, as in `distance_1`.
    """

    def __init__(self, network: Network, tables: Tables) -> None:
        self._network, self._tables = network, tables

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """Points, numbered from 1 by falling demand, with their figures and any attributes that they came with."""
        return layers.facilities_layer(self._network, self._tables)

    @cached_property
    def customers(self) -> gpd.GeoDataFrame:
        """Every input row, with its `facility` and `distance`. Both are missing where a row was left out."""
        return layers.customers_layer(self._network, self._tables)

    @cached_property
    def territories(self) -> gpd.GeoDataFrame:
        """A polygon for each facility, with its figures."""
        return layers.territories_layer(self._network, self._tables)

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        """A line from each customer to its facility, under the customer's index label."""
        return layers.links_layer(self._network, self._tables)

    @property
    def cost(self) -> float:
        """The sum of weight x distance ** power."""
        return self._network.cost

    @property
    def mean_distance(self) -> float:
        """The mean distance from a customer to its facility, by weight."""
        return self._network.mean_distance

    @property
    def gap(self) -> float | None:
        """The most by which `cost` can exceed the global optimum, as a share of it. None where there is no proof."""
        return self._network.gap

    @property
    def converged(self) -> bool:
        """False after a limit, or the `progress` function, cut the run short."""
        return self._network.converged

    def summary(self) -> dict[str, Any]:
        """The totals, the options and the facilities, ready for JSON."""
        return self._network.summary()

    def diagnose(self) -> PlanDiagnosis:
        """How clearly customers belong to their facilities, and whether each site is best for its own."""
        return PlanDiagnosis(self._network, self._tables.customers.index)

    def compare(self, baseline: Plan) -> Comparison:
        """What this plan saves against another for the same customers, and who changes facility."""
        return compare(self, baseline)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the four layers, in the format that the extension names.

        An earlier output is replaced, but never an input file, nor other layers of a GeoPackage. `read_plan` opens
        a GeoPackage again.
        """
        frames = {name: getattr(self, name) for name in LAYERS}
        record = record_of(self._network, self._tables, self.customers)
        write_layers(path, frames, metadata=record, inputs=self._tables.files)

    def __repr__(self) -> str:
        return describe(self.summary(), _ROWS_IN_REPR)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        return self.summary() == other.summary() and all(
            _same_content(getattr(self, name), getattr(other, name)) for name in LAYERS
        )


def _same_content(first: gpd.GeoDataFrame, second: gpd.GeoDataFrame) -> bool:
    """Equal values, whatever their dtypes. A polygon equals the multipolygon that holds only it."""
    if list(first.columns) != list(second.columns) or not first.index.equals(second.index):
        return False
    for position in range(first.shape[1]):
        one, two = (frame.iloc[:, position] for frame in (first, second))
        if one.dtype == "geometry" == two.dtype:
            same = np.array_equal(shapely.get_coordinates(one), shapely.get_coordinates(two), equal_nan=True)
        else:
            same = pd.Series.equals(*(side.astype(object).where(side.notna(), None) for side in (one, two)))
        if not same:
            return False
    return True
