"""What the discrete engine chooses among some places. Only a choice among all discs proves anything."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints
from ..discrete.budget import SECOND
from ..discrete.engine import EFFORT, Care
from ..discrete.goals import Limit, Plan, Tariff
from ..discrete.pool import Pool
from ..discrete.unlimited import Unlimited
from ..distances import DistanceSource, Sites
from ..matrix import Matrix
from ..problem import Problem
from .discs import Discs
from .moves import centre
from .setting import Customers, Setting

_WORK = {Care.HASTY: 0.03 * SECOND, Care.FULL: 0.1 * SECOND, Care.PROVEN: 0.1 * SECOND}  # of a usual call


@dataclass(frozen=True, eq=False)
class Attempt:
    """To keep a limit with a given number of new sites."""

    new: Floats  # the best try
    met: bool
    impossible: bool = False  # proven


def cover_by_discs(customers: Customers, discs: Discs, distance: float, new: Floats, care: Care) -> Attempt:
    """If it is `met` with discs that are not sure, the sites may still leave a customer out."""
    engine, start = _on_discs(customers, discs, distance, new)
    outcome = engine.meet([Limit(0.0, np.ones(len(customers)))], start, care)
    return Attempt(_sites(customers, discs, new, outcome.plan.chosen), outcome.met, outcome.impossible)


def most_by_discs(
    customers: Customers, discs: Discs, distance: float, new: Floats, enough: float
) -> tuple[Floats, float]:
    """Sites, and a bound on the demand that any as many leave out. It may stop once that is no more than `enough`."""
    engine, start = _on_discs(customers, discs, distance, new)
    plan, bound = engine.least(Tariff.beyond(Limit(0.0, customers.weights)), [], start, Care.PROVEN, enough)
    return _sites(customers, discs, new, plan.chosen), bound


def most_by_places(customers: Customers, places: Floats, distance: float, new: Floats, care: Care) -> Floats:
    engine, start = _on_places(customers, places, new)
    aim = Tariff.beyond(Limit(customers.setting.sure_chord(distance), customers.weights))
    return _picked(customers.setting, new, places, engine.least(aim, [], start, care)[0].chosen, care)


def cheapest_by_places(customers: Customers, places: Floats, limit: Limit, new: Floats, care: Care) -> Floats:
    """The limit is widened as far as the given sites need, since cells and chords are not the real thing."""
    setting = customers.setting
    engine, start = _on_places(customers, places, new)
    limit = replace(limit, distance=setting.longest_chord(limit.distance))
    limit = limit if limit.holds(start.distances) else limit.as_in(start.distances)
    plan = engine.least(Tariff(customers.weights, setting.problem.power), [limit], start, care)[0]
    return _picked(setting, new, places, plan.chosen, care)


def _on_discs(customers: Customers, discs: Discs, distance: float, new: Floats) -> tuple[Unlimited, Plan]:
    """A member is at the distance 0, and any other customer at 1. The present sites come first."""
    present = customers.space.table(customers.points, new) <= distance
    matrix = Matrix(np.logical_not(np.hstack([present, discs.members.T])).astype(np.float64))
    columns = np.arange(matrix.values.shape[1])
    customers.setting.spend(_WORK[Care.HASTY] + 30 * matrix.values.size)
    return _engine(customers, matrix, columns[:0], columns, len(new))


def _on_places(customers: Customers, places: Floats, new: Floats) -> tuple[Unlimited, Plan]:
    setting = customers.setting
    existing, candidates = setting.cover.embed(setting.problem.existing), setting.cover.embed(np.vstack([new, places]))
    setting.spend(30 * min(len(customers) * len(candidates), 4e6))
    return _engine(customers, customers.chords, existing, candidates, len(new))


def _engine(
    customers: Customers, source: DistanceSource, existing: Sites, candidates: Sites, k: int
) -> tuple[Unlimited, Plan]:
    setting = customers.setting
    problem = Problem(weights=customers.weights, k=k, existing=existing, candidates=candidates, distances=source)
    run = replace(setting.run, clock=setting.run.clock.part(0.0, 0.0))
    pool = Pool(problem, run.clock, setting.rng)
    return Unlimited(pool, run), pool.plan(np.arange(k))


def _picked(setting: Setting, new: Floats, places: Floats, chosen: Ints, care: Care) -> Floats:
    setting.spend(_WORK[care] * EFFORT[setting.run.effort])
    sites: Floats = np.vstack([new, places])[chosen]
    sites[chosen >= len(new)] = setting.settled(sites[chosen >= len(new)])
    return sites


def _sites(customers: Customers, discs: Discs, new: Floats, chosen: Ints) -> Floats:
    """A disc that is not sure gets the best chance: its site goes to the middle of its members."""
    setting, sites = customers.setting, new[np.minimum(chosen, len(new) - 1)]
    for slot in np.flatnonzero(chosen >= len(new)):
        disc = chosen[slot] - len(new)
        if len(place := setting.settled(setting.from_boxes(discs.places[disc, None]))):
            sites[slot] = place[0]
        if not discs.is_sure[disc]:
            sites[slot] = centre(setting, sites[slot], customers.points[discs.members[disc]])
    return sites
