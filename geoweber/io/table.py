"""Rows as a file holds them, and the messages that point back into the file."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, listing, warn
from .columns import quoted
from .paths import files_named

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbering = Callable[[Sequence[int]], Sequence[int]]  # from rising positions to the numbers that a user sees

RECALCULATE = "Open the workbook in a spreadsheet program, and save it again."


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_customers`, checked, and what the file is read for."""

    layer: str | None = None
    x: str | None = None
    y: str | None = None
    crs: Any = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    weight: str | None = None
    role: str = "customers"  # or "sites", "polygons", "lines", "locations", or "rows" that need no coordinates
    codes: str | None = None  # a column that stays text, if there is one of that name
    locations: Any = None  # a path or a frame
    key: Any = None
    unplaced: bool = False  # of several sheets, one without coordinates is wanted, as another has the locations
    usual: ReadOptions | None = None  # those of the customers, for what this file leaves open

    @property
    def location_files(self) -> list[Path]:
        return [] if self.locations is None or isinstance(self.locations, pd.DataFrame) else files_named(self.locations)

    @property
    def wanted(self) -> str:
        """The kind of geometry."""
        return {"polygons": "polygon", "lines": "line"}.get(self.role, "point")


def numbered(numbers: Sequence[int], positions: Sequence[int]) -> Sequence[int]:
    """With `numbers` bound, a `Numbering`."""
    return [numbers[position] for position in positions]


def _numbered_among(numbering: Numbering, kept: NDArray[np.intp], positions: Sequence[int]) -> Sequence[int]:
    return numbering(kept[list(positions)].tolist())


@dataclass(frozen=True)
class Table:
    """The rows of one file, sheet or layer. `frame` is a GeoDataFrame if the file stores geometry."""

    frame: pd.DataFrame
    unit: str = "feature"
    numbering: Numbering = field(default_factory=lambda: partial(numbered, range(1, 2**31 - 1)))
    delimiter: str | None = None  # set for text files, whose cells have no types
    name: str = ""  # of the file
    takes_options: bool = True  # False beside the customers, where a file has its options in its name
    usual_decimal: str | None = None  # the customers', for numbers that this file leaves open
    other_tables: Sequence[str] = ()  # the sheets or layers beside it that have no coordinates
    finished: Sequence[Hashable] = ()  # the columns that were read from another file
    unsaved: Sequence[Hashable] = ()  # the columns with formulas that were never calculated

    def without(self, rows: Mask) -> Table:
        """The other rows, which messages still call by their place in the file."""
        kept = np.flatnonzero(~rows)
        frame = self.frame.iloc[kept].reset_index(drop=True)
        return replace(self, frame=frame, numbering=partial(_numbered_among, self.numbering, kept))

    def check_filled(self, label: Hashable) -> None:
        """Refuse a column that is needed, but is empty because its formulas were never calculated."""
        if label in self.unsaved and self.frame[label].isna().all():
            raise InputError(f"The formulas in the column {label!r} have no saved results. {RECALCULATE}")

    def warn_of_unsaved(self) -> None:
        if self.unsaved:
            warn(
                f"The formulas in {quoted(self.unsaved)} of '{self.name}' have no saved results, "
                f"and are read as empty. {RECALCULATE}"
            )

    def rows_with(self, fault: str, rows: Mask, column: object = None) -> str:
        """Such as: 2 of 9 rows have <fault> (lines 4, 7), with the first such cell of `column`."""
        positions = np.flatnonzero(rows)
        one = len(positions) == 1
        where = f"{self.unit}{'' if one else 's'} {listing(self.numbering(positions[:6].tolist()))}"
        if column is not None:
            cell = self.frame[column].iloc[positions[0]]
            where += f"{':' if one else '; the first is'} {'empty' if pd.isna(cell) is True else repr(str(cell)[:60])}"
        return f"{len(positions):,} of {len(rows):,} rows {'has' if one else 'have'} {fault} ({where})"


def check_row_count(count: int, name: str) -> None:
    """Refuse a file with more rows than are held in memory."""
    if count > limits.MAX_CUSTOMERS:
        raise InputError(
            f"'{name}' has more than {limits.MAX_CUSTOMERS:,} rows, which is the limit. "
            "Merge nearby points, or split the file."
        )
