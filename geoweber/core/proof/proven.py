"""A search, and then a proof of how good its plan is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..multi.search import search_from_places
from ..objectives import TotalCost
from ..problem import Problem, Run
from ..solution import Solution, relative_gap
from ..space import Space
from .prover import Prover

MOST_PROVEN_UNASKED = 25_000  # customers
_USUAL_GAP, _CLOSE_GAP = 1e-3, 1e-4
_SEARCH_SHARE = 0.6  # of the progress; and of the time, if the proof was asked for
_MOST_RETRIES = 3

Searcher = Callable[[Problem, Run], Solution]


def target_gap(prove: bool | float | None, customers: int) -> float | None:
    """From the user's `prove` to that of a `Run`."""
    if prove is None:
        return _USUAL_GAP if customers <= MOST_PROVEN_UNASKED else None
    return _CLOSE_GAP if prove is True else prove or None


def with_proof(search: Searcher, problem: Problem, run: Run, may_improve: bool) -> Solution:
    """What `search` finds, with a bound if `run.prove` wants one. The proof `may_improve` the plan, if it can."""
    if run.prove is None or not _is_provable(problem):
        return search(problem, run)
    if problem.k is not None and problem.site_count == 1:
        found = search(problem, run)  # its own proof is far closer, where it has one
        is_done = found.bound is not None or not (run.proof_asked or problem.suppliers or problem.service)
        return found if is_done else _proven(problem, found, run, run.prove)
    time_share = _SEARCH_SHARE if run.proof_asked else 1.0
    found = search(problem, replace(run, clock=run.clock.part(0.0, _SEARCH_SHARE, time_share)))
    is_free = replace(problem, suppliers=None).is_plain and problem.candidates is None and problem.capacities is None
    rest = replace(run, clock=run.clock.part(_SEARCH_SHARE, 1.0))
    return _proven(problem, found, rest, run.prove, may_improve and is_free)


def _is_provable(problem: Problem) -> bool:
    """A service target and addresses only make plans dearer, so the bound holds with them too."""
    if not (isinstance(problem.distances, Space) and isinstance(problem.objective, TotalCost)):
        return False
    return bool(problem.k) if problem.opening_costs is None else problem.k is None and problem.candidates is None


def _proven(problem: Problem, plan: Solution, run: Run, target: float, may_improve: bool = False) -> Solution:
    if plan.value == 0:
        return replace(plan, bound=0.0)
    if (plan.bound is not None and relative_gap(plan.value, plan.bound) <= target) or (plan.labels < 0).any():
        return plan
    if run.clock.expired():
        return plan
    prover = Prover(problem, plan, run)
    prover.tighten(plan.value, target)
    if may_improve:
        plan = _improved(problem, plan, prover, run, target)
    # A plan below the bound refutes it, as when it stands on a line between polygons, which counts as no land.
    if not prover.bound <= plan.value or (prover.bound == 0 and not run.proof_asked):
        return plan
    return replace(plan, bound=max(prover.bound, plan.bound or 0.0))


def _improved(problem: Problem, plan: Solution, prover: Prover, run: Run, target: float) -> Solution:
    """While the gap is open, search from the high points of the gain. A cheaper plan is worth a closer bound."""
    for _ in range(_MOST_RETRIES if run.proof_asked else 1):
        if relative_gap(plan.value, prover.bound) <= target or run.clock.expired():
            break
        better = search_from_places(problem, plan, *prover.open_places(), run)
        if better.value >= plan.value * (1 - 1e-9):
            break
        iterates = None if plan.iterates is None else np.concatenate([plan.iterates, better.sites[None]])
        plan = replace(better, bound=plan.bound, iterations=plan.iterations, iterates=iterates)
        if relative_gap(plan.value, prover.bound) > target and not prover.budget.is_over():
            prover.tighten(plan.value, target)
    return plan
