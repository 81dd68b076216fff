"""Finding the header among a table's first rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from ..errors import warn
from .angles import TWO_COORDINATES
from .columns import folded
from .names import axis_order, coordinate_pairs
from .table import ReadOptions

SEARCHED_ROWS = 60

WKT_START = re.compile(
    r"\s*(SRID=\d+;\s*)?((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*Z?M?\s*(\(|EMPTY)", re.I
)
_WKT_NAMES = {"wkt", "geometry", "geom", "the_geom", "wkt_geom", "shape"}
_LETTER = re.compile(r"[^\W\d_]")
_FRACTION = re.compile(r"-?\d+[.,]\d+")

Rows = Sequence[Sequence[str]]


def recognised_header(rows: Rows, options: ReadOptions) -> int | None:
    """The position of the first row that names coordinates."""
    position = _naming_coordinates(rows, options)
    # In a table that needs none, a later row may well pair the ids X and Y, or North and East.
    is_data = options.role == "rows" and position is not None and position > likely_header(rows)
    return None if is_data else position


def _naming_coordinates(rows: Rows, options: ReadOptions) -> int | None:
    for position, row in enumerate(rows):
        if options.x is None:
            if coordinate_pairs(filter(_LETTER.search, row)):  # a matrix has thousands of numbers in a row
                return position
        elif {folded(options.x), folded(options.y)} <= {folded(cell) for cell in row}:
            return position
    for position, row in enumerate(rows):
        for column, cell in ((column, cell) for column, cell in enumerate(row) if _LETTER.search(cell)):
            below = next((later[column] for later in rows[position + 1 :] if any(later[column : column + 1])), "")
            if folded(cell[:20]) in _WKT_NAMES and WKT_START.match(below):
                return position
            if re.match(TWO_COORDINATES, below[:100]) and axis_order(cell):
                return position
    return None


def likely_header(rows: Rows) -> int:
    """The first row that is about as full as most, for tables whose names say nothing."""
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(filled).most_common(1)[0][0]
    # One name may be missing, as in the corner of a matrix.
    enough = (usual - (usual > 3 or not row[0]) for row in rows)
    return next(position for position, least in enumerate(enough) if filled[position] >= least)


def header_names(rows: Rows, position: int, file: str) -> tuple[list[str], int]:
    """The names in the header at `position`, and the position of its last row: merged cells spread it over several."""
    if count := sum(map(has_two_fractions, rows[:position])):
        # A title is skipped quietly, but sorting a sheet with its header leaves real rows above it.
        warn(f"'{file}' has rows above its header that look like data ({count}). They were left out.")
        return list(rows[position]), position
    names = list(rows[position])
    width = Counter(map(len, rows[position + 1 :] or [names])).most_common(1)[0][0]
    width = max(width, len(names))
    for above in reversed(rows[max(position - 2, 0) : position]):
        if not any(above[1:]):  # a title
            break
        names = [name or upper for name, upper in zip_longest(names, above[:width], fillvalue="")]
    if position + 2 < len(rows) and (joined := _with_subheadings(names, rows[position + 1])):
        return joined, position + 1
    return names, position


def has_two_fractions(row: Sequence[str]) -> bool:
    """Whether a row could hold coordinates."""
    return sum(bool(_FRACTION.fullmatch(cell)) for cell in row) >= 2


def _with_subheadings(names: list[str], below: Sequence[str]) -> list[str] | None:
    """'Demand 2023' and 'Demand 2024', if all that the next row holds stands under names that span columns."""
    width = max(len(names), len(below))
    names, below = _padded(names, width), _padded(below, width)
    joined = list(names)
    starts = [column for column, name in enumerate(names) if name]
    if not starts or any(below[: starts[0] + 1]):
        return None
    for start, end in pairwise([*starts, width]):
        under = [column for column in range(start, end) if below[column]]
        if under and (len(under) < 2 or under[0] != start):
            return None
        for column in under:
            joined[column] = f"{names[start]} {below[column]}"
    return joined


def _padded(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * (width - len(row))]
