"""The dual of the problem for one facility: forces in balance that do the most work.

Problem (D) in section 12 of Iyigun and Ben-Israel, for any metric and power.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, lengths, weighted_sum
from ..metrics import EUCLIDEAN, MANHATTAN
from .auto import Auto
from .forces import forces_along, resultant
from .incumbent import Incumbent
from .problem import WeberProblem, WeberRun
from .projection import Projection, Saddle
from .sums import ROUNDING

_TOLERANCE = 1e-12
_MOST_STEPS = 3000


def solve_dual(problem: WeberProblem) -> tuple[Floats, float]:
    """Forces of the shape (d, n) that add up to zero, and the lower bound on the cost that they prove."""
    metric = problem.metric
    if metric.separates(len(problem.coords)) and not metric.is_sum_over_axes:
        forces, value = solve_dual(replace(problem, coords=metric.to_axes(problem.coords), metric=MANHATTAN))
        return metric.to_axes(forces), value
    optimum = Auto().solve(problem, WeberRun(np.zeros(len(problem.coords)), _TOLERANCE))
    towards = problem.coords - optimum.x[:, None]
    if optimum.cost == 0:
        return np.zeros_like(towards), 0.0
    if problem.power == 1:
        # At most optima the forces are plain to see and this takes no step. At a corner of the cost it finds them.
        saddle = Saddle(Incumbent(problem, WeberRun(optimum.x, _TOLERANCE, _MOST_STEPS)), Projection())
        saddle.run()
        guesses = [-saddle.proving_forces]
    else:
        distances = lengths(towards)
        slopes = forces_along(towards, problem.weights, EUCLIDEAN) * distances ** (problem.power - 1)
        # The optimum may be nearer to a customer than floats resolve. That customer then takes up the rest.
        nearest = distances == distances.min()
        rest = resultant(slopes, problem.weights) / problem.weights[nearest].sum()
        guesses = [slopes, slopes - np.outer(rest, nearest)]
    return max((_make_feasible(problem, towards, guess) for guess in guesses), key=lambda found: found[1])


def _make_feasible(problem: WeberProblem, towards: Floats, unit_forces: Floats) -> tuple[Floats, float]:
    """Balance the forces (eq. 41), and scale them to their limits (eq. 42), or with a power to their best size."""
    weights, power = problem.weights, problem.power
    unit_forces = unit_forces - resultant(unit_forces, weights)[:, None] / problem.total_weight
    sizes = problem.metric.dual.lengths(unit_forces)
    work = weighted_sum(weights, np.einsum("ai,ai->i", unit_forces, towards))
    if work <= 0:
        return np.zeros_like(towards), 0.0
    # By Hoelder's inequality, the cost at any site is at least (work / size) ** power.
    size = float(sizes.max())
    if power > 1:
        size *= weighted_sum(weights, (sizes / size) ** (power / (power - 1))) ** (1 - 1 / power)
    root = work / size
    return unit_forces * weights * (power * root ** (power - 1) / size), root**power * (1 - ROUNDING)
