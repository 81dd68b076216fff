"""A request's settings, checked once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, cast

import numpy as np
from pyproj import CRS

from ..combinations import check_combination
from ..core.arrays import Floats
from ..core.methods import Method, method_with
from ..core.metrics import METRICS
from ..core.multi.search import Search
from ..core.problem import ServiceTarget
from ..errors import InputError, listing
from ..geo.crs import parse_crs
from ..geo.measurement import Measurement
from ..parameters import BY_NAME
from ..units import Quantity, Rate, Unit, shown_unit


@dataclass(frozen=True, kw_only=True)
class Options:
    """A field for each of the `parameters` that is neither a layer nor a column. Make one with `checked`."""

    k: int | None = 1  # new facilities; None for as few as will do, and 0 to evaluate given ones
    objective: str = "total"
    capacity: float | str | None = None  # text where each candidate has its own, as for the other `SITE_TERMS`
    min_load: float | str | None = None
    detour: float = 1.0
    metric: str = "euclidean"
    power: float = 1.0
    crs: CRS | None = None
    method: Method = field(default_factory=Search)
    effort: str = "normal"
    prove: bool | float | None = None
    time_limit: float | None = None
    seed: int = 0
    strict: bool = False
    units: str = "km"
    transport_cost: Rate | None = None
    facility_cost: float | str | None = None
    inbound: float = 1.0
    service_distance: Quantity | None = None
    service_share: float | None = None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Options:
        """From arguments by name, of which it takes its own. Without `k`, there are no new facilities."""
        options = cls._of(given)
        asked = options.asked()
        if options.service_distance is not None:
            # A sweep serves it with any method, so this waits for the pipeline.
            asked = {name: value for name, value in asked.items() if name not in ("service_share", "partial_share")}
        check_combination(
            asked | {name: True for name in ("matrix", "roads", "suppliers", "supply") if given.get(name) is not None}
        )
        return options

    @classmethod
    def _of(cls, given: Mapping[str, Any]) -> Options:
        return cls(**{"k": 0, **{name: _checked(name, given[name]) for name in OPTION_NAMES if name in given}})

    def asked(self) -> dict[str, Any]:
        """Those that are not at their default, as `check_combination` takes them."""
        plain = self.as_dict() | {"prove": self.prove or None}
        asked = {name: plain[name] for name in OPTION_NAMES if plain[name] != BY_NAME[name].default}
        if self.k == 0:
            del asked["k"]
        return asked | ({} if self.service_share in (None, 1) else {"partial_share": True})

    def as_dict(self) -> dict[str, Any]:
        """Ready for JSON."""
        parameters = {field.name: getattr(self.method, field.name) for field in fields(cast(Any, self.method))}
        return {name: getattr(self, name) for name in OPTION_NAMES} | {
            "k": "auto" if self.k is None else self.k,
            "service_distance": None if self.service_distance is None else self.service_distance.plain(),
            "transport_cost": None if self.transport_cost is None else self.transport_cost.plain(),
            "crs": None if self.crs is None else self.crs.to_string(),
            "method": self.method.name,
            "method_parameters": {name: np.asarray(value).tolist() for name, value in parameters.items()},
        }

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Options:
        settings = {name: value for name, value in saved.items() if value is not None and (name, value) != ("k", 0)}
        method = method_with(settings.pop("method"), settings.pop("method_parameters"))
        if unknown := [name for name in settings if name not in OPTION_NAMES]:
            raise InputError(f"There is no option {listing(map(repr, unknown))}.")
        return cls._of(settings | {"method": method})

    def shown(self, base: str | None) -> str | None:
        """The unit to write such distances in, as `length_text` takes it."""
        return shown_unit(base, self.units)

    def service_limit(self, unit: Unit) -> float | None:
        """The service distance, in the base of the distances' `unit`."""
        return None if self.service_distance is None else self.service_distance.measured_in(unit, "service_distance")

    def target(self, unit: Unit) -> ServiceTarget | None:
        limit, share = self.service_limit(unit), self.service_share
        share = 1.0 if share is None and self.counts_sites else share
        return None if limit is None or share is None else ServiceTarget(limit, share)

    @property
    def counts_sites(self) -> bool:
        """Whether the number of new sites is what is optimised."""
        return self.k is None and self.facility_cost is None

    def rate(self, unit: Unit) -> float:
        """What turns a plan's `cost` into money. Without `transport_cost`, that stays in its own unit."""
        return 1.0 if self.transport_cost is None else self.transport_cost.measured_in(unit, "transport_cost")

    def spelt_out(self, unit: Unit) -> Options:
        """With the unit of a bare rate spelt out, as a saved plan does not keep the matrix's own."""
        if self.transport_cost is None or self.transport_cost.per is not None or unit.base is None:
            return self
        return replace(self, transport_cost=self.transport_cost._replace(per=Quantity(unit.size, unit.base)))

    def common(self, term: str) -> float | None:
        """One of the `SITE_TERMS`, if it is one number for all."""
        value = getattr(self, term)
        return None if isinstance(value, str) else cast("float | None", value)

    @property
    def on_ground(self) -> bool:
        """Whether customers on the Earth are measured along geodesics."""
        return self.crs is None and METRICS[self.metric].is_round

    def measurement(self, crs: CRS | None, xy: Floats, weights: Floats) -> Measurement:
        """For customers with demand at `xy`, in `crs`."""
        return Measurement.choose(METRICS[self.metric], self.crs, crs, xy, weights)


OPTION_NAMES = tuple(option.name for option in fields(Options))


def _checked(name: str, value: Any) -> Any:
    if name == "method":
        return value if isinstance(value, Method) else method_with(value, {})
    if name == "crs" and value is not None:
        return _plane(value)
    return BY_NAME[name].checked(value)


def _plane(value: Any) -> CRS:
    crs = parse_crs(value)
    if not crs.is_projected:
        raise InputError(
            f"crs must be a projected CRS to measure in, and {crs.name} is not. Leave it out to measure on the ground."
        )
    return crs
