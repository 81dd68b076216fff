"""Where a frame's rows stand in the file that it was read from, so that later messages can point there too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .table import Numbering, Table


class Source(str):
    """The path in `attrs["source"]`. It is text, because pandas copies, compares and saves what is in `attrs`."""

    rows: FileRows
    index_as_read: pd.Index

    @classmethod
    def of(cls, file: Path, table: Table, index: pd.Index) -> Source:
        source = cls(file.resolve())
        source.rows = FileRows("file row" if table.unit == "row" else table.unit, table.numbering, len(index))
        source.index_as_read = index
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
