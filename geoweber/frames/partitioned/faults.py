"""Rows that cannot be used, counted over all partitions and then reported as for a frame in memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS

from ...core.arrays import Bools, Floats
from ...core.checks import LARGEST_VALUE
from ...errors import InputError, listing, warn
from ...geo.crs import in_degrees

_NAMED = 6  # one more than a message lists, so that it can end with "..."


@dataclass(frozen=True)
class Tally:
    """Of all `rows`, how many have each fault, and the names of the first few."""

    rows: int
    counts: Mapping[str, int]
    names: Mapping[str, list[Any]]
    not_a_number: str | None = None  # the first weight that is none

    @classmethod
    def of(cls, masks: Mapping[str, Bools], row_names: Sequence[Any], not_a_number: str | None) -> Tally:
        found = {fault: np.flatnonzero(mask) for fault, mask in masks.items()}
        names = {fault: [row_names[row] for row in rows[:_NAMED].tolist()] for fault, rows in found.items()}
        return cls(len(row_names), {fault: len(rows) for fault, rows in found.items()}, names, not_a_number)

    @classmethod
    def merge(cls, parts: Sequence[Tally]) -> Tally:
        faults = {fault for part in parts for fault in part.counts}
        return cls(
            sum(part.rows for part in parts),
            {fault: sum(part.counts.get(fault, 0) for part in parts) for fault in faults},
            {fault: [name for part in parts for name in part.names.get(fault, ())][:_NAMED] for fault in faults},
            next((part.not_a_number for part in parts if part.not_a_number is not None), None),
        )

    def count(self, fault: str) -> int:
        return self.counts.get(fault, 0)

    def phrase(self, fault: str, wording: str) -> str:
        count, names = self.count(fault), listing(self.names[fault])
        verb, noun = ("has", "row") if count == 1 else ("have", "rows")
        return f"{count:,} of {self.rows:,} rows {verb} {wording} ({noun} {names})"


def fatal_masks(xy: Floats, weights: Floats, crs: CRS | None) -> dict[str, Bools]:
    """The rows that stop a run, by fault."""
    x, y = np.abs(xy.T)
    masks = {
        "infinite coordinate": (x > LARGEST_VALUE) | (y > LARGEST_VALUE),
        "infinite weight": np.abs(weights) > LARGEST_VALUE,
        "negative weight": weights < 0,
    }
    if in_degrees(crs):
        masks |= {"not degrees": (x > 360) | (y > 360), "beyond the pole": y > 90}
    return masks


def report_faults(tally: Tally, crs: CRS | None, column: str | None, strict: bool, heaviest: float) -> None:
    """Raise or warn in the order, and with the words, of `Study.check`."""
    name = "weight" if column is None else repr(column)
    if tally.count("shaped"):
        rows = tally.phrase("shaped", "a polygon, line or multipoint")
        warn(f"In the customers, {rows}. Each counts at its centroid.")
    wrong_crs = f", which cannot be degrees of {crs and crs.name}. The layer's CRS is probably wrong."
    swapped = ". Longitude and latitude may be swapped: x must be the longitude."
    for fault, before, wording, after in (
        ("infinite coordinate", "In the customers, ", "an infinite coordinate", "."),
        ("not degrees", "In the customers, ", "coordinates beyond 360", wrong_crs),
        ("beyond the pole", "In the customers, ", "a latitude beyond 90", swapped),
        ("not a number", "", f"a {name} that is not a number", f", such as {tally.not_a_number!r}."),
        ("infinite weight", "", f"an infinite {name}", ". Weights must be finite."),
        ("negative weight", "", f"a negative {name}", ". Weights must be 0 or more."),
    ):
        if tally.count(fault):
            raise InputError(before + tally.phrase(fault, wording) + after)

    if tally.count("no geometry") + tally.count("no weight") == tally.rows:
        cause = f"no row has both a geometry and a {name}" if tally.count("no weight") else "no row has a geometry"
        raise InputError(f"There is no usable customer: {cause if tally.rows else 'the layer is empty'}.")
    for fault, wording in (("no geometry", "no geometry"), ("no weight", f"no {name}")):
        if tally.count(fault) and strict:
            raise InputError(f"{tally.phrase(fault, wording)}. Mend them, or turn strict off to leave them out.")
        if tally.count(fault):
            warn(f"{tally.phrase(fault, wording)}. They are left out of the solve, and get no facility.")
    if heaviest == 0:
        raise InputError(f"All weights{'' if column is None else f' in {name}'} are zero: there is no demand to serve.")
    if heaviest < 1 / LARGEST_VALUE:
        raise InputError(f"All weights are below {1 / LARGEST_VALUE:g}. Give them in a smaller unit.")


def report_failed_geocoding(tally: Tally) -> None:
    warn(
        f"{tally.phrase('at zero', 'the coordinates (0, 0), far from the rest')}. That is usually "
        "failed geocoding. They count as customers there unless you mend or remove them."
    )
