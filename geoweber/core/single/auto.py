"""The default for one facility: the fastest exact method for the problem at hand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..regions import Segment
from .confined import solve_in_region
from .ellipsoid import solve_by_ellipsoids
from .incumbent import Incumbent
from .median import solve_by_medians
from .newton import solve_by_newton
from .problem import SingleMethod, WeberProblem, WeberResult, WeberRun
from .segment import solve_on_segment
from .weiszfeld import Weiszfeld


@dataclass(frozen=True)
class Auto(SingleMethod):
    name: ClassVar[str] = "auto"

    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        if problem.cost_function is not None:
            return Weiszfeld().solve(problem, run)
        if isinstance(problem.region, Segment):
            return solve_on_segment(problem, problem.region, run)
        if not (problem.metric.is_round or problem.metric.separates(len(problem.coords))):
            return solve_by_ellipsoids(Incumbent(problem, run))
        solve_freely = solve_by_newton if problem.metric.is_round else solve_by_medians
        if problem.region is None:
            return solve_freely(problem, run)
        free = solve_freely(replace(problem, region=None), run)
        if np.array_equal(problem.region.project(free.x), free.x):
            return free
        return solve_in_region(problem, run, free)
