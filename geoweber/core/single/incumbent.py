"""Bookkeeping for the methods that serve any metric and region: the best site so far, and the best bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, lengths, norm
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING


class Incumbent:
    """Sites here are offsets from an origin near the optimum, so that large coordinates cost no precision."""

    def __init__(self, problem: WeberProblem, run: WeberRun) -> None:
        self._problem, self.run = problem, run
        self.origin = self._confined(problem.mean)
        self.region = None if problem.region is None else problem.region.seen_from(self.origin)
        self.local = replace(
            problem, coords=problem.coords - self.origin[:, None], region=None, preferred_kernels=problem.kernels
        )
        self._given = self.origin if run.start is None else self._confined(run.start)
        self.start = self.x = self._given - self.origin
        self._start_cost = self.cost = self.local.cost_at(self.start)
        self.lower_bound = 0.0
        self.iterations = 0
        self._iterates = [self._given]

        usual = self.cost if run.start is None else self.local.cost_at(np.zeros_like(self.x))
        total, power = problem.total_weight, problem.power
        # No subgradient at the optimum is longer than this.
        self.steepest: float = power * total * (usual / total) ** (1 - 1 / power)
        self.steepest *= problem.metric.dual.longest_unit(len(self.x))
        # A region's outline is known only to the rounding of its projection.
        self._noise = 0.0
        if problem.region is not None:
            size = np.abs(self.origin).max() + self.reach(usual) + problem.region.magnitude
            self._noise = 4 * self.steepest * float(np.spacing(size))

    def _confined(self, x: Floats) -> Floats:
        return x if self._problem.region is None else self._problem.region.project(x)

    def project(self, x: Floats) -> Floats:
        return x if self.region is None else self.region.project(x)

    def reach(self, cost: float) -> float:
        """How far the optimum can be from an allowed site with this cost, by the triangle inequality."""
        problem = self.local
        stretch = problem.metric.longest_unit(len(self.x))
        return float(2 * stretch * (cost / problem.total_weight) ** (1 / problem.power))

    def offer(self, x: Floats, cost: float) -> None:
        """An allowed site. Of two that rounding cannot tell apart, the later is nearer to the optimum."""
        if cost <= self.cost * (1 + ROUNDING / 8):
            self.x, self.cost = x, cost

    def count(self, x: Floats) -> None:
        self.iterations += 1
        if self.run.record:
            self._iterates.append(self.origin + x)

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def support(self, x: Floats, cost: float, height: float, gradient: Floats) -> None:
        """Take an allowed site, and the bound from a plane below the cost with this height and gradient there."""
        self.offer(x, cost)
        slope, reach = norm(gradient), self.reach(cost)
        drop = slope * reach
        if self.region is not None and drop > 0:
            # The gradient splits into a normal of the region at `foot`, against which no site can go, and a rest.
            downhill = x - gradient * (reach / slope)
            foot = self.project(downhill)
            drop = min(drop, slope * (norm(x - foot) + float((downhill - foot) @ (foot - x)) / reach))
        self.raise_bound(height - drop - ROUNDING * cost)

    def proves(self, cost: float) -> bool:
        return cost - self.lower_bound <= max(self.run.tolerance, 4 * ROUNDING) * cost + self._noise

    @property
    def proven(self) -> bool:
        return self.proves(self.cost)

    def result(self, converged: bool) -> WeberResult:
        x = self._given.copy() if self.proves(self._start_cost) else self._best_site(converged)
        cost = self._problem.cost_at(x)
        bound = max(min(self.lower_bound, self.cost, cost) - self._noise, 0.0)
        iterates = np.array([*self._iterates[:-1], x]) if self.run.record else None
        return WeberResult(x, cost, bound, self.iterations, converged, iterates)

    def _best_site(self, converged: bool) -> Floats:
        if converged:
            # An optimum on a customer is only ever approached.
            nearest = lengths(self.local.coords - self.x[:, None]).argmin()
            customer = self._confined(self._problem.coords[:, nearest].copy())
            if self._problem.cost_at(customer) <= self.cost * (1 + ROUNDING):
                return customer
        return self._confined(self.origin + self.x)
