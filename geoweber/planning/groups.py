"""The groups that `by` names: of customers, and of the facilities and candidates that go with them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats, Ints
from ..errors import InputError, listing, warn
from .faults import leave_out


def group_customers(
    values: NDArray[Any], column: str | None, weights: Floats, row_names: Sequence[Any] | None, strict: bool
) -> tuple[Ints, list[Any]]:
    """Number the groups that have demand. Customers in no such group are left out, by setting their weight to NaN."""
    distinct, codes = _factorise(values, column)
    with_demand = np.unique(codes[weights > 0]).tolist()
    names = sorted((distinct[code] for code in with_demand if not is_missing(distinct[code])), key=_in_order)
    if not names:
        raise InputError(f"There is no usable customer: none with demand has a {column!r}.")
    position = {name: index for index, name in enumerate(names)}
    groups = np.array([position.get(value, -1) for value in distinct], np.intp)[codes]
    stray = (groups < 0) & ~np.isnan(weights)
    unnamed = np.array([is_missing(value) for value in distinct])[codes]
    leave_out(stray & unnamed, f"no {column!r}", row_names, strict)
    leave_out(stray & ~unnamed, f"a {column!r} in which all weights are zero", row_names, strict)
    weights[stray] = np.nan
    if alike := [" and ".join(map(repr, same)) for same in _by_likeness(names).values() if len(same) > 1]:
        warn(f"Some values of {column!r} look alike ({listing(alike, 3)}). Each is a group of its own.")
    return groups, names


def group_sites(values: NDArray[Any], column: str | None, names: Sequence[Any]) -> Ints:
    """Each row's position in `names`, or -1. Another file may spell a name otherwise: 4 for '04', 'NY' for 'ny'."""
    position = {name: index for index, name in enumerate(names)}
    by_likeness = {key: position[same[0]] for key, same in _by_likeness(names).items() if len(same) == 1}
    distinct, codes = _factorise(values, column)
    found = [
        position.get(value, -1 if is_missing(value) else by_likeness.get(_likeness(value), -1)) for value in distinct
    ]
    return np.array(found, np.intp)[codes]


def is_missing(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str) and not value.strip())


def _factorise(values: NDArray[Any], column: str | None) -> tuple[list[Any], Ints]:
    if values.dtype.kind in "biuf":
        distinct, inverse = np.unique(values, return_inverse=True)
        return distinct.tolist(), inverse
    seen: dict[Any, int] = {}
    try:
        codes = np.array([seen.setdefault(value, len(seen)) for value in values.tolist()], np.intp)
    except TypeError:
        raise InputError(f"The column {column!r} holds lists or the like, which cannot name groups.") from None
    return [value.item() if isinstance(value, np.number | np.str_) else value for value in seen], codes


def _in_order(name: Any) -> tuple[int, float, str]:
    return (0, name, "") if isinstance(name, int | float) else (1, 0, str(name))


def _likeness(name: Any) -> str:
    text = " ".join(str(name).casefold().split())
    with suppress(ValueError):
        return str(int(text.removesuffix(".0")))
    return text


def _by_likeness(names: Sequence[Any]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for name in names:
        found.setdefault(_likeness(name), []).append(name)
    return found
