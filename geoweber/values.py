"""Checks on single values. They need no NumPy, so that the command's help and the toolbox load without it."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real

from .errors import InputError
from .limits import MAX_FACILITIES


def choice(value: object, choices: Collection[str], name: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def whole_number(value: object, name: str, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:  # type: ignore[operator]
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)  # type: ignore[call-overload, no-any-return]


def number(value: object, name: str, least: float = 0.0, most: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) <= most:
        wanted = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be a number, {wanted}, not {value!r}.")
    return float(value)


def proof_request(value: object) -> bool | float | None:
    if value is None or isinstance(value, bool):
        return value
    if getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", None) == 0:  # one of NumPy's
        return bool(value)
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(
            f"prove must be True, False, or a gap above 0 and below 1, such as 0.01 for 1 %, not {value!r}."
        )
    return float(value)


def facility_count(k: object) -> int:
    count = whole_number(k, "k", 1)
    if count > MAX_FACILITIES:
        raise InputError(f"k is {count:,}, above the limit of {MAX_FACILITIES:,} facilities.")
    return count
