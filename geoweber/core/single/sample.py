"""A sample of very many customers, which saves passes over all of them at both ends of Newton's method."""

from __future__ import annotations

import numpy as np

from ..arrays import lengths, norm
from .problem import WeberProblem
from .sums import ROUNDING, Sums

_SIZE = 16_000


def sample_of(problem: WeberProblem) -> WeberProblem | None:
    """Evenly spaced customers with their own weights, or None if all are few enough."""
    if len(problem.weights) <= 8 * _SIZE:
        return None
    every = len(problem.weights) // _SIZE | 1
    coords, weights = problem.coords[:, ::every].copy(), problem.weights[::every].copy()
    return WeberProblem(coords, weights, power=problem.power, preferred_kernels=problem.kernels)


def bound_by_curvature(sample: WeberProblem, sums: Sums, total_weight: float) -> float:
    """A lower bound on the cost of all customers, whose gap is the square of that in `Sums.lower_bound`.

    A move t, of which p is across the line to a customer at distance d, lengthens that distance by at least
    p ** 2 / (2 (d + |t|)) more than its tangent says. The customers outside the sample only add to that.
    """
    if sums.power != 1 or sums.own > 0:
        return 0.0
    reach = 1e-3 * sums.mean_distance(total_weight)
    towards = sample.coords - sums.anchor[:, None] - sums.offset[:, None]
    distances = lengths(towards)
    towards /= distances
    springs = sample.weights / (distances + reach)
    along = np.einsum("ai,bi->ab", towards * springs, towards)
    curvature = float(springs.sum() * (1 - 1e-9) - np.linalg.eigvalsh(along)[-1])
    pull = norm(sums.pull) + 100 * ROUNDING * total_weight
    if 2 * pull > curvature * reach:  # the optimum may be further off than that
        return 0.0
    return sums.cost * (1 - ROUNDING) - pull * (pull / curvature) / 2
