"""From a checked study to a network: project, solve, and return to the customers' CRS."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from pyproj import CRS

from ..core.arrays import Bools, Floats, Ints
from ..core.checks import check_enough_locations
from ..core.clock import Clock
from ..core.multi.capacity import check_capacity
from ..core.multi.problem import MultiRun, Siting
from ..errors import InfeasibleError, InputError, listing, warn
from .allowed_land import NO_COORDINATES, AllowedLand, Survey
from .crs import in_degrees
from .dispatch import Solution, Task, solve_task
from .globe import wrap_longitude
from .network import Network
from .options import Options
from .study import Sites, Study
from .surface import Surface
from .zoning import Zoning

_NO_SITES = Sites(np.empty((0, 2)), np.empty(0, np.intp), None, np.empty(0))
_Surveyor = Callable[[Zoning, CRS | None], Survey]


@dataclass(frozen=True, eq=False)
class _GroupPlan:
    """One group's facilities, by falling demand. `labels` and `distances` go with the customers in `rows`."""

    rows: Ints
    labels: Ints
    distances: Floats
    sites: Floats
    existing: Bools
    sources: Ints
    solution: Solution
    idle: int  # new facilities that serve no demand


def plan_network(study: Study, options: Options, clock: Clock, earlier: dict[int, Solution] | None = None) -> Network:
    """Solve every group.

    `earlier` carries each group's solution from one call to the next, with a higher k, which then costs no more.
    """
    shared = study.existing is not None and study.existing.groups is None and len(study.group_names) > 1
    if shared and study.existing and (options.capacity is not None or not np.isnan(study.existing.capacities).all()):
        raise InputError(
            "With by= and capacities, each existing facility must belong to one group, or its capacity would be "
            "used once for each. Give the facilities the same group column as the customers."
        )
    count = len(study.group_names)
    ks = facilities_for_groups(study, options, quiet=earlier is not None)
    if options.k:
        _ = study.zoning  # that no land is left is no one group's fault
    survey = cache(lambda zoning, base: Survey(zoning, base, study.crs))
    plans = []
    for group, name in enumerate(study.group_names):
        part = clock.part(group / count, (group + 1) / count, time_share=1 / (count - group))
        own = options if ks[group] == options.k else replace(options, k=ks[group])
        try:
            plans.append(_plan_group(study, group, own, part, (earlier or {}).get(group), survey))
        except (InputError, InfeasibleError) as error:
            if study.groups is None:
                raise
            raise type(error)(f"In the group {name!r}: {error}") from None

    if earlier is not None:
        earlier.update(enumerate(plan.solution for plan in plans))
    labels, distances = np.full(len(study.xy), -1, np.int32), np.full(len(study.xy), np.nan)
    sizes = [len(plan.sites) for plan in plans]
    for plan, first in zip(plans, np.cumsum([0, *sizes]).tolist(), strict=False):
        labels[plan.rows], distances[plan.rows] = plan.labels + first, plan.distances
    bounds = [plan.solution.lower_bound for plan in plans]
    clock.report(1.0)
    network = Network(
        study,
        options,
        sites=np.vstack([plan.sites for plan in plans]),
        existing=np.concatenate([plan.existing for plan in plans]),
        sources=np.concatenate([plan.sources for plan in plans]),
        site_groups=np.repeat(np.arange(count), sizes),
        labels=labels,
        distances=distances,
        lower_bound=None if None in bounds else sum(bound or 0.0 for bound in bounds),
        converged=all(plan.solution.converged for plan in plans) and not clock.cut_short,
    )
    if earlier is None and network.converged and (idle := sum(plan.idle for plan in plans)):
        warn(
            f"{idle:,} of the {sum(ks):,} new facilities {'serves' if idle == 1 else 'serve'} no demand: the search "
            "found no permitted place that is closer to a customer than its facility. A smaller k does as well."
        )
    return network


def facilities_for_groups(study: Study, options: Options, quiet: bool = False) -> list[int]:
    """The number of new facilities of each group: k, or one for each location with demand if there are fewer."""
    ks, refusal = [options.k] * len(study.group_names), None
    for group in range(len(ks) if options.k > 1 else 0):
        rows = slice(None) if study.groups is None else study.rows_of(group)
        served = study.weights[rows] > 0
        xy = study.xy[rows] if served.all() else study.xy[rows][served]
        if options.capacity is not None and options.k <= len(xy):
            continue  # the customers at one location may need several facilities
        try:
            check_enough_locations(xy, options.k)
        except InputError as error:
            if study.groups is None:
                raise
            ks[group] = len(np.unique(xy + 0.0, axis=0))
            refusal = refusal or InputError(f"In the group {study.group_names[group]!r}: {error}")
    if refusal is not None and (options.strict or max(ks) < options.k):
        raise refusal
    if refusal is not None and not quiet:
        small = [repr(name) for name, k in zip(study.group_names, ks, strict=True) if k < options.k]
        warn(
            f"{len(small):,} of {len(ks):,} groups {'has' if len(small) == 1 else 'have'} fewer than {options.k:,} "
            f"locations with demand ({listing(small)}). Each gets only as many new facilities as it has locations."
        )
    return ks


def _plan_group(
    study: Study, group: int, options: Options, clock: Clock, smaller: Solution | None, survey: _Surveyor
) -> _GroupPlan:
    rows = study.rows_of(group)
    xy, weights = (study.xy, study.weights) if len(rows) == len(study.xy) else (study.xy[rows], study.weights[rows])
    served = slice(None) if weights.all() else np.flatnonzero(weights)
    surface = Surface.choose(options, study.crs, xy[served], weights[served])
    points = surface.locate(xy, study.crs)
    space = surface.space(points[served], weights[served])

    existing = (study.existing or _NO_SITES).of_group(group)
    if options.k + len(existing.xy) == 0:
        raise InputError(f"There is no facility to serve the {len(rows):,} customer{'s' * (len(rows) > 1)}.")
    candidates = None
    if study.candidates is not None and options.k:
        candidates = _open_candidates(study, study.candidates.of_group(group), options)
    capacities = np.append(existing.capacities, np.full(options.k, np.nan))
    capacities[np.isnan(capacities)] = np.inf if options.capacity is None else options.capacity
    task = Task(
        Siting(space, options.k, surface.locate(existing.xy, study.crs)),
        None if candidates is None else surface.locate(candidates.xy, study.crs),
        capacities if (capacities < np.inf).any() else None,
        options.method,
        smaller,
    )
    if task.capacities is not None:
        names = None  # a message names only customers that no facility can hold
        if space.weights.max() > capacities.max():
            names = [row if study.row_names is None else study.row_names[row] for row in rows[served].tolist()]
        check_capacity(space.weights, task.capacities, names)
    run = MultiRun(options.effort, options.seed, clock=clock)
    if options.k and candidates is None and study.zoning is not None:
        solution = _solve_on_land(task, run, study.zoning, surface, xy[served], survey)
    else:
        solution = solve_task(task, run)

    labels, distances = np.empty(len(rows), np.int32), np.empty(len(rows))
    labels[served], distances[served] = solution.labels, solution.distances
    if (idle := weights == 0).any():
        bystanders = surface.space(points[idle], np.ones(np.count_nonzero(idle)))
        labels[idle] = bystanders.nearest(solution.sites)
        distances[idle] = bystanders.distances(solution.sites, labels[idle])

    new_sites, new_sources = solution.sites[len(existing.xy) :], np.full(options.k, -1)
    if candidates is not None and task.candidates is not None:
        chosen = [int((task.candidates == site).all(axis=1).argmax()) for site in new_sites]
        new_xy, new_sources = candidates.xy[chosen], candidates.rows[chosen]
    else:
        new_xy = _returned(study, surface, new_sites, xy, labels - len(existing.xy), distances)
    sites = np.vstack([existing.xy, new_xy])
    demand = np.bincount(labels, weights, len(sites))
    order, idle_sites = np.argsort(-demand, kind="stable"), int(np.count_nonzero(demand[len(existing.xy) :] == 0))
    is_existing, sources = np.arange(len(sites)) < len(existing.xy), np.append(existing.rows, new_sources)
    numbers = np.argsort(order).astype(np.int32)
    return _GroupPlan(
        rows, numbers[labels], distances, sites[order], is_existing[order], sources[order], solution, idle_sites
    )


def _solve_on_land(
    task: Task, run: MultiRun, zoning: Zoning, surface: Surface, xy: Floats, survey: _Surveyor
) -> Solution:
    space = task.siting.space

    def attempt(zoning: Zoning, last_resort: bool) -> tuple[Solution, bool]:
        surveyed = survey(zoning, surface.base)
        land = AllowedLand(surveyed, surveyed.outline, surface, space, xy, last_resort) if surveyed.outline else None
        solution = solve_task(replace(task, siting=replace(task.siting, land=land)), run)
        if solution.lower_bound is not None and zoning.error:
            drift = zoning.error * space.power * space.cost(solution.distances ** (1 - 1 / space.power))
            solution = replace(solution, lower_bound=max(solution.lower_bound - 1.5 * drift, 0.0))
        return solution, land is not None and land.met_sliver

    first, met_sliver = attempt(zoning, last_resort=False)
    if not met_sliver:
        return first
    second = attempt(zoning.solid, last_resort=True)[0]
    # Between polygons in two CRSs a sliver may be real, so there the bound has to hold for it too.
    return replace(second, lower_bound=first.lower_bound) if zoning.error else second


def _returned(study: Study, surface: Surface, sites: Floats, xy: Floats, labels: Ints, distances: Floats) -> Floats:
    """New sites in the customers' CRS. One that is on a customer gets that customer's very coordinates."""
    returned = np.array(surface.route_from(study.crs).inverse(sites))
    if not np.isfinite(returned).all():
        raise InputError(NO_COORDINATES)
    if in_degrees(study.crs):
        returned[:, 0] = wrap_longitude(returned[:, 0])
    on_site = np.flatnonzero((distances == 0) & (labels >= 0))
    if len(on_site) and study.zoning is not None:
        on_site = on_site[study.zoning.permits(xy[on_site], study.crs)]
    returned[labels[on_site]] = xy[on_site]
    return returned


def _open_candidates(study: Study, given: Sites, options: Options) -> Sites:
    """The first candidate at each permitted location."""
    permitted = np.ones(len(given.xy), bool) if study.zoning is None else study.zoning.permits(given.xy, study.crs)
    keep = np.flatnonzero(permitted)
    keep = keep[np.sort(np.unique(given.xy[keep] + 0.0, axis=0, return_index=True)[1])] if len(keep) else keep
    if len(keep) < options.k:
        lost = [f"{count:,} {why}" for count, why in (
            (np.count_nonzero(~permitted), "off the permitted land"),
            (np.count_nonzero(permitted) - len(keep), "repeating another's location"),
        ) if count]  # fmt: skip
        detail = f" ({len(given.xy):,} given, {' and '.join(lost)})" if lost else ""
        raise InfeasibleError(f"Too few candidates: k is {options.k:,}, and there are {len(keep):,}{detail}.")
    return Sites(given.xy[keep], given.rows[keep], None, given.capacities[keep])
