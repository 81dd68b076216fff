"""Time limits, progress reports and cancelling."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..values import number

Progress = Callable[[float], object]


class Clock:
    """Tells long loops when to stop, and passes on how far they are.

    `progress` gets a fraction that never falls. It ends the run by returning False.
    """

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function that takes a fraction, not {progress!r}.")
        seconds = math.inf if time_limit is None else number(time_limit, "time_limit")
        self._deadline = time.monotonic() + seconds
        self._progress = progress
        self._parent: Clock | None = None
        self._span = (0.0, 1.0)
        self._fraction = 0.0
        self.cancelled = False
        self.cut_short = False

    def part(self, start: float, end: float, time_share: float = 1.0) -> Clock:
        """A clock for the stage between two fractions of this one, with a share of the time that is left."""
        part = Clock()
        now = time.monotonic()
        part._deadline = min(self._deadline, now + time_share * (self._deadline - now))
        part._parent, part._span = self, (start, end)
        return part

    def report(self, fraction: float) -> None:
        self._fraction = max(self._fraction, min(float(fraction), 1.0))
        if self._parent is not None:
            start, end = self._span
            self._parent.report(start + self._fraction * (end - start))
            self.cancelled = self._parent.cancelled
        elif self._progress is not None:
            answer = self._progress(self._fraction)
            self.cancelled |= answer is False or answer is np.False_

    def expired(self, fraction: float = 0.0) -> bool:
        """Report progress, and say whether to stop. Ask only while work remains: a yes marks the run as cut short."""
        self.report(fraction)
        if not self.cancelled and time.monotonic() < self._deadline:
            return False
        self._mark_cut_short()
        return True

    def _mark_cut_short(self) -> None:
        self.cut_short = True
        if self._parent is not None:
            self._parent._mark_cut_short()  # noqa: SLF001

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)
