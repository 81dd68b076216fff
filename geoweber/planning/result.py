"""A solved plan as arrays: what the library's `Plan`, the maps and the QGIS toolbox are all built from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints, weighted_sum
from ..core.objectives import TotalCost, WorstDistance
from ..core.problem import Problem, ServiceTarget
from ..core.solution import relative_gap
from ..geo.places.near import whereabouts
from ..geo.shapes import Geometries
from ..geo.territories.drawing import Allocation, Boundary, territories_of
from .facilities import FIGURES, LIMIT, MINUTE_FIGURES, Facilities, facility_figures, facility_sums
from .groups import is_missing
from .inputs import CheckedInputs, plain_unit
from .journeys import Journeys
from .money import PARTS, Supplies, cost_parts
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
    labels: Ints  # each customer's position among the facilities, or -1 if it was left out or is not served
    distances: Floats  # as they were optimised, so on roads perhaps minutes. NaN for those
    spare_xy: Floats  # the candidates that were not chosen
    bound: float | None  # on `value`
    converged: bool
    known_territories: Geometries | None = None  # of a plan that was saved
    compares_by_cost: bool = False  # as programs expect of a sweep whose only money is one facility cost
    supplies: Supplies | None = None
    journeys: Journeys | None = None  # on roads

    @property
    def crs(self) -> CRS | None:
        return self.inputs.crs

    @property
    def unit(self) -> str | None:
        """Of `distances`, and so of the worst one and the service limit: "m", "min", or None for the data's own."""
        return self.inputs.unit.base

    @property
    def lengths(self) -> Floats:
        """What the layers call `distance`: the `distances`, but on roads always the length of the route."""
        return self.distances if self.journeys is None else self.journeys.metres

    @property
    def length_unit(self) -> str | None:
        return self.unit if self.journeys is None else plain_unit(self.crs).base

    @cached_property
    def minutes(self) -> Floats | None:
        """For each customer, where times are known."""
        if self.journeys is not None:
            return self.journeys.minutes
        return self.distances if self.unit == "min" else None

    @property
    def sites_are_placed(self) -> bool:
        return not np.isnan(self.facilities.xy).any()

    @property
    def is_placed(self) -> bool:
        """Whether there are coordinates to draw territories and links with."""
        return self.sites_are_placed and not np.isnan(self.inputs.xy[self.labels >= 0]).all()

    def kind(self) -> dict[str, object]:
        """What limits the things that can be done with it, as `check_combination` takes it."""
        return {} if self.inputs.measured_by is None else {self.inputs.measured_by: True}

    @cached_property
    def served(self) -> tuple[Ints, Floats, Floats]:
        """Labels, weights and distances of the customers that have a facility."""
        used = slice(None) if self.labels.min() >= 0 else self.labels >= 0
        return self.labels[used], self.inputs.weights[used], self.distances[used]

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(np.isnan(self.inputs.weights)))

    @cached_property
    def unserved(self) -> Bools:
        """The customers that took part, but have no route or found no room."""
        return (self.labels < 0) & ~np.isnan(self.inputs.weights)

    @cached_property
    def cost(self) -> float:
        return TotalCost(self.options.power).value(*self.served[1:])

    @cached_property
    def demand(self) -> float:
        return float(self.served[1].sum())

    @cached_property
    def mean_distance(self) -> float:
        _, weights, distances = self.served
        return (
            weighted_sum(weights, distances if self.journeys is None else self.lengths[self.labels >= 0]) / self.demand
        )

    @property
    def is_priced(self) -> bool:
        """Whether `total_cost` is anything but `cost`."""
        return any(
            part is not None for part in (self.options.transport_cost, self.options.facility_cost, self.supplies)
        )

    @cached_property
    def cost_parts(self) -> dict[str, Floats]:
        """Of each facility, under the names of its columns."""
        rate, count = self.options.rate(self.inputs.unit), len(self.facilities)
        inbound = np.zeros(count) if self.supplies is None else self.options.inbound * self.supplies.travel(count)
        return cost_parts(rate * self.sums[2], rate * inbound, self.facilities.opening_costs)

    @property
    def total_cost(self) -> float:
        return float(self.cost_parts["total_cost"].sum()) if self.is_priced else self.cost

    @cached_property
    def worst(self) -> float:
        return WorstDistance().value(*self.served[1:])

    @cached_property
    def service_limit(self) -> float | None:
        return self.options.service_limit(self.inputs.unit)

    @cached_property
    def covered(self) -> Bools | None:
        return None if self.service_limit is None else self.distances <= self.service_limit

    @cached_property
    def within(self) -> float | None:
        """The share of all demand, also of that which is not served."""
        weights = np.nan_to_num(self.inputs.weights)
        return None if self.covered is None else 1.0 - float(weights[~self.covered].sum() / weights.sum())

    @property
    def optimised(self) -> str:
        """The name of the figure that `bound` and `gap` speak of."""
        if self.options.counts_sites:
            return "new_sites"
        return {"total": "total_cost" if self.is_priced else "cost", "coverage": "within", "worst": "worst"}[
            self.options.objective
        ]

    @property
    def new_sites(self) -> int:
        return int(np.count_nonzero(~self.facilities.existing))

    @property
    def gap(self) -> float | None:
        if self.bound is None:
            return None
        value = float(getattr(self, self.optimised))
        return relative_gap(self.bound, value) if self.optimised == "within" else relative_gap(value, self.bound)

    def meets(self, target: ServiceTarget | None) -> bool:
        """In every group."""
        groups = map(self.inputs.rows_of, range(len(self.inputs.group_names)))
        rows_with_demand = (rows[self.inputs.weights[rows] > 0] for rows in groups)
        return target is None or all(
            target.is_met(self.inputs.weights[rows], self.distances[rows]) for rows in rows_with_demand
        )

    @cached_property
    def sums(self) -> Floats:
        return facility_sums(*self.served, len(self.facilities), self.options.power)

    @cached_property
    def figures(self) -> dict[str, NDArray[Any]]:
        """A column for each name in `FIGURES`, and `LIMIT` if any facility has one, with a row for each facility."""
        figures, limits = facility_figures(self.sums, self.facilities.existing), self.facilities.capacities
        figures |= self.cost_parts if self.is_priced else {}
        if self.journeys is not None:
            figures |= self._mean_and_max(self.lengths, ("mean_dist", "max_dist"))
            figures |= {} if self.minutes is None else self._mean_and_max(self.minutes, MINUTE_FIGURES)
        return figures | {LIMIT: np.where(limits < np.inf, limits, np.nan)} if (limits < np.inf).any() else figures

    @cached_property
    def near(self) -> list[str | None]:
        """Where each facility is, such as "12 km NE of Kassel". None without coordinates on the Earth."""
        return whereabouts(self.facilities.xy, self.crs, self.options.units)

    def _mean_and_max(self, values: Floats, names: tuple[str, str]) -> dict[str, Floats]:
        sums = facility_sums(*self.served[:2], values[self.labels >= 0], len(self.facilities), 1.0)
        figures = facility_figures(sums, self.facilities.existing)
        return dict(zip(names, (figures["mean_dist"], figures["max_dist"]), strict=True))

    def measured_groups(self) -> Iterator[MeasuredGroup]:
        """As geometry, whatever the plan's own distances are."""
        inputs, crs = self.inputs, self.crs
        for group in range(len(inputs.group_names)):
            rows, facilities = inputs.rows_of(group), np.flatnonzero(self.facilities.groups == group)
            rows = rows if inputs.measured_by is None else rows[~np.isnan(inputs.xy[rows, 0])]
            if not inputs.weights[rows].any():
                continue
            xy, weights, site_xy = inputs.xy[rows], inputs.weights[rows], self.facilities.xy[facilities]
            measurement = self.options.measurement(crs, xy[weights > 0], weights[weights > 0])
            space = measurement.space(measurement.locate(xy, crs), weights)
            sites, labels = measurement.locate(site_xy, crs), self.labels[rows] - facilities[0]
            if (unserved := labels < 0).any():  # they count as customers without demand
                labels, weights = np.where(unserved, space.nearest(sites), labels), np.where(unserved, 0.0, weights)
            yield MeasuredGroup(
                rows=rows,
                facilities=facilities,
                problem=Problem.anywhere(
                    space, weights * self.options.detour**self.options.power, len(facilities), self.options.power
                ),
                crs=crs,
                xy=xy,
                weights=weights,
                site_xy=site_xy,
                labels=labels,
                measurement=measurement,
                space=space,
                sites=sites,
                handicaps=None if self.supplies is None else self.facilities.handicaps[facilities],
            )

    @cached_property
    def territories(self) -> Geometries:
        """A polygon for each facility, in the customers' CRS. It is empty when the boundary leaves nothing of it."""
        if self.known_territories is not None:
            return self.known_territories
        if self.journeys is not None:
            return self.journeys.territories()
        boundary = None if self.inputs.boundary is None else Boundary(self.inputs.boundary, self.crs)
        limited = (self.facilities.capacities < np.inf) | (self.facilities.min_loads > 0)
        pass_nearest = bool(limited.any()) or self.inputs.measured_by is not None
        polygons = np.full(len(self.facilities), shapely.Polygon(), object)
        for group in self.measured_groups() if self.is_placed else ():
            polygons[group.facilities] = territories_of(group, boundary, self.inputs.extent, pass_nearest)
        return polygons

    @property
    def has_service_areas(self) -> bool:
        return self.journeys is not None and self.service_limit is not None

    @cached_property
    def service_areas(self) -> Geometries | None:
        """On roads, the part of each territory that is within the service distance."""
        if self.journeys is None or self.service_limit is None:
            return None
        return self.journeys.service_areas(self.service_limit, self.territories)

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        sites = self._site_summaries()
        return {
            "cost": self.cost,
            **{key: float(self.cost_parts[column].sum()) for column, key in PARTS.items()},
            "total_cost": self.total_cost,
            "mean_distance": self.mean_distance,
            "max_distance": max(site["max_dist"] for site in sites),
            "mean_minutes": self.mean_minutes,
            "max_minutes": self.max_minutes,
            "worst": self.worst,
            "within": self.within,
            "optimised": self.optimised,
            "bound": self.bound,
            "gap": self.gap,
            "converged": self.converged,
            "customers": sum(site["customers"] for site in sites),
            "left_out": self.left_out,
            "demand": self.demand,
            "unserved": int(np.count_nonzero(self.unserved)),
            "unserved_demand": float(self.inputs.weights[self.unserved].sum()),
            "weight": self.inputs.weight_name,
            "unit": self.length_unit,
            "measure_unit": self.unit,
            "measured_by": self.inputs.measured_by,
            "roads": None if self.journeys is None else dict(self.journeys.description),
            "crs": None if self.crs is None else self.crs.to_string(),
            "options": self.options.spelt_out(self.inputs.unit).as_dict() | {"service_distance": self.service_limit},
            "facilities": sites,
        }

    @property
    def mean_minutes(self) -> float | None:
        return (
            None if self.minutes is None else weighted_sum(self.served[1], self.minutes[self.labels >= 0]) / self.demand
        )

    @property
    def max_minutes(self) -> float | None:
        return None if self.minutes is None else float(np.nanmax(self.minutes))

    def _site_summaries(self) -> list[dict[str, Any]]:
        facilities = self.facilities
        columns = {
            name: self.figures[name].tolist() for name in (*FIGURES, *MINUTE_FIGURES, *PARTS) if name in self.figures
        }
        for axis, values in zip("xy", facilities.xy.T.tolist(), strict=True):
            columns[axis] = [None if np.isnan(value) else value for value in values]
        columns["site"] = [None if is_missing(name) else _plain(name) for name in facilities.names]
        columns["near"] = self.near
        columns["capacity"] = [limit if limit < np.inf else None for limit in facilities.capacities.tolist()]
        columns["min_load"] = [least or None for least in facilities.min_loads.tolist()]
        if self.inputs.groups is not None:
            columns["group"] = [_plain(self.inputs.group_names[group]) for group in facilities.groups]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, str | int) or (isinstance(value, float) and np.isfinite(value)) else str(value)
