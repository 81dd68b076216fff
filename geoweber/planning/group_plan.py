"""One group of customers, or all of them: pose the core's `Problem`, solve it, and translate back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.assignment.feasibility import check_capacity
from ..core.clock import Clock
from ..core.moving import bound_if_moved
from ..core.objectives import Coverage, TotalCost
from ..core.problem import Capacities, Problem, Run
from ..core.proof.proven import target_gap
from ..core.solution import Solution
from ..core.solve import solve
from ..core.space import Space
from ..errors import InfeasibleError, InputError, UnmetTargetError
from ..geo.land.in_space import LandSolver
from ..units import counted
from .facilities import Facilities, by_falling_demand
from .inputs import CheckedInputs
from .measures import measure_for, with_demand
from .options import Options
from .sites import NO_SITES, SiteRows
from .targets import in_users_terms, missed


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupPlan:
    facilities: Facilities  # by falling demand
    rows: Ints  # of the group's customers
    labels: Ints  # for each of those rows, or -1 if it is not served
    distances: Floats
    spare_xy: Floats  # of the user's candidates that were not chosen
    solution: Solution


def plan_group(
    inputs: CheckedInputs, group: int, options: Options, clock: Clock, land: LandSolver | None, smaller: Solution | None
) -> GroupPlan:
    posed = _Posed(inputs, group, options, land)
    prove = target_gap(options.prove, len(inputs.xy))
    run = Run(effort=options.effort, seed=options.seed, clock=clock, prove=prove, proof_asked=bool(options.prove))
    solution, new = posed.solved(run, smaller)
    if options.k == 0 and isinstance(posed.problem.objective, TotalCost):
        solution = replace(solution, bound=posed.bound_if_moved(solution, run) if options.prove else None)
    labels, distances = posed.assignment(solution)
    served = labels >= 0
    order, numbers = by_falling_demand(np.bincount(labels[served], posed.weights[served], len(solution.sites)))
    return GroupPlan(
        facilities=posed.facilities(solution, new).take(order),
        rows=posed.rows,
        labels=np.where(served, numbers[labels], -1),
        distances=distances,
        spare_xy=posed.spare_xy(solution),
        solution=solution,
    )


class _Posed:
    """A group as a `Problem`, which has only the customers with demand, and the way back from its `Solution`."""

    def __init__(self, inputs: CheckedInputs, group: int, options: Options, land: LandSolver | None) -> None:
        self.inputs, self.group, self.options, self.rows = inputs, group, options, inputs.rows_of(group)
        self.weights = inputs.weights if len(self.rows) == len(inputs.weights) else inputs.weights[self.rows]
        self.with_demand = with_demand(self.weights)
        self.measure = measure_for(inputs, self.rows, options, land)
        self.existing = (inputs.existing or NO_SITES).of_group(group)
        if options.k == 0 == len(self.existing):
            raise InputError(f"There is no facility to serve the {counted(len(self.rows), 'customer', 'customers')}.")
        self.candidates = None if options.k == 0 else self._open_candidates()
        self.target = options.target(inputs.unit)
        self.problem = self._problem()

    def _open_candidates(self) -> SiteRows | None:
        """The first candidate at each permitted location."""
        inputs, k = self.inputs, self.options.k or 0
        given = self.measure.own_candidates() if inputs.candidates is None else inputs.candidates.of_group(self.group)
        if given is None:
            return None
        if inputs.permitted_area is not None and np.isnan(given.xy).any():
            raise InputError("allowed and excluded need the sites' coordinates. Give candidates that have them.")
        permitted = inputs.permits(given.xy)
        taken = np.zeros(len(given), bool)
        if given.keys is not None and self.existing.keys is not None:
            taken = np.isin(given.keys, self.existing.keys)
        keep = np.flatnonzero(permitted & ~taken)
        places = given.xy[keep] + 0.0 if given.keys is None else given.keys[keep]
        keep = (
            keep[np.sort(np.unique(places, axis=0 if places.ndim > 1 else None, return_index=True)[1])]
            if len(keep)
            else keep
        )
        if len(keep) < k:
            lost = [f"{count:,} {why}" for count, why in (
                (np.count_nonzero(~permitted), "off the permitted land"),
                (np.count_nonzero(permitted & taken), "open already"),
                (np.count_nonzero(permitted & ~taken) - len(keep), "repeating another's location"),
            ) if count]  # fmt: skip
            detail = f" ({len(given):,} given, {' and '.join(lost)})" if lost else ""
            raise InfeasibleError(f"Too few candidates: k is {k:,}, and there are {len(keep):,}{detail}.")
        return given.take(keep)

    def _problem(self) -> Problem:
        goal = self.options.goal(self.inputs.unit)
        problem = Problem(
            weights=self.weights[self.with_demand],
            k=self.options.k,
            existing=self.measure.locate(self.existing),
            candidates=None if self.candidates is None else self.measure.locate(self.candidates),
            distances=self.measure.source(self.with_demand),
            objective=goal,
            capacities=self._capacities(),
            # The other objectives come as near to the target as any plan can.
            service=self.target if isinstance(goal, TotalCost) else None,
        )
        if problem.k is not None and problem.site_capacities is not None and not isinstance(goal, Coverage):
            self._check_capacity(problem, problem.site_capacities)
        return problem

    def _capacities(self) -> Capacities | None:
        common = np.inf if self.options.capacity is None else self.options.capacity
        existing = np.where(np.isnan(self.existing.capacities), common, self.existing.capacities)
        limited = (existing < np.inf).any() or (common < np.inf and self.options.k != 0)
        return Capacities(existing, common) if limited else None

    def _check_capacity(self, problem: Problem, capacities: Floats) -> None:
        weights = problem.weights
        if not isinstance(problem.distances, Space):  # customers that no site reaches need no room
            sites = (
                problem.existing
                if problem.candidates is None
                else np.concatenate([problem.existing, problem.candidates])
            )
            weights = np.where(np.isfinite(problem.to_nearest(sites)), weights, 0.0)
        oversized = weights.max() > capacities.max()
        if weights.any():
            check_capacity(weights, capacities, self._row_names(np.arange(len(weights))) if oversized else None)

    def _row_names(self, positions: Ints) -> list[Any]:
        """Of the problem's customers. It takes long, so it is only for a message that names some."""
        names, rows = self.inputs.row_names, self.rows[self.with_demand][positions].tolist()
        return [row if names is None else names[row] for row in rows]

    def solved(self, run: Run, smaller: Solution | None) -> tuple[Solution, SiteRows]:
        """A solution that meets the target, and its new sites."""

        def engine(problem: Problem) -> Solution:
            solution, target = solve(problem, self.options.method, run, smaller), self.target
            if target is not None and not target.is_met(problem.weights, solution.distances):
                raise missed(target, problem.weights, solution.distances, proven=solution.bound == solution.value)
            return solution

        try:
            if self.candidates is None:
                solution, xy = (
                    self.measure.solve_anywhere(self.problem, engine)
                    if self.options.k != 0
                    else (engine(self.problem), NO_SITES.xy)
                )
                return solution, SiteRows.unlisted(xy)
            solution = engine(self.problem)
        except UnmetTargetError as error:
            if self.target is None:
                raise
            count, unit = len(self.problem.weights), self.options.shown(self.inputs.unit.base)
            raise in_users_terms(error, self.target, self.options.k, unit, count, self._row_names) from None
        return solution, self.candidates.take(solution.ids[len(self.existing) :])

    def bound_if_moved(self, given: Solution, run: Run) -> float | None:
        places = self.measure.own_candidates()
        return bound_if_moved(self.problem, given, None if places is None else self.measure.locate(places), run)

    def assignment(self, solution: Solution) -> tuple[Ints, Floats]:
        """Labels and distances of all the rows. Those without demand go to their nearest site."""
        labels, distances = np.full(len(self.rows), -1, np.int32), np.full(len(self.rows), np.nan)
        labels[self.with_demand] = solution.labels
        distances[self.with_demand] = solution.distances
        if len(idle := np.flatnonzero(self.weights == 0)) and len(solution.sites):
            bystanders = self.measure.source(idle)
            nearest = bystanders.nearest(solution.sites)
            apart = bystanders.to_assigned(solution.sites, nearest)
            reached = (nearest >= 0) & np.isfinite(apart)
            labels[idle[reached]], distances[idle[reached]] = nearest[reached], apart[reached]
        return labels, distances

    def facilities(self, solution: Solution, new: SiteRows) -> Facilities:
        old, count, limits = self.existing, len(solution.sites), self.problem.capacities
        return Facilities(
            xy=np.vstack([old.xy, new.xy]),
            existing=np.arange(count) < len(old),
            ids=np.append(old.rows, new.rows),
            names=np.append(old.names, new.names),
            keys=solution.sites if solution.sites.ndim == 1 else np.full(count, -1),
            groups=np.full(count, self.group),
            capacities=np.full(count, np.inf) if limits is None else limits.of_sites(solution.ids[len(old) :]),
        )

    def spare_xy(self, solution: Solution) -> Floats:
        if self.candidates is None or self.inputs.candidates is None:
            return NO_SITES.xy
        xy = np.delete(self.candidates.xy, solution.ids[len(self.existing) :], axis=0)
        return xy[~np.isnan(xy[:, 0])]
