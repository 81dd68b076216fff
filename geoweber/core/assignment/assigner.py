"""Assign each customer whole to one of the given sites, within their capacities."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, group_rows, raised
from ..clock import Clock
from ..places import merged
from ..problem import Problem
from .beam import refined
from .bins import pack_bins
from .feasibility import TOLERANCE, check_capacity, check_site_count, fits, usable_capacities, usable_min_loads
from .packing import Packing, mended, rounded
from .program import cheapest
from .transport import Transport, solve_transport

SWEEPS = 8
_ALL_AT_ONCE = 3000  # customers
_BORDER_SHARE = 0.06
_MOST_BORDERS = 12
_BLOCK = 200_000  # distances
_ROUGHNESS = 1.005
_POOR_GAP = 1e-3
_LEAST_SWEEP_GAIN = 1e-4  # of the cost, where customers are many
_AFFORDABLE_TABLE = 1_000_000
_BAD_GAP = 0.02  # which is worth a table of up to the next size
_LARGEST_TABLE = 10_000_000


def assign_within_capacity(problem: Problem, sites: Floats, capacities: Floats, clock: Clock) -> Ints:
    """The site of each customer. None is overloaded, and no customer passes a nearer one with room for it."""
    check_capacity(problem.weights, capacities)
    assigner = Assigner(problem, capacities, clock)
    return assigner.perfected(sites, assigner.assign(sites, sweeps=SWEEPS))


@dataclass(frozen=True, eq=False)
class _Relaxed:
    """The transport problem of the customers whose site is in doubt. `labels` hold for the others."""

    rows: Ints
    labels: Ints
    packing: Packing
    transport: Transport


class Assigner:
    """Assigns to one set of sites after another, each time from the prices of the last."""

    def __init__(self, problem: Problem, capacities: Floats, clock: Clock) -> None:
        self.problem, self.space = problem, problem.space
        self.capacities, self.clock = capacities, clock
        self.limits = usable_capacities(problem.weights, capacities)
        self.min_loads = problem.site_min_loads
        self.floors = None if self.min_loads is None else usable_min_loads(problem.weights, self.min_loads)
        self.prices = np.zeros(len(capacities))
        self.is_large = len(problem.weights) > _ALL_AT_ONCE
        self._rng = np.random.default_rng(0)

    def assign(self, sites: Floats, known: Ints | None = None, sweeps: int = 0) -> Ints:
        """Labels that fit, and cost no more than the `known` ones, which fit too."""
        problem = self.problem
        if known is not None and self.must_stop():
            return known
        nearest = problem.cheapest(sites)
        if self._fits(nearest):
            return nearest
        check_site_count(len(sites))
        labels = self._whole(sites, known, sweeps, everyone=len(nearest) <= max(_ALL_AT_ONCE, 40 * len(sites)))
        if known is not None and (labels is known or self.cost(sites, known) <= self.cost(sites, labels)):
            labels = known
        return self._settled(sites, labels, nearest)

    def perfected(self, sites: Floats, labels: Ints) -> Ints:
        """The integer program's labels where it is small and beats these, which fit. Too slow for every round."""
        if self.is_large or len(labels) * len(sites) > _BLOCK:
            return labels
        nearest = self.problem.cheapest(sites)
        if (labels == nearest).all() or self.clock.expired():
            return labels
        relaxed = self._relax(sites, everyone=True)
        return self._settled(sites, cheapest(relaxed.packing, labels, relaxed.transport.prices, self.clock), nearest)

    def must_stop(self) -> bool:
        """A hurried assignment is worth its moment even after the clock expires, unless the problem is large."""
        return len(self.problem.weights) * len(self.limits) > _AFFORDABLE_TABLE and self.clock.expired()

    def _fits(self, labels: Ints) -> bool:
        return fits(labels, self.problem.weights, self.capacities, self.min_loads)

    def cost(self, sites: Floats, labels: Ints) -> float:
        return self.problem.cost(self.space.to_assigned(sites, labels) + self.problem.handicaps(sites)[labels])

    def _whole(self, sites: Floats, known: Ints | None, sweeps: int, everyone: bool) -> Ints:
        """Round the transport problem, of everyone or only of the customers near borders."""
        relaxed, clock = self._relax(sites, everyone), self.clock
        if known is not None and self.must_stop():
            return known
        packing, prices, labels = relaxed.packing, relaxed.transport.prices, relaxed.labels
        retries = min(sweeps // 2, sweeps * _AFFORDABLE_TABLE // (4 * packing.costs.size))
        found = self._rounded(relaxed, known if everyone else None, retries)
        if found is None and everyone:
            found = pack_bins(packing, prices, self.capacities, self._rng, clock)
        if found is not None:
            labels[relaxed.rows] = found
            least_gain = _LEAST_SWEEP_GAIN * self.cost(sites, labels) if sweeps and self.is_large else 0
            labels[relaxed.rows] = found = refined(packing, found, prices, sweeps, self._rng, clock, least_gain)
        if everyone:
            return labels
        # A heavy customer can displace more than those near the borders.
        if found is not None and self._fits(labels):
            gap = packing.cost(found) - packing.bound(prices)
        elif known is None:
            return self._whole(sites, None, sweeps, everyone=True)
        else:
            labels, gap = known, self.cost(sites, known) - self.cost(sites, labels)
        size = len(labels) * len(sites)
        poor = _POOR_GAP if sweeps and size <= _AFFORDABLE_TABLE else _BAD_GAP
        if size <= _LARGEST_TABLE and gap > poor * self.cost(sites, labels) and not clock.expired():
            return self._whole(sites, labels, sweeps, everyone=True)
        return labels

    def _rounded(self, relaxed: _Relaxed, best: Ints | None, retries: int) -> Ints | None:
        """The cheapest of some roundings that fit, and of `best`."""
        packing, transport, rng, clock = relaxed.packing, relaxed.transport, self._rng, self.clock
        good_enough = packing.bound(transport.prices) * (1 + _POOR_GAP)
        for attempt in range(1 + retries):
            start = rounded(packing, transport, clock, rng if attempt else None)
            found = mended(packing, start, rng, len(transport.prices), clock)
            if found is not None and (best is None or packing.cost(found) < packing.cost(best)):
                best = found
            if (best is not None and packing.cost(best) <= good_enough) or (attempt < retries and clock.expired()):
                break
        return best

    def _settled(self, sites: Floats, labels: Ints, nearest: Ints) -> Ints:
        """Move customers to nearer sites until none that is nearer has room."""
        weights = self.problem.weights
        displaced = np.flatnonzero(labels != nearest)
        rows, options, savings = self._nearer_sites(sites, labels, displaced)
        # Short of the tolerance, so that rounding in the running loads cannot add up to an overload.
        limits = self.capacities * (1 + TOLERANCE / 2)
        floors = np.full(len(sites), -np.inf) if self.floors is None else self.floors
        moved, saved = labels.copy(), np.zeros(len(labels))
        while True:
            loads = np.bincount(moved, weights, len(sites))
            room, surplus = limits - loads, loads - floors
            most = np.minimum(room[options], surplus[moved[rows]])
            possible = np.flatnonzero((weights[rows] <= most) & (savings > saved[rows]))
            if len(possible) == 0:
                return moved if self._fits(moved) else labels
            for move in possible[np.argsort(-savings[possible], kind="stable")].tolist():
                row, site = rows[move], options[move]
                if weights[row] <= min(room[site], surplus[moved[row]]) and savings[move] > saved[row]:
                    room[[moved[row], site]] += weights[row], -weights[row]
                    surplus[[moved[row], site]] += -weights[row], weights[row]
                    moved[row], saved[row] = site, savings[move]

    def _nearer_sites(self, sites: Floats, labels: Ints, rows: Ints) -> tuple[Ints, Ints, Floats]:
        """Every pair of one of these customers and a site nearer than its own, and the distance saved."""
        space, handicaps = self.space, self.problem.handicaps(sites)
        pairs = [(rows[:0], rows[:0])]
        for block in self._blocks(rows, len(sites)):
            rough = space.table(space.points[block], sites, rough=True) + handicaps
            row, site = np.nonzero(rough <= _ROUGHNESS * rough[np.arange(len(block)), labels[block], None])
            pairs.append((block[row], site))
        rows, options = (np.concatenate(side) for side in zip(*pairs, strict=True))
        distances, own = np.zeros(len(rows)), np.zeros(len(labels))
        order, starts = group_rows(options, len(sites))
        for option in np.flatnonzero(np.diff(starts)).tolist():
            part = order[starts[option] : starts[option + 1]]
            distances[part] = space.columns(sites[option, None], rows[part])[:, 0] + handicaps[option]
        present = options == labels[rows]
        own[rows[present]] = distances[present]
        nearer = distances < own[rows]
        return rows[nearer], options[nearer], (own[rows] - distances)[nearer]

    def _costs(self, points: Floats, sites: Floats, rough: bool = False) -> Floats:
        costs, handicaps = np.empty((len(points), len(sites))), self.problem.handicaps(sites)
        for block in self._blocks(np.arange(len(points)), len(sites)):
            costs[block] = raised(self.space.table(points[block], sites, rough), self.problem.power) + handicaps
        return costs

    def _relax(self, sites: Floats, everyone: bool) -> _Relaxed:
        problem, space, clock, k = self.problem, self.space, self.clock, len(sites)
        rows: Ints = np.arange(len(problem.weights))
        labels: Ints = np.zeros(len(rows), np.intp)
        if not everyone and not self.prices.any():
            points, weights = merged(space, space.points, problem.weights, max(1000, 30 * k))
            costs = self._costs(points, sites, rough=True)
            self.prices = solve_transport(costs, weights, self.limits, self.prices, clock, self.floors).prices
        for attempt in range(_MOST_BORDERS):
            room, lacking, safe_change = self.limits, self.floors, np.full((k, k), np.inf)
            if not everyone:
                rows, labels, safe_change = self._borders(sites, self.prices, _BORDER_SHARE * (1 + attempt / 2))
                inner = problem.weights.copy()
                inner[rows] = 0
                loads = np.bincount(labels, inner, k)
                room = np.maximum(self.limits - loads, 0)
                lacking = None if self.floors is None else np.maximum(self.floors - loads, 0)
            costs = self._costs(space.points[rows], sites, rough=not everyone or len(rows) * k > _BLOCK)
            packing = Packing(costs, problem.weights[rows], room, lacking)
            transport = packing.transport(self.prices, clock)
            change, self.prices = transport.prices - self.prices, transport.prices
            if (change[:, None] - change <= safe_change).all() or clock.expired():
                break
        return _Relaxed(rows, labels, packing, transport)

    def _borders(self, sites: Floats, prices: Floats, share: float) -> tuple[Ints, Ints, Floats]:
        """The customers nearest to changing sites at these prices, and everyone's best site.

        The last array says by how much the price of a row's site may rise against a column's before any of
        the others would rather change.
        """
        problem, space, k = self.problem, self.space, len(sites)
        count = len(problem.weights)
        labels, rivals, margins = np.zeros(count, np.intp), np.zeros(count, np.intp), np.zeros(count)
        for block in self._blocks(np.arange(count), k):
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
            inside = np.searchsorted(problem.weights[rows].cumsum(), self.limits[site], side="right")
            doubtful[rows[max(int(inside) - quota, 0) :]] = True
        safe_change = np.full((k, k), np.inf)
        np.minimum.at(safe_change, (labels[~doubtful], rivals[~doubtful]), margins[~doubtful])
        return np.flatnonzero(doubtful), labels, safe_change

    def _blocks(self, rows: Ints, width: int) -> Iterator[Ints]:
        step = max(1, _BLOCK // width)
        for start in range(0, len(rows), step):
            self.clock.report(0.0)
            yield rows[start : start + step]
