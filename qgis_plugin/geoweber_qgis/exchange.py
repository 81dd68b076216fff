"""What passes between QGIS's thread and the library's: plain Python values, with WKB for geometry and WKT for a CRS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

Progress = Callable[[float], bool]  # takes the fraction done, and says whether to go on


class Cancelled(Exception):
    """The user pressed Cancel."""


@dataclass(frozen=True)
class Source:
    """A layer's features."""

    title: str  # what messages call it
    crs: str | None
    ids: list[int] = field(default_factory=list)
    geometries: list[bytes | None] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=dict)  # only those that the job needs; NULL is None


@dataclass(frozen=True)
class Request:
    """Keys are the library's names for its arguments."""

    layers: dict[str, Source]
    columns: dict[str, list[Any]]
    column_names: dict[str, str]
    options: dict[str, Any]


@dataclass(frozen=True)
class Solved:
    """A plan. The layers that nobody asked for are empty."""

    totals: dict[str, Any]  # the algorithm's numeric outputs
    unit: str | None
    # For each facility:
    figures: dict[str, list[Any]]
    sites: list[bytes | None]
    sources: list[int]  # its row among the existing facilities or the candidates, or -1
    group_members: list[int]  # the row of one customer of its group
    colours: list[str]
    territories: list[bytes | None]
    # For each customer, with None where it was left out:
    assignment: dict[str, list[Any]]
    turns: dict[int, float]  # degrees to add to the rows whose longitudes are outside -180 to 180
    # For each customer that took part:
    link_columns: dict[str, list[Any]]
    links: list[bytes | None]


@dataclass(frozen=True)
class Swept:
    table: dict[str, list[Any]]
    suggested: int | None
    rule: str
    unit: str | None
    converged: bool


@dataclass(frozen=True)
class MapLayer:
    source: Source
    fields: dict[str, str]  # the field that plays each part, such as "facility" or "weight", where there is one
    shown: list[str]  # the user's fields that go into the page

    def values(self, part: str) -> list[Any]:
        return self.source.columns[self.fields[part]]


@dataclass(frozen=True)
class MapRequest:
    layers: dict[str, MapLayer]  # by parameter
    options: dict[str, Any]
