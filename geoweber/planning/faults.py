"""Rows that cannot be used. They are tallied, so that one frame and a thousand partitions get the same message."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..core.arrays import Bools
from ..core.checks import first_rows, rows_with
from ..errors import InputError, warn


class Fault(NamedTuple):
    """Its message is: `role`, the rows that have `what`, and `remark`."""

    what: str
    remark: str
    effect: Literal["stops", "leaves out", "warns"] = "stops"
    role: str | None = None  # the layer, as in "In the customers"
    quotes_a_cell: bool = False


@dataclass(frozen=True)
class Tally:
    """Of all `rows`, how many have each fault, and the names of the first few. Faults keep their order."""

    rows: int
    counts: Mapping[Fault, int]
    names: Mapping[Fault, list[Any]]
    cell: str | None = None  # the first that a fault quotes

    @classmethod
    def of(cls, masks: Mapping[Fault, Bools], row_names: Sequence[Any] | None, cell: str | None = None) -> Tally:
        counts = {fault: int(np.count_nonzero(mask)) for fault, mask in masks.items()}
        names = {fault: first_rows(mask, row_names) if counts[fault] else [] for fault, mask in masks.items()}
        return cls(len(next(iter(masks.values()))), counts, names, cell)

    @classmethod
    def merge(cls, parts: Sequence[Tally]) -> Tally:
        """Of parts that were searched for the same faults."""
        faults = parts[0].counts
        return cls(
            sum(part.rows for part in parts),
            {fault: sum(part.counts[fault] for part in parts) for fault in faults},
            {fault: [name for part in parts for name in part.names[fault]][:6] for fault in faults},
            next((part.cell for part in parts if part.cell is not None), None),
        )

    def report(self, faults: Iterable[Fault] | None = None, strict: bool = False) -> None:
        """Raise or warn, of these faults or of all."""
        for fault in self.counts if faults is None else faults:
            if self.counts[fault] == 0:
                continue
            rows = rows_with(fault.what, self.counts[fault], self.rows, self.names[fault])
            rows = rows if fault.role is None else f"In the {fault.role}, {rows}"
            if fault.quotes_a_cell:
                rows += f", such as {self.cell!r}"
            if fault.effect == "stops":
                raise InputError(rows + fault.remark)
            if fault.effect == "leaves out" and strict:
                raise InputError(f"{rows}. Mend them, or turn strict off to leave them out.")
            warn(rows + fault.remark)


def left_out(what: str, role: str | None = None) -> Fault:
    """Of customers, unless the `role` of another layer is given."""
    remark = ". They are left out." if role else ". They are left out of the solve, and get no facility."
    return Fault(what, remark, "leaves out", role)


def leave_out(rows: Bools, what: str, row_names: Sequence[Any] | None, strict: bool, role: str | None = None) -> None:
    Tally.of({left_out(what, role): rows}, row_names).report(strict=strict)
