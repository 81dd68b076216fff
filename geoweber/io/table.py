"""Rows as a file holds them, and the messages that point back into the file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError, listing
from .columns import find_column, quoted

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbering = Callable[[Sequence[int]], Sequence[int]]  # from rising positions to the numbers that a user sees


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read_customers`, checked, and the kind of geometry that is wanted."""

    layer: str | None = None
    x: str | None = None
    y: str | None = None
    crs: Any = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    weight: str | None = None
    wanted: str = "point"


def numbered(numbers: Sequence[int], positions: Sequence[int]) -> Sequence[int]:
    """With `numbers` bound, a `Numbering`."""
    return [numbers[position] for position in positions]


@dataclass(frozen=True)
class Table:
    """The rows of one file, sheet or layer. `frame` is a GeoDataFrame if the file stores geometry."""

    frame: pd.DataFrame
    unit: str = "feature"
    numbering: Numbering = field(default_factory=lambda: partial(numbered, range(1, 2**31 - 1)))
    delimiter: str | None = None  # set for text files, whose cells have no types

    def rows_with(self, fault: str, rows: Mask, column: object = None) -> str:
        """Such as: 2 of 9 rows have <fault> (lines 4, 7), with the first such cell of `column`."""
        positions = np.flatnonzero(rows)
        one = len(positions) == 1
        where = f"{self.unit}{'' if one else 's'} {listing(self.numbering(positions[:6].tolist()))}"
        if column is not None:
            where += f"{':' if one else '; the first is'} {str(self.frame[column].iloc[positions[0]])[:60]!r}"
        return f"{len(positions):,} of {len(rows):,} rows {'has' if one else 'have'} {fault} ({where})"


class LayerChoiceError(InputError):
    """Several layers fit. The default lets the error be pickled."""

    def __init__(self, message: str, choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.choices = choices


def check_row_count(count: int, name: str) -> None:
    """Refuse a file with more rows than are held in memory."""
    if count > limits.MAX_CUSTOMERS:
        raise InputError(
            f"'{name}' has more than {limits.MAX_CUSTOMERS:,} rows, which is the limit. "
            "Merge nearby points, or split the file."
        )


def choose_layer(
    names: Sequence[str], fitting: Callable[[], Sequence[str]], layer: str | None, file: str, kind: str
) -> str:
    """The layer or sheet that was asked for, or else the only one that fits."""
    if layer is not None:
        try:
            return str(find_column(names, layer, kind))
        except InputError:
            raise InputError(f"'{file}' has no {kind} {layer!r}. Its {kind}s are {quoted(names)}.") from None
    if not names:
        raise InputError(f"'{file}' has no {kind}s.")
    choices = names if len(names) == 1 else fitting() or names
    if len(choices) > 1:
        example = "customers" if "customers" in choices else choices[0]
        raise LayerChoiceError(
            f"'{file}' has {len(choices)} {kind}s to choose from: {quoted(choices)}. "
            f"Name one with layer (--layer), or as '{file}|layername={example}'.",
            choices,
        )
    return choices[0]
