"""One group of customers, or all of them: solve its `Problem`, and translate the `Solution` back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.clock import Clock
from ..core.moving import bound_if_moved
from ..core.places import CandidateIndex
from ..core.problem import Problem, Run
from ..core.proof.proven import target_gap
from ..core.solution import Solution
from ..core.solve import solve
from ..core.space import Space
from ..errors import InfeasibleError, UnmetTargetError
from ..geo.land.in_space import LandSolver
from .facilities import Facilities, by_falling_demand
from .inputs import CheckedInputs
from .money import Supplies
from .options import Options
from .posing import PosedGroup
from .sites import NO_SITES, SiteRows
from .targets import in_users_terms, missed


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupPlan:
    facilities: Facilities  # by falling demand
    rows: Ints  # of the group's customers
    labels: Ints  # for each of those rows, or -1 if it is not served
    distances: Floats
    supplies: Supplies | None
    spare_xy: Floats  # of the user's candidates that were not chosen
    bound: float | None  # in the terms of the result
    solution: Solution


def plan_group(
    inputs: CheckedInputs, group: int, options: Options, clock: Clock, land: LandSolver | None, smaller: Solution | None
) -> GroupPlan:
    posed = PosedGroup(inputs, group, options, land)
    prove = target_gap(options.prove, len(inputs.xy))
    run = Run(effort=options.effort, seed=options.seed, clock=clock, prove=prove, proof_asked=bool(options.prove))
    # Where a site can cost more than it saves, a plan is not to be held to the cost of a smaller one.
    can_rise = posed.problem.opening_costs is not None or posed.problem.min_loads is not None
    solution, new = _solved(posed, run, None if can_rise else smaller)
    if len(solution.sites) == 0:
        raise InfeasibleError("No facility would open, as no customer with demand has a route to a site.")
    if options.k == 0:
        solution = replace(solution, bound=_bound_if_moved(posed, solution, run) if options.prove else None)
    labels, distances = _assignment(posed, solution)
    served, facilities = labels >= 0, _facilities(posed, solution, new)
    loads = np.bincount(labels[served], posed.weights[served], len(facilities)).astype(float)
    order, numbers = by_falling_demand(loads)
    supplies = _supplies(posed, solution, loads)
    return GroupPlan(
        facilities=facilities.take(order),
        rows=posed.rows,
        labels=np.where(served, numbers[labels], -1),
        distances=distances * options.detour,
        supplies=supplies and replace(supplies, facilities=numbers[supplies.facilities]),
        spare_xy=_spare_xy(posed, solution),
        bound=_bound(posed, solution, facilities),
        solution=solution,
    )


def _solved(posed: PosedGroup, run: Run, smaller: Solution | None) -> tuple[Solution, SiteRows]:
    """A solution that meets the target, and its new sites."""
    options, target = posed.options, posed.target

    def engine(problem: Problem) -> Solution:
        solution = solve(problem, options.method, run, smaller)
        if target is not None and not target.is_met(problem.weights, solution.distances):
            raise missed(target, problem.weights, solution.distances, proven=solution.bound == solution.value)
        return solution

    try:
        if posed.candidates is None and options.k != 0:
            solution, xy = posed.measure.solve_anywhere(posed.problem, engine)
            return solution, SiteRows.unlisted(xy)
        solution = engine(posed.problem)
    except UnmetTargetError as error:
        unit = posed.inputs.unit
        if (asked := options.target(unit)) is None:
            raise
        error.distance = error.distance and error.distance * options.detour
        shown, count = options.shown(unit.base), len(posed.problem.weights)
        raise in_users_terms(error, asked, options.k, shown, count, posed.row_names) from None
    return solution, (posed.candidates or NO_SITES).take(solution.ids[len(posed.existing) :])


def _bound_if_moved(posed: PosedGroup, given: Solution, run: Run) -> float | None:
    places = posed.measure.own_candidates()
    return bound_if_moved(posed.problem, given, None if places is None else posed.measure.locate(places), run)


def _assignment(posed: PosedGroup, solution: Solution) -> tuple[Ints, Floats]:
    """Labels and distances of all the rows. Those without demand go to their cheapest site."""
    labels, distances = np.full(len(posed.rows), -1, np.int32), np.full(len(posed.rows), np.nan)
    labels[posed.with_demand] = solution.labels
    distances[posed.with_demand] = solution.distances
    sites, suppliers = solution.sites, posed.problem.suppliers
    if len(idle := np.flatnonzero(posed.weights == 0)) and len(sites):
        bystanders = posed.measure.source(idle)
        if suppliers is None:
            cheapest = bystanders.nearest(sites)
        else:
            cheapest = bystanders.cheapest(sites, suppliers.unit_costs(sites))
        if posed.problem.min_loads is not None and isinstance(bystanders, Space):
            cheapest = _with_neighbours(posed.problem, solution, bystanders.points, cheapest)
        apart = bystanders.to_assigned(sites, cheapest)
        reached = (cheapest >= 0) & np.isfinite(apart)
        labels[idle[reached]], distances[idle[reached]] = cheapest[reached], apart[reached]
    return labels, distances


def _with_neighbours(problem: Problem, solution: Solution, points: Floats, cheapest: Ints) -> Ints:
    """Where the loads have moved a border, these points follow their nearest customer, or they would be enclaves."""
    neighbours = CandidateIndex(problem.space, problem.space.points).nearest(points, 1)[:, 0]
    theirs = solution.labels[neighbours]
    return np.where((theirs >= 0) & (theirs != problem.cheapest(solution.sites)[neighbours]), theirs, cheapest)


def _facilities(posed: PosedGroup, solution: Solution, new: SiteRows) -> Facilities:
    old, count, limits = posed.existing, len(solution.sites), posed.problem.capacities

    def term(name: str) -> Floats:
        """Existing sites are free of it, unless they are what is evaluated."""
        common = posed.options.common(name) or 0.0
        return np.append(old.term(name, common if posed.options.k == 0 else 0.0), new.term(name, common))

    suppliers = posed.problem.suppliers
    return Facilities(
        xy=np.vstack([old.xy, new.xy]),
        existing=np.arange(count) < len(old),
        ids=np.append(old.rows, new.rows),
        names=np.append(old.names, new.names),
        keys=solution.sites if solution.sites.ndim == 1 else np.full(count, -1),
        groups=np.full(count, posed.group),
        capacities=np.full(count, np.inf) if limits is None else limits.of_sites(solution.ids[len(old) :]),
        min_loads=term("min_load"),
        opening_costs=term("facility_cost"),
        handicaps=np.zeros(count) if suppliers is None else suppliers.unit_costs(solution.sites),
    )


def _supplies(posed: PosedGroup, solution: Solution, loads: Floats) -> Supplies | None:
    if posed.suppliers is None or posed.problem.suppliers is None:
        return None
    shares, distances = posed.problem.suppliers.draws(solution.sites)
    facilities, suppliers = np.nonzero((shares * loads).T)
    return Supplies(
        xy=posed.suppliers.xy[suppliers],
        names=posed.suppliers.names[suppliers],
        facilities=facilities,
        demand=shares[suppliers, facilities] * loads[facilities],
        distances=distances[suppliers, facilities] * posed.options.detour,
    )


def _spare_xy(posed: PosedGroup, solution: Solution) -> Floats:
    if posed.candidates is None or posed.inputs.candidates is None:
        return NO_SITES.xy
    xy = np.delete(posed.candidates.xy, solution.ids[len(posed.existing) :], axis=0)
    return xy[~np.isnan(xy[:, 0])]


def _bound(posed: PosedGroup, solution: Solution, facilities: Facilities) -> float | None:
    options, problem = posed.options, posed.problem
    if solution.bound is None or options.objective == "coverage" or options.counts_sites:
        return solution.bound
    if options.objective == "worst":
        return solution.bound * options.detour + 0.0  # never -0.0
    left_out = facilities.existing | (problem.opening_costs is None)  # costs that are the same in every plan
    return float(solution.bound * posed.money_for_cost + facilities.opening_costs[left_out].sum())
