"""The Newton bracketing method, for any convex function.

Y. Levin and A. Ben-Israel, "The Newton bracketing method for convex minimization", Algorithms 1 and 2.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import LARGEST_VALUE
from ..values import number, whole_number
from . import checks
from .arrays import Floats
from .checks import check_between, check_flag

GOLDEN_SECTION = (5**0.5 - 1) / 2  # eq. 10b


@dataclass(frozen=True, eq=False)
class BracketingResult:
    """The lowest point found.

    Attributes
    ----------
    x : the point; a float when `start` was one.
    value : the function there, which is the bracket's upper end U.
    lower_end : the bracket's lower end L. With several variables it can be above the minimum.
    lower_bound : what is proven. That is L for one variable (Theorem 1). For several it is the bound that was
        given, unless the gradient vanished.
    iterations : steps taken.
    type2_iterations : those that raised L and left the point where it was.
    converged : False when `max_iterations` stopped the method.
    iterates : with `record=True`, the start and the point after each step.
    """

    x: Any
    value: float
    lower_end: float
    lower_bound: float
    iterations: int
    type2_iterations: int
    converged: bool
    iterates: Floats | None = field(default=None, repr=False)


def newton_step(gradient: Floats, width: float, alpha: float) -> Floats:
    """The move to where the tangent falls to M (eq. 3 and 7), for a bracket with U - L = `width`."""
    slope = math.hypot(*gradient)
    return gradient / slope * (-(1 - alpha) * width / slope)


def newton_bracketing(
    function: Callable[[Any], float],
    gradient: Callable[[Any], ArrayLike],
    start: ArrayLike,
    lower_bound: float,
    *,
    alpha: float = GOLDEN_SECTION,
    epsilon: float = 1e-9,
    reopen: bool = True,
    max_iterations: int = 10_000,
    record: bool = False,
) -> BracketingResult:
    """Minimise a convex function by narrowing a bracket [L, U] around its least value.

    Parameters
    ----------
    function, gradient : called with a float or a vector, as `start` is. At a corner, any subgradient will do.
    start : the first iterate.
    lower_bound : a value that the function is never below.
    alpha : where in the bracket each step aims, between 0 (at L) and 1 (at U).
    epsilon : the bracket is closed when U - L is below this.
    reopen : with several variables, narrow level sets can close the bracket above the minimum. When True, L goes
        back to `lower_bound` until a whole further round gains less than `epsilon`.
    max_iterations : stop early, with `converged` False.
    record : keep the iterates in the result.

    Examples
    --------
    >>> round(newton_bracketing(lambda x: (x - 3) ** 2 + 1, lambda x: 2 * (x - 3), 0.0, 0.0).value, 6)
    1.0
    """
    check_between(alpha, "alpha", 1)
    check_between(epsilon, "epsilon")
    check_flag(reopen, "reopen")
    limit = whole_number(max_iterations, "max_iterations", 0)
    floor = number(lower_bound, "lower_bound", -LARGEST_VALUE, LARGEST_VALUE)
    given = checks.as_floats(start, "start")
    x = checks.as_point(np.atleast_1d(given), max(given.size, 1), "start")
    objective = _Objective(function, gradient, floor, scalar=given.ndim == 0)
    upper = closed_at = objective.value(x)
    if upper == np.inf:
        raise InputError("The function must be finite at start.")
    slope, width, type2, iterates = objective.slope(x), upper - floor, 0, [x]
    iterations = 0

    while slope.any():
        if width < epsilon:  # line 1
            if not reopen or len(x) == 1 or closed_at - upper < epsilon or upper - floor < epsilon:
                break
            width, closed_at = upper - floor, upper
        if iterations >= limit:
            break
        trial = x + newton_step(slope, width, alpha)  # lines 2 and 3
        if (value := objective.value(trial)) < upper:  # line 4
            x, upper, width = trial, value, max(width - (upper - value), 0.0)
            slope = objective.slope(x)
        else:  # line 5
            width, type2 = (1 - alpha) * width, type2 + 1
        iterations += 1
        if record:
            iterates.append(x)

    lower = upper - width if slope.any() else upper
    proven = max(lower, floor) if len(x) == 1 or not slope.any() else floor
    path = np.array(iterates).reshape(-1, *given.shape) if record else None
    converged = bool(width < epsilon or not slope.any())
    return BracketingResult(objective.argument(x), upper, lower, proven, iterations, type2, converged, path)


@dataclass(frozen=True)
class _Objective:
    """The caller's functions, with their results checked."""

    function: Callable[[Any], float]
    gradient: Callable[[Any], ArrayLike]
    floor: float
    scalar: bool

    def __post_init__(self) -> None:
        if not callable(self.function) or not callable(self.gradient):
            raise InputError("function and gradient must both be functions of a point.")

    def argument(self, x: Floats) -> float | Floats:
        return float(x[0]) if self.scalar else x.copy()

    def value(self, x: Floats) -> float:
        try:
            result = checks.as_floats(self.function(self.argument(x)), "The function's result")
        except OverflowError:  # near the minimum the tangent is flat, so a trial step can be very long
            return math.inf
        if result.size != 1 or np.isnan(result).any():
            raise InputError(
                f"The function must return one number, but at {x.tolist()} gave {result.tolist()}. "
                "Outside its domain, return infinity."
            )
        value = float(result.item())
        if value < self.floor - 1e-12 * max(abs(self.floor), 1.0):
            raise InputError(f"lower_bound is {self.floor:g}, but the function is {value:g} at {x.tolist()}.")
        return value

    def slope(self, x: Floats) -> Floats:
        return checks.as_point(np.atleast_1d(self.gradient(self.argument(x))), len(x), "The gradient")
