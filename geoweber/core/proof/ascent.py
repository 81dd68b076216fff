"""Maximise a smooth concave function between bounds, by the limited-memory method of Broyden, Fletcher, Goldfarb and
Shanno. SciPy's own goes through BLAS, whose sums depend on the number of threads.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, weighted_sum

_MEMORY = 8
_BACKTRACKS = 12
_STRAIGHT = 0.03
_LONGEST_STRIDE = 1000.0
_PATIENCE = 5  # steps, over which progress is judged


def ascend(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    floor: Floats,
    ceiling: Floats,
    scales: Floats,
    steps: int,
    least_rise: float,
    must_stop: Callable[[], bool],
) -> Floats:
    """A higher point between the `floor` and the `ceiling`.

    `function` gives the value and the gradient. `scales` are about the inverse of each variable's curvature.
    """
    point, (value, gradient) = start, function(start)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    values, stride = [value], 1.0
    while len(values) <= steps and not must_stop():
        free = np.where(gradient > 0, point < ceiling, point > floor)
        direction = _direction(gradient * free, history, scales) * (stride * free)
        for _ in range(_BACKTRACKS):
            trial = np.minimum(np.maximum(point + direction, floor), ceiling)
            trial_value, trial_gradient = function(trial)
            if trial_value > value + 1e-4 * max(weighted_sum(gradient, trial - point), 0.0):
                break
            direction *= 0.3
        else:
            if not history:
                break
            history.clear()
            continue
        moved, turned = trial - point, (gradient - trial_gradient) * free
        curvature = weighted_sum(moved, turned)
        if curvature > _STRAIGHT * (trial_value - value):
            history.append((moved, turned, curvature))
            stride = 1.0
        else:  # a straight slope says nothing of how far it goes on
            stride = min(3 * stride, _LONGEST_STRIDE)
        point, value, gradient = trial, trial_value, trial_gradient
        values.append(value)
        if len(values) > 2 * _PATIENCE and value - values[-1 - _PATIENCE] < least_rise:
            break
    return point


def _direction(gradient: Floats, history: deque[tuple[Floats, Floats, float]], scales: Floats) -> Floats:
    """Nocedal's two loops."""
    if not history:
        return gradient * scales
    parts = []
    for moved, turned, curvature in reversed(history):
        parts.append(weighted_sum(moved, gradient) / curvature)
        gradient -= parts[-1] * turned
    _, turned, curvature = history[-1]
    direction = gradient * scales * (curvature / (weighted_sum(turned * scales, turned) + 1e-300))
    for (moved, turned, curvature), part in zip(history, reversed(parts), strict=True):
        direction += (part - weighted_sum(turned, direction) / curvature) * moved
    return direction
