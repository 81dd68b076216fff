"""The most that moving given sites could save."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError
from .distances import Sites
from .multi.search import Search
from .objectives import Coverage
from .problem import Capacities, Problem, Run
from .solution import Solution
from .solve import solve


def bound_if_moved(problem: Problem, given: Solution, places: Sites | None, run: Run) -> float | None:
    """A bound on the objective for as many sites as are `given`, on their own and these `places`, or else anywhere.

    Each may have the greatest of their capacities. Only in coverage are plans compared that leave customers unserved.
    """
    is_share = isinstance(problem.objective, Coverage)
    if (given.labels < 0).any() and not is_share:
        return None
    count = min(len(given.sites), len(problem.weights))
    capacity = np.inf if problem.capacities is None else float(problem.capacities.existing.max())
    candidates = None if places is None else np.unique(np.concatenate([given.sites, places]), axis=0)
    if candidates is None and len(np.unique(problem.space.points, axis=0)) <= count:
        return 1.0 if is_share else 0.0
    if candidates is not None and len(np.unique(given.sites, axis=0)) < len(given.sites):
        capacity = np.inf  # candidates hold one site each, so they cannot stand for twins that share a load
    free = replace(
        problem,
        k=count if candidates is None else min(count, len(candidates)),
        existing=problem.existing[:0],
        candidates=candidates,
        capacities=None,
        service=None,
    )
    best = None
    if capacity < np.inf:
        with suppress(InfeasibleError):  # the search has missed an assignment, so the weaker claim must do
            best = solve(replace(free, capacities=Capacities(np.empty(0), capacity)), Search(), run)
    best = best or solve(free, Search(), run)
    if is_share:
        return None if best.bound is None else max(best.bound, given.value)
    return None if best.bound is None or (best.labels < 0).any() else min(best.bound, given.value)
