"""Two plans for the same customers, side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints, lengths
from ..errors import InputError
from ..geo.crs import Transform, in_degrees, metres_per_unit
from ..maps.baseline import Baseline, closed_sites, old_names
from ..planning.figures import figures_of
from ..planning.ids import id_text, is_named_as_id
from ..planning.outputs import free_name
from ..planning.result import PlanResult
from ..planning.sentences import saving_sentence
from ..units import counted
from .layers import facility_numbers

_SAME_PLACE = 1.0  # metres


@dataclass(frozen=True, eq=False)
class Comparison:
    """What a plan gains over a baseline.

    Attributes
    ----------
    saving : the baseline's cost less the plan's; where there is money, of their `total_cost`.
    saving_share : the same as a share of the baseline's cost.
    changed : the rows of `plan.customers` whose facility is at another place than in the baseline, with the
        baseline's facility number and distance as `old_fac` and `old_dist`.
    saving_text : the size of the saving or the loss, with its unit, such as "29.8 million tonnes x km".
    """

    saving: float
    saving_share: float
    changed: gpd.GeoDataFrame = field(repr=False)
    saving_text: str = ""

    def __repr__(self) -> str:
        return saving_sentence(self.saving_share, self.saving_text, len(self.changed))


def compare(new: PlanResult, customers: gpd.GeoDataFrame, old: PlanResult, old_customers: pd.DataFrame) -> Comparison:
    """`customers` is the new plan's layer, and `old_customers` the baseline's input."""
    by_name = new.inputs.measured_by == "matrix"
    if len(new.labels) != len(old.labels) or ((new.crs is None) != (old.crs is None) and not by_name):
        raise InputError(f"The plans are for different customers: {len(new.labels):,} and {len(old.labels):,} rows.")
    _check_measured_alike(new, old)
    rows = _matching_rows(new, customers, old, old_customers)
    if not np.allclose(new.inputs.weights, old.inputs.weights[rows], rtol=1e-12, atol=0, equal_nan=True):
        raise InputError("The plans are for different customers: their weights, or the order of their rows, differ.")
    labels, distances = old.labels[rows], old.lengths[rows]
    if differing := int(((new.unserved != old.unserved[rows]) & (new.inputs.weights > 0)).sum()):
        raise InputError(
            f"The plans serve different demand, so their costs cannot be compared: "
            f"{counted(differing, 'customer has', 'customers have')} a facility in only one of them."
        )
    moved = _moved(new, old, rows)
    stays = (new.labels >= 0) & ~moved
    if by_name and not np.allclose(new.lengths[stays], distances[stays], rtol=1e-6, atol=0):
        raise InputError("The plans measure cost differently: their matrices differ for the same customer and site.")
    changed = customers[moved].copy()
    for name, values in (
        ("old_fac", facility_numbers(labels[moved].astype(np.int64) + 1)),
        ("old_dist", distances[moved]),
    ):
        changed[free_name(name, set(changed.columns))] = values
    before, after = _costs(old, new)
    saving = 0.0 if math.isclose(before, after, rel_tol=1e-13) else before - after
    text = figures_of(new.summary())["total_cost"].in_full(abs(saving))
    return Comparison(saving, saving / before if before else -np.inf if saving else 0.0, changed, text)


def baseline_of(
    new: PlanResult, customers: pd.DataFrame, old: PlanResult, old_customers: pd.DataFrame, gain: Comparison
) -> Baseline:
    """What a map shows of a comparison."""
    rows, sites = _matching_rows(new, customers, old, old_customers), old.facilities.xy.copy()
    if (placed := ~np.isnan(sites[:, 0])).any():
        sites[placed] = Transform.between(old.crs, new.crs).forward(sites[placed])
    return Baseline(
        sites=sites,
        names=old_names(old.facilities.names.tolist(), old.near),
        closed=closed_sites(sites, new.facilities.xy, _nearness(new)),
        saving=repr(gain),
        mean_distance=old.mean_distance,
        labels=old.labels[rows],
        distances=old.lengths[rows],
        stays=(new.labels >= 0) & ~_moved(new, old, rows),
    )


def _costs(old: PlanResult, new: PlanResult) -> tuple[float, float]:
    """Their totals, if either has money."""
    if all(plan.compares_by_cost or not plan.is_priced for plan in (old, new)):
        return old.cost, new.cost
    return old.total_cost - _costs_of_kept(old, new), new.total_cost - _costs_of_kept(new, old)


def _costs_of_kept(plan: PlanResult, other: PlanResult) -> float:
    """What a plan pays for sites that the other has as existing ones, and so for nothing."""
    free = other.facilities.take(np.flatnonzero(other.facilities.existing & (other.options.k != 0)))
    if plan.inputs.measured_by == "matrix":
        names = set(map(id_text, free.names))
        kept = np.array([id_text(name) in names for name in plan.facilities.names])
    else:
        theirs = Transform.between(other.crs, plan.crs).forward(free.xy) if len(free) else free.xy
        apart = lengths(plan.facilities.xy.T[:, :, None] - theirs.T[:, None])
        kept = apart.min(axis=1, initial=np.inf) <= _nearness(plan)
    return float(plan.facilities.opening_costs[kept].sum())


def _nearness(plan: PlanResult) -> float:
    return 1e-9 * plan.inputs.extent if plan.crs is None else _SAME_PLACE / metres_per_unit(plan.crs)


def _check_measured_alike(new: PlanResult, old: PlanResult) -> None:
    for name in ("metric", "power", "crs", "detour", "inbound"):
        if getattr(new.options, name) != getattr(old.options, name):
            raise InputError(f"The plans measure cost differently: their {name} is not the same.")
    if (new.inputs.measured_by, new.inputs.unit.base) != (old.inputs.measured_by, old.inputs.unit.base):
        source = new.inputs.measured_by or old.inputs.measured_by
        raise InputError(f"The plans measure cost differently. Give both the same {source}.")
    if not math.isclose(*(plan.options.rate(plan.inputs.unit) for plan in (new, old))):
        raise InputError("The plans measure cost differently: their transport_cost is not the same.")
    if (new.supplies is None) != (old.supplies is None):
        raise InputError("The plans measure cost differently: only one of them has suppliers.")
    if new.journeys is not None and old.journeys is not None and new.journeys.description != old.journeys.description:
        raise InputError("The plans measure cost differently: their roads, or the options of those, are not the same.")


def _moved(new: PlanResult, old: PlanResult, rows: Ints) -> Bools:
    """The customers whose facility stands elsewhere than in the baseline, where they have these `rows`."""
    if new.inputs.measured_by == "matrix":
        ours, theirs = (np.array(list(map(id_text, plan.facilities.names))) for plan in (new, old))
        return np.asarray((new.labels >= 0) & (ours[new.labels] != theirs[old.labels[rows]]))

    def apart(theirs: Floats, ours: Floats) -> Floats:
        offsets = theirs - ours
        if in_degrees(new.crs):
            offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
        return lengths(offsets.T)

    served, to_new = new.labels >= 0, Transform.between(old.crs, new.crs).forward
    near = _nearness(new)
    if not (apart(to_new(old.inputs.xy[rows[served]]), new.inputs.xy[served]) <= 100 * near).all():
        raise InputError("The plans are for different customers: their locations, or the order of their rows, differ.")
    return served & (apart(to_new(old.facilities.xy)[old.labels[rows]], new.facilities.xy[new.labels]) > near)


def _matching_rows(new: PlanResult, customers: pd.DataFrame, old: PlanResult, old_customers: pd.DataFrame) -> Ints:
    """The baseline's row for each of the plan's: by index label if both have the same labels, else by position."""
    if np.isnan(new.inputs.xy).all() and (by_id := _rows_by_id(customers, old_customers)) is not None:
        return by_id
    ours, theirs = customers.index, old_customers.index
    same_order = np.array_equal(new.inputs.xy, old.inputs.xy, equal_nan=True) and not np.isnan(new.inputs.xy).all()
    if not same_order and ours.is_unique and theirs.is_unique and ours.nlevels == theirs.nlevels:
        rows: Ints = theirs.get_indexer(ours)
        if rows.min() >= 0:
            return rows
    return np.arange(len(ours))


def _rows_by_id(ours: pd.DataFrame, theirs: pd.DataFrame) -> Ints | None:
    """Without places, customers are known by the first column of ids or text that tells them apart in both."""
    for label in theirs.columns.drop_duplicates(keep=False).intersection(ours.columns, sort=False):
        if theirs[label].dtype.kind == "O" or is_named_as_id(label):
            new_ids, old_ids = (pd.Index(map(id_text, frame[label])) for frame in (ours, theirs))
            if new_ids.is_unique and old_ids.is_unique and not new_ids.hasnans:
                rows: Ints = old_ids.get_indexer(new_ids)
                if rows.min() < 0:
                    raise InputError(f"The plans are for different customers: their {label!r} differs.")
                return rows
    return None
