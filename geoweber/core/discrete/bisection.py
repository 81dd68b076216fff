"""The fewest sites and the least worst distance, as a series of attempts to keep some limits."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..problem import Run
from .engine import Care
from .goals import Outcome, Plan

_BISECTED = 0.01  # below this share of a distance, bisection gives way to asking for any improvement
_BOUND_STEPS = 6


class Bisection:
    """The least level of a count or a distance at which an attempt succeeds."""

    def __init__(
        self, attempt: Callable[[float, Plan, Care], Outcome], level: Callable[[Plan], float], whole_numbers: bool
    ) -> None:
        self.attempt, self.level, self.whole_numbers = attempt, level, whole_numbers

    def run(self, plan: Plan, proven: float, failed: float, care: Care, run: Run) -> tuple[Plan, float]:
        """A plan no worse than this one, and a bound. Levels up to `proven` are impossible; up to `failed`, tried."""
        while (just_below := self._next(best := self.level(plan), -1)) > proven and not run.clock.expired():
            middle = self._middle(failed, best)
            is_last = middle <= failed or middle >= just_below or best - failed <= _BISECTED * best
            level = just_below if is_last else middle
            if (outcome := self.attempt(level, plan, care if is_last else Care.HASTY)).met:
                plan = outcome.plan
                continue
            proven, failed = level if outcome.impossible else proven, level
            if is_last:
                break
        # Where the last step is not proven, a lower level may be.
        unproven = self._next(self.level(plan), -1)
        for _ in range(_BOUND_STEPS if care == Care.PROVEN else 0):
            if not proven < (middle := self._middle(proven, unproven)) < unproven or run.clock.expired():
                break
            if (outcome := self.attempt(middle, plan, Care.HASTY)).met:
                return self.run(outcome.plan, proven, proven, care, run)
            proven, unproven = (middle, unproven) if outcome.impossible else (proven, middle)
        return plan, max(self._next(proven, 1), 0.0)

    def _next(self, level: float, way: int) -> float:
        return level + way if self.whole_numbers else float(np.nextafter(level, way * np.inf))

    def _middle(self, low: float, high: float) -> float:
        return (low + high) // 2 if self.whole_numbers else max(low + (high - low) / 2, 0.0)
