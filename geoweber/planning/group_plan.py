"""One group of customers, or all of them: measure, pose the core's `Problem`, solve it, and translate back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.assignment.feasibility import check_capacity
from ..core.clock import Clock
from ..core.objectives import TotalCost
from ..core.problem import Capacities, Problem, Run
from ..core.proof.proven import target_gap
from ..core.solution import Solution
from ..core.solve import solve
from ..errors import InfeasibleError, InputError
from ..geo.land.in_space import LandSolver
from ..units import counted
from .facilities import Facilities, by_falling_demand
from .inputs import NO_SITES, CheckedInputs, SiteRows
from .options import Options


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupPlan:
    facilities: Facilities  # by falling demand
    rows: Ints  # of the group's customers
    labels: Ints  # for each of those rows
    distances: Floats
    solution: Solution


def plan_group(
    inputs: CheckedInputs, group: int, options: Options, clock: Clock, land: LandSolver | None, smaller: Solution | None
) -> GroupPlan:
    posed = _Posed(inputs, group, options)
    prove = target_gap(options.prove, len(inputs.xy))
    run = Run(effort=options.effort, seed=options.seed, clock=clock, prove=prove, proof_asked=bool(options.prove))

    def engine(problem: Problem) -> Solution:
        return solve(problem, options.method, run, smaller)

    if land is None or posed.candidates is not None:
        solution = engine(posed.problem)
    else:
        solution = land.solve(posed.problem, posed.measurement, posed.xy[posed.with_demand], engine)
    labels, distances = posed.assignment(solution)
    facilities = posed.facilities(solution, labels, distances)
    order, numbers = by_falling_demand(np.bincount(labels, posed.weights, len(facilities)))
    return GroupPlan(
        facilities=facilities.take(order),
        rows=posed.rows,
        labels=numbers[labels],
        distances=distances,
        solution=solution,
    )


class _Posed:
    """A group as a `Problem`, which has only the customers with demand, and the way back from its `Solution`."""

    def __init__(self, inputs: CheckedInputs, group: int, options: Options) -> None:
        self.inputs, self.group, self.rows = inputs, group, inputs.rows_of(group)
        mine = slice(None) if len(self.rows) == len(inputs.xy) else self.rows
        self.xy, self.weights = inputs.xy[mine], inputs.weights[mine]
        self.with_demand: Ints | slice = slice(None) if self.weights.all() else np.flatnonzero(self.weights)
        self.measurement = options.measurement(inputs.crs, self.xy[self.with_demand], self.weights[self.with_demand])
        self.points = self.measurement.locate(self.xy, inputs.crs)
        self.existing = (inputs.existing or NO_SITES).of_group(group)
        if options.k + len(self.existing.rows) == 0:
            raise InputError(f"There is no facility to serve the {counted(len(self.rows), 'customer', 'customers')}.")
        self.candidates = None
        if inputs.candidates is not None and options.k:
            self.candidates = _open_candidates(inputs, inputs.candidates.of_group(group), options)
        self.capacities = np.append(self.existing.capacities, np.full(options.k, np.nan))
        self.capacities[np.isnan(self.capacities)] = np.inf if options.capacity is None else options.capacity
        self.problem = self._problem(options)

    def _problem(self, options: Options) -> Problem:
        weights, crs = self.weights[self.with_demand], self.inputs.crs
        new_capacity = np.inf if options.capacity is None else options.capacity
        limited = bool((self.capacities < np.inf).any())
        if limited:
            check_capacity(
                weights, self.capacities, self._row_names() if weights.max() > self.capacities.max() else None
            )
        return Problem(
            weights=weights,
            k=options.k,
            existing=self.measurement.locate(self.existing.xy, crs),
            candidates=None if self.candidates is None else self.measurement.locate(self.candidates.xy, crs),
            distances=self.measurement.space(self.points[self.with_demand], weights),
            objective=TotalCost(options.power),
            capacities=Capacities(self.capacities[: len(self.existing.rows)], new_capacity) if limited else None,
        )

    def _row_names(self) -> list[Any]:
        """Of the problem's customers. It takes long, so it is only for a message that names some."""
        names, rows = self.inputs.row_names, self.rows[self.with_demand].tolist()
        return [row if names is None else names[row] for row in rows]

    def assignment(self, solution: Solution) -> tuple[Ints, Floats]:
        """Labels and distances of all the rows. Those without demand go to their nearest site."""
        labels, distances = np.empty(len(self.rows), np.int32), np.empty(len(self.rows))
        labels[self.with_demand] = solution.labels
        distances[self.with_demand] = solution.distances
        if (idle := self.weights == 0).any():
            bystanders = self.measurement.space(self.points[idle], np.ones(np.count_nonzero(idle)))
            labels[idle] = bystanders.nearest(solution.sites)
            distances[idle] = bystanders.to_assigned(solution.sites, labels[idle])
        return labels, distances

    def facilities(self, solution: Solution, labels: Ints, distances: Floats) -> Facilities:
        first_new, count = len(self.existing.rows), len(solution.sites)
        if self.candidates is None:
            new_xy = self._returned(solution.sites[first_new:], labels - first_new, distances)
            new_rows = np.full(count - first_new, -1)
        else:
            chosen = self.candidates.take(solution.ids[first_new:])
            new_xy, new_rows = chosen.xy, chosen.rows
        return Facilities(
            xy=np.vstack([self.existing.xy, new_xy]),
            existing=np.arange(count) < first_new,
            ids=np.append(self.existing.rows, new_rows),
            groups=np.full(count, self.group),
            capacities=self.capacities,
        )

    def _returned(self, sites: Floats, labels: Ints, distances: Floats) -> Floats:
        """New sites in the customers' CRS. One that is on a customer gets that customer's very coordinates."""
        returned = self.measurement.returned(sites, self.inputs.crs)
        on_site = np.flatnonzero((distances == 0) & (labels >= 0))
        on_site = on_site[self.inputs.permits(self.xy[on_site])]
        returned[labels[on_site]] = self.xy[on_site]
        return returned


def _open_candidates(inputs: CheckedInputs, given: SiteRows, options: Options) -> SiteRows:
    """The first candidate at each permitted location."""
    permitted = inputs.permits(given.xy)
    keep = np.flatnonzero(permitted)
    keep = keep[np.sort(np.unique(given.xy[keep] + 0.0, axis=0, return_index=True)[1])] if len(keep) else keep
    if len(keep) < options.k:
        lost = [f"{count:,} {why}" for count, why in (
            (np.count_nonzero(~permitted), "off the permitted land"),
            (np.count_nonzero(permitted) - len(keep), "repeating another's location"),
        ) if count]  # fmt: skip
        detail = f" ({len(given.xy):,} given, {' and '.join(lost)})" if lost else ""
        raise InfeasibleError(f"Too few candidates: k is {options.k:,}, and there are {len(keep):,}{detail}.")
    return given.take(keep)
