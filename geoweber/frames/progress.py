"""The progress bar behind `progress=True`."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..core.clock import Clock, Progress

_DELAY = 0.7  # seconds; shorter work shows no bar


@contextmanager
def running_clock(
    time_limit: float | None, progress: Progress | bool | None, title: str = "Locating"
) -> Iterator[Clock]:
    if progress is not True:
        yield Clock(time_limit, None if progress is False else progress)
        return
    bar = _Bar(title)
    # On a timer, since nothing reports while a file is read or Numba compiles.
    timer = threading.Timer(_DELAY, bar.show)
    timer.daemon = True
    timer.start()
    try:
        yield Clock(time_limit, bar.update)
    finally:
        timer.cancel()
        timer.join()
        bar.hide()


class _Bar:
    def __init__(self, title: str) -> None:
        self._title, self._fraction = title, 0.0
        self._display: Any = None

    def show(self) -> None:
        from rich.console import Console
        from rich.progress import Progress as Display

        console = Console(stderr=True)
        if console.is_interactive or console.is_jupyter:  # a log would get only an empty line
            display = Display(console=console, transient=True, redirect_stdout=False)
            display.add_task(self._title, total=1.0, completed=self._fraction)  # type: ignore[arg-type]
            display.start()
            self._display = display

    def update(self, fraction: float) -> None:
        self._fraction = fraction
        if self._display is not None:
            self._display.update(self._display.task_ids[0], completed=fraction)

    def hide(self) -> None:
        if self._display is not None:
            self._display.stop()
