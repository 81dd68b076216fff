"""SciPy's `milp`, in a thread of its own, so that a cancelled run need not wait for it.

Nothing stops a program that has begun, so its nodes are limited, and one that is given up ends by itself.
Before SciPy 1.15, `milp` holds the interpreter's lock, and a cancelled run does wait.
"""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from functools import cache, partial
from queue import Queue
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools, Floats
from .clock import Clock

_GLANCE = 0.1  # seconds between two looks at the clock
_INFEASIBLE = 2  # a status of `milp`

_Job = Callable[[], Any]


class Choices(NamedTuple):
    taken: Bools | None  # None if no choices were found that keep the constraints
    bound: float  # infinite if it is proven that there are none


def best_choices(costs: Floats, constraints: Sequence[Any], options: dict[str, float], clock: Clock) -> Choices:
    """The cheapest answers, each yes or no, that `milp` finds within these options and the clock's time."""
    from scipy.optimize import Bounds, milp

    options = {"presolve": False, **options}
    if np.isfinite(clock.seconds_left):
        options["time_limit"] = max(clock.seconds_left, 0.1)
    whole = np.ones(len(costs))
    program = partial(milp, costs, integrality=whole, bounds=Bounds(0, 1), constraints=constraints, options=options)
    result = unless_cancelled(program, clock)
    if result is None or not result.success:
        clock.expired()  # marks the run as cut short, if that is why
    if result is None or result.x is None:
        return Choices(None, np.inf if result is not None and result.status == _INFEASIBLE else -np.inf)
    return Choices(result.x > 0.5, float(result.mip_dual_bound))


def unless_cancelled(job: _Job, clock: Clock) -> Any:
    """The job's result, or None as soon as the run is cancelled."""
    future: Future[Any] = Future()
    _jobs(os.getpid()).put((job, future))
    while not wait([future], _GLANCE).done:
        clock.report(0.0)
        if clock.cancelled:
            future.cancel()
            return None
    return future.result()


@cache
def _jobs(process: int) -> Queue[tuple[_Job, Future[Any]]]:
    """One thread for each process, which never ends: on Windows, HiGHS can hang a thread that does."""
    jobs: Queue[tuple[_Job, Future[Any]]] = Queue()
    Thread(target=_work, args=(jobs,), name="geoweber-milp", daemon=True).start()
    atexit.register(lambda: jobs.join() if os.getpid() == process else None)
    return jobs


def _work(jobs: Queue[tuple[_Job, Future[Any]]]) -> None:
    while True:
        job, future = jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
        jobs.task_done()
