"""Assign each customer whole to one of the given sites, within their capacities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....errors import InfeasibleError
from ...arrays import Floats, Ints, group_rows, raised
from ...clock import Clock
from ...space import Space
from ..candidates.places import merged
from .beam import refined
from .feasibility import ADVICE, TOLERANCE, amount, check_capacity, describe, fits, usable_capacities
from .integer import pack_heaviest
from .packing import Packing, improved, largest_first, mended, rounded
from .transport import Transport, solve_transport

SWEEPS = 8
_ALL_AT_ONCE = 3000  # customers
_BORDER_SHARE = 0.06
_MOST_BORDERS = 12
_BLOCK = 200_000  # distances
_ROUGHNESS = 1.005
_PATIENCE = 300
_RESTARTS = 6


def assign_within_capacity(space: Space, sites: Floats, capacities: Floats, clock: Clock) -> Ints:
    """The site of each customer. None is overloaded, and no customer passes a nearer one with room for it."""
    check_capacity(space.weights, capacities)
    return Assigner(space, capacities, clock).assign(sites, sweeps=SWEEPS)


class Assigner:
    """Assigns to one set of sites after another, each time from the prices of the last."""

    def __init__(self, space: Space, capacities: Floats, clock: Clock) -> None:
        self.space, self.capacities, self.clock = space, capacities, clock
        self.limits = usable_capacities(space.weights, capacities)
        self.prices: Floats | None = None
        self._rng = np.random.default_rng(0)

    def assign(self, sites: Floats, known: Ints | None = None, sweeps: int = 0) -> Ints:
        """Labels that fit, and cost no more than the `known` ones, which fit too."""
        space = self.space
        if known is not None and self.clock.expired():
            return known
        nearest = space.nearest(sites)
        if fits(nearest, space.weights, self.capacities):
            return nearest
        rows, labels, packing, transport = self._relax(sites)
        found = mended(packing, rounded(packing, transport, self.clock), self._rng, len(sites))
        if len(rows) == len(labels) and known is not None:
            found = known if found is None else min(known, found, key=packing.cost)
        if found is not None:
            labels[rows] = self._polish(packing, found, transport.prices, sweeps)
        if found is None or not fits(labels, space.weights, self.capacities):
            labels = self._pack_everyone(sites, transport.prices, sweeps) if known is None else known
        if known is not None and len(rows) < len(labels):
            labels = min(known, labels, key=lambda option: space.cost(space.distances(sites, option)))
        return self.settled(sites, labels, nearest)

    def settled(self, sites: Floats, labels: Ints, nearest: Ints) -> Ints:
        """Move customers to nearer sites until none that is nearer has room."""
        weights = self.space.weights
        displaced = np.flatnonzero(labels != nearest)
        rows, options, savings = self._nearer_sites(sites, labels, displaced)
        # Short of the tolerance, so that rounding in the running loads cannot add up to an overload.
        limits = self.capacities * (1 + TOLERANCE / 2)
        moved, saved = labels.copy(), np.zeros(len(labels))
        while True:
            room = limits - np.bincount(moved, weights, len(sites))
            possible = np.flatnonzero((weights[rows] <= room[options]) & (savings > saved[rows]))
            if len(possible) == 0:
                return moved if fits(moved, weights, self.capacities) else labels
            for move in possible[np.argsort(-savings[possible], kind="stable")].tolist():
                row, site = rows[move], options[move]
                if weights[row] <= room[site] and savings[move] > saved[row]:
                    room[moved[row]] += weights[row]
                    room[site] -= weights[row]
                    moved[row], saved[row] = site, savings[move]

    def _nearer_sites(self, sites: Floats, labels: Ints, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """Every pair of one of these customers and a site nearer than its own, and the distance saved."""
        space = self.space
        pairs = [(rows[:0], rows[:0])]
        for block in _blocks(rows, len(sites)):
            rough = space.table(space.points[block], sites, rough=True)
            row, site = np.nonzero(rough <= _ROUGHNESS * rough[np.arange(len(block)), labels[block], None])
            pairs.append((block[row], site))
        rows, options = (np.concatenate(side) for side in zip(*pairs, strict=True))
        distances, own = np.zeros(len(rows)), np.zeros(len(labels))
        order, starts = group_rows(options, len(sites))
        for option in np.flatnonzero(np.diff(starts)).tolist():
            part = order[starts[option] : starts[option + 1]]
            distances[part] = space.table(space.points[rows[part]], sites[option, None])[:, 0]
        present = options == labels[rows]
        own[rows[present]] = distances[present]
        nearer = distances < own[rows]
        return rows[nearer], options[nearer], (own[rows] - distances)[nearer]

    def _costs(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        return raised(self.space.table(points, sites, rough), self.space.power)

    def _relax(self, sites: Floats) -> tuple[Ints, Ints, Packing, Transport]:
        """The customers whose site is in doubt, labels for the others, and the former's transport problem."""
        space, clock, k = self.space, self.clock, len(sites)
        rows: Ints = np.arange(len(space.weights))
        labels: Ints = np.zeros(len(rows), np.intp)
        few = len(rows) <= max(_ALL_AT_ONCE, 40 * k)
        if self.prices is None:
            self.prices = np.zeros(k)
            if not few:
                points, weights = merged(space, space.points, space.weights, max(1000, 30 * k))
                costs = self._costs(points, sites, rough=True)
                self.prices = solve_transport(costs, weights, self.limits, self.prices, clock).prices
        for attempt in range(_MOST_BORDERS):
            room, safe_change = self.limits, np.full((k, k), np.inf)
            if not few:
                rows, labels, safe_change = self._borders(sites, self.prices, _BORDER_SHARE * (1 + attempt / 2))
                inner = space.weights.copy()
                inner[rows] = 0
                room = np.maximum(self.limits - np.bincount(labels, inner, k), 0)
            packing = Packing(self._costs(space.points[rows], sites, rough=not few), space.weights[rows], room)
            transport = solve_transport(packing.costs, packing.weights, room, self.prices, clock)
            change, self.prices = transport.prices - self.prices, transport.prices
            if (change[:, None] - change <= safe_change).all() or clock.expired():
                break
        return rows, labels, packing, transport

    def _borders(self, sites: Floats, prices: Floats, share: float) -> tuple[Ints, Ints, Floats]:
        """The customers nearest to changing sites at these prices, and everyone's best site.

        The last array says by how much the price of a row's site may rise against a column's before any of
        the others would rather change.
        """
        space, k = self.space, len(sites)
        count = len(space.weights)
        labels, rivals, margins = np.zeros(count, np.intp), np.zeros(count, np.intp), np.zeros(count)
        for block in _blocks(np.arange(count), k):
            priced, each = self._costs(space.points[block], sites, rough=True) + prices, np.arange(len(block))
            labels[block] = best = priced.argmin(axis=1)
            least = priced[each, best]
            priced[each, best] = np.inf
            rivals[block] = priced.argmin(axis=1)
            margins[block] = priced[each, rivals[block]] - least
        doubtful = np.zeros(count, bool)
        order, starts = group_rows(labels, k)
        for site in range(k):
            rows = order[starts[site] : starts[site + 1]]
            rows = rows[np.argsort(-margins[rows], kind="stable")]
            quota = int(share * (len(rows) + _ALL_AT_ONCE * 8 / k)) + 1
            inside = np.searchsorted(space.weights[rows].cumsum(), self.limits[site], side="right")
            doubtful[rows[max(int(inside) - quota, 0) :]] = True
        safe_change = np.full((k, k), np.inf)
        np.minimum.at(safe_change, (labels[~doubtful], rivals[~doubtful]), margins[~doubtful])
        return np.flatnonzero(doubtful), labels, safe_change

    def _polish(self, packing: Packing, labels: Ints, prices: Floats, sweeps: int) -> Ints:
        labels = improved(packing, labels, prices, self.clock)
        return refined(packing, labels, prices, sweeps, self._rng, self.clock)

    def _pack_everyone(self, sites: Floats, prices: Floats, sweeps: int) -> Ints:
        """Where rounding fails this is bin packing: find any labels that fit, and then cheaper ones."""
        space = self.space
        costs = np.vstack(
            [self._costs(space.points[b], sites) for b in _blocks(np.arange(len(space.weights)), len(sites))]
        )
        packing = Packing(costs, space.weights, self.limits)
        for start in self._packing_starts(packing):
            if (labels := mended(packing, start, self._rng, _PATIENCE)) is not None:
                return self._polish(packing, labels, prices, 2 * sweeps)
            if self.clock.expired():
                break
        raise InfeasibleError(
            f"The search found no assignment within the capacities, but has no proof that none exists. "
            f"The demand is {amount(float(space.weights.sum()))} and {describe(self.capacities)}. {ADVICE}"
        )

    def _packing_starts(self, packing: Packing) -> Iterator[Ints]:
        nowhere = np.full(len(packing.weights), -1)
        yield largest_first(packing, nowhere, snug=True)
        labels, too_many = pack_heaviest(packing, self.clock)
        if too_many:
            raise InfeasibleError(
                f"An integer program proves that the {too_many:,} largest customers, with a demand of "
                f"{amount(float(np.sort(packing.weights)[-too_many:].sum()))}, cannot all fit, although "
                f"{describe(self.capacities)}. {ADVICE}"
            )
        if labels is not None:
            yield largest_first(packing, labels, snug=True)
        for _ in range(_RESTARTS):
            yield largest_first(packing, nowhere, snug=False)


def _blocks(rows: Ints, width: int) -> Iterator[Ints]:
    step = max(1, _BLOCK // width)
    return (rows[start : start + step] for start in range(0, len(rows), step))
