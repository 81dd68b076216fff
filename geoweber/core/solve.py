"""Which engines a problem needs, and in what order."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import InfeasibleError
from .anywhere.solve import solve_anywhere
from .arrays import Ints, lengths
from .assignment.assigner import assign_within_capacity
from .capacitated.siting import site_within_capacity
from .counting import cheapest_count
from .discrete.choice import choose_candidates
from .discrete.questions import answer
from .methods import Method
from .multi.alternation import Alternation
from .multi.search import Search, site_alone, with_search_kernels
from .problem import Problem, Run
from .proof.proven import with_proof
from .recombining import searched
from .single.problem import SingleMethod
from .solution import Solution
from .space import Space


def solve(problem: Problem, method: Method, run: Run, smaller: Solution | None = None) -> Solution:
    """`smaller` solves the same problem with fewer sites. The result then costs no more than that."""
    return with_proof(partial(_search, method, smaller), problem, run, may_improve=method == Search())


def _search(method: Method, smaller: Solution | None, problem: Problem, run: Run) -> Solution:
    is_anywhere = problem.candidates is None and problem.k != 0
    if is_anywhere and problem.k is None and problem.opening_costs is not None:
        return cheapest_count(problem, run, partial(_search, method))
    # The search for sites anywhere knows suppliers and minimum loads.
    bare = replace(problem, suppliers=None, min_loads=None) if is_anywhere else problem
    if not (bare.is_plain and isinstance(problem.distances, Space)):
        if is_anywhere:
            return solve_anywhere(problem, run, smaller, partial(_search, method, None))
        return answer(problem, run, smaller)
    if problem.k == 0:
        return _only_assigned(problem, run)
    if method == Search() and problem.candidates is None and problem.site_count > 1:
        problem = with_search_kernels(problem, run.effort)
    if smaller is None:
        return _afresh(problem, method, run)
    if len(smaller.sites) == problem.site_count:
        return smaller
    # The margin keeps the order of two costs the same in whatever order their terms are added.
    ceiling = smaller.value * (1 - 1e-12)
    with suppress(InfeasibleError):  # the search has only missed an assignment: the smaller solution is one
        solution = _afresh(problem, method, run)
        if solution.value <= ceiling:
            return solution
    return _from_smaller(problem, smaller, run, ceiling)


def _only_assigned(problem: Problem, run: Run) -> Solution:
    sites, capacities = problem.existing, problem.site_capacities
    labels = None if capacities is None else assign_within_capacity(problem, sites, capacities, run.clock)
    return Solution.at(problem, sites, labels)


def _afresh(problem: Problem, method: Method, run: Run) -> Solution:
    first_stage = replace(run, clock=run.clock.part(0.0, 0.15, time_share=0.25)) if problem.has_load_limits else run
    return _within_capacity(problem, _without_capacity(problem, method, first_stage), run)


def _without_capacity(problem: Problem, method: Method, run: Run) -> Solution:
    if problem.candidates is not None:
        return choose_candidates(problem, run)
    if isinstance(method, SingleMethod):
        return site_alone(problem, method, run)
    if method.ends_exact:
        return searched(method, problem, run)
    rough = method.solve(problem, replace(run, clock=run.clock.part(0.0, 0.9, time_share=0.9)))
    finished = Alternation(problem, rough.sites, run.clock.part(0.9, 1.0)).run()
    return replace(finished, converged=rough.converged and finished.converged)


def _within_capacity(problem: Problem, free: Solution, run: Run) -> Solution:
    return site_within_capacity(problem, free, replace(run, clock=run.clock.part(0.15, 1.0)))


def _from_smaller(problem: Problem, smaller: Solution, run: Run, ceiling: float) -> Solution:
    """Build on the solution with fewer sites, for when a fresh search has not beaten it."""
    grown = _grown(problem, smaller, run)
    added = _added(problem, grown, smaller)
    sites, ids = np.concatenate([smaller.sites, grown.sites[added]]), np.append(smaller.ids, grown.ids[added])
    for start in (grown, replace(Solution.at(problem, sites), ids=ids, bound=grown.bound)):
        with suppress(InfeasibleError):
            solution = _within_capacity(problem, start, run)
            if solution.value <= ceiling:
                return solution
    # The added sites gain nothing, as when the land has only one good corner. They stand idle.
    return replace(smaller, sites=sites, ids=ids, bound=grown.bound)


def _grown(problem: Problem, smaller: Solution, run: Run) -> Solution:
    """The smaller solution's sites, with more added and all of them improved."""
    if problem.candidates is not None:
        return choose_candidates(problem, run, start=smaller.ids[len(problem.existing) :])
    # Twins of a site serve nobody, so the alternation moves them to the costliest customers.
    twins = np.repeat(smaller.sites[-1:], problem.site_count - len(smaller.sites), axis=0)
    return Alternation(problem, np.vstack([smaller.sites, twins]), run.clock).run()


def _added(problem: Problem, grown: Solution, smaller: Solution) -> Ints:
    """The positions of the grown solution's new sites that are furthest from those of the smaller one."""
    first_new = len(problem.existing)
    apart = lengths(grown.sites.T[:, :, None] - smaller.sites.T[:, None, :]).min(axis=1)
    apart[:first_new] = -1
    if problem.candidates is not None:
        apart[first_new:][np.isin(grown.ids[first_new:], smaller.ids[first_new:])] = -1
    return np.argsort(apart, kind="stable")[len(smaller.sites) :]
