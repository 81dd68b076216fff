"""The default for one facility: the fastest exact method for the problem at hand."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from ..regions import Segment
from .median import solve_by_medians
from .newton import solve_by_newton
from .problem import Problem, Run, SingleMethod, WeberResult
from .segment import solve_on_segment


@dataclass(frozen=True)
class Auto(SingleMethod):
    name: ClassVar[str] = "auto"

    def _solve(self, problem: Problem, run: Run) -> WeberResult:
        if isinstance(problem.region, Segment):
            return solve_on_segment(problem, problem.region, run)
        if problem.metric == "euclidean":
            return solve_by_newton(problem, run)
        if problem.metric == "manhattan" or len(problem.coords) <= 2:
            return solve_by_medians(problem, run)
        raise self._refuse("metric='chebyshev' in more than two dimensions")
