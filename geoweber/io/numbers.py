"""Numbers written as text, with either decimal mark and any thousands separator."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .columns import folded
from .table import Floats, Mask

PADDING = " \t\r\n\0\x1a\xa0\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
OTHER_MARK = {".": ",", ",": "."}

# Leading zeros, a plus sign, plain spaces, 16 digits or a bare 'E' mark postcodes, telephones and ids.
_IDENTIFIER = r"^(\+|-?0\d|-?\d{16,}$|\d+[eE]\d+$)| "
_SAMPLE = 200
_SPACE = r"[\s\p{Zs}]*"
_CURRENCY = (
    r"[A-Z]{0,3}\p{Sc}|EUR|USD|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|BRL|MXN|ZAR|PLN|CZK|VND|SEK|NOK|DKK|"
    r"[Kk]r\.?|Rs\.?|Rp|RM|S?Fr\.?"
)
_WITH_UNIT = (
    rf"^(?P<sign>-?)(?P<before>{_CURRENCY}|){_SPACE}(?P<number>-?[.,]?\d(?:[\d.,'\x{{2019}}\p{{Zs}}]*\d)?)(?:[.,]-)?"
    rf"{_SPACE}(?P<after>[\pL\p{{Sc}}%][\pL\pM\p{{Sc}}\p{{No}}./ ]{{0,20}}[23]?|)$"
)


def _grammar(mark: str) -> str:
    separator = f"[{OTHER_MARK[mark]} ']"
    grouped = rf"[1-9]\d{{0,2}}({separator}\d{{3}})+"
    lakhs = r"|[1-9]\d?(,\d\d)+,\d{3}" if mark == "." else ""
    return rf"^[+-]?((\d+|{grouped}{lakhs})([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    """A column read under each decimal mark. A cell that is no number under a mark is NaN there."""

    under: dict[str, Floats]
    text: pa.ChunkedArray  # null where a cell is empty, or was a number already
    marks: frozenset[str]  # the decimal marks that some cell proves

    @property
    def ambiguous(self) -> Mask:
        """Cells such as 1,234, which are a different number under each mark."""
        point, comma = self.under["."], self.under[","]
        return np.asarray((point != comma) & ~np.isnan(point) & ~np.isnan(comma))

    def values(self, mark: str) -> Floats:
        """The numbers under `mark`, or under the other mark where only that makes sense."""
        return np.where(np.isnan(self.under[mark]), self.under[OTHER_MARK[mark]], self.under[mark])

    def unread(self, values: Floats) -> Mask:
        """Cells that hold something, but have no number in `values`."""
        return np.asarray(np.isnan(values) & self.text.is_valid().to_numpy())

    def all_whole(self, values: Floats, mark: str) -> bool:
        """Whether the cells were written as integers, and floats hold them exactly."""
        known = values[~np.isnan(values)]
        exact = bool(np.all((np.abs(known) < 2**53) & (known == np.trunc(known))))
        return exact and not contains(self.text, mark)

    def merges_codes(self, mark: str) -> bool:
        """Whether cells such as 1.1 and 1.10 would become the same number."""
        values = self.under[mark]
        if not pc.any(pc.ends_with(self.text, "0")).as_py():
            return False
        decimals = pc.subtract(pc.binary_length(self.text), pc.find_substring(self.text, mark)).to_numpy()
        fractions = values % 1 > 0
        if len(pd.unique(decimals[fractions])) < 2:
            return False
        return bool(pc.count_distinct(self.text.filter(fractions)).as_py() > len(pd.unique(values[fractions])))


def matches(text: pa.ChunkedArray, pattern: str) -> Mask:
    """The cells in which a regular expression is found."""
    return np.asarray(pc.match_substring_regex(text, pattern).fill_null(False), dtype=bool)


def contains(text: pa.ChunkedArray, part: str) -> bool:
    """Whether any cell has `part` in it."""
    return any(pc.any(pc.match_substring(chunk, part)).as_py() for chunk in text.chunks)


def read_numbers(column: pd.Series) -> Numbers:
    """Read a column of text, of numbers or of both."""
    text, typed = _text_and_numbers(column)
    plain = _plain_numbers(text)
    if plain is not None:
        proven = _read_both_ways(text[:_SAMPLE], typed[:_SAMPLE]).marks
        if proven or not contains(text, "."):
            values = np.where(np.isnan(typed), plain, typed)
            return Numbers({".": values, ",": values}, text, proven)
    return _read_both_ways(text, typed)


def read_if_numbers(column: pd.Series) -> Numbers | None:
    """Read a column of text, unless something in it is not a quantity."""
    for cells in (column.iloc[:_SAMPLE], column):  # the sample turns most text away cheaply
        numbers = read_numbers(cells)
        values = numbers.values(".")
        if numbers.unread(values).any() or np.isinf(values).any():
            return None
    if len(numbers.marks) > 1 or np.isnan(values).all() or matches(numbers.text, _IDENTIFIER).any():
        return None
    return numbers


def read_amounts(column: pd.Series) -> tuple[Numbers, list[str]]:
    """Read a column whose numbers may all carry a unit or a currency. Gives the different units too."""
    numbers = read_numbers(column)
    values = numbers.values(".")
    if not numbers.unread(values).any() or np.nan_to_num(values).any():  # only 0 needs no unit
        return numbers, []
    if not matches(numbers.text, r"^\D{0,8}\d").any():  # the full pattern is slow to compile
        return numbers, []
    distinct = pc.unique(numbers.text)  # and slow to match
    sign, before, digits, after = pc.extract_regex(distinct, _WITH_UNIT).flatten()
    nothing = pa.scalar("", sign.type)
    spellings = pc.unique(pc.binary_join_element_wise(before, after, nothing)).drop_null().to_pylist()
    units = {unit_key(spelling): spelling for spelling in spellings if spelling}
    bare = pc.coalesce(pc.binary_join_element_wise(sign, digits, nothing), distinct)
    bare = pa.chunked_array([bare]).take(pc.index_in(numbers.text, distinct))
    return _read_both_ways(bare, np.where(values == 0, 0.0, np.nan)), list(units.values())


def unit_key(unit: str) -> str:
    """The same for 'Pallet' and 'pallets', 'm³' and 'm3', or '€' and 'EUR'."""
    unit = folded(unit).replace(".", "")
    unit = re.sub(r"(?<=\w{3})(es|en|e|n)$|(?<=\w\w)s$", "", unit)
    return {"€": "eur", "euro": "eur", "£": "gbp", "tonn": "t", "to": "t", "kilo": "kg"}.get(unit, unit)


def looks_like_amounts(column: pd.Series) -> bool:
    """Whether a column of text starts with numbers, with or without a unit, that are no postcodes."""
    if column.dtype.kind != "O" or column.dtype.name == "geometry":
        return False
    numbers, units = read_amounts(column.iloc[:_SAMPLE])
    if len(units) > 1:  # such as streets after house numbers
        return False
    values = numbers.values(".")
    return bool(np.isfinite(values).sum() > numbers.unread(values).sum() and not matches(numbers.text, r"^0\d").any())


def _text_and_numbers(column: pd.Series) -> tuple[pa.ChunkedArray, Floats]:
    """Split a column into its cells of text and its cells that are numbers already."""
    typed = np.full(len(column), np.nan)
    if pd.api.types.is_any_real_numeric_dtype(column):
        typed = column.to_numpy(float, na_value=np.nan)
        return pa.chunked_array([pa.nulls(len(column), pa.string())]), typed
    if not isinstance(column.dtype, pd.StringDtype):
        cells = column.to_numpy(object, copy=True)
        for position, (cell, missing) in enumerate(zip(cells, column.isna(), strict=True)):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not missing:
                typed[position], missing = float(cell), True
            cells[position] = None if missing else str(cell)
        column = cells
    text = pa.array(column, pa.large_string(), from_pandas=True)
    return text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text]), typed


def _plain_numbers(text: pa.ChunkedArray) -> Floats | None:
    try:
        text[:_SAMPLE].cast(pa.float64())  # a cast that fails still visits every cell
        return np.asarray(text.cast(pa.float64()).to_numpy(), dtype=float)
    except pa.ArrowInvalid:
        return None


def _read_both_ways(text: pa.ChunkedArray, typed: Floats) -> Numbers:
    text = pc.utf8_trim(text, PADDING)
    text = tidy = pc.if_else(pc.equal(text, ""), None, text)
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        tidy = pc.utf8_normalize(text, "NFKC")  # no-break spaces and full-width digits
        tidy = pc.replace_substring(pc.replace_substring(tidy, "\u2212", "-"), "\u2019", "'")
        # That would also turn 10² into 102.
        tidy = pc.if_else(pc.match_substring_regex(text, r"\p{No}"), None, tidy)
    under = {}
    for mark, other in OTHER_MARK.items():
        digits = pc.if_else(pc.match_substring_regex(tidy, _grammar(mark)), tidy, None)
        for old, new in ((other, ""), (" ", ""), ("'", ""), (",", ".")):
            if contains(digits, old):
                digits = pc.replace_substring(digits, old, new)
        under[mark] = np.where(np.isnan(typed), digits.cast(pa.float64()).to_numpy(), typed)
    failed = {mark: np.isnan(values) for mark, values in under.items()}
    proven = frozenset(mark for mark, other in OTHER_MARK.items() if (failed[other] & ~failed[mark]).any())
    return Numbers(under, text, proven)
