"""Two plans for the same customers, side by side."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np

from ..core.arrays import lengths
from ..errors import InputError
from ..geo.crs import Route, metres_per_unit
from ..geo.network import free_name
from .layers import facility_numbers
from .text import counted, figure

if TYPE_CHECKING:
    from .plan import Plan

_SAME_PLACE = 1.0  # metres


@dataclass(frozen=True, eq=False)
class Comparison:
    """What a plan gains over a baseline.

    Attributes
    ----------
    saving : the baseline's cost less the plan's.
    saving_share : the same as a share of the baseline's cost.
    changed : the rows of `plan.customers` whose facility is at another place than in the baseline, with the
        baseline's facility number and distance as `old_fac` and `old_dist`.
    """

    saving: float
    saving_share: float
    changed: gpd.GeoDataFrame = field(repr=False)

    def __repr__(self) -> str:
        verb = "Saves" if self.saving >= 0 else "Costs an extra"
        changes = counted(len(self.changed), "customer changes", "customers change")
        return f"{verb} {figure(abs(self.saving))} ({100 * abs(self.saving_share):.2f} %); {changes} facility."


def compare(plan: Plan, baseline: Plan) -> Comparison:
    if not isinstance(baseline, type(plan)):
        raise InputError(f"The baseline must be a Plan, such as one from evaluate, not a {type(baseline).__name__}.")
    new, old = plan._network, baseline._network
    if len(new.labels) != len(old.labels) or (new.crs is None) != (old.crs is None):
        raise InputError(f"The plans are for different customers: {len(new.labels):,} and {len(old.labels):,} rows.")
    for name in ("metric", "power", "crs"):
        if getattr(new.options, name) != getattr(old.options, name):
            raise InputError(f"The plans measure cost differently: their {name} is not the same.")
    if not np.allclose(new.study.weights, old.study.weights, rtol=1e-12, atol=0, equal_nan=True):
        raise InputError("The plans are for different customers: their weights, or the order of their rows, differ.")

    served = new.labels >= 0
    to_new = Route.between(old.crs, new.crs).forward
    near = 1e-9 * new.study.extent if new.crs is None else _SAME_PLACE / metres_per_unit(new.crs)
    if (lengths((to_new(old.study.xy[served]) - new.study.xy[served]).T) > 100 * near).any():
        raise InputError("The plans are for different customers: their locations, or the order of their rows, differ.")
    moved = served & (lengths((to_new(old.sites)[old.labels] - new.sites[new.labels]).T) > near)
    changed = plan.customers[moved].copy()
    for name, values in (("old_fac", facility_numbers(old.labels[moved])), ("old_dist", old.distances[moved])):
        changed[free_name(name, set(changed.columns))] = values
    saving = old.cost - new.cost
    return Comparison(saving, saving / old.cost if old.cost else -np.inf if saving else 0.0, changed)
