"""Improve a plan in rounds, each of which tries a batch of moves from the same plan."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..clock import Clock
from .descent import ChartedDemand
from .moves import Draft, grafts, leaps, nudges, try_moves

_NUDGING_ROUNDS = 4
_GRAFTING_ROUNDS = 12
_ALIKE = 0.05  # of a facility's mean cost: plans whose customers' costs differ by less have nothing to trade


def _batch(sites: Floats) -> int:
    return min(48 + len(sites) // 2, 1024)


def anneal(
    demand: ChartedDemand, sites: Floats, moves: int, heat: float, rng: np.random.Generator, clock: Clock
) -> tuple[list[Floats], int]:
    """Each plan that was the best so far, and the number of moves tried.

    Dearer plans are accepted at first, which lets the search cross from one valley to the next. `heat` is the usual
    rise, as a share of a facility's mean cost. It falls to 0.
    """
    plan = best = Draft.of(demand, sites)
    records, batch, tried = [sites], _batch(sites), 0
    while tried < moves and best.cost > 0 and not clock.expired(tried / moves):
        tried += batch
        allowance = heat * max(1 - tried / moves, 0) * rng.exponential(size=batch)  # Metropolis's rule, drawn ahead
        plan = try_moves(demand, plan, leaps(demand, plan, rng, batch), allowance)
        if demand.visited is not None:
            demand.visited.append(plan.sites)
        if plan.cost < best.cost:
            best = plan
            records.append(plan.sites)
    return records, tried


def merge(demand: ChartedDemand, first: Floats, second: Floats, rng: np.random.Generator, clock: Clock) -> Floats:
    """The cheaper of two plans, with the districts in which the other does better."""
    best, donor = sorted((Draft.of(demand, sites) for sites in (first, second)), key=lambda plan: plan.cost)
    for done in range(_GRAFTING_ROUNDS):
        difference = np.abs(donor.customer_costs - best.customer_costs).sum()
        if difference <= _ALIKE * (best.cost - best.inbound) / len(first) or clock.expired(done / _GRAFTING_ROUNDS):
            break
        best = try_moves(demand, best, grafts(demand, best, donor.sites, rng, _batch(first) // 2))
    return best.sites


def polish(demand: ChartedDemand, sites: Floats, rng: np.random.Generator, clock: Clock) -> Floats:
    """The plan, with its near ties decided."""
    plan = Draft.of(demand, sites)
    for done in range(_NUDGING_ROUNDS):
        if plan.cost == 0 or clock.expired(done / _NUDGING_ROUNDS):
            break
        plan = try_moves(demand, plan, nudges(demand, plan, rng, _batch(sites)))
    return plan.sites
