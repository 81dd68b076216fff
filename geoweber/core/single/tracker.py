"""Bookkeeping that the Euclidean descent methods share: the best bound so far, and the iterates."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, norm
from ..solution import relative_gap
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING, Sums, nearest_customer


class Tracker:
    def __init__(self, problem: WeberProblem, run: WeberRun) -> None:
        self.problem, self.run = problem, run
        self.lower_bound = 0.0
        self.iterations = 0
        self._radius = 0.0
        self._tested: set[int] = set()
        self.current = self.evaluate(problem.mean if run.start is None else run.start)
        self._iterates = [self.current.x]

    def evaluate(self, anchor: Floats, offset: Floats | None = None) -> Sums:
        total = self.problem.total_weight
        sums = Sums.at(self.problem, anchor, offset, self._radius)
        self.lower_bound = max(self.lower_bound, sums.lower_bound(total))
        # Customers closer together than the tolerance can tell act as one. The bound is a scale that a bad start
        # cannot inflate.
        self._radius = min(self.run.tolerance, 1e-10) / 16 * (self.lower_bound / total) ** (1 / self.problem.power)
        return sums

    def step_to(self, sums: Sums) -> None:
        if norm(sums.offset) > 100 * sums.mean_distance(self.problem.total_weight) > 0:
            sums = self.evaluate(sums.x)  # the anchor of a distant start would cost precision
        self.current = sums
        self.iterations += 1
        if self.run.record:
            self._iterates.append(sums.x)

    def test_customer(self, customer: int) -> Sums | None:
        """The sums on a customer that has not been tried yet and costs no more than the present site."""
        if customer in self._tested:
            return None
        self._tested.add(customer)
        sums = self.evaluate(self.problem.coords[:, customer].copy())
        return sums if sums.cost <= self.current.cost * (1 + ROUNDING) else None

    def proves(self, sums: Sums) -> bool:
        return relative_gap(sums.cost, self.lower_bound) <= max(self.run.tolerance, 4 * ROUNDING)

    def result(self, converged: bool) -> WeberResult:
        if self.current.own > 0 and (self.current.own_cost > 0 or self.current.offset.any()):
            # A hair from a customer: return the customer itself.
            self.current = self.test_customer(nearest_customer(self.problem, self.current)) or self.current
            self._iterates[-1] = self.current.x
        iterates = np.array(self._iterates) if self.run.record else None
        cost = self.current.cost
        return WeberResult(self.current.x, cost, min(self.lower_bound, cost), self.iterations, converged, iterates)
