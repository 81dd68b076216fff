"""A cost function for each customer, as in section 3 of Vardi and Zhang."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Bools, Floats
from .checks import as_floats, check_flag, count_rows


@dataclass(frozen=True)
class CostFunction:
    """What serving each customer costs, for each unit of its weight, as a function of Euclidean distance.

    Parameters
    ----------
    value, derivative : each gets the distances of all customers, in the order of the points, and returns one number
        for each. So an array of parameters gives every customer a function of its own. Costs must be 0 or more,
        and must not fall with distance.
    convex : your word that no derivative falls with distance. Only then is the site the global optimum, and
        `lower_bound` above 0. Samples cannot prove it, but those that disprove it raise an `InputError`.

    Examples
    --------
    >>> powers = np.array([1.0, 1.5, 2.0])
    >>> cost = CostFunction(lambda d: d**powers, lambda d: powers * d ** (powers - 1), convex=True)
    """

    value: Callable[[Floats], ArrayLike]
    derivative: Callable[[Floats], ArrayLike]
    convex: bool = False

    def __post_init__(self) -> None:
        if not callable(self.value) or not callable(self.derivative):
            raise InputError("A cost function's value and derivative must both be functions of the distances.")
        check_flag(self.convex, "convex")

    def costs_at(self, distances: Floats) -> Floats:
        return _checked(self.value, distances, "cost")

    def slopes_at(self, distances: Floats) -> Floats:
        return _checked(self.derivative, distances, "derivative")

    def among(self, kept: Bools) -> CostFunction:
        """For some of the customers. The caller's functions still get a distance for each of them all."""

        def restricted(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
            def on_kept(distances: Floats) -> Floats:
                padded = np.full(len(kept), distances.max())
                padded[kept] = distances
                return function(padded)[kept]

            return on_kept

        return replace(self, value=restricted(self.costs_at), derivative=restricted(self.slopes_at))

    def check_samples(self, span: float, count: int) -> None:
        """Compare the two functions at distances up to `span`."""
        before = None
        for distance in span * 0.9 * 0.3 ** np.arange(6.0)[::-1]:
            step = 1e-4 * distance
            ends = np.full(count, distance - step), np.full(count, distance + step)
            (low, high), slopes = map(self.costs_at, ends), np.array([self.slopes_at(end) for end in ends])
            secant, doubt = (high - low) / (2 * step), 1e-3 * slopes.max(axis=0) + 1e-13 * high / step
            if (off := (secant < slopes.min(axis=0) - doubt) | (secant > slopes.max(axis=0) + doubt)).any():
                fault = f"a derivative that is not the slope of the cost at a distance of {distance:g}"
                raise InputError(f"{count_rows(off, fault)}.")
            if self.convex and before is not None and (falling := slopes[0] < before * (1 - 1e-9)).any():
                fault = f"a derivative that falls before a distance of {distance:g}"
                raise InputError(f"{count_rows(falling, fault)}, so the cost is not convex. Use convex=False.")
            before = slopes[1]


def _checked(function: Callable[[Floats], ArrayLike], distances: Floats, name: str) -> Floats:
    values = as_floats(function(distances.copy()), f"The cost function's {name}")
    if values.shape not in ((), distances.shape):
        raise InputError(
            f"The cost function must give one {name} for each of {len(distances):,} customers; "
            f"the shape is {values.shape}."
        )
    values = np.broadcast_to(values, distances.shape)
    if not 0 <= values.min() <= values.max() < np.inf:
        bad = ~((values >= 0) & (values < np.inf))
        raise InputError(f"{count_rows(bad, f'a {name} that is negative, NaN or infinite')}.")
    return values
