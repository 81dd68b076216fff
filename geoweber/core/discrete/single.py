"""The best single candidate, exactly, from the costs of only a few.

Each cost that is measured comes with a gradient, and so bounds the cost at every other candidate
(Kelley's cutting planes). Rival sites and the Earth's curvature spoil the convexity that this needs, but only
past a margin that is known for each customer.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, raised, weighted_sum
from ..clock import Clock
from ..problem import Problem

_ROUNDING = 1e-12
_CONVEX_ARC = 1.55  # in radians; distance on the Earth is convex up to a quarter of the way round


def best_candidate(
    problem: Problem, rows: Ints | slice, candidates: Floats, first: int, clock: Clock, to_rivals: Floats | None = None
) -> tuple[int, float]:
    """The cheapest candidate for the customers in `rows`, which is `first` unless another is cheaper, and a bound.

    `to_rivals` holds each customer's distance to the nearest site that is open anyway.
    """
    space = problem.space
    points, weights = space.points[rows], problem.weights[rows]
    best, best_cost, row = first, np.inf, first
    hopeful, bounds = np.arange(len(candidates)), np.zeros(len(candidates))
    while True:
        away = -space.offsets(candidates[row], points)
        steps = space.offsets(candidates[row], candidates[hopeful])
        cost, cuts = _cost_and_bounds(problem, away, weights, to_rivals, steps)
        if cost < best_cost:
            best, best_cost = row, cost
        # A tie within rounding is dropped, so that a whole valley of equal costs is not measured.
        bounds = np.maximum(bounds, cuts)
        keep = (bounds < best_cost * (1 - _ROUNDING)) & (hopeful != row)
        hopeful, bounds = hopeful[keep], bounds[keep]
        if len(hopeful) == 0 or clock.expired(1 - len(hopeful) / len(candidates)):
            return best, float(bounds.min(initial=best_cost)) * (1 - 2 * _ROUNDING)
        row = int(hopeful[bounds.argmin()])


def _cost_and_bounds(
    problem: Problem, away: Floats, weights: Floats, to_rivals: Floats | None, steps: Floats
) -> tuple[float, Floats]:
    """The cost at a site that lies `away` from the customers, and a lower bound after each step from it."""
    space, power = problem.space, problem.power
    distances = space.metric.lengths(away)
    served = distances if to_rivals is None else np.minimum(distances, to_rivals)
    cost = weighted_sum(weights, raised(served, power))
    slopes = weights if power == 1 else weights * power * served ** (power - 1)
    own_slopes = slopes if to_rivals is None else slopes * (distances < to_rivals)
    gradient = np.einsum("ai,i->a", space.metric.subgradients(away, distances), own_slopes)
    bounds = cost + np.einsum("a,ac->c", gradient, steps)

    reaches = space.metric.lengths(steps)
    if to_rivals is not None:
        bounds -= _losses(np.abs(distances - to_rivals), slopes, reaches)
    if space.curvature:
        margins = np.maximum(_CONVEX_ARC / np.sqrt(space.curvature) - distances, 0)
        bounds -= _losses(margins, 2 * own_slopes, reaches)
    return cost, bounds


def _losses(margins: Floats, slopes: Floats, reaches: Floats) -> Floats:
    """For each reach, the sum of slope x (reach - margin) over the customers whose margin it passes."""
    passed = np.flatnonzero(margins < reaches.max())
    passed = passed[np.argsort(margins[passed])]
    margins, slopes = margins[passed], slopes[passed]
    counts = np.searchsorted(margins, reaches)
    slope_sums, moments = (np.append(0.0, np.cumsum(terms))[counts] for terms in (slopes, slopes * margins))
    losses: Floats = reaches * slope_sums - moments
    return losses
