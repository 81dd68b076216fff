"""Move all the new sites a little, each for its own customers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints, group_rows, raised
from ..discrete.budget import CALL, Budget
from ..discrete.goals import Limit
from .moves import centre, cheapest_place
from .setting import CHORD, Customers, Placement

_MOST_ROUNDS = 40
_LEAST_GAIN = 1e-6
_TRIALS = 32  # for each site, in a round of trading
_PRICES = np.geomspace(1e-3, 1e2, 60)  # of a unit of demand beyond the limit, as shares of its cost at the limit
_CHECKED = 3
_SUPPLIERS_TRIED = 3
_SHORTEST_STEP = 1e-3  # of the limit


def recentred(customers: Customers, placement: Placement, enough: float, rounds: int) -> Placement:
    """Move each site with a customer beyond `enough` to the middle of its own. The worst distance never rises."""
    setting, known = customers.setting, None
    for _ in range(rounds):
        new, changed = placement.new.copy(), _changed(placement.labels, known)
        for slot, rows in _clusters(customers, placement):
            if changed[rows].any() and placement.distances[rows].max() > enough and not setting.run.clock.expired():
                new[slot] = centre(setting, new[slot], customers.points[rows])
        if (new == placement.new).all():
            break
        known, placement = placement.labels, customers.served_by(new)
        if placement.distances.max() <= enough:
            break
    return placement


def cheapened(
    customers: Customers, placement: Placement, limit: float, budget: Budget, fixed: bool = False
) -> Placement:
    """Move each site to the cheapest place that keeps its customers within the limit, if they are so now.

    With `fixed`, no customer changes its site. Suppliers need that, as the others go to their nearest.
    """
    setting, known = customers.setting, None
    for _ in range(1 if fixed else _MOST_ROUNDS):
        new, changed, cost = placement.new.copy(), _changed(placement.labels, known), customers.cost(placement)
        for slot, rows in _clusters(customers, placement):
            if changed[rows].any() and not setting.run.clock.expired():
                new[slot] = _cheapest_for(customers, rows, placement.distances[rows] <= limit, limit, new[slot])
        if (new == placement.new).all():
            break
        moved = customers.served_by(new, placement.labels if fixed else None)
        if (moved.distances > limit)[placement.distances <= limit].any():
            break  # by rounding, at a limit that left no room for a margin
        known, placement = placement.labels, moved
        if customers.cost(placement) >= cost * (1 - _LEAST_GAIN) or budget.is_over():
            break
    return placement


def _cheapest_for(customers: Customers, rows: Ints, kept: Bools, limit: float, site: Floats) -> Floats:
    """A supplier is like one more customer, who may be at any distance."""
    setting, points, weights = customers.setting, customers.points[rows], customers.weights[rows]
    if (suppliers := setting.problem.suppliers) is None:
        return cheapest_place(setting, site, points, weights, kept, limit)
    places, load = [], float(weights.sum())
    for ends, pulls in suppliers.likely_pulls(site, load, _SUPPLIERS_TRIED):
        both = np.vstack([points, ends]), np.append(weights, pulls), np.append(kept, np.zeros(len(pulls), bool))
        places.append(cheapest_place(setting, site, *both, limit))
    outbound = np.einsum("i,ip->p", weights, setting.space.table(points, np.array(places)))
    return places[int((outbound + load * suppliers.unit_costs(np.array(places))).argmin())]


def _changed(labels: Ints, known: Ints | None) -> Bools:
    """Which customers belong to a site that has gained or lost one."""
    if known is None:
        return np.ones(len(labels), bool)
    moved = labels != known
    return np.isin(labels, np.append(labels[moved], known[moved]))


def _clusters(customers: Customers, placement: Placement) -> Iterator[tuple[int, Ints]]:
    """The customers of each new site that has any."""
    first = customers.setting.first_new + 1  # those without a site come first
    order, starts = group_rows(placement.labels + 1, first + len(placement.new))
    for slot in np.flatnonzero(np.diff(starts[first:])).tolist():
        yield slot, order[starts[first + slot] : starts[first + slot + 1]]


def traded(customers: Customers, placement: Placement, limit: Limit, budget: Budget) -> Placement:
    """Let some sites gain demand within the limit where that is cheap, so that others can give some up for a saving.

    A placement that breaks the limit is first brought back to it, if small steps can do that.
    """

    def merit(one: Placement) -> tuple[float, float]:
        return max(limit.beyond(one.distances) - limit.allowed, 0.0), customers.cost(one)

    step = 0.1
    while step > _SHORTEST_STEP and len(placement.new) and not budget.is_over():
        before = merit(placement)
        offers = (customers.served_by(new) for new in _offers(customers, placement, limit, step * limit.distance))
        placement = next((offer for offer in offers if merit(offer) < before), placement)
        after = merit(placement)
        step *= 1.0 if after[0] < before[0] or after[1] < before[1] * (1 - 0.005 * step) else 0.6
    return customers.served_by(customers.setting.settled(placement.new))


def _offers(customers: Customers, placement: Placement, limit: Limit, step: float) -> Iterator[Floats]:
    """Sites moved by about a step, the most promising first: all at one price, or only one of them."""
    setting, count = customers.setting, len(placement.new)
    trials, costs, losses = _trials(customers, placement, limit, step)
    prices = _PRICES * limit.distance**setting.problem.power
    picks = [(costs + price * losses).argmin(axis=1) for price in prices]
    spare, slots = limit.allowed - limit.beyond(placement.distances), np.arange(count)
    # What the others leave of the spare demand, one site may use up.
    for pick in [np.zeros(count, np.intp), *picks]:
        left = spare - losses[slots, pick].sum()
        savings = np.where(losses - losses[slots, pick, None] <= left, costs - costs[slots, pick, None], np.inf)
        slot, trial = divmod(int(savings.argmin()), _TRIALS)
        picks.append(np.where(slots == slot, trial, pick))
    options = np.unique(picks, axis=0)
    excess = np.maximum(losses[slots, options].sum(axis=1) - spare, 0)
    for option in options[np.lexsort((costs[slots, options].sum(axis=1), excess))[:_CHECKED]]:
        if option.any():
            yield trials[slots, option]


def _trials(customers: Customers, placement: Placement, limit: Limit, step: float) -> tuple[Floats, Floats, Floats]:
    """Places around each site, its own first, and what moving it alone there adds to the cost and the demand beyond."""
    setting, chords, new = customers.setting, customers.chords, placement.new
    sites, sure = setting.cover.embed(np.vstack([setting.problem.existing, new])), setting.sure_chord(limit.distance)
    first, second = chords.nearest_two(sites)
    trials, (costs, losses) = np.repeat(new[:, None], _TRIALS, axis=1), np.zeros((2, len(new), _TRIALS))
    for slot, site in enumerate(sites[setting.first_new :]):
        around = setting.scattered(np.tile(site, (_TRIALS - 1, 1)), step * setting.rng.random((_TRIALS - 1, 1)))
        trials[slot, 1 : 1 + len(around)] = around
        own = chords.table(site[None], chords.rows)[0]
        others = np.where(own <= first, second, first)
        rows = np.flatnonzero(own < others + step)
        table = np.minimum(chords.table(setting.cover.embed(trials[slot]), chords.rows[rows]), others[rows])
        setting.spend(2 * CHORD * (table.size + len(own)) + 100 * CALL)
        costs[slot] = np.einsum("ti,i->t", raised(table, setting.problem.power), customers.weights[rows])
        losses[slot] = np.einsum("ti,i->t", table > sure, limit.amounts[rows])
    return trials, costs - costs[:, :1], losses - losses[:, :1]
