"""Checks on the fields of method objects."""

from __future__ import annotations

from numbers import Real

import numpy as np

from ..errors import InputError


def check_between(value: object, name: str, limit: float = np.inf) -> None:
    """Refuse all but the numbers strictly between 0 and `limit`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < limit:
        wanted = "a finite number above 0" if limit == np.inf else f"a number above 0 and below {limit:g}"
        raise InputError(f"{name} must be {wanted}, not {value!r}.")


def check_flag(value: object, name: str) -> None:
    if not isinstance(value, (bool, np.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}.")
