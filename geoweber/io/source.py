"""What a frame keeps of its file: where its rows stand, for later messages, and how its numbers are written."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from .numbers import read_amounts
from .quantities import Notation, Quantities
from .table import Numbering, ReadOptions, Table, numbered


class Source(str):
    """The path in `attrs["source"]`. It is text, because pandas copies, compares and saves what is in `attrs`."""

    rows: FileRows
    index_as_read: pd.Index
    blank: Table  # what was known of the table, without its rows
    notation: Notation
    options: ReadOptions
    warnings: Sequence[str] = ()  # that were given as it was read

    @classmethod
    def of(cls, file: Path, table: Table, frame: pd.DataFrame, quantities: Quantities, options: ReadOptions) -> Source:
        source, index = cls(file.resolve()), frame.index
        source.blank, source.notation = replace(table, frame=pd.DataFrame()), quantities.notation(frame)
        source.rows = FileRows("file row" if table.unit == "row" else table.unit, table.numbering, len(index))
        source.index_as_read, source.options = index, options
        return source

    def __deepcopy__(self, memo: object) -> Source:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


@dataclass(frozen=True)
class FileRows(Sequence[Any]):
    unit: str
    numbering: Numbering
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, position: Any) -> Any:
        found = range(self.size)[position]
        return FileRow(self, found) if isinstance(found, int) else [FileRow(self, each) for each in found]


@dataclass(frozen=True)
class FileRow:
    """Its number is looked up only when a message shows it, since that can mean reading the text again."""

    rows: FileRows
    position: int

    @property
    def row_unit(self) -> str:
        return self.rows.unit

    def __str__(self) -> str:
        return str(self.rows.numbering([self.position])[0])


def row_names(frame: pd.DataFrame) -> Sequence[Any]:
    """What messages call each row: its place in the file while the rows are as they were read, or else its label."""
    source = frame.attrs.get("source")
    names: Sequence[Any] = frame.index
    return source.rows if isinstance(source, Source) and frame.index.is_(source.index_as_read) else names


def options_of(frame: Any) -> ReadOptions | None:
    """Those that it was read with."""
    source = getattr(frame, "attrs", {}).get("source")
    return source.options if isinstance(source, Source) else None


def files_of(frame: pd.DataFrame) -> list[str]:
    """Those that it was read from."""
    source, options = frame.attrs.get("source"), options_of(frame) or ReadOptions()
    return [str(source), *(str(file.resolve()) for file in options.location_files)] if isinstance(source, str) else []


def warnings_of(frame: pd.DataFrame) -> Sequence[str]:
    source = frame.attrs.get("source")
    return source.warnings if isinstance(source, Source) else ()


def amounts_in(frame: pd.DataFrame, label: Hashable) -> tuple[pd.Series, str | None]:
    """A column and its unit. If the frame comes from a file, its text is read as the reader reads a weight."""
    column, source = frame[label], frame.attrs.get("source")
    if source is None:
        return column, None
    known = isinstance(source, Source)  # a frame that was pickled has only the path
    table, notation = (source.blank, source.notation) if known else (Table(frame), Notation())
    table = replace(table, frame=pd.DataFrame({label: column.array}))
    if row_names(frame) is frame.index:
        table = replace(table, unit="row", numbering=partial(numbered, frame.index))
    quantities = Quantities(table, notation.decimal, notation.marks)
    return quantities.amounts(label), (notation.units | quantities.units).get(label)


def unit_of(frame: pd.DataFrame, label: Hashable) -> str | None:
    """The unit that a column of a file carried, judged by its first rows if it is still text."""
    source = frame.attrs.get("source")
    if not isinstance(source, Source) or label not in frame.columns:
        return None
    return source.notation.units.get(label) or next(iter(read_amounts(frame[label].iloc[:200])[1]), None)
