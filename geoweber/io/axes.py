"""The values of x and y in the cells of a table, before they are known to be places."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyproj import CRS

from ..errors import InputError, warn
from .angles import TWO_COORDINATES, read_angle
from .names import Pair, axis_order, hemisphere_of, named_hemisphere, names_hemispheres
from .numbers import Numbers, contains, matches, read_numbers
from .quantities import Quantities
from .reference import in_degrees
from .table import Floats, Mask, Table

_NO_VALUE = r"(?i)^(na|#?n/a|nan|null|none|\\N)$"
_NO_VALUES = r"^[\pP\s]*((nan|none|null)[\pP\s]*)*$"  # two empty cells that were joined


@dataclass(frozen=True)
class Axes:
    x: Floats
    y: Floats
    unread: dict[str, Mask]  # by column, the cells that hold something other than a coordinate
    plain: dict[str, Floats]  # the columns that hold only plain numbers, as they were written
    marks: set[str]  # the decimal marks that they show


def read_axes(table: Table, pair: Pair, crs: CRS, decimal: str | None) -> Axes:
    """The coordinates in a pair of columns, or in one column that holds both."""
    for label in (pair.x, pair.y):
        table.check_filled(label)
    if pair.x == pair.y:
        return _from_one_column(table, pair.x, crs, decimal)
    numbers = {label: read_numbers(table.frame[label]) for label in (pair.x, pair.y)}
    if in_degrees(crs):  # degrees have no thousands, so any mark in them is a decimal mark
        marks = {mark for mark in ".," for axis in numbers.values() if contains(axis.text, mark)}
    else:
        marks = {mark for axis in numbers.values() for mark in axis.marks}
    axes, unread, plain = [], {}, {}
    for (label, axis), letters in zip(numbers.items(), ("EW", "NS"), strict=True):
        values = _degrees(axis) if in_degrees(crs) else Quantities(table, decimal, marks).required(label, axis)[0]
        other = axis.unread(values)
        if other.any():
            other &= ~matches(axis.text, _NO_VALUE)
        else:
            plain[label] = values
        if in_degrees(crs):
            values = _with_hemispheres(values, other, axis, letters, table, pair)
        unread[label] = (other & np.isnan(values)) | np.isinf(values)
        axes.append(values)
    return Axes(axes[0], axes[1], unread, plain, marks)


def _degrees(numbers: Numbers) -> Floats:
    """Degrees have no thousands, so the smaller reading is the right one."""
    point, comma = numbers.under["."], numbers.under[","]
    return point if point is comma else np.where(np.abs(comma) < np.abs(point), comma, numbers.values("."))


def _with_hemispheres(values: Floats, other: Mask, numbers: Numbers, letters: str, table: Table, pair: Pair) -> Floats:
    """Signed degrees. The hemisphere is named in the cell, in a column of its own, or in the header."""
    values, label = values.copy(), pair.x if letters == "EW" else pair.y
    lettered, crossed = np.zeros((2, len(values)), dtype=bool)
    for position, text in zip(np.flatnonzero(other), numbers.text.filter(other).to_pylist(), strict=True):
        if angle := read_angle(text):
            values[position], lettered[position], crossed[position] = angle[0], angle[1] != "", angle[1] not in letters
    if crossed.any():
        raise InputError(
            table.rows_with(f"a hemisphere of the other axis in {label!r}", crossed, label)
            + ". Longitude and latitude look swapped. Name the columns with x (--x) and y (--y)."
        )
    if (backwards := _hemisphere_column(table.frame, letters)) is not None:
        return np.where(backwards & ~lettered, -np.abs(values), values)
    if header_sign(values[~lettered], pair, letters) < 0:
        values[~lettered] *= -1
    return values


def header_sign(values: Floats, pair: Pair, letters: str) -> int:
    """-1 for a column such as 'Longitude (°W)', unless its values have their minus signs already."""
    label, partner = (pair.x, pair.y) if letters == "EW" else (pair.y, pair.x)
    side = named_hemisphere(label, partner, letters)
    if side == "O" and not (values < 0).any():
        warn(f"The O in {label!r} is read as east (Ost). If it means west (ouest, oeste), write W in its place.")
    if side != letters[1] or not (values > 0).any():
        return 1
    if (values < 0).any():
        ahead, back = ("east", "west") if letters == "EW" else ("north", "south")
        warn(
            f"{label!r} has both signs. As its name says, positive values are read as {back} and negative ones as "
            f"{ahead}. If it is the other way round, take the hemisphere out of the name."
        )
    return -1


def _hemisphere_column(frame: pd.DataFrame, letters: str) -> Mask | None:
    """The rows that a column such as 'E/W' puts in the west, or in the south."""
    for label, column in frame.items():
        if column.dtype.kind == "O" and names_hemispheres(str(label)):
            first = column.first_valid_index()
            if first is not None and hemisphere_of(str(column[first])) in tuple(letters):
                codes, words = pd.factorize(column.astype(str))
                return np.isin(codes, [code for code, word in enumerate(words) if hemisphere_of(word) == letters[1]])
    return None


def split_coordinates(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The two parts of cells such as '50.94, 6.96'. Both are missing for any other cell."""
    text = pa.array(column.map(str, na_action="ignore").astype("string"), pa.string(), from_pandas=True)
    parts = [part.to_pandas() for part in pc.extract_regex(text, TWO_COORDINATES).flatten()]
    # Each way of writing them has its own two groups, and those of the others are empty.
    first, second = (sum(parts[side + 2 :: 2], parts[side]).astype("string") for side in (0, 1))
    return first, second


def _from_one_column(table: Table, label: str, crs: CRS, decimal: str | None) -> Axes:
    column = table.frame[label]
    first, second = split_coordinates(column)
    x, y = (first, second) if _x_comes_first(label, first, second, crs) else (second, first)
    halves = Pair(f"{label} (x)", f"{label} (y)", in_degrees(crs))
    axes = read_axes(replace(table, frame=pd.DataFrame({halves.x: x, halves.y: y})), halves, crs, decimal)
    unsplit = first.isna().to_numpy() & column.notna().to_numpy()
    unsplit[unsplit] = ~matches(pa.array(map(str, column[unsplit]), pa.string()), f"{_NO_VALUE}|{_NO_VALUES}")
    return replace(axes, unread={label: unsplit | axes.unread[halves.x] | axes.unread[halves.y]}, plain={})


def _x_comes_first(label: str, first: pd.Series, second: pd.Series, crs: CRS) -> bool:
    """By the hemisphere letters, the column's name, or values that cannot be latitudes."""
    if in_degrees(crs):
        letters = {angle[1] for angle in map(read_angle, first.dropna().iloc[:20]) if angle} - {""}
        if letters:
            return letters <= set("EW")
    if order := axis_order(label):
        return order in ("lon lat", "x y")
    if in_degrees(crs):
        beyond = [(np.abs(_degrees(read_numbers(part))) > 90).any() for part in (first, second)]
        if any(beyond):
            return bool(beyond[0])
    taken, other = ("lat, lon", "lon, lat") if in_degrees(crs) else ("x, y", "y, x")
    warn(
        f"{label!r} does not say which coordinate comes first, and is read as '{taken}'. "
        f"Rename it to '{taken}' to confirm that, or to '{other}'."
    )
    return not in_degrees(crs)
