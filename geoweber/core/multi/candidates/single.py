"""The best single candidate, exactly, from the costs of only a few.

Each cost that is measured comes with a gradient, and so bounds the cost at every other candidate
(Kelley's cutting planes). Rival sites and the Earth's curvature spoil the convexity that this needs, but only
past a margin that is known for each customer.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, lengths, raised, weighted_sum
from ...clock import Clock
from ...space import Space

_ROUNDING = 1e-12
_CONVEX_ARC = 1.55  # in radians; distance on the Earth is convex up to a quarter of the way round


def best_candidate(
    space: Space,
    points: Floats,
    weights: Floats,
    candidates: Floats,
    first: int,
    clock: Clock,
    to_rivals: Floats | None = None,
) -> int:
    """The row of the cheapest candidate for these customers. It is `first` unless another is cheaper.

    `to_rivals` holds each customer's distance to the nearest site that is open anyway.
    """
    best, best_cost, row = first, np.inf, first
    hopeful, bounds = np.arange(len(candidates)), np.zeros(len(candidates))
    while True:
        away = -space.offsets(candidates[row], points)
        steps = space.offsets(candidates[row], candidates[hopeful])
        cost, cuts = _cost_and_bounds(space, away, weights, to_rivals, steps)
        if cost < best_cost:
            best, best_cost = row, cost
        # A tie within rounding is dropped, so that a whole valley of equal costs is not measured.
        bounds = np.maximum(bounds, cuts)
        keep = (bounds < best_cost * (1 - _ROUNDING)) & (hopeful != row)
        hopeful, bounds = hopeful[keep], bounds[keep]
        if len(hopeful) == 0 or clock.expired(1 - len(hopeful) / len(candidates)):
            return best
        row = int(hopeful[bounds.argmin()])


def _cost_and_bounds(
    space: Space, away: Floats, weights: Floats, to_rivals: Floats | None, steps: Floats
) -> tuple[float, Floats]:
    """The cost at a site that lies `away` from the customers, and a lower bound after each step from it."""
    distances = lengths(away, space.metric)
    served = distances if to_rivals is None else np.minimum(distances, to_rivals)
    cost = weighted_sum(weights, raised(served, space.power))
    slopes = weights if space.power == 1 else weights * space.power * served ** (space.power - 1)
    own_slopes = slopes if to_rivals is None else slopes * (distances < to_rivals)
    gradient = np.einsum("ai,i->a", _directions(away, distances, space.metric), own_slopes)
    bounds = cost + np.einsum("a,ac->c", gradient, steps)

    reaches = lengths(steps, space.metric)
    if to_rivals is not None:
        bounds -= _losses(np.abs(distances - to_rivals), slopes, reaches)
    if space.curvature:
        margins = np.maximum(_CONVEX_ARC / np.sqrt(space.curvature) - distances, 0)
        bounds -= _losses(margins, 2 * own_slopes, reaches)
    return cost, bounds


def _directions(away: Floats, distances: Floats, metric: str) -> Floats:
    """A subgradient of each distance."""
    if metric == "euclidean":
        return away / np.where(distances > 0, distances, 1)
    signs: Floats = np.sign(away)
    if metric == "chebyshev":
        signs *= np.arange(len(away))[:, None] == np.abs(away).argmax(axis=0)
    return signs


def _losses(margins: Floats, slopes: Floats, reaches: Floats) -> Floats:
    """For each reach, the sum of slope x (reach - margin) over the customers whose margin it passes."""
    passed = np.flatnonzero(margins < reaches.max())
    passed = passed[np.argsort(margins[passed])]
    margins, slopes = margins[passed], slopes[passed]
    counts = np.searchsorted(margins, reaches)
    slope_sums, moments = (np.append(0.0, np.cumsum(terms))[counts] for terms in (slopes, slopes * margins))
    losses: Floats = reaches * slope_sums - moments
    return losses
