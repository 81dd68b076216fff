"""Which of the core's solvers a request needs, and in what order."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints, lengths
from ..core.multi.alternation import Alternation
from ..core.multi.candidates import choose_candidates
from ..core.multi.capacity import assign_within_capacity, site_within_capacity
from ..core.multi.problem import MultiMethod, MultiRun, MultiWeberResult, Siting
from ..core.multi.search import Search, site_alone
from ..core.single.auto import Auto
from ..core.single.problem import SingleMethod
from ..errors import InfeasibleError, InputError
from .ground import Ground


@dataclass(frozen=True, eq=False)
class Solution:
    """In the space's coordinates, with the fixed sites first."""

    sites: Floats
    labels: Ints
    distances: Floats
    converged: bool
    lower_bound: float | None = None  # on the global optimum

    @classmethod
    def of(cls, result: MultiWeberResult) -> Solution:
        return cls(result.centers, result.labels, result.distances, result.converged)


@dataclass(frozen=True, eq=False)
class Task:
    siting: Siting
    candidates: Floats | None
    capacities: Floats | None  # one for each site
    method: SingleMethod | MultiMethod
    smaller: Solution | None  # with fewer sites; the result must cost no more


def solve_task(task: Task, run: MultiRun) -> Solution:
    siting, space = task.siting, task.siting.space
    if siting.k == 0:
        if task.capacities is None:
            return _assigned(task, siting.fixed)
        labels = assign_within_capacity(space, siting.fixed, task.capacities, run.clock)
        return Solution(siting.fixed, labels, space.distances(siting.fixed, labels), True)

    _check_method(task)
    smaller = task.smaller
    if smaller is None:
        return _afresh(task, run)
    if len(smaller.sites) == siting.k + len(siting.fixed):
        return smaller
    # The margin keeps the order of two costs the same in whatever order their terms are added.
    ceiling = space.cost(smaller.distances) * (1 - 1e-12)
    with suppress(InfeasibleError):  # the search has only missed an assignment: the smaller solution is one
        solution = _afresh(task, run)
        if space.cost(solution.distances) <= ceiling:
            return solution
    return _from_smaller(task, smaller, run, ceiling)


def _afresh(task: Task, run: MultiRun) -> Solution:
    return _within_capacity(task, run, _without_capacity(task, _first_stage(task, run)))


def _from_smaller(task: Task, smaller: Solution, run: MultiRun, ceiling: float) -> Solution:
    """Build on the solution with fewer sites, for when a fresh search has not beaten it."""
    grown = _grown(task, smaller, run)
    sites = np.vstack([smaller.sites, _added(grown, smaller)])
    for start in (grown, _assigned(task, sites)):
        with suppress(InfeasibleError):
            solution = _within_capacity(task, run, start)
            if task.siting.space.cost(solution.distances) <= ceiling:
                return solution
    # The added sites gain nothing, as when the land has only one good corner. They stand idle.
    return replace(smaller, sites=sites, lower_bound=None)


def _check_method(task: Task) -> None:
    method, siting = task.method, task.siting
    if task.candidates is not None and method != Search():
        raise method._refuse("candidates")
    if task.capacities is not None and method != Search():
        raise method._refuse("capacity")
    if isinstance(method, SingleMethod) and siting.k + len(siting.fixed) > 1:
        what = f"k={siting.k}" if siting.k > 1 else "existing facilities"
        raise InputError(f"method={method.name!r} sites a single facility, and cannot serve {what}. Use method='auto'.")
    if isinstance(method, SingleMethod) and siting.land is not None and method.name != "projection":
        raise InputError(f"method={method.name!r} cannot serve allowed or excluded land. Use 'auto' or 'projection'.")


def _first_stage(task: Task, run: MultiRun) -> MultiRun:
    return run if task.capacities is None else replace(run, clock=run.clock.part(0.0, 0.15, time_share=0.25))


def _without_capacity(task: Task, run: MultiRun) -> Solution:
    siting, method = task.siting, task.method
    if task.candidates is not None:
        chosen = choose_candidates(siting, task.candidates, run)
        return _assigned(task, np.vstack([siting.fixed, task.candidates[chosen]]))
    if isinstance(method, SingleMethod):
        return _single(siting, method, run)
    if method == Search() and siting.k + len(siting.fixed) == 1:
        return _single(siting, Auto(), run)
    if method.ends_exact:
        return Solution.of(method._solve(siting, run))
    rough = method._solve(siting, replace(run, clock=run.clock.part(0.0, 0.9, time_share=0.9)))
    finished = Alternation(siting, rough.centers, run.clock.part(0.9, 1.0)).run()
    return replace(Solution.of(finished), converged=rough.converged and finished.converged)


def _within_capacity(task: Task, run: MultiRun, free: Solution) -> Solution:
    capacities, weights = task.capacities, task.siting.space.weights
    if capacities is None or (np.bincount(free.labels, weights, len(capacities)) <= capacities).all():
        return free
    rest = replace(run, clock=run.clock.part(0.15, 1.0))
    return Solution.of(site_within_capacity(task.siting, free.sites, capacities, rest, task.candidates))


def _single(siting: Siting, method: SingleMethod, run: MultiRun) -> Solution:
    result, bound = site_alone(siting, method, run)
    space, confined = siting.space, siting.land is not None
    one_valley = not isinstance(space, Ground) or space.is_convex_around(result.distances, confined)
    if isinstance(space, Ground) and confined and not one_valley:
        # Customers in a small cap leave the cost with no other valley, except perhaps around their antipodes.
        mean_angle = 90 * (result.cost / space.weights.sum()) ** (1 / space.power) / space.convex_reach
        one_valley = space.reach < 40 and mean_angle < 175 - 2 * space.reach
    proven = result.cost == 0 or (one_valley and bound > 0)
    return replace(Solution.of(result), lower_bound=min(bound, result.cost) if proven else None)


def _assigned(task: Task, sites: Floats) -> Solution:
    labels = task.siting.space.nearest(sites)
    return Solution(sites, labels, task.siting.space.distances(sites, labels), True)


def _grown(task: Task, smaller: Solution, run: MultiRun) -> Solution:
    """The smaller solution's sites, with more added and all of them improved."""
    siting = task.siting
    if task.candidates is not None:
        return _without_capacity(task, replace(run, start=smaller.sites[len(siting.fixed) :]))
    # Twins of a site serve nobody, so the alternation moves them to the costliest customers.
    twins = np.repeat(smaller.sites[-1:], siting.k + len(siting.fixed) - len(smaller.sites), axis=0)
    return Solution.of(Alternation(siting, np.vstack([smaller.sites, twins]), run.clock).run())


def _added(grown: Solution, smaller: Solution) -> Floats:
    apart = lengths(grown.sites.T[:, :, None] - smaller.sites.T[:, None, :]).min(axis=1)
    return grown.sites[np.argsort(apart, kind="stable")[len(smaller.sites) :]]
