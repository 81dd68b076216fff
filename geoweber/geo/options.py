"""A request's settings, checked once."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..core import checks
from ..core.multi.api import MULTI_METHODS
from ..core.multi.problem import EFFORTS, MultiMethod
from ..core.single.api import SINGLE_METHODS
from ..core.single.problem import SingleMethod
from ..errors import InputError
from .crs import parse_crs

METHODS: dict[str, Any] = {**SINGLE_METHODS, **MULTI_METHODS}  # "auto" is the search, which also serves k = 1


@dataclass(frozen=True)
class Options:
    k: int = 1  # new facilities; 0 only to evaluate a given network
    capacity: float | None = None
    metric: str = "euclidean"
    power: float = 1.0
    crs: Any = None  # becomes a pyproj.CRS
    method: Any = "auto"  # becomes a method object
    effort: str = "normal"
    time_limit: float | None = None
    seed: int = 0
    strict: bool = False

    def __post_init__(self) -> None:
        checks.check_cost_model(self.metric, self.power)
        checks.choice(self.effort, EFFORTS, "effort")
        checked: dict[str, Any] = {"power": float(self.power), "seed": checks.whole_number(self.seed, "seed", 0)}
        for name in ("capacity", "time_limit"):
            if getattr(self, name) is not None:
                value = checks.number(getattr(self, name), name)
                checked[name] = value if value < np.inf else None
        if self.crs is not None:
            checked["crs"] = parse_crs(self.crs)
            if not checked["crs"].is_projected:
                raise InputError(
                    f"crs must be a projected CRS to measure in, and {checked['crs'].name} is not. "
                    "Leave it out to measure on the ground."
                )
        if not isinstance(self.method, SingleMethod | MultiMethod):
            checked["method"] = METHODS[checks.choice(self.method, METHODS, "method")]()
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        parameters = {field.name: getattr(self.method, field.name) for field in fields(self.method)}
        return plain | {
            "strict": bool(self.strict),
            "crs": None if self.crs is None else self.crs.to_string(),
            "method": self.method.name,
            "method_parameters": {name: np.asarray(value).tolist() for name, value in parameters.items()},
        }

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Options:
        settings = dict(saved)
        return cls(**{"method": method_with(settings.pop("method"), settings.pop("method_parameters")), **settings})


def method_with(name: str, parameters: dict[str, Any]) -> SingleMethod | MultiMethod:
    """A method by name, with some of its parameters set."""
    kind = METHODS[checks.choice(name, METHODS, "method")]
    known = [field.name for field in fields(kind)]
    for parameter in parameters:
        if parameter not in known:
            has = f"Its parameters are {', '.join(known)}." if known else "It has none."
            raise InputError(f"The method {name!r} has no parameter {parameter!r}. {has}")
    method: SingleMethod | MultiMethod = kind(**parameters)
    return method
