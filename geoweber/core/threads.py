"""Share a loop among threads.

Plain threads over code that releases the GIL, because Numba's own thread pools are not safe both to fork and to call
from several threads, and Dask does both. Each item writes its own output, so the split never changes a result.
"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from ..errors import InputError


def thread_count() -> int:
    for name in ("GEOWEBER_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(name):
            if not text.isdecimal() or int(text) < 1:
                raise InputError(f"The environment variable {name} must be 1 or more, not {text!r}.")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # Keyed by process: a forked child inherits its parent's pool, but none of its threads.
    return ThreadPoolExecutor(workers, thread_name_prefix="geoweber")


def share(task: Callable[[int, int], object], count: int, most_threads: int) -> None:
    """Call `task(start, stop)` on runs that together cover `range(count)`."""
    threads = min(thread_count(), count, most_threads) if most_threads > 1 else 1
    if threads <= 1:
        task(0, count)
        return
    # More runs than threads, taken as each comes free: a core that is busy or slow to wake then holds nothing up.
    runs = min(count, 4 * threads, 2 * most_threads)
    waiting = iter(range(runs))

    def work() -> None:
        for run in waiting:
            task(count * run // runs, count * (run + 1) // runs)

    pool = _pool(os.getpid(), thread_count() - 1)
    helpers = [pool.submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        deque(waiting, maxlen=0)  # after an error or Ctrl-C, the helpers start nothing more
    for helper in helpers:
        if not helper.cancel():
            helper.result()
