"""Cooper's alternation from random customers: the baseline for several facilities.

L. Cooper, "Heuristic methods for location-allocation problems", SIAM Review 6 (1964), 37-53, as section 2 of Iyigun
and Ben-Israel describes it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..problem import Problem, Run
from ..solution import Solution
from .alternation import Alternation
from .method import MultiMethod
from .restarts import check_restarts, count_runs


@dataclass(frozen=True)
class Cooper(MultiMethod):
    """Assign each customer to its nearest site, move each site to the optimum for its customers, and repeat.

    Parameters
    ----------
    restarts : the number of runs, of which the best is kept. By default `effort` and the problem's size decide.
    """

    name: ClassVar[str] = "cooper"
    restarts: int | None = None

    def __post_init__(self) -> None:
        check_restarts(self.restarts)

    def solve(self, problem: Problem, run: Run) -> Solution:
        rng = np.random.default_rng(run.seed)
        runs = count_runs(self.restarts, problem, run)

        def attempt(number: int) -> Solution:
            given = problem.existing if number or run.start is None else np.concatenate([problem.existing, run.start])
            clock = run.clock.part(number / runs, (number + 1) / runs)
            return Alternation(problem, _add_customers(problem, given, rng), clock).run(run.record)

        best = attempt(0)
        for number in range(1, runs):
            if run.clock.expired(number / runs):
                break
            best = min(best, attempt(number), key=lambda result: result.value)
        return replace(best, converged=best.converged and not run.clock.cut_short)


def _add_customers(problem: Problem, given: Floats, rng: np.random.Generator) -> Floats:
    """The given sites, and the missing ones on random customers, each at a place of its own if there are enough."""
    space = problem.space
    missing = problem.site_count - len(given)
    order = rng.permutation(np.flatnonzero(problem.weights))
    size = 2 * missing + len(given)
    while True:
        places = np.concatenate([given, space.points[order[:size]]]) + 0.0
        firsts = np.sort(np.unique(places, axis=0, return_index=True)[1])
        new = firsts[firsts >= len(given)]
        if len(new) >= missing or size >= len(order):
            return np.concatenate([given, places[np.resize(new, missing)]])
        size *= 8
