"""Customers' weights, and which rows can take part."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, lengths
from ..core.checks import LARGEST_VALUE, check_weights, count_rows
from ..errors import InputError, warn
from .crs import Route, is_on_earth, wgs84
from .globe import EQUATOR_RADIUS, to_sphere

_FAR_FROM_ZERO = 500_000 / EQUATOR_RADIUS  # no land is nearer than this to longitude 0, latitude 0


def numbers(values: NDArray[Any], name: str, row_names: Sequence[Any] | None) -> Floats:
    """A column as new floats, with NaN for None and for blank text. Anything else that is no number is refused."""
    result, bad = parsed_numbers(values, name)
    if bad.any():
        example = str(values[bad][0])[:40]
        raise InputError(f"{count_rows(bad, f'a {name} that is not a number', row_names)}, such as {example!r}.")
    return result


def parsed_numbers(values: NDArray[Any], name: str) -> tuple[Floats, Bools]:
    """A column as new floats, and which of its cells hold something else."""
    if values.dtype.kind in "biuf":
        return values.astype(np.float64), np.zeros(len(values), bool)
    if values.dtype.kind not in "OUS":
        raise InputError(f"{name} must be numbers, not values of the type {values.dtype}.")
    result, bad = np.full(len(values), np.nan), np.zeros(len(values), bool)
    for row, value in enumerate(values.tolist()):
        if value is None or (isinstance(value, str) and not value.strip()):
            continue
        try:
            result[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            bad[row] = True
    return result, bad


def usable_weights(
    xy: Floats, values: NDArray[Any] | None, column: str | None, row_names: Sequence[Any] | None, strict: bool
) -> Floats:
    """A weight for each row, and NaN for the rows that are left out."""
    name = "weight" if column is None else repr(column)
    weights = np.ones(len(xy)) if values is None else numbers(values, name, row_names)
    check_weights(weights, name, row_names)
    unplaced = np.isnan(xy[:, 0])
    if (unplaced | np.isnan(weights)).all():
        cause = "the layer is empty" if len(xy) == 0 else f"no row has both a geometry and a {name}"
        raise InputError(
            f"There is no usable customer: {'no row has a geometry' if len(xy) and unplaced.all() else cause}."
        )
    leave_out(unplaced, "no geometry", row_names, strict)
    leave_out(np.isnan(weights) & ~unplaced, f"no {name}", row_names, strict)
    weights[unplaced] = np.nan
    if not (weights > 0).any():
        raise InputError(f"All weights{'' if column is None else f' in {name}'} are zero: there is no demand to serve.")
    if not (weights >= 1 / LARGEST_VALUE).any():  # their squares would underflow
        raise InputError(f"All weights are below {1 / LARGEST_VALUE:g}. Give them in a smaller unit.")
    return weights


def leave_out(rows: Bools, fault: str, row_names: Sequence[Any] | None, strict: bool) -> None:
    if not rows.any():
        return
    if strict:
        raise InputError(f"{count_rows(rows, fault, row_names)}. Mend them, or turn strict off to leave them out.")
    warn(f"{count_rows(rows, fault, row_names)}. They are left out of the solve, and get no facility.")


def warn_of_failed_geocoding(xy: Floats, crs: CRS | None, row_names: Sequence[Any] | None) -> None:
    at_zero = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    if at_zero.any() and zero_is_stray(xy, crs):
        warn(
            f"{count_rows(at_zero, 'the coordinates (0, 0), far from the rest', row_names)}. That is usually "
            "failed geocoding. They count as customers there unless you mend or remove them."
        )


def zero_is_stray(xy: Floats, crs: CRS | None) -> bool:
    """Whether the point (0, 0) lies far from all the points elsewhere."""
    others = xy[((xy[:, 0] != 0) | (xy[:, 1] != 0)) & ~np.isnan(xy[:, 0])]
    if len(others) == 0 or not is_on_earth(crs):
        return False
    points = Route.between(crs, wgs84()).forward(np.vstack([[0.0, 0.0], others]))
    if not np.isfinite(points).all():
        return False
    vectors = to_sphere(points)
    spacing = lengths(np.ptp(vectors[:, 1:], axis=1)) / len(others)
    return bool(lengths(vectors[:, 1:] - vectors[:, :1]).min() > max(_FAR_FROM_ZERO, 3 * spacing))
