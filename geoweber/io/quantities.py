"""Deciding what the numbers in a table mean, from the option, the column and then the rest of the file."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from .columns import quoted
from .names import names_quantity
from .numbers import Numbers, contains, looks_like_amounts, matches, read_amounts, read_if_numbers
from .table import Floats, Table

_MOST_CONSULTED = 100  # columns; a matrix has thousands, all written alike


@dataclass(frozen=True)
class Notation:
    """How a file writes its numbers, for the columns that turn out to be quantities only after it was read."""

    decimal: str | None = None
    marks: frozenset[str] = frozenset()
    units: dict[Hashable, str] = field(default_factory=dict)


class Quantities:
    """The numeric columns of one table. `marks` are the decimal marks that its coordinates show, if it has any."""

    def __init__(self, table: Table, decimal: str | None = None, marks: Collection[str] = ()) -> None:
        self._table = table
        self._decimal = decimal
        self._given_marks = frozenset(marks)
        self.units: dict[Hashable, str] = {}  # of the columns that `amounts` has read

    def frame(self, amounts: Collection[Hashable] = (), unchanged: Collection[Hashable] = ()) -> pd.DataFrame:
        """The table with its numbers: in the columns of `amounts`, and in any other of a text file where certain."""
        frame = pd.DataFrame(self._table.frame).copy(deep=False)
        for label in frame.columns:
            if label in amounts:
                frame[label] = self.amounts(label)
            elif self._table.delimiter and label not in unchanged:
                frame[label] = self._optional(label)
        return frame

    def required(self, label: Hashable, numbers: Numbers) -> tuple[Floats, str]:
        """The values and decimal mark of a column that must be numbers. Other cells are NaN."""
        mark = self._mark(numbers) or self._table.usual_decimal
        if mark is None:
            mark = self._mark_of_file(numbers)
            if mark is None or _grouping(numbers, mark) == "likely":
                raise InputError(self._two_readings(label, numbers))
            warn(f"{self._two_readings(label, numbers)} Meanwhile {mark!r} is taken for the decimal mark.")
        return numbers.under[mark] if self._decimal else numbers.values(mark), mark

    def amounts(self, label: Hashable) -> pd.Series:
        """A column as numbers, without the unit that all carry. Other cells stay, for the caller to report."""
        self._table.check_filled(label)
        column = self._table.frame[label]
        if pd.api.types.is_numeric_dtype(column):
            return column
        numbers, units = read_amounts(column)
        if len(units) > 1:
            raise InputError(f"The column {label!r} mixes the units {quoted(units)}. Give all its values in one.")
        if units:
            self.units[label] = units[0]
        values, mark = self.required(label, numbers)
        unread = numbers.unread(values)
        if unread.any():
            return pd.Series(np.where(unread, column.to_numpy(object), values.astype(object)), dtype=object)
        whole = not np.isnan(values).any() and numbers.all_whole(values, mark)
        return pd.Series(values.astype(np.int64) if whole else values)

    def readings(self, column: pd.Series) -> Iterator[Floats]:
        """Each way in which a column of `frame` can be taken for numbers."""
        if pd.api.types.is_any_real_numeric_dtype(column):
            yield column.to_numpy(float, na_value=np.nan)
        elif looks_like_amounts(column):
            numbers = read_amounts(column)[0]
            yield from map(numbers.values, self._mark(numbers) or ".,")

    def notation(self, frame: pd.DataFrame) -> Notation:
        """What is needed to read those columns of `frame` that are still text."""
        matters = self._given_marks or any(looks_like_amounts(column) for _, column in frame.items())
        return Notation(self._decimal, self._marks if matters else frozenset(), self.units)

    @cached_property
    def _marks(self) -> frozenset[str]:
        """The decimal marks that the coordinates show, or else those that any other column proves."""
        if self._given_marks:
            return self._given_marks
        texts = (column for _, column in self._table.frame.items() if pd.api.types.is_string_dtype(column))
        return frozenset(
            mark
            for numbers in map(read_if_numbers, islice(texts, _MOST_CONSULTED))
            if numbers
            for mark in numbers.marks
        )

    def _two_readings(self, label: Hashable, numbers: Numbers) -> str:
        table = self._table
        if table.takes_options:
            rows = table.rows_with(f"a {label!r} that can be read in two ways", numbers.ambiguous, label)
            return f"{rows}. Say whether the decimal mark is '.' or ',' with decimal (--decimal)."
        cell = table.frame[label].iloc[numbers.ambiguous.argmax()]
        return (
            f"In '{table.name}', {table.rows_with(f'a {label!r}', numbers.ambiguous)} such as {cell!r}, which can be "
            f"read in two ways. Add the decimal mark to the file's name, as in '{table.name}|decimal=,'."
        )

    def _optional(self, label: Hashable) -> pd.Series:
        """A column of a text file: numbers if that is certain and loses nothing, or else text."""
        column = self._table.frame[label]
        numbers = read_if_numbers(column)
        mark = None if numbers is None else self._mark(numbers)
        if numbers is None or mark is None:
            return column
        values = numbers.under[mark]
        # '1,2' beside coordinates with points is more likely a list than a number.
        foreign = not self._decimal and mark == "," and numbers.marks and self._given_marks == {"."}
        if foreign or numbers.unread(values).any():
            return column
        if numbers.all_whole(values, mark):
            return pd.Series(values).astype("Int64" if np.isnan(values).any() else "int64")
        return column if not names_quantity(str(label)) and numbers.merges_codes(mark) else pd.Series(values)

    def _mark(self, numbers: Numbers) -> str | None:
        """The decimal mark of a column, or None if it matters and nothing settles it."""
        if self._decimal:
            return self._decimal
        if len(numbers.marks) == 1:
            return min(numbers.marks)
        if not numbers.ambiguous.any():
            return "."
        mark = self._mark_of_file(numbers)
        return mark if mark and _grouping(numbers, mark) == "unlikely" else None

    def _mark_of_file(self, numbers: Numbers) -> str | None:
        """The decimal mark that the rest of the file suggests for a column that shows none."""
        if numbers.marks:
            return None
        marks = self._marks
        if self._table.delimiter == "," and not contains(numbers.text, ",") and "," not in marks:
            marks = frozenset(".")
        return min(marks) if len(marks) == 1 else None


def as_ids(column: pd.Series) -> pd.Series:
    """A column as text. The number 12.0, as sheets and Shapefiles store it, is '12'."""
    if isinstance(column.dtype, pd.StringDtype):
        return column
    cells = column.astype(object)
    return cells.map(lambda cell: str(cell).removesuffix(".0" * isinstance(cell, float)), na_action="ignore")


def _grouping(numbers: Numbers, mark: str) -> Literal["unlikely", "possible", "likely"]:
    """Whether the file's decimal mark separates thousands in this column: 1.204 beside 850 is hardly a fraction."""
    values, ambiguous = numbers.under[mark], numbers.ambiguous
    fractions = np.abs(values[ambiguous & matches(numbers.text, f"[{mark}]")])
    whole = np.abs(values[~ambiguous & (values == np.trunc(values)) & (values != 0)])
    if len(fractions) == 0 or len(whole) == 0:
        return "unlikely"
    # Whoever writes 850 would write 12.5, not 12.500, and would not happen on three decimals time after time.
    if matches(numbers.text, rf"[{mark}]\d\d0$").any():
        return "likely"
    # Geocoders write points in every country, but a decimal comma shows the writer's own habit.
    dwarfed = len(fractions) > (mark == ",") and whole.max() >= max(10, 5 * fractions.min())
    if dwarfed and whole.max() >= 100:
        return "likely"
    return "possible" if dwarfed or (mark == "." and whole.max() >= 100) or len(fractions) >= 10 else "unlikely"
