"""The ways to measure: each gives one group's distances, and says where its new sites may stand."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.distances import DistanceSource, Sites
from ..core.graph import GraphDistances
from ..core.matrix import Matrix
from ..core.problem import Problem
from ..core.solution import Solution
from ..geo.land.in_space import LandSolver
from ..geo.roads.joined import CUSTOMERS, JoinedRoads
from .inputs import CheckedInputs
from .matrix import JoinedMatrix
from .options import Options
from .sites import SiteRows

Engine = Callable[[Problem], Solution]

_WORTH_A_SITE = 0.01  # of the demand


class Measure(ABC):
    """Positions are among the group's customers."""

    @abstractmethod
    def source(self, positions: Ints | slice) -> DistanceSource:
        """The distances of these customers."""

    @abstractmethod
    def locate(self, sites: SiteRows) -> Sites:
        """What that source knows these sites by."""

    def from_suppliers(self, suppliers: SiteRows) -> DistanceSource:
        """The distances from these to any site."""
        raise NotImplementedError

    def own_candidates(self) -> SiteRows | None:
        """Where new sites may stand if the user gives no candidates. None for anywhere."""
        return None

    def solve_anywhere(self, problem: Problem, engine: Engine) -> tuple[Solution, Floats]:
        """A solution, and where its new sites are in the customers' CRS."""
        raise NotImplementedError


class OnCoordinates(Measure):
    """On the ground, or in a plane."""

    def __init__(self, inputs: CheckedInputs, rows: Ints, options: Options, land: LandSolver | None) -> None:
        mine = slice(None) if len(rows) == len(inputs.xy) else rows
        self._inputs, self._land = inputs, land
        self._xy, self._weights = inputs.xy[mine], inputs.weights[mine]
        self._with_demand = with_demand(self._weights)
        self._measurement = options.measurement(
            inputs.crs, self._xy[self._with_demand], self._weights[self._with_demand]
        )
        self._points = self._measurement.locate(self._xy, inputs.crs)

    def source(self, positions: Ints | slice) -> DistanceSource:
        weights = self._weights[positions]
        return self._measurement.space(self._points[positions], weights if weights.any() else np.ones(len(weights)))

    def locate(self, sites: SiteRows) -> Sites:
        return self._measurement.locate(sites.xy, self._inputs.crs)

    def from_suppliers(self, suppliers: SiteRows) -> DistanceSource:
        return self._measurement.space(self.locate(suppliers), np.ones(len(suppliers)))

    def solve_anywhere(self, problem: Problem, engine: Engine) -> tuple[Solution, Floats]:
        xy, first_new = self._xy[self._with_demand], len(problem.existing)
        solution = engine(problem) if self._land is None else self._land.solve(problem, self._measurement, xy, engine)
        new_xy = self._measurement.returned(solution.sites[first_new:], self._inputs.crs)
        # A site on a customer gets that customer's very coordinates.
        on_site = np.flatnonzero((solution.distances == 0) & (solution.labels >= first_new))
        on_site = on_site[self._inputs.permits(xy[on_site])]
        new_xy[solution.labels[on_site] - first_new] = xy[on_site]
        return solution, new_xy


class OnMatrix(Measure):
    def __init__(self, inputs: CheckedInputs, rows: Ints, matrix: JoinedMatrix) -> None:
        self._matrix, self._rows, self._xy = matrix, matrix.rows[rows], inputs.xy

    def source(self, positions: Ints | slice) -> DistanceSource:
        rows, values = self._rows[positions], self._matrix.values
        return Matrix(values if np.array_equal(rows, np.arange(len(values))) else values[rows])

    def locate(self, sites: SiteRows) -> Sites:
        return cast(Ints, sites.keys)

    def own_candidates(self) -> SiteRows:
        return self._matrix.sites(self._matrix.offered, self._xy)


class OnRoads(Measure):
    def __init__(self, inputs: CheckedInputs, rows: Ints, options: Options, roads: JoinedRoads) -> None:
        self._roads, self._nodes = roads, roads.nodes[CUSTOMERS][rows]
        self._rows, self._weights, self._options = rows, inputs.weights[rows], options

    def source(self, positions: Ints | slice) -> DistanceSource:
        return GraphDistances(self._roads.graph, self._nodes[positions])

    def locate(self, sites: SiteRows) -> Sites:
        return cast(Ints, sites.keys)

    def from_suppliers(self, suppliers: SiteRows) -> DistanceSource:
        graph, outbound = self._roads.graph, self._roads.roads.settings.direction == "outbound"
        return GraphDistances(graph.reversed() if outbound else graph, self.locate(suppliers))

    def own_candidates(self) -> SiteRows:
        # Plans serve all that they can, so a scrap of road would take a site from all the others. A goal may need it.
        options = self._options
        is_goal = options.objective == "coverage" or options.counts_sites
        least_share = 0.0 if is_goal else min(_WORTH_A_SITE, 1 - (options.service_share or 0.0))
        junctions, xy = self._roads.junctions(self._rows, self._weights, least_share)
        return SiteRows.unlisted(xy, keys=junctions)


def measure_for(inputs: CheckedInputs, rows: Ints, options: Options, land: LandSolver | None) -> Measure:
    if inputs.roads is not None:
        return OnRoads(inputs, rows, options, inputs.roads)
    if inputs.matrix is not None:
        return OnMatrix(inputs, rows, inputs.matrix)
    return OnCoordinates(inputs, rows, options, land)


def with_demand(weights: Floats) -> Ints | slice:
    return slice(None) if weights.all() else np.flatnonzero(weights)
