"""How often the methods that rely on luck start again."""

from __future__ import annotations

from ...values import whole_number
from ..problem import Problem, Run

_RUNS = {"quick": 5, "normal": 50, "thorough": 500}
_FULL_UP_TO = 40_000  # customers times sites; larger problems get fewer runs in proportion


def check_restarts(restarts: object) -> None:
    if restarts is not None:
        whole_number(restarts, "restarts", 1)


def count_runs(restarts: int | None, problem: Problem, run: Run) -> int:
    if restarts is not None:
        return int(restarts)
    sites = problem.site_count
    if sites == 1 or (run.start is not None and len(run.start) == problem.new_count):
        return 1
    share = min(_FULL_UP_TO / (len(problem.weights) * sites), 1.0)
    return max(round(_RUNS[run.effort] * share), 1)
