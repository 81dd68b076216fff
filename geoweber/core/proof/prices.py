"""The gain of a site that has a capacity: the least, over prices of 0 or more, of price x capacity + the gain that
is left when that price is taken off every radius. Any price gives a limit that holds, so this need not be exact.

A site that has a minimum load may also have a negative price, which is multiplied by that load.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints

_MOST_STEPS = 12

Measure = Callable[[Ints, Floats], tuple[Floats, Floats]]  # some rows and their prices, to their gains and loads


def charges(prices: Floats, capacities: Floats | float, min_loads: Floats | float) -> Floats:
    """The most that each price brings in, from a load between the limits."""
    return prices * np.where(prices < 0, min_loads, capacities)


def priced_gains(
    measure: Measure,
    capacities: Floats,
    min_loads: Floats,
    subsidy: float,
    prices: Floats,
    tolerance: float,
    floor: float = -np.inf,
) -> tuple[Floats, Floats]:
    """The least values found, starting from these prices, and the prices that give them.

    A value is good enough once it is within about `tolerance` of its least, or below the `floor`. No price is
    below minus the `subsidy`.
    """
    count = len(prices)
    rows, best, best_prices = np.arange(count), np.full(count, np.inf), prices.copy()
    # The value is convex in the price. These hold a price and its slope on each side of the least.
    low, high = np.zeros((2, count)), np.zeros((2, count))
    for step in range(_MOST_STEPS):
        gains, loads = measure(rows, prices)
        least, most = min_loads[rows], capacities[rows]
        wanted = np.where(prices > 0, most, np.where(prices < 0, least, loads.clip(least, most)))
        values, slopes = gains + charges(prices, most, least), wanted - loads
        better = values < best[rows]
        best[rows[better]], best_prices[rows[better]] = values[better], prices[better]
        for side, on_it in ((low, slopes < 0), (high, slopes > 0)):
            side[:, rows[on_it]] = prices[on_it], slopes[on_it]
        (left, falling), (right, rising) = low[:, rows], high[:, rows]
        enclosed = (falling < 0) & (rising > 0)
        between = left + (right - left) * (falling / np.where(enclosed, falling - rising, 1.0)).clip(0.15, 0.85)
        # If demand is even, the load falls at a rate that follows from the mean gain. Later steps are bolder.
        heavier = np.maximum(loads, wanted) + 1e-300
        surplus = np.where(loads > 0, gains / (loads + 1e-300), np.abs(prices))
        onward = prices - 1.5 * 2**step * surplus * (slopes / heavier)
        onward = np.where(onward * prices < 0, 0.0, np.maximum(onward, -subsidy))  # the slope jumps at 0
        following = np.where(enclosed, between, onward)
        going = (np.abs(slopes * (following - prices)) > tolerance) & (best[rows] > floor)
        rows, prices = rows[going], following[going]
        if len(rows) == 0:
            break
    return best, best_prices
