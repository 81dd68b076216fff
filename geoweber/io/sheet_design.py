"""What a workbook holds beside its layers' values: how their columns look, and pages for people to read."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

OUR_PAGE = "geoweber_"  # starts the code name of a page, which stays when a user renames the sheet


class Number(NamedTuple):
    value: float
    format: str  # Excel's


Cell = Number | str | int | None


class Heading(NamedTuple):
    text: str
    is_title: bool = False


class Paragraph(NamedTuple):
    text: str
    is_warning: bool = False


class Facts(NamedTuple):
    rows: Sequence[tuple[str, Cell]]


class Grid(NamedTuple):
    columns: Mapping[str, Sequence[Cell]]  # under their headings
    marked: Sequence[int] = ()  # the rows that stand out
    charted: str | None = None  # the column that a chart below it shows against the first


Block = Heading | Paragraph | Facts | Grid


class Page(NamedTuple):
    """A sheet for people. It replaces an earlier page of its `kind`, but never a user's sheet of its `title`."""

    kind: str
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class SheetStyle:
    formats: Mapping[Hashable, str] = field(default_factory=dict)  # Excel's, by column
    added: Mapping[str, Any] = field(default_factory=dict)  # columns that follow the layer's own and its geometry


@dataclass(frozen=True)
class WorkbookDesign:
    styles: Mapping[str, SheetStyle] = field(default_factory=dict)  # by layer
    pages: Sequence[Page] = ()  # they follow the layers, and the workbook opens on the first
