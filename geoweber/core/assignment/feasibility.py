"""Whether the customers can fit at all, which does not depend on where the sites are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InfeasibleError, InputError
from ...limits import MAX_CAPACITATED_FACILITIES
from ..arrays import Floats, Ints
from ..checks import count_rows

# Lets 0.1 + 0.2 fit into 0.3. The solvers use half of it, and leave the rest for sums taken in another order.
TOLERANCE = 1e-12
_EXACT_INTEGERS = 2.0**53


def check_capacity(weights: Floats, capacities: Floats, row_names: Sequence[Any] | None = None) -> None:
    """Raise `InfeasibleError` where simple counting proves that the customers cannot fit."""
    demand, total, largest = float(weights.sum()), float(capacities.sum()), float(capacities.max())
    if demand > total * (1 + TOLERANCE):
        raise InfeasibleError(
            f"The demand is {amount(demand)}, but {describe(capacities)}, which is "
            f"{amount(demand - total, 6)} too little. Raise the capacity or add facilities."
        )
    if (oversized := weights > largest * (1 + TOLERANCE)).any():
        raise InfeasibleError(
            f"{count_rows(oversized, 'more demand than any facility can serve', row_names)}. "
            f"The largest demand is {amount(weights.max())} and the largest capacity is {amount(largest)}. "
            "Each customer goes whole to one facility, so raise the capacity or split those rows."
        )
    # Each of the j heaviest customers takes at least the j-th weight, so a site holds only so many of them.
    heaviest = np.sort(weights[weights > 0])[::-1]
    counts = np.append(np.arange(1, min(len(heaviest), 200)), len(heaviest))[: len(heaviest)]
    places = np.floor(np.minimum(capacities, demand) * (1 + TOLERANCE) / heaviest[counts - 1, None]).sum(axis=1)
    if (short := np.flatnonzero(places < counts)).size:
        count = int(counts[short[0]])
        raise InfeasibleError(
            f"{count:,} customers have a demand of {amount(heaviest[count - 1])} or more, but "
            f"{describe(capacities)}, with room for only {int(places[short[0]]):,} of them. {ADVICE}"
        )
    if demand > (usable := float(usable_capacities(weights, capacities).sum())) * (1 + TOLERANCE):
        raise InfeasibleError(
            f"The demand is {amount(demand)} and {describe(capacities)}, but whole customers can fill only "
            f"{amount(usable)} of that. {ADVICE}"
        )


def check_site_count(count: int) -> None:
    """For when a capacity binds."""
    if count > MAX_CAPACITATED_FACILITIES:
        raise InputError(
            f"There are {count:,} facilities, above the limit of {MAX_CAPACITATED_FACILITIES:,} when a capacity binds. "
            "Plan each region on its own, with by=."
        )


ADVICE = "Each customer goes whole to one facility, so raise the capacity or add facilities."


def amount(value: float, digits: int = 14) -> str:
    return f"{value:,.{digits}g}" if value < 10.0**digits or value >= 1e15 else f"{value:,.0f}"


def describe(capacities: Floats) -> str:
    count = len(capacities)
    holders = "the 1 facility has" if count == 1 else f"the {count:,} facilities have"
    return f"{holders} a total capacity of {amount(float(capacities.sum()))}"


def fits(labels: Ints, weights: Floats, capacities: Floats, min_loads: Floats | None = None) -> bool:
    loads = np.bincount(labels, weights, len(capacities))
    has_enough = min_loads is None or (loads >= min_loads * (1 - TOLERANCE)).all()
    return bool(has_enough and (loads <= capacities * (1 + TOLERANCE)).all())


def usable_capacities(weights: Floats, capacities: Floats) -> Floats:
    """Finite limits on the loads, rounded down to a multiple of any unit that all weights share.

    That tightens the transport problem, and with equal weights it leaves no customer split.
    """
    demand = float(weights.sum())
    limits: Floats = np.minimum(capacities * (1 + TOLERANCE / 2), 2 * demand)
    limits[capacities * (1 + TOLERANCE) < weights.min()] = 0
    if unit := _common_unit(weights):
        whole = np.floor(limits / unit) * unit
        # Sums of whole numbers are exact. Other sums need the tolerance.
        limits = whole if unit.is_integer() else np.minimum(limits, whole * (1 + TOLERANCE / 2))
    return limits


def usable_min_loads(weights: Floats, min_loads: Floats) -> Floats:
    """Rounded up, as `usable_capacities` are rounded down."""
    limits: Floats = min_loads * (1 - TOLERANCE / 2)
    if unit := _common_unit(weights):
        whole = np.ceil(limits / unit) * unit
        limits = whole if unit.is_integer() else np.maximum(limits, whole * (1 - TOLERANCE / 2))
    return limits


def _common_unit(weights: Floats) -> float:
    """The greatest amount that all weights are multiples of, if they are equal or have few decimals. Otherwise 0."""
    if weights.min() == weights.max():
        return float(weights[0])
    for scale in (1, 10, 100, 1000):
        counts = np.rint(weights * scale)
        if counts.sum() < _EXACT_INTEGERS and (counts / scale == weights).all():
            return float(np.gcd.reduce(counts.astype(np.int64))) / scale
    return 0.0
