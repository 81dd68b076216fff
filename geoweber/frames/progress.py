"""The progress bar behind `progress=True`."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..core.clock import Clock, Progress

_DELAY = 0.7  # seconds; shorter work shows no bar


@contextmanager
def running_clock(time_limit: float | None, progress: Progress | bool | None) -> Iterator[Clock]:
    if not isinstance(progress, bool) or not progress:
        yield Clock(time_limit, None if progress is False else progress)
        return
    started = time.monotonic()
    bar: Any = None
    with ExitStack() as stack:

        def show(fraction: float) -> None:
            nonlocal bar
            if bar is None and time.monotonic() - started > _DELAY:
                from rich import console, progress

                bar = stack.enter_context(progress.Progress(console=console.Console(stderr=True), transient=True))
                bar.add_task("Locating", total=1.0)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=fraction)

        yield Clock(time_limit, show)
