"""Customers' weights, and which rows can take part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from ..core.arrays import Bools, Floats, lengths
from ..core.checks import weight_faults
from ..errors import InputError
from ..geo.crs import Transform, is_on_earth, wgs84
from ..geo.globe import EQUATOR_RADIUS, to_sphere
from ..limits import LARGEST_VALUE
from .faults import Fault, Tally, left_out
from .layers import Column, location_faults

_FAR_FROM_ZERO = 500_000 / EQUATOR_RADIUS  # no land is nearer than this to longitude 0, latitude 0


_NO_GEOMETRY = left_out("no geometry")
_AT_ZERO = Fault(
    "the coordinates (0, 0), far from the rest",
    ". That is usually failed geocoding. They count as customers there unless you mend or remove them.",
    "warns",
)


@dataclass(frozen=True, eq=False)
class CustomerRows:
    """All of the customers, or one partition. A weight is NaN where the row is left out, or stops the run."""

    xy: Floats
    weights: Floats
    tally: Tally


def numbers(values: NDArray[Any], name: str, row_names: Sequence[Any] | None) -> Floats:
    """A column as new floats, with NaN for None and for blank text. Anything else that is no number is refused."""
    result, bad = parsed_numbers(values, name)
    Tally.of({_not_a_number(name): bad}, row_names, _first_cell(values, bad)).report()
    return result


def _not_a_number(name: str) -> Fault:
    return Fault(f"a {name} that is not a number", ".", quotes_a_cell=True)


def _first_cell(values: NDArray[Any], bad: Bools) -> str | None:
    return str(values[bad.argmax()])[:40] if bad.any() else None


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


def screened(
    xy: Floats,
    shaped: Bools | None,
    weight: Column | None,
    crs: CRS | None,
    row_names: Sequence[Any] | None,
    need_places: bool = True,
) -> CustomerRows:
    """The rows of `raw_locations` with their weights, and their faults counted but not yet reported."""
    faults = location_faults(xy, shaped, crs, "customers")
    name, cell = _quoted(None if weight is None else weight.name), None
    if weight is None:
        weights = np.ones(len(xy))
    else:
        weights, faults[_not_a_number(name)] = parsed_numbers(weight.values, name)
        cell = _first_cell(weight.values, faults[_not_a_number(name)])
    faults |= {Fault(what, f". {remedy}"): rows for rows, what, remedy in weight_faults(weights, name)}
    unplaced = np.isnan(xy[:, 0]) & need_places
    faults |= {_NO_GEOMETRY: unplaced, left_out(f"no {name}"): np.isnan(weights) & ~unplaced}
    faults[_AT_ZERO] = (xy[:, 0] == 0) & (xy[:, 1] == 0)
    weights[np.logical_or.reduce([rows for fault, rows in faults.items() if fault.effect != "warns"])] = np.nan
    return CustomerRows(xy, weights, Tally.of(faults, row_names, cell))


def report_faults(rows: CustomerRows, crs: CRS | None, column: str | None, strict: bool) -> None:
    """Raise or warn for all of the customers. Cells may stand in for their locations and weights."""
    tally, name = rows.tally, _quoted(column)
    leaving = [fault for fault in tally.counts if fault.effect == "leaves out"]
    tally.report(fault for fault in tally.counts if fault not in (*leaving, _AT_ZERO))
    if sum(tally.counts[fault] for fault in leaving) == tally.rows:
        placed = tally.counts[_NO_GEOMETRY] < tally.rows
        cause = f"no row has both a geometry and a {name}" if placed else "no row has a geometry"
        raise InputError(f"There is no usable customer: {cause if tally.rows else 'the layer is empty'}.")
    tally.report(leaving, strict)
    if not (rows.weights > 0).any():
        raise InputError(f"All weights{'' if column is None else f' in {name}'} are zero: there is no demand to serve.")
    if not (rows.weights >= 1 / LARGEST_VALUE).any():  # their squares would underflow
        raise InputError(f"All weights are below {1 / LARGEST_VALUE:g}. Give them in a smaller unit.")
    if tally.counts[_AT_ZERO] and _zero_is_stray(rows.xy, crs):
        tally.report([_AT_ZERO])


def _quoted(column: str | None) -> str:
    return "weight" if column is None else repr(column)


def _zero_is_stray(xy: Floats, crs: CRS | None) -> bool:
    """Whether the point (0, 0) lies far from all the points elsewhere."""
    others = xy[((xy[:, 0] != 0) | (xy[:, 1] != 0)) & ~np.isnan(xy[:, 0])]
    if len(others) == 0 or not is_on_earth(crs):
        return False
    points = Transform.between(crs, wgs84()).forward(np.vstack([[0.0, 0.0], others]))
    if not np.isfinite(points).all():
        return False
    vectors = to_sphere(points)
    spacing = lengths(np.ptp(vectors[:, 1:], axis=1)) / len(others)
    return bool(lengths(vectors[:, 1:] - vectors[:, :1]).min() > max(_FAR_FROM_ZERO, 3 * spacing))
