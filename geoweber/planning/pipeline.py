"""From checked inputs to a result: solve each group, and put the groups together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..combinations import check_combination
from ..core.checks import check_enough_locations
from ..core.clock import Clock
from ..core.solution import Solution
from ..errors import InfeasibleError, InputError, listing, warn
from ..geo.land.in_space import LandSolver
from .facilities import Facilities
from .group_plan import GroupPlan, plan_group
from .inputs import CheckedInputs
from .options import Options
from .result import PlanResult


def make_plan(
    inputs: CheckedInputs, options: Options, clock: Clock, earlier: dict[int, Solution] | None = None
) -> PlanResult:
    """`earlier` carries each group's solution from one call to the next, with a higher k, which then costs no more."""
    check_combination(inputs.asked(options))
    ks = facilities_for_groups(inputs, options, quiet=earlier is not None)
    # Made here, as it is no one group's fault if no land is left.
    land = LandSolver(inputs.permitted_area, inputs.crs) if options.k and inputs.permitted_area else None
    plans, count = [], len(ks)
    for group, name in enumerate(inputs.group_names):
        part = clock.part(group / count, (group + 1) / count, time_share=1 / (count - group))
        try:
            plans.append(
                plan_group(inputs, group, replace(options, k=ks[group]), part, land, (earlier or {}).get(group))
            )
        except (InputError, InfeasibleError) as error:
            if inputs.groups is None:
                raise
            raise type(error)(f"In the group {name!r}: {error}") from None
    clock.report(1.0)
    result = _joined(inputs, options, plans, clock)
    if earlier is not None:
        earlier.update(enumerate(plan.solution for plan in plans))
    elif result.converged:
        _warn_of_idle_sites(result)
    return result


def _joined(inputs: CheckedInputs, options: Options, plans: list[GroupPlan], clock: Clock) -> PlanResult:
    labels, distances = np.full(len(inputs.xy), -1, np.int32), np.full(len(inputs.xy), np.nan)
    first = 0
    for plan in plans:
        labels[plan.rows] = plan.labels + first
        distances[plan.rows] = plan.distances
        first += len(plan.facilities)
    bounds = [plan.solution.bound for plan in plans]
    return PlanResult(
        inputs=inputs,
        options=options,
        facilities=Facilities.joined([plan.facilities for plan in plans]),
        labels=labels,
        distances=distances,
        bound=None if None in bounds else sum(bound or 0.0 for bound in bounds),
        converged=all(plan.solution.converged for plan in plans) and not clock.cut_short,
    )


def _warn_of_idle_sites(result: PlanResult) -> None:
    new = ~result.facilities.existing
    if idle := np.count_nonzero(new & (result.figures["demand"] == 0)):
        warn(
            f"{idle:,} of the {new.sum():,} new facilities {'serves' if idle == 1 else 'serve'} no demand: the search "
            "found no permitted place that is closer to a customer than its facility. A smaller k does as well."
        )


def facilities_for_groups(inputs: CheckedInputs, options: Options, quiet: bool = False) -> list[int]:
    """The number of new facilities of each group: k, or one for each location with demand if there are fewer."""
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
