"""Checks on what callers pass in. Each returns the value in the form that the solvers use."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..combinations import check_combination
from ..errors import InputError, listing
from ..limits import LARGEST_VALUE
from ..values import choice, number
from .arrays import Bools, Floats
from .metrics import EUCLIDEAN, METRICS, Metric


def count_rows(bad: Bools, fault: str, row_names: Sequence[Any] | None = None) -> str:
    """Such as '3 of 812 rows have a negative weight (rows 17, 40, 512)'."""
    return rows_with(fault, int(np.count_nonzero(bad)), len(bad), first_rows(bad, row_names))


def first_rows(bad: Bools, row_names: Sequence[Any] | None) -> list[Any]:
    """The names of as many as a message lists, and of one more, so that it can end with '...'."""
    rows: list[int] = np.flatnonzero(bad)[:6].tolist()
    return rows if row_names is None else [row_names[row] for row in rows]


def rows_with(fault: str, count: int, total: int, names: Sequence[Any]) -> str:
    unit = getattr(names[0], "row_unit", "row") if names else "row"  # a file's rows may be lines or features
    verb, noun = ("has", unit) if count == 1 else ("have", unit + "s")
    return f"{count:,} of {total:,} rows {verb} {fault} ({noun} {listing(names)})"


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


def weight_faults(weights: Floats, name: str = "weight") -> list[tuple[Bools, str, str]]:
    """Rows, what they have, and the remedy. NaN passes: what it means is the caller's choice."""
    return [
        (np.abs(weights) > LARGEST_VALUE, f"an infinite {name}", "Weights must be finite."),
        (weights < 0, f"a negative {name}", "Weights must be 0 or more."),
    ]


def check_weights(weights: Floats, name: str = "weight", row_names: Sequence[Any] | None = None) -> None:
    for bad, fault, remedy in weight_faults(weights, name):
        if bad.any():
            raise InputError(f"{count_rows(bad, fault, row_names)}. {remedy}")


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


def check_enough_locations(points: Floats, k: int) -> None:
    """Refuse more facilities than there are places to serve. `points` has a row for each customer with demand."""
    size = 2 * k + 100
    while (distinct := len(np.unique(points[:size] + 0.0, axis=0))) < k:
        if size >= len(points):
            places = "is only 1 distinct location" if distinct == 1 else f"are only {distinct:,} distinct locations"
            raise InputError(f"k is {k:,}, but there {places} with demand. Choose k from 1 to {distinct:,}.")
        size *= 8


def check_between(value: object, name: str, limit: float = np.inf) -> None:
    """Refuse all but the numbers strictly between 0 and `limit`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < limit:
        wanted = "a finite number above 0" if limit == np.inf else f"a number above 0 and below {limit:g}"
        raise InputError(f"{name} must be {wanted}, not {value!r}.")


def check_flag(value: object, name: str) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def cost_model(metric: object, power: object) -> tuple[Metric, float]:
    return METRICS[choice(metric, METRICS, "metric")], number(power, "power", 1, 2)


def check_served(method: str, metric: Metric, power: float, **others: object) -> None:
    """Refuse what `method` cannot serve. Of the `others`, None stands for one that is not asked for."""
    asked = {"method": None if method == "auto" else method, **others}
    asked |= {"metric": None if metric == EUCLIDEAN else metric.name, "power": None if power == 1 else power}
    check_combination({name: value for name, value in asked.items() if value is not None})
