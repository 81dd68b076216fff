"""How often the methods that rely on luck start again."""

from __future__ import annotations

from .. import checks
from .problem import MultiRun, Siting

_RUNS = {"quick": 5, "normal": 50, "thorough": 500}
_FULL_UP_TO = 40_000  # customers times sites; larger problems get fewer runs in proportion


def check_restarts(restarts: object) -> None:
    if restarts is not None:
        checks.whole_number(restarts, "restarts", 1)


def count_runs(restarts: int | None, siting: Siting, run: MultiRun) -> int:
    if restarts is not None:
        return int(restarts)
    sites = siting.k + len(siting.fixed)
    if sites == 1 or (run.start is not None and len(run.start) == siting.k):
        return 1
    share = min(_FULL_UP_TO / (len(siting.space.weights) * sites), 1.0)
    return max(round(_RUNS[run.effort] * share), 1)
