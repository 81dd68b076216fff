"""Checks on what callers pass in. Each returns the value in the form that the solvers use."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, listing
from ..limits import MAX_FACILITIES
from .arrays import MINKOWSKI_ORDER, Bools, Floats

# Products of a weight and a squared distance must not overflow.
LARGEST_VALUE = 1e100


def name_rows(bad: Bools, row_names: Sequence[Any] | None = None) -> str:
    """Such as 'rows 17, 40, 512'."""
    rows = np.flatnonzero(bad)[:6].tolist()
    names = rows if row_names is None else [row_names[row] for row in rows]
    unit = getattr(names[0], "row_unit", "row") if names else "row"  # a file's rows may be lines or features
    return f"{unit}{'s' * (len(rows) != 1)} {listing(names)}"


def count_rows(bad: Bools, fault: str, row_names: Sequence[Any] | None = None) -> str:
    """Such as '3 of 812 rows have a negative weight (rows 17, 40, 512)'."""
    count = int(np.count_nonzero(bad))
    verb = "has" if count == 1 else "have"
    return f"{count:,} of {len(bad):,} rows {verb} {fault} ({name_rows(bad, row_names)})"


def as_floats(values: ArrayLike, name: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}.") from None


def as_coords(points: ArrayLike, name: str = "points", contiguous: bool = True) -> Floats:
    """Points given as rows, returned with one axis in each row. Unless `contiguous`, pairs get a mere view."""
    array = as_floats(points, name)
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"{name} must have one row for each point, and at least one; the shape is {array.shape}.")
    if not -LARGEST_VALUE <= array.min() <= array.max() <= LARGEST_VALUE:
        bad = np.asarray(~(np.abs(array) <= LARGEST_VALUE).all(axis=1))
        raise InputError(f"{name}: {count_rows(bad, 'a coordinate that is NaN, infinite or above 1e100')}.")
    pairs = array.shape[1] == 2 and array.flags.c_contiguous
    return array.T if pairs and not contiguous else np.ascontiguousarray(array.T)


def check_weights(weights: Floats, name: str = "weight", row_names: Sequence[Any] | None = None) -> None:
    """Refuse negative and infinite weights. NaN passes: what it means is the caller's choice."""
    if (huge := np.abs(weights) > LARGEST_VALUE).any():
        raise InputError(f"{count_rows(huge, f'an infinite {name}', row_names)}. Weights must be finite.")
    if (negative := weights < 0).any():
        raise InputError(f"{count_rows(negative, f'a negative {name}', row_names)}. Weights must be 0 or more.")


def as_weights(weights: ArrayLike | None, count: int) -> Floats:
    if weights is None:
        return np.ones(count)
    array = as_floats(weights, "weights")
    if array.shape != (count,):
        raise InputError(f"weights must hold one number for each of {count:,} points; the shape is {array.shape}.")
    if not 0 <= array.min() <= (heaviest := array.max()) <= LARGEST_VALUE:
        check_weights(array)
        raise InputError(f"{count_rows(np.isnan(array), 'a weight that is NaN')}.")
    if heaviest == 0:
        raise InputError("All weights are zero, so there is no demand to serve.")
    if heaviest < 1 / LARGEST_VALUE:
        raise InputError("All weights are below 1e-100, which is too small to compute with. Scale them up.")
    return np.ascontiguousarray(array)


def as_point(point: ArrayLike, dimension: int, name: str) -> Floats:
    array = as_floats(point, name)
    if array.shape != (dimension,) or not (np.abs(array) <= LARGEST_VALUE).all():
        raise InputError(f"{name} must be {dimension} finite numbers, not {array.tolist()}.")
    return array.copy()


def choice(value: object, choices: Collection[str], name: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def whole_number(value: object, name: str, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)  # type: ignore[call-overload, no-any-return]


def number(value: object, name: str, least: float = 0.0, most: float = np.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        wanted = f"{least:g} or more" if most == np.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number, {wanted}, not {value!r}.")
    return float(value)


def check_cost_model(metric: object, power: object) -> None:
    choice(metric, MINKOWSKI_ORDER, "metric")
    if number(power, "power", 1, 2) != 1 and metric != "euclidean":
        raise InputError(f"power={power} needs metric='euclidean'; metric={metric!r} works with power=1 only.")


def facility_count(k: object) -> int:
    count = whole_number(k, "k", 1)
    if count > MAX_FACILITIES:
        raise InputError(f"k is {count:,}, above the limit of {MAX_FACILITIES:,} facilities.")
    return count


def check_enough_locations(points: Floats, k: int) -> None:
    """Refuse more facilities than there are places to serve. `points` has a row for each customer with demand."""
    size = 2 * k + 100
    while (distinct := len(np.unique(points[:size] + 0.0, axis=0))) < k:
        if size >= len(points):
            places = "is only 1 distinct location" if distinct == 1 else f"are only {distinct:,} distinct locations"
            raise InputError(f"k is {k:,}, but there {places} with demand. Choose k from 1 to {distinct:,}.")
        size *= 8
