"""`Plan`: the result of `locate` and `evaluate`."""

from __future__ import annotations

import os
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..combinations import check_combination
from ..errors import InputError
from ..io import is_workbook, write_layers
from ..planning.facilities import FIGURES
from ..planning.outputs import (
    customers_output,
    facilities_output,
    flows_output,
    layer_names,
    links_output,
    service_areas_output,
    territories_output,
)
from ..planning.result import PlanResult
from .arguments import UserFrames
from .comparison import Comparison, compare
from .diagnosis import PlanDiagnosis
from .drawing import Drawing
from .layers import customers_frame, facility_frame, links_frame
from .saved import SavedLayers, record_of
from .text import describe
from .workbook.plans import Baseline, plan_design

_ROWS_IN_REPR = 12


class Plan(Drawing):
    """Facilities, and which customers each serves.

    Layers are in the customers' CRS, and are built on first use. Distances are in metres, unless the customers
    have no CRS or a matrix gives them. A layer without coordinates is a plain DataFrame.
    A column of the user's is never overwritten: on a clash, ours gets a suffix, as in `distance_1`.
    """

    def __init__(self, result: PlanResult, frames: UserFrames, saved: SavedLayers | None = None) -> None:
        self._result, self._frames = result, frames
        if saved is not None:  # they stand in for those that a plan builds on first use
            vars(self).update(saved.layers, _figure_names=saved.figure_names)

    @cached_property
    def facilities(self) -> gpd.GeoDataFrame:
        """Points, numbered from 1 by falling demand, with their figures and any attributes that they came with."""
        return self._facilities_and_names[0]

    @cached_property
    def _figure_names(self) -> list[str]:  # type: ignore[override]
        return self._facilities_and_names[1]

    @cached_property
    def _facilities_and_names(self) -> tuple[gpd.GeoDataFrame, list[str]]:
        return facility_frame(self._result, facilities_output(self._result), self._frames)

    @cached_property
    def customers(self) -> gpd.GeoDataFrame:
        """Every input row, with its `facility` and `distance`. Both are missing for a row that has no facility."""
        return customers_frame(self._frames.customers, customers_output(self._result).columns)

    @cached_property
    def territories(self) -> gpd.GeoDataFrame:
        """A polygon for each facility, with its figures."""
        return facility_frame(self._result, territories_output(self._result), self._frames)[0]

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        """A line or route from each customer to its facility, under the customer's index label."""
        result = self._result
        return links_frame(links_output(result), result.crs, self._frames.customers.index[result.labels >= 0])

    @cached_property
    def service_areas(self) -> gpd.GeoDataFrame:
        """On roads: the part of each territory within `service_distance`, with the `demand` that lies in it."""
        return facility_frame(self._result, service_areas_output(self._result), self._frames)[0]

    @cached_property
    def flows(self) -> gpd.GeoDataFrame:
        """With `suppliers`: a line from each to every facility that it feeds."""
        output = flows_output(self._result)
        return links_frame(output, self._result.crs, pd.RangeIndex(len(output.columns["facility"])))

    @property
    def cost(self) -> float:
        """The sum of weight x distance ** power. On roads that are measured in time, the distance is in minutes."""
        return self._result.cost

    @property
    def total_cost(self) -> float:
        """Outbound, inbound and facility costs together: money with `transport_cost`, or else in the unit of `cost`."""
        return self._result.total_cost

    @property
    def mean_distance(self) -> float:
        """The mean distance from a customer to its facility, by weight."""
        return self._result.mean_distance

    @property
    def worst(self) -> float:
        """The greatest distance of a customer that has demand and a facility, whatever its weight."""
        return self._result.worst

    @property
    def within(self) -> float | None:
        """The share of all demand that is within `service_distance`, or None without one."""
        return self._result.within

    @property
    def mean_minutes(self) -> float | None:
        """The mean time from a facility to a customer, by weight. None where times are not known."""
        return self._result.mean_minutes

    @property
    def max_minutes(self) -> float | None:
        """The greatest such time."""
        return self._result.max_minutes

    @property
    def bound(self) -> float | None:
        """A proven limit on what was optimised: `cost`, `total_cost`, `within`, `worst` or the new facilities.

        No plan for this request does better; after `evaluate`, no network of its size. None if unproven.
        """
        return self._result.bound

    @property
    def gap(self) -> float | None:
        """The difference between that figure and `bound`, as a share of the greater. None if unproven."""
        return self._result.gap

    @property
    def converged(self) -> bool:
        """False after a limit, or the `progress` function, cut the run short."""
        return self._result.converged

    @property
    def warnings(self) -> list[str]:
        """Those that were given as the files were read and the plan was made. A saved plan keeps them."""
        return list(self._frames.warnings)

    def summary(self) -> dict[str, Any]:
        """The totals, the options and the facilities, ready for JSON."""
        return self._result.summary()

    def diagnose(self) -> PlanDiagnosis:
        """How clearly customers belong to their facilities, and whether each site is best for its own."""
        check_combination({**self._result.kind(), "diagnose": True})
        return PlanDiagnosis(self._result, self._frames.customers.index)

    def compare(self, baseline: Plan) -> Comparison:
        """What this plan saves against another for the same customers, and who changes facility."""
        if not isinstance(baseline, Plan):
            raise InputError(
                f"The baseline must be a Plan, such as one from evaluate, not a {type(baseline).__name__}."
            )
        for plan in (self, baseline):
            check_combination({**plan._result.kind(), "compare": True})  # noqa: SLF001
        return compare(self._result, self.customers, baseline._result, baseline._frames.customers)

    def to_file(self, path: str | os.PathLike[str], *, baseline: Plan | None = None) -> None:
        """Write the layers, in the format that the extension names.

        An earlier output is replaced, but never an input file, nor other layers of a GeoPackage. `read_plan` opens
        a GeoPackage again. A workbook also gets a summary, which shows the saving against a `baseline`.
        """
        if baseline is not None and not is_workbook(path):
            raise InputError("baseline needs a workbook (.xlsx), whose summary shows the saving. Use compare instead.")
        compared = None if baseline is None else Baseline(self.compare(baseline), baseline.summary())
        layers = SavedLayers({name: getattr(self, name) for name in layer_names(self._result)}, self._figure_names)
        design = plan_design(self._result, self._frames, layers, compared) if is_workbook(path) else None
        record = record_of(self._result, self._frames, layers)
        last = self._figure_names[len(FIGURES) :]  # formulas rely on where the columns that every plan has stand
        write_layers(path, layers.layers, metadata=record, inputs=self._frames.files, design=design, last=last)

    def __repr__(self) -> str:
        return describe(self.summary(), _ROWS_IN_REPR)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Plan):
            return NotImplemented
        return self.summary() == other.summary() and all(
            _same_content(getattr(self, name), getattr(other, name)) for name in layer_names(self._result)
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
