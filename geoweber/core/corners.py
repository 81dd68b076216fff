"""Under a grid metric, the cost is linear between the lines through the customers. So some best sites on land stand
where those lines cross each other or the outline, or on its corners. The search's steps can miss such a place.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Floats
from .discrete.choice import choose_candidates
from .land import Land
from .multi.alternation import Alternation
from .problem import Problem, Run
from .solution import Solution

_MOST_PAIRS = 1_000_000  # of a customer and a place. With more customers, the cost is smooth enough for the search


def best_of_corners(problem: Problem, land: Land, found: Solution, run: Run) -> Solution:
    """`found`, or a cheaper plan from among those places."""
    count, first_new = len(problem.weights), len(problem.existing)
    if count * max(count, len(land.outline.edges)) > _MOST_PAIRS or not land.is_outlined or run.clock.expired():
        return found
    places = np.vstack([found.sites[first_new:], _corners(problem, land)])
    among = replace(problem, candidates=places, land=None, capacities=None, min_loads=None)
    chosen = choose_candidates(among, replace(run, prove=None), start=np.arange(problem.new_count))
    if chosen.value >= found.value * (1 - 1e-9):
        return found
    return min(found, Alternation(problem, chosen.sites, run.clock).run(), key=lambda plan: plan.value)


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
