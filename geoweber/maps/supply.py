"""The suppliers of a plan and their flows, on the sheet."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..planning.money import Supplies
from .sheet import Sheet

_MOST_FLOWS = 2000


class Supply(NamedTuple):
    xy: Floats  # a row for each supplier
    names: list[Any]
    totals: Floats  # the demand that each supplies
    suppliers: Ints  # a row for each flow, the largest first
    sites: Ints
    demand: Floats

    @classmethod
    def of(cls, supplies: Supplies, sheet: Sheet) -> Supply:
        """Suppliers at one place count as one."""
        _, first, supplier = np.unique(supplies.xy @ [1, 1j], return_index=True, return_inverse=True)
        flows = np.argsort(-supplies.demand, kind="stable")[:_MOST_FLOWS]
        drawn, of_flow = np.unique(supplier[flows], return_inverse=True)
        return cls(
            xy=sheet.points(supplies.xy[first[drawn]]),
            names=supplies.names[first[drawn]].tolist(),
            totals=np.bincount(supplier, supplies.demand)[drawn].astype(float),
            suppliers=of_flow,
            sites=supplies.facilities[flows],
            demand=supplies.demand[flows],
        )

    @property
    def widths(self) -> Floats:
        """Of the flows' lines, in pixels."""
        return np.asarray(0.8 + 3.2 * np.sqrt(self.demand / (self.demand.max(initial=0) or 1.0)))
