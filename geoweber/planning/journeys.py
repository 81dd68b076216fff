"""What a plan on roads has beside its figures: metres and minutes, routes, and areas."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..geo.roads.areas import RoadAreas
from ..geo.roads.flows import Flows
from ..geo.roads.joined import CUSTOMERS, JoinedRoads
from ..geo.roads.routes import Routes
from ..geo.shapes import Geometries
from ..geo.territories.drawing import Boundary
from .facilities import Facilities
from .inputs import CheckedInputs


class Journeys(ABC):
    """Arrays have a row for each customer, and hold NaN for one that has no facility."""

    description: Mapping[str, Any]  # of the roads, ready for JSON
    metres: Floats
    minutes: Floats | None

    @abstractmethod
    def links(self) -> Geometries:
        """The route of each customer that has a facility."""

    @abstractmethod
    def flows(self) -> Flows: ...

    @abstractmethod
    def territories(self) -> Geometries: ...

    @abstractmethod
    def service_areas(self, limit: float, territories: Geometries) -> Geometries: ...


class TracedJourneys(Journeys):
    """Shapes are made when they are asked for."""

    def __init__(
        self, inputs: CheckedInputs, roads: JoinedRoads, facilities: Facilities, labels: Ints, costs: Floats
    ) -> None:
        self._inputs, self._roads, self._facilities = inputs, roads, facilities
        self._labels, self._costs = labels, costs
        self._routes = Routes.trace(roads, facilities.keys, roads.nodes[CUSTOMERS], labels, costs)
        self.description, timed = roads.roads.description(), roads.roads.in_minutes
        self.metres = self._along(roads.stretches.metres) if timed else costs
        self.minutes = costs if timed else None
        if not timed and roads.stretches.minutes is not None:
            self.minutes = self._along(roads.stretches.minutes)

    def _along(self, values: Floats) -> Floats:
        return np.where(self._labels >= 0, self._routes.totals(values), np.nan)

    def links(self) -> Geometries:
        rows = np.flatnonzero(self._labels >= 0)
        return self._routes.lines(rows, self._inputs.xy[rows], self._facilities.xy[self._labels[rows]])

    def flows(self) -> Flows:
        return self._routes.flows(np.nan_to_num(self._inputs.weights))

    def territories(self) -> Geometries:
        polygons = np.full(len(self._facilities), shapely.Polygon(), object)
        for mine, areas in self._areas:
            polygons[mine] = areas.territories()
        return polygons

    def service_areas(self, limit: float, territories: Geometries) -> Geometries:
        polygons = territories.copy()
        for mine, areas in self._areas:
            polygons[mine] = areas.service_areas(limit, territories[mine])
        return polygons

    @cached_property
    def _areas(self) -> list[tuple[Ints, RoadAreas]]:
        return list(self._areas_of_groups())

    def _areas_of_groups(self) -> Iterator[tuple[Ints, RoadAreas]]:
        inputs, facilities = self._inputs, self._facilities
        outline = None if inputs.boundary is None else Boundary(inputs.boundary, inputs.crs).outline
        for group in np.unique(facilities.groups):
            mine, rows = np.flatnonzero(facilities.groups == group), inputs.rows_of(group)
            rows = rows[self._labels[rows] >= 0]
            areas = RoadAreas(
                joined=self._roads,
                sites=facilities.keys[mine],
                site_xy=facilities.xy[mine],
                rows=rows,
                xy=inputs.xy[rows],
                weights=inputs.weights[rows],
                labels=self._labels[rows] - mine[0],
                costs=self._costs[rows],
                outline=outline,
            )
            yield mine, areas


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedJourneys(Journeys):
    """From the layers of a saved plan, with no roads at hand."""

    description: Mapping[str, Any]
    metres: Floats
    minutes: Floats | None
    shapes: Mapping[str, Geometries]  # by layer
    link_labels: Ints
    link_demand: Floats

    def links(self) -> Geometries:
        return self.shapes["links"]

    def flows(self) -> Flows:
        return Flows.of_lines(self.links(), self.link_labels, self.link_demand)

    def territories(self) -> Geometries:
        return self.shapes["territories"]

    def service_areas(self, limit: float, territories: Geometries) -> Geometries:
        return self.shapes["service_areas"]
