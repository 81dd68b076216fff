"""The exact site inside a convex region, by the quickest route that yields a proof."""

from __future__ import annotations

from ..arrays import norm
from ..regions import Box
from .ellipsoid import solve_by_ellipsoids
from .incumbent import Incumbent
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING, Sums

_GRADIENT_STEPS = 40  # a smooth optimum needs about ten


def solve_in_region(problem: WeberProblem, run: WeberRun, free: WeberResult) -> WeberResult:
    """`free` is the optimum without the region."""
    best = Incumbent(problem, run)
    best.raise_bound(free.lower_bound)
    if not best.proven and not run.exhausted(0, 1):
        nearest = best.project(free.x - best.origin)
        best.offer(nearest, best.local.cost_at(nearest))
        best.count(best.x)
        if problem.metric.is_sum_over_axes and isinstance(problem.region, Box):
            # Cost and region both separate by axis, so here alone the nearest allowed point is the answer.
            best.raise_bound(best.cost * (1 - ROUNDING))
    if problem.metric.is_round:
        _descend(best)
    return solve_by_ellipsoids(best)


def _descend(best: Incumbent) -> None:
    """Projected gradient steps, each as long as the curvature along the last one suggests (Barzilai and Borwein)."""
    here, curvature = None, 0.0
    for _ in range(_GRADIENT_STEPS):
        if best.proven or best.run.exhausted(best.iterations, _GRADIENT_STEPS):
            return
        if here is None:
            here = Sums.at(best.local, best.x)
            best.support(here.x, here.cost, here.cost, -here.pull)
            curvature = here.stiffness
            continue
        least_curvature = norm(here.pull) / best.reach(here.cost) / 4
        there = Sums.at(best.local, best.project(here.x + here.pull / max(curvature, least_curvature)))
        best.support(there.x, there.cost, there.cost, -there.pull)
        best.count(best.x)
        move = there.x - here.x
        if norm(move) == 0:
            return
        here, curvature = there, float((here.pull - there.pull) @ move / (move @ move))
