"""The ellipsoid method, which needs only subgradients and so is exact for every metric and convex region.

Each cut shrinks the volume by a fixed factor, whatever corners the cost has. The number of cuts grows with the square
of the dimension.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, norm
from .incumbent import Incumbent
from .problem import WeberResult
from .sums import ROUNDING

_CUTS = 200  # times d (d + 1): enough to shrink every axis by a factor of e ** 100


def solve_by_ellipsoids(best: Incumbent) -> WeberResult:
    dimension = len(best.x)
    center = np.zeros(dimension)
    reach = best.reach(best.local.cost_at(center))
    axes = reach * np.eye(dimension)  # the optimum is `center + axes @ v` for some v no longer than 1
    while not best.proven:
        if best.run.exhausted(best.iterations, _CUTS * dimension * (dimension + 1)):
            return best.result(converged=False)
        height, gradient = _plane_below(best, center, reach)
        best.count(best.x)
        direction = gradient @ axes
        drop = norm(direction)
        best.raise_bound(min(height - drop, best.cost) - ROUNDING * best.cost)
        if height - drop >= best.cost or drop == 0:
            break
        # Keep the part where the plane is below the best cost, and put the least ellipsoid around it.
        depth = (height - best.cost) / drop
        if depth <= -1 / dimension:  # only rounding puts the plane that low, so nothing is left to learn
            break
        direction /= drop
        move = axes @ direction
        center = center - move * (1 + dimension * depth) / (dimension + 1)
        along = dimension * (1 - depth) / (dimension + 1)
        across = dimension * ((1 - depth**2) / (dimension**2 - 1)) ** 0.5 if dimension > 1 else 0.0
        axes = across * axes + (along - across) * np.outer(move, direction)
    return best.result(converged=True)


def _plane_below(best: Incumbent, center: Floats, reach: float) -> tuple[float, Floats]:
    """A tangent plane of the cost plus an exact penalty on leaving the region, as its height and gradient."""
    site = best.project(center)
    cost, gradient = best.local.cost_and_subgradient(site)
    best.offer(site, cost)
    height = cost + float(gradient @ (center - site))
    if (distance := norm(center - site)) == 0:
        return height, gradient
    # So close to the region the normal is mostly rounding. Measure it again from afar.
    far = site + (center - site) * (reach / distance)
    foot = best.project(far)
    normal = (far - foot) / reach
    penalty = 2 * max(best.steepest, norm(gradient)) * normal
    beyond = float(penalty @ (center - foot))
    return (height + beyond, gradient + penalty) if beyond > 0 else (height, gradient)
