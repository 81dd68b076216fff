"""What a map shows, as arrays and Shapely geometries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints
from ..errors import InputError
from ..geo.reproject import Area
from ..geo.shapes import Geometries
from ..planning.facilities import LIMIT, MINUTE_FIGURES, facility_figures, facility_sums
from ..planning.options import Options
from ..planning.result import PlanResult
from .colours import facility_colours
from .roads import RoadScene

Columns = Mapping[str, Any]  # a name, and a sequence or array with a value of any type for each row
NO_PLACES = "A map needs the sites' coordinates, and a matrix has none. Give candidates that have them."
_MEASURES = ("customers", "demand", "mean_dist", "max_dist", "cost")


@dataclass(frozen=True, eq=False)
class Customers:
    """A row for each customer, or with `counts`, for each cell of several customers that share a facility."""

    xy: Floats  # NaN where there is no place to draw
    labels: Ints  # positions in the scene's `sites`, or -1 for a row that was left out
    weights: Floats | None = None  # of a cell: the sum
    distances: Floats | None = None  # of a cell: the mean by weight
    uncertainty: Floats | None = None  # without it, it is worked out from the sites for the points that are drawn
    columns: Columns = field(default_factory=dict)  # all of these go into the page
    counts: Ints | None = None
    minutes: Floats | None = None  # on roads


@dataclass(frozen=True, eq=False)
class Scene:
    """Coordinates are in `crs`, and distances in metres unless that is None. Only the sites are needed."""

    sites: Floats
    crs: CRS | None = None
    figures: Mapping[str, NDArray[Any]] = field(
        default_factory=dict
    )  # any of `planning.facilities.FIGURES` and `LIMIT`
    territories: Geometries | None = None  # a polygon, or None, for each site
    customers: Customers | None = None
    site_columns: Columns = field(default_factory=dict)  # all of these go into the page
    allowed: Area | None = None
    excluded: Area | None = None
    site_groups: Ints | None = None  # with `by`: each site's position in `group_names`
    group_names: Sequence[Any] = ()
    weight_name: str | None = None
    by_name: str | None = None
    options: Options | None = None  # how distance and cost were measured
    gap: float | None = None
    converged: bool = True
    left_out: int | None = None  # by default, the customers whose label is -1
    roads: RoadScene | None = None

    @classmethod
    def of(
        cls,
        result: PlanResult,
        *,
        columns: Columns | None = None,
        site_columns: Columns | None = None,
        weight_name: str | None = None,
        by_name: str | None = None,
    ) -> Scene:
        if not result.sites_are_placed:
            raise InputError(NO_PLACES)
        inputs, grouped = result.inputs, result.inputs.groups is not None
        minutes = None if result.journeys is None else result.minutes
        return cls(
            result.facilities.xy,
            result.crs,
            result.figures,
            result.territories if result.is_placed else None,
            Customers(inputs.xy, result.labels, inputs.weights, result.lengths, columns=columns or {}, minutes=minutes),
            site_columns or {},
            inputs.allowed,
            inputs.excluded,
            result.facilities.groups if grouped else None,
            inputs.group_names if grouped else (),
            weight_name,
            by_name,
            result.options,
            result.gap,
            result.converged,
            roads=RoadScene.of(result),
        )

    @cached_property
    def colours(self) -> list[str]:
        return facility_colours(self.sites, self.territories, self.crs)

    @cached_property
    def site_figures(self) -> dict[str, Floats]:
        """The numeric `figures`, with those that are missing worked out from the customers where they can be."""
        figures, customers = {}, self.customers
        if customers is not None and customers.counts is None and not set(_MEASURES) <= set(self.figures):
            used = np.flatnonzero(customers.labels >= 0)
            weights, distances = (
                np.ones(len(used)) if values is None else np.nan_to_num(np.asarray(values, float)[used])
                for values in (customers.weights, customers.distances)
            )
            sums = facility_sums(customers.labels[used], weights, distances, len(self.sites), 1.0)
            known = ["customers"] if customers.distances is None else ["customers", "max_dist"]
            if customers.weights is not None:  # without them, a mean might contradict the plan's own
                known += ["demand"] if customers.distances is None else ["demand", "mean_dist"]
            figures = {name: facility_figures(sums, self.existing)[name] for name in known}
        figures |= self.figures
        return {
            name: np.asarray(figures[name], float) for name in (*_MEASURES, *MINUTE_FIGURES, LIMIT) if name in figures
        }

    @property
    def unit(self) -> str | None:
        return None if self.crs is None else "m"

    @property
    def on_ground(self) -> bool:
        return self.options is None or self.options.on_ground

    @property
    def numbers(self) -> list[Any]:
        """What each facility is called on the map."""
        return list(np.asarray(self.figures.get("facility", np.arange(1, len(self.sites) + 1))).tolist())

    @property
    def existing(self) -> Bools:
        return np.asarray(self.figures.get("existing", np.zeros(len(self.sites))), bool)
