"""A solved plan as arrays: what the library's `Plan`, the maps and the QGIS toolbox are all built from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Floats, Ints, weighted_sum
from ..core.objectives import TotalCost
from ..core.problem import Problem
from ..core.solution import relative_gap
from ..geo.shapes import Geometries
from ..geo.territories.drawing import Allocation, Boundary, territories_of
from .facilities import FIGURES, LIMIT, Facilities, facility_figures, facility_sums
from .inputs import CheckedInputs
from .options import Options


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredGroup(Allocation):
    """One group of a result, or all of it."""

    rows: Ints  # its customers, also those with no demand
    facilities: Ints
    problem: Problem  # of those customers


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanResult:
    inputs: CheckedInputs
    options: Options
    facilities: Facilities  # in the order of their numbers: by group, and within it by falling demand
    labels: Ints  # each customer's position among the facilities, or -1 if it was left out
    distances: Floats  # NaN if it was left out
    bound: float | None
    converged: bool
    known_territories: Geometries | None = None  # of a plan that was saved

    @property
    def crs(self) -> CRS | None:
        return self.inputs.crs

    @property
    def unit(self) -> str | None:
        """Of distances: "m", or None for the units of data without a CRS."""
        return None if self.crs is None else "m"

    @cached_property
    def served(self) -> tuple[Ints, Floats, Floats]:
        """Labels, weights and distances of the customers that took part."""
        used = slice(None) if self.labels.min() >= 0 else self.labels >= 0
        return self.labels[used], self.inputs.weights[used], self.distances[used]

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(self.labels < 0))

    @cached_property
    def cost(self) -> float:
        return TotalCost(self.options.power).value(*self.served[1:])

    @cached_property
    def demand(self) -> float:
        return float(self.served[1].sum())

    @cached_property
    def mean_distance(self) -> float:
        return weighted_sum(*self.served[1:]) / self.demand

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else relative_gap(self.cost, self.bound)

    def share_within(self, distance: float) -> float:
        """The share of demand that is at most this far from its facility."""
        _, weights, distances = self.served
        return 1.0 - float(weights[distances > distance].sum()) / self.demand

    @cached_property
    def sums(self) -> Floats:
        return facility_sums(*self.served, len(self.facilities), self.options.power)

    @cached_property
    def figures(self) -> dict[str, NDArray[Any]]:
        """A column for each name in `FIGURES`, and `LIMIT` if any facility has one, with a row for each facility."""
        figures, limits = facility_figures(self.sums, self.facilities.existing), self.facilities.capacities
        return figures | {LIMIT: np.where(limits < np.inf, limits, np.nan)} if (limits < np.inf).any() else figures

    def measured_groups(self) -> Iterator[MeasuredGroup]:
        inputs, crs = self.inputs, self.crs
        for group in range(len(inputs.group_names)):
            rows, facilities = inputs.rows_of(group), np.flatnonzero(self.facilities.groups == group)
            xy, weights, site_xy = inputs.xy[rows], inputs.weights[rows], self.facilities.xy[facilities]
            measurement = self.options.measurement(crs, xy[weights > 0], weights[weights > 0])
            space = measurement.space(measurement.locate(xy, crs), weights)
            yield MeasuredGroup(
                rows=rows,
                facilities=facilities,
                problem=Problem.anywhere(space, weights, len(facilities), self.options.power),
                crs=crs,
                xy=xy,
                weights=weights,
                site_xy=site_xy,
                labels=self.labels[rows] - facilities[0],
                measurement=measurement,
                space=space,
                sites=measurement.locate(site_xy, crs),
            )

    @cached_property
    def territories(self) -> Geometries:
        """A polygon for each facility, in the customers' CRS. It is empty when the boundary leaves nothing of it."""
        if self.known_territories is not None:
            return self.known_territories
        boundary = None if self.inputs.boundary is None else Boundary(self.inputs.boundary, self.crs)
        capacitated = bool((self.facilities.capacities < np.inf).any())
        polygons = np.empty(len(self.facilities), object)
        for group in self.measured_groups():
            polygons[group.facilities] = territories_of(group, boundary, self.inputs.extent, capacitated)
        return polygons

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        sites = self._site_summaries()
        return {
            "cost": self.cost,
            "mean_distance": self.mean_distance,
            "max_distance": max(site["max_dist"] for site in sites),
            "bound": self.bound,
            "gap": self.gap,
            "converged": self.converged,
            "customers": sum(site["customers"] for site in sites),
            "left_out": self.left_out,
            "demand": self.demand,
            "unit": self.unit,
            "crs": None if self.crs is None else self.crs.to_string(),
            "options": self.options.as_dict(),
            "facilities": sites,
        }

    def _site_summaries(self) -> list[dict[str, Any]]:
        facilities = self.facilities
        columns = {name: self.figures[name].tolist() for name in FIGURES}
        columns |= {"x": facilities.xy[:, 0].tolist(), "y": facilities.xy[:, 1].tolist()}
        columns["capacity"] = [limit if limit < np.inf else None for limit in facilities.capacities.tolist()]
        if self.inputs.groups is not None:
            columns["group"] = [_plain(self.inputs.group_names[group]) for group in facilities.groups]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)) else str(value)
