"""Every method, by name."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from ..errors import InputError
from ..values import choice
from .multi.cooper import Cooper
from .multi.method import MultiMethod
from .multi.probabilistic import Probabilistic
from .multi.search import Search
from .single.api import SINGLE_METHODS
from .single.problem import SingleMethod

Method = SingleMethod | MultiMethod

MULTI_METHODS: dict[str, type[MultiMethod]] = {method.name: method for method in (Search, Probabilistic, Cooper)}
METHODS: dict[str, Any] = {**SINGLE_METHODS, **MULTI_METHODS}  # "auto" is the search, which also serves k = 1


def method_with(name: str, parameters: dict[str, Any]) -> Method:
    """A method by name, with some of its parameters set."""
    kind = METHODS[choice(name, METHODS, "method")]
    known = [field.name for field in fields(kind)]
    for parameter in parameters:
        if parameter not in known:
            has = f"Its parameters are {', '.join(known)}." if known else "It has none."
            raise InputError(f"The method {name!r} has no parameter {parameter!r}. {has}")
    method: Method = kind(**parameters)
    return method
