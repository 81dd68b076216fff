"""Weiszfeld's iteration, as modified by Vardi and Zhang.

Y. Vardi and C.-H. Zhang, "A modified Weiszfeld algorithm for the Fermat-Weber location problem",
Mathematical Programming 90 (2001), 559-566.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import lengths
from ..checks import check_flag
from .general import GeneralTracker
from .problem import SingleMethod, WeberProblem, WeberResult, WeberRun
from .sums import Sums, nearest_customer
from .tracker import Tracker

_MAX_ITERATIONS = 100_000
_TEST_EVERY = 25


@dataclass(frozen=True)
class Weiszfeld(SingleMethod):
    """Vardi and Zhang's iteration, for Euclidean distance raised to a power from 1 to 2, or a cost function.

    Parameters
    ----------
    test_customers : the iteration only approaches an optimum that lies on a customer, at times over millions of
        steps. When True, likely customers are now and then put to the paper's test of optimality (eq. 15), and one
        that passes is the last iterate.
    """

    name: ClassVar[str] = "weiszfeld"
    test_customers: bool = True

    def __post_init__(self) -> None:
        check_flag(self.test_customers, "test_customers")

    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        function = problem.cost_function
        tracker = Tracker(problem, run) if function is None else GeneralTracker(problem, run, function)
        while not tracker.proves(tracker.current):
            if run.exhausted(tracker.iterations, _MAX_ITERATIONS):
                return tracker.result(converged=False)
            due = self.test_customers and tracker.iterations % _TEST_EVERY == _TEST_EVERY - 1
            there = (optimal_customer(tracker) if due else None) or next_site(tracker)
            if there is None:
                break
            tracker.step_to(there)
        return tracker.result(converged=True)


def next_site(tracker: Tracker) -> Sums | None:
    """T(y) of eq. 12 or eq. 27, or None when the step is lost in rounding."""
    if isinstance(tracker, GeneralTracker):
        return tracker.next_site()
    here = tracker.current
    offset = here.offset + here.vardi_zhang_step()
    return None if np.array_equal(offset, here.offset) else tracker.evaluate(here.anchor, offset)


def optimal_customer(tracker: Tracker) -> Sums | None:
    """A customer that is proven optimal: the nearest one, or the weighted median in the direction of descent."""
    problem, here = tracker.problem, tracker.current
    along = np.einsum("a,ai->i", here.pull, problem.coords - here.x[:, None])
    order = np.argsort(along)
    median = order[np.searchsorted(np.cumsum(problem.weights[order]), problem.total_weight / 2)]
    ahead = np.where(along > 0, lengths(problem.coords - here.x[:, None]), np.inf).argmin()
    for customer in (nearest_customer(problem, here), int(ahead), int(median)):
        sums = tracker.test_customer(customer)
        if sums is not None and tracker.proves(sums):
            return sums
    return None
