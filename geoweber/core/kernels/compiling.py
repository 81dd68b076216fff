"""Numba's settings for the kernels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, fastmath: bool = True) -> _Function:
    options: dict[str, Any] = {"nogil": True, "fastmath": fastmath, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no folder to cache in
        return cast(_Function, numba.njit(**options)(function))


def strictly_compiled(function: _Function) -> _Function:
    """For code that meets infinities, which fast arithmetic assumes away."""
    return compiled(function, fastmath=False)
