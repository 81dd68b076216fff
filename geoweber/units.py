"""Reads "150 km" and "30 min", and writes every figure that a person reads. So does `maps/web/text.js`, for a page."""

from __future__ import annotations

import math
import re
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any, NamedTuple

from .errors import InputError
from .limits import LARGEST_VALUE
from .values import number

MISSING = "\N{EN DASH}"

_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_LEAST_GAP = 1e-6
_MILE, _FOOT = 1609.344, 0.3048


class Unit(NamedTuple):
    """Results are in its `base`: "m", "min", or None for the data's own unit."""

    base: str | None
    size: Fraction = Fraction(1)

    def to_base(self, values: Any) -> Any:
        return values if self.size == 1 else values * self.size.numerator / self.size.denominator


METRES, MINUTES, OWN_UNIT = Unit("m"), Unit("min"), Unit(None)

_UNITS = {
    name: Unit(base, Fraction(size))
    for base, size, names in (
        ("m", "1", "m metre meter"),
        ("m", "1000", "km kilometre kilometer"),
        ("m", "1609.344", "mi mile"),
        ("m", "0.3048", "ft foot feet"),
        ("m", "0.9144", "yd yard"),
        ("m", "1852", "nmi"),
        ("min", "1/60", "s sec second"),
        ("min", "1", "min minute"),
        ("min", "60", "h hr hour"),
    )
    for name in names.split()
}
_TERM = r"(\d+(?:[.,]\d*)?(?:e[+-]?\d{1,3})?|\.\d+)\s*([a-z]*)\.?\s*"


def unit_named(text: object, name: str) -> Unit:
    word = text.strip().lower() if isinstance(text, str) else ""
    if word not in _UNITS and (word == "ms" or word.removesuffix("s") not in _UNITS):
        raise InputError(f"{name} has the unknown unit {text!r}. Use m, km, mi, ft, yd, nmi, s, min or h.")
    return _UNITS.get(word) or _UNITS[word.removesuffix("s")]


class Quantity(NamedTuple):
    """A length or a time as it was typed. With a `base`, the `amount` is in that. Without, it is a bare number."""

    amount: Fraction
    base: str | None = None

    @classmethod
    def parse(cls, value: object, name: str) -> Quantity:
        """
        >>> Quantity.parse("1,5 km", "limit").plain(), Quantity.parse("1 h 30 min", "limit").plain()
        ('1500.0 m', '90.0 min')
        """
        if not isinstance(value, str):
            return cls(Fraction(number(value, name, 0, LARGEST_VALUE)))
        text = value.strip().lower()
        terms = re.findall(_TERM, text) if len(text) < 100 else []
        if re.search(r"(?<![\d.])[1-9]\d*,\d{3}(?!\d)", text[:100]):
            raise InputError(f"{name} is {value!r}, which can be read in two ways. Write it without the comma.")
        if not terms or re.sub(_TERM, "", text) or (len(terms) > 1 and not all(word for _, word in terms)):
            raise InputError(
                f"{name} must be a number, 0 or more, or text such as '150 km' or '30 min', not {value!r}."
            )
        units = [unit_named(word, name) if word else OWN_UNIT for _, word in terms]
        if len({unit.base for unit in units}) > 1:
            raise InputError(f"{name} is {value!r}, which mixes a length and a time.")
        amounts = [Fraction(digits.replace(",", ".")) for digits, _ in terms]
        total = sum((amounts[term] * unit.size for term, unit in enumerate(units)), Fraction(0))
        number(float(total) if total < 10**300 else math.inf, name, 0, LARGEST_VALUE)
        return cls(total, units[0].base)

    def plain(self) -> float | str:
        """What `parse` reads back."""
        return float(self.amount) if self.base is None else f"{float(self.amount)!r} {self.base}"

    def measured_in(self, unit: Unit, name: str) -> float:
        """In the base of the distances' `unit`. It takes the same rounding as they do, so that a tie stays one."""
        if self.base is None:
            return float(unit.to_base(float(self.amount)))
        if self.base != unit.base:
            raise InputError(f"{name} is {round_length_text(float(self.amount), self.base)}, but {_MISFITS[unit.base]}")
        return float(unit.to_base(float(self.amount / unit.size)))


class Rate(NamedTuple):
    """Money for each unit of weight, and for each length or time `per`, or else each of the data's own unit."""

    money: float
    per: Quantity | None = None

    @classmethod
    def parse(cls, value: object, name: str) -> Rate:
        """
        >>> Rate.parse("EUR 0,12 per km", "rate").plain(), Rate.parse("$40/h", "rate").plain()
        ('0.12/1000.0 m', '40.0/60.0 min')
        """
        if not isinstance(value, str):
            return cls(number(value, name, 1 / LARGEST_VALUE, LARGEST_VALUE))
        found = _RATE.fullmatch(value.strip()[:100])
        if found is None:
            raise InputError(
                f"{name} must be money for each unit of weight, such as '0.12/km' or '40/h', not {value!r}."
            )
        money = number(float(Quantity.parse(found["money"], name).amount), name, 1 / LARGEST_VALUE, LARGEST_VALUE)
        if (per := found["per"]) is None:
            return cls(money)
        quantity = Quantity.parse(per if per[0].isdigit() else f"1 {per}", name)
        if quantity.base is None or quantity.amount == 0:
            raise InputError(f"{name} must be for each length or time, as in '0.12/km', not {value!r}.")
        return cls(money, quantity)

    def plain(self) -> float | str:
        return self.money if self.per is None else f"{self.money!r}/{self.per.plain()}"

    def measured_in(self, unit: Unit, name: str) -> float:
        """For each of the base of the distances' `unit`."""
        if self.per is None:
            return self.money / float(unit.size)
        if self.per.base != unit.base:
            kind = "length" if self.per.base == "m" else "time"
            raise InputError(f"{name} is for each {kind}, but {_MISFITS[unit.base]}")
        return self.money / float(self.per.amount)


_CURRENCY = r"(?:[A-Z]{3}|[^\w\s/.,+-])?"
_RATE = re.compile(rf"{_CURRENCY} ?(?P<money>[\d.,]+(?:e[+-]?\d+)?) ?{_CURRENCY} ?(?:(?:/|per) ?(?P<per>[\w. ]+))?")
_MISFITS = {
    "m": "distances are lengths here. A time needs a matrix of times, or roads with speeds and measure='time'.",
    "min": "distances are times here. Use min or h, or on roads choose measure='length'.",
    None: "the distances have no known unit. Give a bare number in theirs, set the customers' CRS, or name the "
    "matrix's unit (read_matrix(..., unit=), --matrix-unit).",
}


def number_text(value: float) -> str:
    """Grouped, and rounded to four digits or to a whole number, whichever keeps more.

    >>> number_text(1234567.8), number_text(0.0123456), number_text(2.5)
    ('1,234,568', '0.01235', '2.5')
    """
    if not math.isfinite(value):
        return MISSING
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"


def amount_text(value: float) -> str:
    """As `number_text`, with words for large ones.

    >>> amount_text(81_234_567)
    '81.2 million'
    """
    for size, name in _LARGE:
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.3g} {name}"
    return number_text(value)


def shown_unit(base: str | None, units: str) -> str | None:
    """The `unit` that the functions below take: the base of a `Unit`, or "mi" to write metres as miles."""
    return "mi" if (base, units) == ("m", "mi") else base


def reading_unit(unit: str | None) -> tuple[float, str | None]:
    """For a whole column or axis: what to divide its values by, and the symbol that they then have."""
    return {"m": (1000.0, "km"), "mi": (_MILE, "mi")}.get(unit or "", (1.0, unit))


class CostUnit(NamedTuple):
    """Weight x distance, as people read it.

    >>> CostUnit.of("m", 1, "tonnes").text(29_814_520_827).replace("\N{MULTIPLICATION SIGN}", "x")
    '29.8 million tonnes x km'
    """

    divisor: float
    label: str

    @classmethod
    def of(cls, unit: str | None, power: float, weight_name: str | None) -> CostUnit:
        size, symbol = reading_unit(unit)
        return cls(size**power, _cost_label(weight_name, symbol, power))

    @classmethod
    def in_layers(cls, base: str | None, power: float) -> CostUnit:
        """Of the numbers that layers hold."""
        return cls(1.0, _cost_label(None, base, power))

    def amount(self, cost: float) -> str:
        return amount_text(cost / self.divisor)

    def text(self, cost: float) -> str:
        return f"{self.amount(cost)} {self.label}"


def _cost_label(weight_name: str | None, symbol: str | None, power: float) -> str:
    raised = {1.0: "", 2.0: "²"}.get(power, f"^{power:g}")
    return f"{weight_name or 'demand'} \N{MULTIPLICATION SIGN} {symbol or 'distance'}{raised}"


def length_text(value: float, unit: str | None) -> str:
    """`unit` is from `shown_unit`.

    >>> length_text(12.34, "m"), length_text(1234.5, "m"), length_text(59_000, "m"), length_text(1234.5, None)
    ('12.3 m', '1.23 km', '59.0 km', '1,234')
    """
    if unit is None or not math.isfinite(value):
        return number_text(value)
    if unit == "min":
        return f"{value:,.1f} min" if value >= 0.9995 else f"{value:.2g} min"
    if unit == "mi":
        miles = value / _MILE
        return f"{value / _FOOT:,.0f} ft" if miles < 0.0995 else f"{miles:,.{2 if miles < 9.995 else 1}f} mi"
    if value < 999.5:
        return f"{value:.3g} m" if value >= 0.001 else "0 m"
    return f"{value / 1000:,.{2 if value < 9995 else 1}f} km"


def round_length_text(value: float, unit: str | None) -> str:
    """For a length that was chosen and not measured, such as a limit or a scale bar's: with no trailing zeros.

    >>> round_length_text(50_000, "m")
    '50 km'
    """
    figure, space, symbol = length_text(value, unit).partition(" ")
    return (figure.rstrip("0").rstrip(".") if space and "." in figure else figure) + space + symbol


def limit_text(value: float, unit: str | None) -> str:
    """Rounded up to four digits, so that the limit still holds when it is typed in.

    >>> limit_text(7403.06, "m"), limit_text(12.0, "min"), limit_text(0.123411, None)
    ('7.404 km', '12 min', '0.1235')
    """
    size, symbol = (1.0, unit) if unit == "m" and value < 1000 else reading_unit(unit)
    value /= size
    rounded = Context(prec=4, rounding=ROUND_CEILING).create_decimal(repr(float(value))).normalize()
    return f"{rounded:f} {symbol or ''}".strip()


def share_text(share: float) -> str:
    return f"{100 * share:.1f} %"


def gap_text(gap: float) -> str:
    """Rounded up, as a gap that is rounded down would claim too much."""
    percent = 100 * max(gap, _LEAST_GAP)
    decimals = max(1 - math.floor(math.log10(percent) + 1e-9), 0)
    rounded = math.ceil(percent * 10**decimals - 1e-9) / 10**decimals
    return f"{rounded:.6f}".rstrip("0").rstrip(".") + " %"


def proof_text(gap: float, sites_given: bool = False) -> str:
    """For a plan whose sites were chosen, or were all given.

    >>> proof_text(0.000712)
    'Proven within 0.072 % of the best possible'
    """
    proof = f"Proven within {gap_text(gap)} of the best possible"
    return f"{proof}: moving these sites could save no more than that" if sites_given else proof


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"
