"""How roads are to be travelled, and the lines that they are made from."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ...core.arrays import Bools, Floats
from ...errors import InputError
from ...units import Quantity
from ...values import choice, number
from ..shapes import Geometries
from .speeds import kilometres_per_hour

MODES = ("car", "bike", "walk")
FASTEST = 1000.0  # km/h; more is surely in another unit

Speed = float | str | Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class RoadSettings:
    """The options of `read_roads`, checked."""

    mode: str = "car"
    measure: str | None = None
    direction: str = "outbound"
    speed: Speed | None = None
    oneway: str | None = None
    max_snap: float | None = None  # metres

    def __post_init__(self) -> None:
        choice(self.mode, MODES, "mode")
        choice(self.direction, ("outbound", "inbound"), "direction")
        if self.measure is not None:
            choice(self.measure, ("time", "length"), "measure")
        if isinstance(self.speed, Mapping):
            for road_class, speed in self.speed.items():
                number(speed, f"The speed of {road_class!r}, in km/h,", 0, FASTEST)
        elif self.speed is not None and not isinstance(self.speed, str):
            number(self.speed, "speed, in km/h,", 0.001, FASTEST)
        if self.oneway is not None and not isinstance(self.oneway, str):
            raise InputError(f"oneway must be the name of a column of the roads, not {self.oneway!r}.")

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> RoadSettings:
        """From options by name, where None stands for the default."""
        options = {name: value for name, value in given.items() if value is not None}
        if (typed := options.pop("max_snap", np.inf)) != np.inf:
            if (reach := Quantity.parse(typed, "max_snap")).base not in (None, "m"):
                raise InputError(f"max_snap must be a length, such as '2 km', not {typed!r}.")
            options["max_snap"] = float(reach.amount)
        if options.get("measure") == "auto":
            del options["measure"]
        return cls(**options)


def speed_from_text(text: str | None) -> Speed | None:
    """`speed` as it is typed in the command or the toolbox.

    >>> speed_from_text("50"), speed_from_text("kmh"), speed_from_text("motorway=110, residential=20")
    (50.0, 'kmh', {'motorway': 110.0, 'residential': 20.0})
    """
    if text is None:
        return None
    if "=" not in text:
        return kilometres_per_hour(text) if re.fullmatch(r"[\d.,]+ ?(mph|km/?h|kph)?", text) else text
    pairs = [pair.partition("=") for pair in re.split("[,;]", text) if pair.strip()]
    speeds = {name.strip(): kilometres_per_hour(value) for name, _, value in pairs}
    if np.isnan(list(speeds.values())).any():
        raise InputError(f"speed must be km/h by road class, such as motorway=110,residential=20, not {text!r}.")
    return speeds


@dataclass(frozen=True, eq=False, kw_only=True)
class RoadLayer:
    """Lines as a front end has read them. Its columns hold None or NaN where a value is missing."""

    geometries: Geometries
    crs: CRS | None
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    row_names: Sequence[Any] | None = None
    barriers: RoadLayer | None = None  # OpenStreetMap's points with a `barrier`

    @property
    def is_osm(self) -> bool:
        """Whether it has the columns that GDAL gives to the lines of an OpenStreetMap file."""
        return {"highway", "other_tags"} <= set(self.columns)


class Travel(NamedTuple):
    """How each line of a layer may be travelled."""

    forward: Bools  # in the order of its vertices
    backward: Bools
    speeds: Floats | None  # km/h, where they are known
    stopping: Bools  # whether one may leave it anywhere, unlike a motorway, a tunnel or a ferry
    leg_speed: float = np.inf  # the leg from a road to a place is travelled at the road's speed, or this if lower
    blocked: Floats = np.empty((0, 2))  # vertices that cannot be passed
