"""Deciding what the numbers in a table mean, from the option, the column and then the rest of the file."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import InputError
from .numbers import Numbers, contains, matches, read_if_numbers, read_numbers
from .table import Floats, Table


def check_settled(frame: pd.DataFrame, label: Hashable) -> None:
    """Refuse to take for numbers a column that the reader left as text because '1.500' could be either."""
    column = frame[label]
    if "source" not in frame.attrs or pd.api.types.is_numeric_dtype(column):
        return
    text = column[[isinstance(cell, str) for cell in column]]
    if len(text) and (numbers := read_numbers(text)).ambiguous.any() and not numbers.marks:
        raise InputError(
            f"{label!r} has text such as {text[numbers.ambiguous].iloc[0]!r}, which can be read in two ways. "
            "Write it without thousands separators, or read the file with geoweber.read_customers and its decimal."
        )


class Quantities:
    """The numeric columns of one table."""

    def __init__(self, table: Table, decimal: str | None, axes: Collection[Hashable], degrees: bool) -> None:
        self._table = table
        self._decimal = decimal
        self._degrees = degrees
        self.axes = {label: read_numbers(table.frame[label]) for label in axes}

    def required(self, label: Hashable, numbers: Numbers) -> tuple[Floats, str]:
        """The values and decimal mark of a column that must be numbers. Other cells are NaN."""
        mark = self._mark(numbers)
        if mark is None:
            raise InputError(
                self._table.rows_with(f"a {label!r} that can be read in two ways", numbers.ambiguous, label)
                + ". Say whether the decimal mark is '.' or ',' with decimal (--decimal)."
            )
        return numbers.under[mark] if self._decimal else numbers.values(mark), mark

    def weights(self, label: Hashable) -> pd.Series:
        """A column as numbers. Cells that are none stay as they are, for the caller to report."""
        column = self._table.frame[label]
        if pd.api.types.is_numeric_dtype(column):
            return column
        numbers = read_numbers(column)
        values, mark = self.required(label, numbers)
        unread = numbers.unread(values)
        if unread.any():
            return pd.Series(np.where(unread, column.to_numpy(object), values.astype(object)), dtype=object)
        whole = not np.isnan(values).any() and numbers.all_whole(values, mark)
        return pd.Series(values.astype(np.int64) if whole else values)

    def optional(self, label: Hashable) -> pd.Series:
        """A column of a text file: numbers if that is certain and loses nothing, or else text."""
        column = self._table.frame[label]
        numbers = read_if_numbers(column)
        mark = None if numbers is None else self._mark(numbers)
        if numbers is None or mark is None:
            return column
        values = numbers.under[mark]
        # '1,2' beside coordinates with points is more likely a list than a number.
        foreign = not self._decimal and mark == "," and numbers.marks and self._axis_marks == {"."}
        if foreign or numbers.unread(values).any():
            return column
        if not numbers.all_whole(values, mark):
            return pd.Series(values)
        return pd.Series(values).astype("Int64" if np.isnan(values).any() else "int64")

    def _mark(self, numbers: Numbers) -> str | None:
        """The decimal mark of a column, or None if it matters and nothing settles it."""
        if self._decimal:
            return self._decimal
        if len(numbers.marks) == 1:
            return min(numbers.marks)
        if not numbers.ambiguous.any():
            return "."
        if numbers.marks:
            return None
        marks = self._axis_marks or self._other_marks
        standard = self._table.delimiter == "," and not contains(numbers.text, ",")
        if standard and "," not in marks:
            return "."
        if len(marks) != 1:
            return None
        # Whoever writes 850 would write 12.5, not 12.500: such a column contradicts the rest.
        padded = matches(numbers.text, rf"[{min(marks)}]\d\d0$").any()
        return None if padded and matches(numbers.text, r"^[1-9]\d*$").any() else min(marks)

    @cached_property
    def _axis_marks(self) -> set[str]:
        if self._degrees:  # degrees have no thousands, so any mark in them is a decimal mark
            return {mark for mark in ".," for axis in self.axes.values() if contains(axis.text, mark)}
        return {mark for axis in self.axes.values() for mark in axis.marks}

    @cached_property
    def _other_marks(self) -> set[str]:
        texts = (column for _, column in self._table.frame.items() if pd.api.types.is_string_dtype(column))
        return {mark for numbers in map(read_if_numbers, texts) if numbers for mark in numbers.marks}
