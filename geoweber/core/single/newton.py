"""Newton's method for the Euclidean cost, made safe at customers and on collinear data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, norm
from ..solution import relative_gap
from .line import Probe, minimise_between
from .problem import WeberProblem, WeberResult, WeberRun
from .sample import bound_by_curvature, sample_of
from .sums import ROUNDING, Sums, nearest_customer
from .tracker import Tracker

_MAX_ITERATIONS = 500
_PATIENCE = 12  # steps with no gain in cost or bound, after which only rounding is left


def solve_by_newton(problem: WeberProblem, run: WeberRun) -> WeberResult:
    sample = sample_of(problem) if run.start is None else None
    if sample is not None:
        scaled = replace(sample, weights=sample.weights / sample.weights.max())
        run = replace(run, start=solve_by_newton(scaled, WeberRun(tolerance=1e-3, max_iterations=20)).x)
    tracker = Tracker(problem, run)
    total = problem.total_weight
    idle = 0
    while not tracker.proves(tracker.current) and idle < _PATIENCE:
        if run.exhausted(tracker.iterations, _MAX_ITERATIONS):
            return tracker.result(converged=False)
        here, bound = tracker.current, tracker.lower_bound
        step = _newton_step(here, reach=2 * here.mean_distance(total))
        there = tracker.evaluate(here.anchor, here.offset + step)
        if there.cost > here.cost * (1 + ROUNDING):
            there = _search_line(tracker, here, there, step)
        tracker.step_to(there)
        # Only this near, so that the tolerance still bounds the error of the site, and not just of the cost.
        if sample is not None and run.tolerance < relative_gap(there.cost, tracker.lower_bound) < 1000 * run.tolerance:
            tracker.lower_bound = max(tracker.lower_bound, bound_by_curvature(sample, there, total))
        if not tracker.proves(there) and _excess_pull(there) > 0.3 * _excess_pull(here):
            # Slow progress means a corner of the cost, and corners are at customers.
            on_customer = tracker.test_customer(nearest_customer(problem, there))
            if on_customer is not None:
                tracker.step_to(on_customer)
        gained = tracker.current.cost < here.cost * (1 - ROUNDING) or tracker.lower_bound > bound
        idle = 0 if gained else idle + 1
    return tracker.result(converged=True)


def _excess_pull(sums: Sums) -> float:
    return max(norm(sums.pull) - (sums.own if sums.power == 1 else 0.0), 0.0)


def _newton_step(sums: Sums, reach: float) -> Floats:
    """Newton's step, no longer than the distance within which the optimum lies."""
    floor = 1e-13 * sums.stiffness  # collinear customers give no curvature along their line
    if sums.own > 0:
        # A customer's cone has no Hessian. Take the Vardi-Zhang step, stretched to the true curvature along it.
        step = sums.vardi_zhang_step()
        if sums.power == 1 and step.any():
            direction = step / norm(step)
            step *= sums.stiffness / max(float(direction @ sums.hessian @ direction), floor)
    else:
        step = np.linalg.solve(sums.hessian + floor * np.eye(len(sums.pull)), sums.pull).astype(np.float64)
    length = norm(step)
    return step * (reach / length) if length > reach else step


def _search_line(tracker: Tracker, here: Sums, beyond: Sums, step: Floats) -> Sums:
    """The lowest point, nearly, on a step that went too far."""
    seen = {0.0: here, 1.0: beyond}

    def probe(share: float) -> Probe:
        if share not in seen:
            seen[share] = tracker.evaluate(here.anchor, here.offset + share * step)
        sums = seen[share]
        slope = -float(sums.pull @ step)
        cone = sums.own * norm(step) if sums.power == 1 else 0.0
        return Probe(share, sums.cost, slope - min(max(slope, -cone), cone))

    def good_enough(best: Probe, bound: float) -> bool:
        return best.at > 0 and best.value - bound <= 0.05 * (here.cost - best.value) + ROUNDING * here.cost

    return seen[minimise_between(probe, probe(0.0), probe(1.0), good_enough)[0].at]
