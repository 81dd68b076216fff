"""The best site on a segment, by exact line search."""

from __future__ import annotations

import numpy as np

from ..regions import Segment
from ..solution import relative_gap
from .line import Probe, minimise_between
from .problem import WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING


def solve_on_segment(problem: WeberProblem, segment: Segment, run: WeberRun) -> WeberResult:
    visited = []

    def probe(share: float) -> Probe:
        visited.append(segment.point_at(share))
        cost, gradient = problem.cost_and_subgradient(visited[-1])
        return Probe(share, cost, float(gradient @ (segment.b - segment.a)))

    def proven(best: Probe, bound: float) -> bool:
        return relative_gap(best.value, bound) <= run.tolerance

    def good_enough(best: Probe, bound: float) -> bool:
        return proven(best, bound) or run.exhausted(len(visited), 1000)

    best, bound = minimise_between(probe, probe(0.0), probe(1.0), good_enough)
    x = segment.point_at(best.at)
    converged = proven(best, bound) or not run.exhausted(len(visited), 1000)
    iterates = np.array([*visited, x]) if run.record else None
    bound = max(min(bound, best.value) * (1 - ROUNDING), 0.0)
    return WeberResult(x, best.value, bound, len(visited), converged, iterates)
