"""The four questions for sites anywhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import UnmetTargetError
from ..arrays import Floats
from ..discrete.questions import answer
from ..objectives import TotalCost
from ..places import merged
from ..problem import Problem, Run
from ..proof.boxes import Cover
from ..proof.quadtree import SiteTree
from ..solution import Solution

_CELLS = 300
_BOXES = 600

PlainSolver = Callable[[Problem, Run], Solution]


def answer_anywhere(problem: Problem, run: Run, smaller: Solution | None, plain: PlainSolver) -> Solution:
    """`plain` finds the least total cost without a target."""
    first_new, k = len(problem.existing), problem.k or 1
    free = plain(replace(problem, objective=problem.total_cost, service=None, k=k, capacities=None), run)
    is_total = isinstance(problem.objective, TotalCost) and problem.k is not None and problem.capacities is None
    if is_total and problem.service is not None and problem.service.is_met(problem.weights, free.distances):
        return free
    known = free.sites[:0] if smaller is None else smaller.sites[first_new:]
    places = np.vstack([known, free.sites[first_new:], _places(problem)])
    if smaller is not None:
        smaller = replace(smaller, ids=np.append(np.arange(first_new), np.arange(len(known))))
    try:
        found = answer(replace(problem, candidates=places), replace(run, prove=None, effort="quick"), smaller)
    except UnmetTargetError as error:
        error.proven = False
        raise
    return Solution.at(problem, found.sites, found.labels, found.distances)


def _places(problem: Problem) -> Floats:
    space, land, cover = problem.space, problem.land, Cover.of(problem.space)
    cells = merged(space, space.points, problem.weights, _CELLS)[0]
    points = cover.embed(cells)
    generation = SiteTree(cover, land).top(points, 0.0 if problem.service is None else problem.service.distance)
    while 0 < len(generation.boxes) < _BOXES / 4:
        generation = generation.children(np.arange(len(generation.boxes)))[0]
    places = np.vstack([cells, cover.restore(generation.places)])
    return places if land is None else places[land.covers(places)]
