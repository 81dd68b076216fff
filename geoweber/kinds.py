"""What a parameter can hold, and how its value is checked. Like `parameters`, this loads without NumPy."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, ClassVar

from .errors import InputError
from .units import Quantity, Rate
from .values import choice, facility_count, number, proof_request, whole_number


class Kind:
    """Each front end has one way to ask for each kind."""

    placeholder: ClassVar[str] = "TEXT"  # in the command's help

    def checked(self, value: Any, name: str) -> Any:
        return value


class Points(Kind):
    placeholder = "FILE"


class Polygons(Kind):
    placeholder = "FILE"


class Table(Kind):
    placeholder = "FILE"


class Lines(Kind):
    placeholder = "FILE"


class Distance(Kind):
    placeholder = "DISTANCE"

    def checked(self, value: Any, name: str) -> Quantity:
        return Quantity.parse(value, name)


class Tariff(Kind):
    placeholder = "RATE"

    def checked(self, value: Any, name: str) -> Rate:
        return Rate.parse(value, name)


class Crs(Kind):
    placeholder = "CRS"


class Range(Kind):
    placeholder = "RANGE"


class Switch(Kind):
    def checked(self, value: Any, name: str) -> bool:
        return bool(value)


class SwitchOrGap(Switch):
    """The toolbox has a tick box for it, and no tick stands for the default."""

    placeholder = "[GAP]"

    def checked(self, value: Any, name: str) -> Any:
        return proof_request(value)


@dataclass(frozen=True)
class ColumnOf(Kind):
    placeholder = "COLUMN"
    layer: str
    numeric: bool = True
    also_in: tuple[str, ...] = ()  # layers whose column of the same name goes with it, if they have one


@dataclass(frozen=True)
class Number(Kind):
    placeholder = "NUMBER"
    least: float = 0
    most: float = math.inf
    whole: bool = False

    def checked(self, value: Any, name: str) -> float | None:
        if self.whole:
            return whole_number(value, name, int(self.least))
        checked = number(value, name, self.least, self.most)
        return None if checked == math.inf else checked  # an infinite limit is none


class FacilityCount(Number):
    """A number, or "auto", which is None once checked."""

    placeholder = "NUMBER|auto"

    def checked(self, value: Any, name: str) -> int | None:
        if isinstance(value, str) and value.strip().lower() == "auto":
            return None
        if isinstance(value, str):
            raise InputError(f"{name} must be a whole number, 1 or more, or 'auto', not {value!r}.")
        return facility_count(value)


@dataclass(frozen=True)
class NumberOrColumn(Number):
    """One number for all sites, or a value for each row of a `layer`. Once checked, that is its name as text."""

    placeholder = "VALUE"
    layer: str = "candidates"

    def checked(self, value: Any, name: str) -> Any:
        if isinstance(value, Real):
            return super().checked(value, name)
        return value if isinstance(value, str) else "a value for each"


@dataclass(frozen=True)
class OneOf(Kind):
    """QGIS also takes a choice by its position, so new ones go at the end."""

    placeholder = "NAME"
    choices: tuple[str, ...]

    def checked(self, value: Any, name: str) -> str:
        return choice(value, self.choices, name)
