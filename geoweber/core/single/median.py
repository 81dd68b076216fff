"""The exact site for Manhattan distance: a weighted median along each axis."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, weighted_sum
from ..metrics import MANHATTAN
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING


def weighted_median(values: Floats, weights: Floats) -> float:
    """Where a whole interval is optimal, its middle."""
    order = np.argsort(values)
    # Summed from each end, so that a tiny weight is not lost beside a huge one on the other side.
    up_to = np.cumsum(weights[order])
    beyond = np.append(np.cumsum(weights[order[:0:-1]])[::-1], 0.0)
    first = int(np.argmax(up_to >= beyond))
    last = first + 1 if up_to[first] == beyond[first] else first
    return float(values[order[first]] + values[order[last]]) / 2


def solve_by_medians(problem: WeberProblem, run: WeberRun) -> WeberResult:
    """For the Manhattan metric, and for the Chebyshev metric on a line or in a plane."""
    metric = problem.metric
    turned = not metric.is_sum_over_axes and len(problem.coords) == 2
    origin = problem.coords[:, problem.weights.argmax()]
    coords = metric.to_axes(problem.coords - origin[:, None]) if turned else problem.coords
    medians = np.array([weighted_median(axis, problem.weights) for axis in coords])
    least = weighted_sum(problem.weights, MANHATTAN.lengths(coords - medians[:, None]))
    x = origin + metric.from_axes(medians) if turned else medians
    cost = problem.cost_at(x) if turned else least
    iterates = np.array([problem.mean if run.start is None else run.start, x]) if run.record else None
    return WeberResult(x, cost, min(least * (1 - ROUNDING), cost), 1, True, iterates)
