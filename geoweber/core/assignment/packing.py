"""Whole customers within capacities, by rounding the transport problem and exchanging customers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, weighted_sum
from ..clock import Clock
from .transport import Transport, rents, solve_transport

_WHOLE = 1 - 1e-9
_MOST_ROUNDINGS = 10
_SHORTLIST = 120


@dataclass(frozen=True, eq=False)
class Packing:
    """A generalised assignment problem. `costs` are for a unit of demand, with a row for each customer."""

    costs: Floats
    weights: Floats
    capacities: Floats
    min_loads: Floats | None = None

    def cost(self, labels: Ints) -> float:
        return weighted_sum(self.weights, self.costs[np.arange(len(labels)), labels])

    def room(self, labels: Ints) -> Floats:
        return self.capacities - np.bincount(labels, self.weights, len(self.capacities))

    def fits(self, labels: Ints) -> bool:
        return bool(self.room(labels).min() >= 0 and self.surplus(labels).min() >= 0)

    def surplus(self, labels: Ints) -> Floats:
        """By how much each site is above its minimum load."""
        if self.min_loads is None:
            return np.full(len(self.capacities), np.inf)
        return np.bincount(labels, self.weights, len(self.capacities)) - self.min_loads

    def left_by(self, labels: Ints, rows: Ints, sites: Ints | slice = slice(None)) -> Packing:
        """For these customers and sites, while the other customers stay where the labels say."""
        own = np.bincount(labels[rows], self.weights[rows], len(self.capacities))
        min_loads = None if self.min_loads is None else np.maximum(own - self.surplus(labels), 0)[sites]
        return Packing(self.costs[rows][:, sites], self.weights[rows], (self.room(labels) + own)[sites], min_loads)

    def transport(self, prices: Floats, clock: Clock, one_of_many: bool = False) -> Transport:
        return solve_transport(self.costs, self.weights, self.capacities, prices, clock, self.min_loads, one_of_many)

    def rents(self, prices: Floats) -> Floats:
        return rents(prices, self.capacities, self.min_loads)

    def bound(self, prices: Floats) -> float:
        """No assignment costs less, whichever prices are given."""
        return weighted_sum(self.weights, (self.costs + prices).min(axis=1)) - float(self.rents(prices).sum())

    def regrets(self, prices: Floats) -> Floats:
        """How much more than its best site each one costs a customer, for a unit and with prices included."""
        priced = self.costs + prices
        regrets: Floats = priced - priced.min(axis=1, keepdims=True)
        return regrets


def rounded(packing: Packing, transport: Transport, clock: Clock, rng: np.random.Generator | None = None) -> Ints:
    """Make the heavy customers whole, let lighter ones make up for that, and repeat. Overload may remain.

    A split customer goes to the site that has most of it, or with `rng` to any that has some.
    """
    costs, weights = packing.costs, packing.weights
    labels = np.zeros(len(weights), np.intp)
    rows, room = np.arange(len(weights)), packing.capacities.copy()
    for rounds_left in reversed(range(_MOST_ROUNDINGS)):
        odds = 1.0 if rng is None else rng.exponential(size=transport.flows.shape)
        labels[rows] = (transport.flows * odds).argmax(axis=0)
        split = transport.flows.max(axis=0) < _WHOLE * weights[rows]
        if not split.any():
            break
        settled = weights[rows] >= (weights[rows[split]].max() / 2 if rounds_left and not clock.expired() else 0)
        whole = rows[settled & ~split]
        room -= np.bincount(labels[whole], weights[whole], len(room))
        parted = rows[settled & split]
        for row in parted[np.argsort(-weights[parted], kind="stable")]:
            roomy = room >= weights[row]
            if roomy.any() and not roomy[labels[row]]:
                labels[row] = np.where(roomy, costs[row] + transport.prices, np.inf).argmin()
            room[labels[row]] -= weights[row]
        rows = rows[~settled]
        if len(rows) == 0:
            break
        lacking = None if packing.min_loads is None else np.maximum(packing.min_loads - packing.capacities + room, 0)
        transport = Packing(costs[rows], weights[rows], np.maximum(room, 0), lacking).transport(transport.prices, clock)
    return labels


def largest_first(packing: Packing, labels: Ints, snug: bool) -> Ints:
    """Put each customer whose label is -1 at the emptiest site, or if `snug` at the fullest with room."""
    labels, weights, placed = labels.copy(), packing.weights, labels >= 0
    room = packing.capacities - np.bincount(labels[placed], weights[placed], len(packing.capacities))
    rows = np.flatnonzero(~placed)
    for row in rows[np.argsort(-weights[rows], kind="stable")].tolist():
        site = room.argmax()
        if snug and room[site] >= weights[row]:
            site = np.where(room >= weights[row], room, np.inf).argmin()
        labels[row] = site
        room[site] -= weights[row]
    return labels


def mended(packing: Packing, labels: Ints, rng: np.random.Generator, patience: int, clock: Clock) -> Ints | None:
    """Remove all overload and underload by the cheapest exchanges, or give up when stuck more than `patience` times.

    An expired clock ends the patience but not the exchanges, since even a run that is cut short needs labels that fit.
    """
    labels = labels.copy()
    steps_left = 20 * len(packing.capacities) + 3 * patience + _SHORTLIST
    while np.minimum(room := packing.room(labels), surplus := packing.surplus(labels)).min() < 0:
        clock.report(0.0)
        site = int(rng.choice(np.flatnonzero((room < 0) | (surplus < 0))))
        is_over = bool(room[site] < 0)
        own, others = _traders(packing, labels, site, (room if is_over else surplus) > 0, rng)
        givers, takers = (own, others) if is_over else (others, own)
        extra, shifted, targets = _exchanges(packing, labels, givers, takers)
        sources = labels[givers, None]
        relief, concerned = _relief(shifted, sources, targets, room, surplus), is_over | (targets == site)
        # A move that only passes the overload on can show a little relief by rounding.
        useful = (relief > 1e-9 * np.abs(shifted)) & (targets != sources)
        useful |= (shifted > 0) & (shifted <= room[targets]) & (shifted <= surplus[sources])
        useful &= concerned
        steps_left -= 1
        if useful.any() and steps_left > 0:
            # Each exchange has to do a fair part of what the best could, or tiny ones would go on and on.
            useful &= relief >= relief[useful].max() / 4
            merit = np.where(useful, extra / np.where(useful, relief, 1), np.inf)
            _exchange(labels, givers, takers, targets, int(merit.argmin()))
        elif patience > 0 and steps_left > 0 and not clock.expired():
            patience -= 1
            # Stuck: pass the overload on to another site, where other exchanges are open.
            others = rng.permutation(np.flatnonzero(labels != site))[:_SHORTLIST]
            givers, takers = (own, others) if is_over else (others, own)
            _, shifted, targets = _exchanges(packing, labels, givers, takers)
            sources = labels[givers, None]
            possible = (shifted != 0) & (targets != sources) & (is_over | (targets == site))
            harm = np.where(possible, -_relief(shifted, sources, targets, room, surplus), np.inf).ravel()
            if not possible.any():
                return None
            mildest = np.argsort(harm, kind="stable")[: min(2 * len(room), np.count_nonzero(possible))]
            _exchange(labels, givers, takers, targets, int(rng.choice(mildest)))
        else:
            return None
    return labels


def _traders(packing: Packing, labels: Ints, site: int, partners: Bools, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Customers who might leave the site for one of its partners, and customers who might come from those."""
    costs, own, others = packing.costs, np.flatnonzero(labels == site), np.flatnonzero(partners[labels])
    to_partner = costs[np.ix_(own, np.flatnonzero(partners))].min(axis=1, initial=np.inf)
    leaving = _cheap_and_varied(own, to_partner - costs[own, site], rng)
    return leaving, _cheap_and_varied(others, costs[others, site] - costs[others, labels[others]], rng)


def _relief(shifted: Floats, sources: Ints, targets: Ints, room: Floats, surplus: Floats) -> Floats:
    """By how much overload and underload fall when so much demand is shifted."""

    def eased(trouble: Floats, leeway: Floats) -> Floats:
        less: Floats = np.minimum(shifted, np.maximum(trouble, 0)) - np.maximum(shifted - np.maximum(leeway, 0), 0)
        return less

    relief = eased(-room[sources], room[targets])
    return relief if surplus[0] == np.inf else relief + eased(-surplus[targets], surplus[sources])


def _cheap_and_varied(rows: Ints, losses: Floats, rng: np.random.Generator) -> Ints:
    """Those who lose least by moving, and some of the rest for their other weights."""
    if len(rows) <= 2 * _SHORTLIST:
        return rows
    rows = rows[np.argsort(losses, kind="stable")]
    return np.append(rows[:_SHORTLIST], rng.choice(rows[_SHORTLIST:], _SHORTLIST, replace=False))


def _exchanges(packing: Packing, labels: Ints, givers: Ints, takers: Ints) -> tuple[Floats, Floats, Ints]:
    """The extra cost of each exchange, the demand that it shifts, and the site that each column shifts to.

    A row is a giver. The first columns swap it with a taker, and the last just move it to each site.
    """
    costs, weights = packing.costs, packing.weights
    targets = np.append(labels[takers], np.arange(costs.shape[1]))
    shifted = weights[givers, None] - np.append(weights[takers], np.zeros(costs.shape[1]))
    there = weights[givers, None] * (costs[givers] - costs[givers, labels[givers], None])
    back = weights[takers, None] * (costs[takers] - costs[takers, labels[takers], None])
    extra = there.take(targets, axis=1)
    extra[:, : len(takers)] += back.T.take(labels[givers], axis=0)
    return extra, shifted, targets


def _exchange(labels: Ints, givers: Ints, takers: Ints, targets: Ints, entry: int) -> None:
    row, column = divmod(entry, len(targets))
    if column < len(takers):
        labels[takers[column]] = labels[givers[row]]
    labels[givers[row]] = targets[column]
