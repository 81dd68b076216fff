"""After the search for a small job, the discrete engine tries every mix of some promising places.

They are those where the search had sites on its way. Under a grid metric, the cost is linear between the lines through
the customers, so on land they are also where those lines cross each other or the outline, and its corners.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .discrete.choice import choose_candidates
from .land import Land
from .multi.alternation import Alternation
from .multi.method import MultiMethod
from .multi.search import Search, with_search_kernels
from .problem import Problem, Run
from .solution import Solution

_MOST_PAIRS = 1_000_000  # of a customer and a corner. With more customers, the cost is smooth enough for the search


def searched(method: MultiMethod, problem: Problem, run: Run) -> Solution:
    """A named method's plan stays its own."""
    found = method.solve(problem, run)
    if method != Search() or problem.site_count == 1:
        return found
    return _recombined(problem, found, replace(run, clock=run.clock.part(1.0, 1.0)))


def _recombined(problem: Problem, found: Solution, run: Run) -> Solution:
    """`found`, or a cheaper plan from among those places."""
    places, land = [] if found.visited is None else [found.visited], problem.land
    count = len(problem.weights)
    on_grid = land is not None and land.is_outlined and not problem.space.metric.is_round
    if land is not None and on_grid and count * max(count, len(land.outline.edges)) <= _MOST_PAIRS:
        places.append(_corners(problem, land))
    if not places or problem.suppliers is not None or run.clock.expired():
        return found
    candidates = np.vstack([found.sites[len(problem.existing) :], *places])
    problem = with_search_kernels(problem, run.effort)
    among = replace(problem, candidates=candidates, land=None, capacities=None, min_loads=None)
    care = replace(run, prove=None, effort=run.effort if on_grid else "quick")
    chosen = choose_candidates(among, care, start=np.arange(problem.new_count))
    if chosen.value >= found.value * (1 - 1e-9):
        return found
    better = Alternation(problem, chosen.sites, run.clock).run()
    iterates = None if found.iterates is None else np.vstack([found.iterates, better.sites[None]])
    return replace(better, iterations=found.iterations, iterates=iterates) if better.value < found.value else found


def _corners(problem: Problem, land: Land) -> Floats:
    metric, count = problem.space.metric, len(problem.weights)
    lines = metric.to_axes(problem.space.points.T)
    start, end = (metric.to_axes(land.to_space(land.outline.edges[:, side]).T) for side in (0, 1))
    places = [start]
    for axis, offsets in enumerate(lines):
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (offsets[:, None] - start[axis]) / (end[axis] - start[axis])
        line, edge = np.nonzero((shares > 0) & (shares < 1))
        places.append(start[:, edge] + shares[line, edge] * (end - start)[:, edge])
    crossings = np.reshape(np.meshgrid(*lines), (2, -1)) if count**3 <= _MOST_PAIRS else lines
    places.append(crossings[:, land.covers(metric.from_axes(crossings).T)])
    corners = metric.from_axes(np.hstack(places)).T
    return np.unique(corners[np.isfinite(corners).all(axis=1)], axis=0)
