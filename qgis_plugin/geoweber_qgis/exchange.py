"""What passes between QGIS's thread and the library's: plain Python values, with WKB for geometry and WKT for a CRS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

Progress = Callable[[float], bool]  # takes the fraction done, and says whether to go on


class Cancelled(Exception):
    """The user pressed Cancel."""


@dataclass(frozen=True)
class Features:
    """A layer's features."""

    title: str  # what messages call it
    crs: str | None
    ids: list[int] = field(default_factory=list)
    geometries: list[bytes | None] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=dict)  # only those that the job needs; NULL is None


@dataclass(frozen=True)
class MatrixRequest:
    columns: dict[str, list[Any]]
    named: list[str | None]  # the fields of the customer, the site and the value, where the user chose them
    unit: str | None


@dataclass(frozen=True)
class RoadRequest:
    source: Features | str  # lines, or the path of an OpenStreetMap file
    options: dict[str, Any]


@dataclass(frozen=True)
class Request:
    """Keys are the names of the library's parameters."""

    layers: dict[str, Features]
    fields: dict[tuple[str, str], str]  # by layer and parameter, such as ("existing", "by")
    options: dict[str, Any]
    matrix: MatrixRequest | None = None
    roads: RoadRequest | None = None


@dataclass(frozen=True)
class Output:
    """One layer of a plan, as `planning.outputs.OutputLayer` describes it."""

    columns: dict[str, list[Any]]
    geometries: list[bytes | None] | None  # None for a table, and for the customers, who keep their own
    copied: list[tuple[str, list[int], str | None]]


@dataclass(frozen=True)
class Solved:
    summary: dict[str, Any]
    outputs: dict[str, Output]  # those that were asked for
    colours: list[str]  # of the facilities
    turns: dict[int, float]  # degrees to add to the customers whose longitudes are outside -180 to 180


@dataclass(frozen=True)
class Swept:
    table: dict[str, list[Any]]
    suggested: int | None
    rule: str
    converged: bool
    summary: dict[str, Any]  # of one of the plans, for the units
    page: str | None  # its web map


@dataclass(frozen=True)
class MapLayer:
    source: Features
    fields: dict[str, str]  # the field that plays each part, such as "facility" or "weight", where there is one
    shown: list[str]  # the user's fields that go into the page

    def values(self, part: str) -> list[Any]:
        return self.source.columns[self.fields[part]]


@dataclass(frozen=True)
class MapRequest:
    layers: dict[str, MapLayer]  # by parameter
    options: dict[str, Any]
    units: str
    distances: str  # their unit, or "auto"
    credit_roads: bool = True
