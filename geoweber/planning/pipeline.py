"""From checked inputs to a result: solve each group, and put the groups together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..combinations import check_combination
from ..core.checks import check_enough_locations, count_rows
from ..core.clock import Clock
from ..core.solution import Solution
from ..errors import GeoweberError, InfeasibleError, InputError, listing, warn
from ..geo.land.in_space import LandSolver
from ..units import METRES, length_text, number_text, share_text
from .facilities import Facilities
from .group_plan import GroupPlan, plan_group
from .inputs import CheckedInputs
from .journeys import TracedJourneys
from .money import Supplies
from .options import Options
from .result import PlanResult


def make_plan(
    inputs: CheckedInputs, options: Options, clock: Clock, earlier: dict[int, Solution] | None = None
) -> PlanResult:
    """`earlier` carries each group's solution from one call to the next, with a higher k, which then costs no more."""
    check_combination(inputs.asked(options))
    options = inputs.fitted(options)
    if earlier is None:
        check_units(inputs, options)
    ks = facilities_for_groups(inputs, options, quiet=earlier is not None)
    # Made here, as it is no one group's fault if no land is left.
    land = LandSolver(inputs.permitted_area, inputs.crs) if options.k != 0 and inputs.permitted_area else None
    plans, count = [], len(ks)
    for group, name in enumerate(inputs.group_names):
        part = clock.part(group / count, (group + 1) / count, time_share=1 / (count - group))
        try:
            plans.append(
                plan_group(inputs, group, replace(options, k=ks[group]), part, land, (earlier or {}).get(group))
            )
        except (InputError, InfeasibleError) as error:
            if inputs.groups is not None:
                error.args = (f"In the group {name!r}: {error}",)
            raise
    clock.report(1.0)
    result = _joined(inputs, options, plans, clock)
    _verify(result)
    if result.optimised == "within" and result.bound is not None:  # two sums of the same demand can round apart
        result = replace(result, bound=max(result.bound, result.within or 0.0))
    if earlier is not None:
        earlier.update(enumerate(plan.solution for plan in plans))
        return result
    warn_of_unserved(result)
    if result.converged:
        _warn_of_idle_sites(result)
    return result


def check_units(inputs: CheckedInputs, options: Options) -> None:
    """A bare 200 is easily meant as kilometres, and a bare rate as one for each kilometre."""
    rate = options.transport_cost
    if rate is not None and rate.per is None and inputs.matrix is None and inputs.unit.base is not None:
        per = "h" if inputs.unit.base == "min" else "km"
        raise InputError(f"transport_cost has no unit. Say what {rate.money:g} is for, as in '{rate.money:g}/{per}'.")
    limit, typed = options.service_limit(inputs.unit), options.service_distance
    if typed is not None and typed.base is None and inputs.roads is not None and inputs.roads.roads.in_minutes:
        raise InputError(
            f"service_distance has no unit, and the roads are measured in time. Write '{float(typed.amount):g} min'. "
            "For a length, read them with measure='length' (--measure length)."
        )
    in_metres = typed is not None and typed.base is None and inputs.unit == METRES
    if in_metres and limit and limit < min(inputs.extent / 100, 5000):
        warn(
            f"service_distance has no unit, so it is {number_text(limit)} m, while the customers lie some "
            f"{length_text(inputs.extent, options.shown('m'))} apart. "
            f"Write '{limit:g} {options.units}' or '{limit:g} m' to say which you mean."
        )


def _verify(result: PlanResult) -> None:
    """A plan that breaks a constraint is never handed out, whichever engine made it."""
    if not result.demand > 0:
        raise InfeasibleError("No customer with demand can be served: none has a route to a site that has room for it.")
    loads, sites = result.figures["demand"], result.facilities
    misloaded = (loads > sites.capacities * (1 + 1e-9)) | (loads < sites.min_loads * (1 - 1e-9))
    if misloaded.any() or not result.meets(result.options.target(result.inputs.unit)):
        raise GeoweberError("The search returned a plan that breaks a constraint. This is a fault in geoweber.")


def warn_of_unserved(result: PlanResult) -> None:
    if result.unserved.any():
        limited = result.options.objective == "coverage" and (result.facilities.capacities < np.inf).any()
        cause = "no facility within reach that has room" if limited else "no route to any open facility"
        share = 1 - result.demand / float(np.nansum(result.inputs.weights))
        rows = count_rows(result.unserved, cause, result.inputs.row_names)
        warn(f"{rows}. That is {share_text(share)} of the demand. They get no facility, and count in no cost.")


def _joined(inputs: CheckedInputs, options: Options, plans: list[GroupPlan], clock: Clock) -> PlanResult:
    labels, distances = np.full(len(inputs.xy), -1, np.int32), np.full(len(inputs.xy), np.nan)
    firsts = np.cumsum([0, *(len(plan.facilities) for plan in plans[:-1])]).tolist()
    for plan, first in zip(plans, firsts, strict=True):
        labels[plan.rows] = np.where(plan.labels >= 0, plan.labels + first, -1)
        distances[plan.rows] = plan.distances
    supplies = [plan.supplies for plan in plans if plan.supplies is not None]
    facilities, roads = Facilities.joined([plan.facilities for plan in plans]), inputs.roads
    return PlanResult(
        inputs=inputs,
        options=options,
        facilities=facilities,
        labels=labels,
        distances=distances,
        supplies=Supplies.joined(supplies, firsts) if supplies else None,
        spare_xy=np.unique(np.vstack([plan.spare_xy for plan in plans]), axis=0),
        bound=_joined_bound(inputs, options, plans),
        converged=all(plan.solution.converged for plan in plans) and not clock.cut_short,
        journeys=None if roads is None else TracedJourneys(inputs, roads, facilities, labels, distances),
    )


def _joined_bound(inputs: CheckedInputs, options: Options, plans: list[GroupPlan]) -> float | None:
    bounds = [plan.bound for plan in plans if plan.bound is not None]
    if len(bounds) < len(plans):
        return None
    if options.objective == "coverage":
        return float(np.average(bounds, weights=[inputs.weights[plan.rows].sum() for plan in plans]))
    return float(max(bounds) if options.objective == "worst" else sum(bounds))


def _warn_of_idle_sites(result: PlanResult) -> None:
    new = ~result.facilities.existing
    if idle := np.count_nonzero(new & (result.figures["demand"] == 0)):
        better = "closer to a customer" if result.supplies is None else "cheaper for a customer, inbound cost included,"
        warn(
            f"{idle:,} of the {new.sum():,} new facilities {'serves' if idle == 1 else 'serve'} no demand: the search "
            f"found no permitted place that is {better} than its facility. A smaller k does as well."
        )


def facilities_for_groups(inputs: CheckedInputs, options: Options, quiet: bool = False) -> Sequence[int | None]:
    """The number of new facilities of each group: k, or one for each location with demand if there are fewer."""
    if options.k is None or inputs.matrix is not None:
        return [options.k] * len(inputs.group_names)
    ks, refusal = [options.k] * len(inputs.group_names), None
    for group in range(len(ks) if options.k > 1 else 0):
        rows = slice(None) if inputs.groups is None else inputs.rows_of(group)
        served = inputs.weights[rows] > 0
        xy = inputs.xy[rows] if served.all() else inputs.xy[rows][served]
        if options.capacity is not None and options.k <= len(xy):
            continue  # the customers at one location may need several facilities
        try:
            check_enough_locations(xy, options.k)
        except InputError as error:
            if inputs.groups is None:
                raise
            ks[group] = len(np.unique(xy + 0.0, axis=0))
            refusal = refusal or InputError(f"In the group {inputs.group_names[group]!r}: {error}")
    if refusal is not None and (options.strict or max(ks) < options.k):
        raise refusal
    if refusal is not None and not quiet:
        small = [repr(name) for name, k in zip(inputs.group_names, ks, strict=True) if k < options.k]
        warn(
            f"{len(small):,} of {len(ks):,} groups {'has' if len(small) == 1 else 'have'} fewer than {options.k:,} "
            f"locations with demand ({listing(small)}). Each gets only as many new facilities as it has locations."
        )
    return ks
