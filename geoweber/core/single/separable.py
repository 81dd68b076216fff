"""Newton bracketing for Manhattan distance, where each axis is a problem of its own.

Y. Levin and A. Ben-Israel, "The Newton bracketing method for convex minimization", Algorithm 1 and the last note of
section 6. With one variable the bracket is always true (Theorem 1), so its lower ends add up to a proof.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, weighted_sum
from ..bracket import newton_step
from .incumbent import Incumbent
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING

_MAX_ITERATIONS = 10_000


class _Axis:
    def __init__(self, values: Floats, weights: Floats, start: float) -> None:
        self.values, self.weights = values, weights
        self.x = start
        self.upper, self.slope = self._measure(start)
        self.width = self.upper if self.slope else 0.0
        self._total = float(weights.sum())

    def _measure(self, x: float) -> tuple[float, float]:
        """The cost, and the subgradient nearest to zero."""
        away = x - self.values
        slope, own = weighted_sum(self.weights, np.sign(away)), float(self.weights[away == 0].sum())
        return weighted_sum(self.weights, np.abs(away)), slope - min(max(slope, -own), own)

    def narrow(self, alpha: float) -> None:
        if self.width == 0:
            return
        step = float(newton_step(np.array([self.slope]), self.width, alpha)[0])  # lines 2 and 3
        if abs(step) <= 2 * self.upper / self._total:  # any further costs more, by the triangle inequality
            value, slope = self._measure(self.x + step)
            # Line 5 is sound only once the minimum has been passed. Rounding can hide that in the costs.
            if value < self.upper or np.sign(slope) == np.sign(self.slope):  # line 4
                # From a distant start, the difference of two costs would round the lower end upwards.
                rounding = ROUNDING * self.upper if value < self.upper / 1.5 else 0.0
                self.width = min(self.width - (self.upper - value) + rounding, value) if slope else 0.0
                self.x, self.upper, self.slope = self.x + step, value, slope
                return
        self.width *= 1 - alpha  # line 5

    def try_nearest_customer(self) -> None:
        """The minimum is at a corner, which the steps only approach."""
        corner = float(self.values[np.abs(self.values - self.x).argmin()])
        value, slope = self._measure(corner)
        if slope == 0 and self.slope != 0:
            self.x, self.upper, self.slope, self.width = corner, value, 0.0, 0.0


def bracket_each_axis(problem: WeberProblem, run: WeberRun, alpha: float, epsilon: float | None) -> WeberResult:
    """Also for Chebyshev distance in the plane, which is Manhattan distance along the diagonals."""
    best = Incumbent(problem, run)
    coords, start = map(problem.metric.to_axes, (best.local.coords, best.start))
    axes = [_Axis(values, problem.weights, float(x)) for values, x in zip(coords, start, strict=True)]
    closed = (epsilon or 0.0) * sum(axis.width for axis in axes)

    def take_stock() -> Floats:
        site = problem.metric.from_axes(np.array([axis.x for axis in axes]))
        upper = sum(axis.upper for axis in axes)
        best.offer(site, upper)
        best.raise_bound(upper * (1 - ROUNDING) - sum(axis.width for axis in axes))
        return site

    take_stock()
    while not best.proven and sum(axis.width for axis in axes) >= closed:  # line 1
        if run.exhausted(best.iterations, _MAX_ITERATIONS):
            return best.result(converged=False)
        for axis in axes:
            axis.narrow(alpha)
        best.count(take_stock())
    for axis in axes:
        axis.try_nearest_customer()
    take_stock()
    return best.result(converged=True)
