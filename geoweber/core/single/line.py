"""Minimise a convex function of one variable from its values and slopes, with a lower bound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Probe:
    at: float
    value: float
    slope: float  # any subgradient; the one nearest to zero is best


def minimise_between(
    probe: Callable[[float], Probe], low: Probe, high: Probe, good_enough: Callable[[Probe, float], bool]
) -> tuple[Probe, float]:
    """The best probe between `low` and `high`, and a lower bound on the function there.

    `good_enough(best, bound)` ends the search. Steps take turns among the zero of the slopes' secant, which is
    exact on a parabola, the crossing of the two tangents, which is exact on a corner, and halving.
    """
    if low.slope >= 0:
        return low, low.value
    if high.slope <= 0:
        return high, high.value
    turn = 0
    while True:
        width = high.at - low.at
        crossing = min(max((high.slope * width - (high.value - low.value)) / (high.slope - low.slope), 0.0), width)
        bound = min(low.value + low.slope * crossing, high.value - high.slope * (width - crossing))
        # Values stop telling points apart long before slopes do.
        level = abs(low.value - high.value) <= 1e-14 * abs(low.value)
        best = min(low, high, key=lambda end: abs(end.slope) if level else end.value)
        middle = low.at + width / 2
        if good_enough(best, bound) or not low.at < middle < high.at or turn > 300:
            return best, bound
        at = low.at + (width * low.slope / (low.slope - high.slope), crossing, width / 2)[turn % 3]
        new = probe(at if low.at < at < high.at else middle)
        if new.slope == 0:
            return new, new.value
        low, high = (new, high) if new.slope < 0 else (low, new)
        turn += 1
