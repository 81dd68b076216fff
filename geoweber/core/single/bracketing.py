"""Newton bracketing on the Weber problem, alone or after a few of Weiszfeld's steps.

Y. Levin and A. Ben-Israel, "The Newton bracketing method for convex minimization", sections 6 and 8.

A bracket is kept as its width U - L, which goes on shrinking after the two ends have become the same float.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ...values import whole_number
from ..arrays import Floats, lengths, norm, raised
from ..bracket import GOLDEN_SECTION, newton_step
from ..checks import check_between
from .problem import SingleMethod, WeberProblem, WeberResult, WeberRun
from .separable import bracket_each_axis
from .sums import ROUNDING, Sums, nearest_customer
from .tracker import Tracker

_MAX_ITERATIONS = 100_000
_PATIENCE = 200  # reopenings with no gain in cost or bound, after which only rounding is left


@dataclass(frozen=True)
class Bracketing(SingleMethod):
    """Algorithm 2 for Euclidean distance, and Algorithm 1 along each axis for Manhattan distance.

    Narrow level sets can lift the bracket's lower end above the optimum. It is then reopened down to the dual bound.

    Parameters
    ----------
    alpha : where in the bracket each step aims, between 0 (at its lower end) and 1 (at its upper end).
    epsilon : stop by the paper's rule instead of on a proven gap: once the bracket is this share of the first one.
    """

    name: ClassVar[str] = "bracketing"
    alpha: float = GOLDEN_SECTION
    epsilon: float | None = None

    def __post_init__(self) -> None:
        check_between(self.alpha, "alpha", 1)
        if self.epsilon is not None:
            check_between(self.epsilon, "epsilon", 1)

    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        if problem.metric.is_round:
            tracker = Tracker(problem, run)
            return self._narrow(tracker, _bound_from_two_customers(problem))
        if not problem.metric.separates(len(problem.coords)):
            what = f"metric={problem.metric.name!r} in more than two dimensions"
            raise InputError(f"method={self.name!r} cannot serve {what}. Use method='auto'.")
        return bracket_each_axis(problem, run, self.alpha, self.epsilon)

    def _narrow(self, tracker: Tracker, lower_end: float) -> WeberResult:
        problem, run = tracker.problem, tracker.run
        width = tracker.current.cost - lower_end
        closed = (self.epsilon or 0.0) * width
        idle, last_gap = 0, np.inf
        while not tracker.proves(here := tracker.current) and idle < _PATIENCE:
            gradient = _least_subgradient(here)
            if not gradient.any() or (width < closed and _likely_saving(here, gradient) < closed):  # line 1
                break
            if run.exhausted(tracker.iterations, _MAX_ITERATIONS):
                return tracker.result(converged=False)
            # One step of Weiszfeld's would save this much, so a narrower bracket is false.
            false = width < -float(gradient @ here.vardi_zhang_step()) / 2 or width < closed
            if false or width < run.tolerance * here.cost:
                # Gradient steps only approach a customer, whether or not it is the optimum.
                on_customer = tracker.test_customer(nearest_customer(problem, here))
                if on_customer is not None:
                    tracker.step_to(on_customer)
                    width = on_customer.cost - tracker.lower_bound
                    continue
            if false or width < 1e-40 * here.cost:
                width = here.cost - tracker.lower_bound
                idle, last_gap = (0, width) if width < last_gap - ROUNDING * here.cost else (idle + 1, last_gap)
            step = newton_step(gradient, width, self.alpha)  # lines 2 and 3
            there, saving = _try_step(tracker, step)
            if saving > 0:  # line 4
                tracker.step_to(there)
                width -= min(saving, (1 - self.alpha) * width)
            else:  # line 5
                tracker.step_to(here)
                width *= 1 - self.alpha
        return tracker.result(converged=True)


@dataclass(frozen=True)
class Hybrid(Bracketing):
    """Weiszfeld's steps, which are better at first, and then Newton bracketing, for Euclidean distance.

    Parameters
    ----------
    alpha, epsilon : as for `Bracketing`.
    weiszfeld_steps : how many to take first. In section 7, Weiszfeld leads after 5 and often trails after 10.
    """

    name: ClassVar[str] = "hybrid"
    weiszfeld_steps: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number(self.weiszfeld_steps, "weiszfeld_steps", 0)

    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        tracker = Tracker(problem, run)
        while tracker.iterations < self.weiszfeld_steps and not tracker.proves(here := tracker.current):
            if run.exhausted(tracker.iterations, _MAX_ITERATIONS):
                return tracker.result(converged=False)
            tracker.step_to(tracker.evaluate(here.anchor, here.offset + here.vardi_zhang_step()))
        return self._narrow(tracker, tracker.lower_bound)


def _bound_from_two_customers(problem: WeberProblem) -> float:
    """The paper's first L, from the first two customers: one of them is at least half their distance away."""
    half = lengths(problem.coords[:, :2] - problem.coords[:, :1]).max(keepdims=True) / 2
    return float(2 * raised(half, problem.power)[0] * problem.weights[:2].min())


def _least_subgradient(sums: Sums) -> Floats:
    """The paper drops a customer that the site is on. Counting it gives the direction of steepest descent."""
    pull = norm(sums.pull)
    if sums.power != 1 or pull == 0:
        return -sums.pull
    return -sums.pull * max(1 - sums.own / pull, 0.0)


def _likely_saving(sums: Sums, gradient: Floats) -> float:
    """What the curvature here says is left to gain. Unlike the bracket, it sees along a narrow valley."""
    hessian = sums.hessian + 1e-13 * sums.stiffness * np.eye(len(gradient))
    return float(gradient @ np.linalg.solve(hessian, gradient)) / 2


def _try_step(tracker: Tracker, step: Floats) -> tuple[Sums, float]:
    """The sums after a step, and how much less the cost is there."""
    here = tracker.current
    if np.abs(step).max() > 2 * here.mean_distance(tracker.problem.total_weight):
        return here, 0.0  # by the triangle inequality it costs more
    there = tracker.evaluate(here.anchor, here.offset + step)
    if abs(here.cost - there.cost) > ROUNDING * here.cost:
        return there, here.cost - there.cost
    # Costs stop telling sites apart long before slopes do.
    slopes = _least_subgradient(here) + _least_subgradient(there)
    return there, -float(slopes @ (there.offset - here.offset)) / 2
