"""The candidates, and as many of their distances as memory allows. Only this module asks the source for them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, ranges
from ..clock import Clock
from ..distances import Pairs, Sites, row_blocks
from ..kernels.table import Table
from ..multi.moves import draw
from ..problem import Problem
from .budget import Budget
from .goals import Plan, Tariff
from .swaps import Choice

MOST_PAIRS = 4_000_000  # in one table
_MOST_READ = 60_000_000  # pairs of a matrix in one pass over all the candidates
_OWNER_ROUNDS = 6
_LAST_PROGRESS = 0.7, 0.97  # what a long last pass reports: the searches before it end near the first
_PROBES = 40  # customers from which the size of a table is estimated


@dataclass(frozen=True, eq=False)
class Appraisal:
    """What each candidate would take at some bids."""

    takings: Floats
    owners: Ints  # for each candidate, a site of the plan that serves its neighbourhood
    neighbours: Ints  # for each candidate, a customer near it
    is_exact: bool  # False if it comes from a sample of the customers


class Pool:
    def __init__(self, problem: Problem, clock: Clock, rng: np.random.Generator, reach: float = np.inf) -> None:
        """A site serves nobody beyond its `reach`."""
        self.problem, self.source, self.clock, self.rng, self.reach = problem, problem.distances, clock, rng, reach
        self.candidates: Sites = problem.existing[:0] if problem.candidates is None else problem.candidates
        self.count, self.width = len(problem.weights), len(self.candidates)
        self.to_existing = self._nearest(problem.existing)[1]
        self._kept: tuple[Ints, Floats] | None = None
        self._forget()

    @cached_property
    def _closest(self) -> tuple[Ints, Floats]:
        return self._nearest(self.candidates)

    @property
    def closest(self) -> Ints:
        """The nearest candidate of each customer."""
        return self._closest[0]

    def closest_to_demand(self, count: int) -> Ints:
        return self.closest[draw(self.rng, self.problem.weights, count)]

    @cached_property
    def least(self) -> Floats:
        """From each customer to the nearest of all the sites that could serve it."""
        return np.minimum(self._closest[1], self.to_existing)

    def sites(self, chosen: Ints) -> Sites:
        return np.concatenate([self.problem.existing, self.candidates[chosen]])

    def plan(self, chosen: Ints) -> Plan:
        """With each customer at its nearest site."""
        return Plan(chosen, *self._nearest(self.sites(chosen)))

    def unserved(self, chosen: Ints) -> Plan:
        return Plan(chosen, np.full(self.count, -1), np.full(self.count, np.inf))

    def _nearest(self, sites: Sites) -> tuple[Ints, Floats]:
        if len(sites) == 0:
            return np.zeros(self.count, np.intp), np.full(self.count, np.inf)
        labels = self.problem.nearest(sites)
        return labels, self._in_reach(self.source.to_assigned(sites, labels))

    def _in_reach(self, distances: Floats) -> Floats:
        return distances if self.reach == np.inf else np.where(distances <= self.reach, distances, np.inf)

    def columns(self, sites: Sites) -> Floats:
        """The distances from all the customers to a few sites."""
        columns = np.empty((self.count, len(sites)))
        for block in row_blocks(np.arange(len(sites)), self.count // 8):
            self.clock.report(0.0)
            columns[:, block] = self._in_reach(self.source.columns(sites[block]))
        return columns

    def all_columns(self, chosen: Ints) -> Floats:
        """Of the existing sites and these candidates. The last answer is kept, as it is often asked for again."""
        if self._kept is None or not np.array_equal(self._kept[0], chosen):
            self._kept = chosen, self.columns(self.sites(chosen))
        return self._kept[1]

    def nearest_few(self, chosen: Ints, count: int) -> Floats:
        """The distances to each customer's nearest open sites, rising along its row."""
        sites, few = self.sites(chosen), np.full((self.count, count), np.inf)
        for block in row_blocks(np.arange(len(sites)), self.count // 4):
            if self.clock.expired():
                break
            few = np.partition(np.hstack([few, self.columns(sites[block])]), count - 1, axis=1)[:, :count]
        return np.sort(few, axis=1)

    def grown(self, chosen: Ints, k: int, tariff: Tariff) -> Ints:
        """With more candidates, up to k, each the nearest of a customer drawn by what it would save."""
        if k >= self.width:
            return np.append(chosen, np.setdiff1d(np.arange(self.width), chosen))
        distances, floor = self.plan(chosen).distances, tariff.costs(self.least)
        while len(chosen) < k:
            count = min(k - len(chosen), 1 + len(chosen) // 4)
            stranded = (distances == np.inf) & (self.least < np.inf)
            savings = np.maximum(tariff.costs(distances) - floor, 0)
            savings = self.problem.weights * stranded if stranded.any() and tariff.weights is not None else savings
            added = np.setdiff1d(self.closest[draw(self.rng, savings, count if savings.any() else 0)], chosen)
            if len(added) == 0:
                added = self.rng.choice(np.setdiff1d(np.arange(self.width), chosen), count, replace=False)
            chosen = np.append(chosen, added)
            distances = np.minimum(distances, self._nearest(self.candidates[added])[1])
        return chosen

    def shrunk(self, chosen: Ints, k: int, tariff: Tariff, budget: Budget) -> Ints:
        """Without the candidates that would be missed least, down to k. The tariff has only fines."""
        pairs = self.table(np.full(self.count, tariff.fines[0][0]), chosen) if k else None
        if pairs is None:
            return chosen[:k]
        table, kept = tariff.table(pairs), np.arange(len(chosen))
        while len(kept) > k:
            losses = Choice(table, kept, budget).losses()
            kept = np.delete(kept, np.argsort(losses, kind="stable")[: 1 + (len(kept) - k) // 8])
        return chosen[kept]

    def fits(self, radii: Floats) -> bool:
        """Whether one table holds all the pairs within these radii."""
        return self.pair_count(radii, MOST_PAIRS) <= MOST_PAIRS

    def room(self, radii: Floats) -> int:
        """How many candidates a shortlist may have. It is built often, so it is shorter if distances are slow."""
        return int(self.width * min(MOST_PAIRS / np.sqrt(self.source.pair_work) / max(self.pair_count(radii), 1), 1))

    def pair_count(self, radii: Floats, enough: float = np.inf) -> float:
        """About how many pairs are within these radii. It is only estimated if they may be too many for a table."""
        rows = np.flatnonzero(radii >= 0)
        if len(rows) * self.width <= MOST_PAIRS:
            return len(rows) * self.width
        probes = rows[np.linspace(0, len(rows) - 1, min(_PROBES, len(rows))).astype(np.intp)]
        count = 0.0
        for pairs in self._within(self.candidates, _only(radii, probes)):
            if (count := count + len(pairs.rows) * len(rows) / len(probes)) > enough:
                break
        return count

    def table(self, radii: Floats, columns: Ints | None = None) -> Table | None:
        """Distances within the radii, to these candidates or to all. None if the clock expires before it is built."""
        if columns is not None:
            return self._gathered(self.candidates[columns], radii)
        if (radii > self._known).any() and not self._learn(radii):
            return None
        sizes = np.where(radii >= 0, self._sizes, 0)
        entries = ranges(self._starts, sizes)
        distances = self._distances[entries]
        known = Table(np.append(0, sizes.cumsum()), self._columns[entries], distances, self.to_existing, self.width)
        return known.only(distances <= known.spread(radii), distances, self.to_existing)

    def _forget(self) -> None:
        self._known = np.full(self.count, -1.0)  # the radius within which each customer's pairs are kept
        self._starts, self._sizes = np.zeros((2, self.count), np.int64)
        self._columns: Ints = np.zeros(0, np.int32)
        self._distances: Floats = np.zeros(0)

    def _learn(self, radii: Floats) -> bool:
        if len(self._columns) > MOST_PAIRS:
            self._forget()
        rows = np.flatnonzero(radii > self._known)
        if self.count * self.width * self.source.pair_work <= MOST_PAIRS // 2:
            radii = np.full(self.count, np.inf)  # so few pairs are best read once and for all
            rows = np.arange(self.count)
        if (new := self._gathered(self.candidates, _only(radii, rows))) is None:
            return False
        self._known[rows], self._sizes[rows] = radii[rows], np.diff(new.starts)[rows]
        self._starts[rows] = len(self._columns) + new.starts[rows]
        self._columns, self._distances = np.append(self._columns, new.columns), np.append(self._distances, new.costs)
        return True

    def _within(self, sites: Sites, radii: Floats) -> Iterator[Pairs]:
        return self.source.within(sites, np.minimum(radii, np.minimum(self.to_existing, self.reach)))

    def _gathered(self, sites: Sites, radii: Floats) -> Table | None:
        from scipy.sparse import coo_matrix

        batches = [Pairs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))]
        for rows, columns, distances in self._within(sites, radii):
            if self.clock.expired():
                return None
            batches.append(Pairs(rows.astype(np.int32), columns.astype(np.int32), distances))
        rows, columns, distances = (np.concatenate(part) for part in zip(*batches, strict=True))
        by_row = coo_matrix((distances, (rows, columns)), (self.count, len(sites))).tocsr()
        starts, columns, distances = by_row.indptr.astype(np.int64), by_row.indices.astype(np.int32), by_row.data
        sizes = np.diff(starts)
        # Rows of about one length are sorted together, padded to the longest.
        classes = np.frexp(sizes)[1]
        for size_class in np.unique(classes[sizes > 1]):
            for block in row_blocks(np.flatnonzero(classes == size_class), 2 ** int(size_class)):
                if self.clock.expired():
                    return None
                real = np.arange(sizes[block].max()) < sizes[block, None]
                entries, padded = ranges(starts[block], sizes[block]), np.full(real.shape, np.inf)
                padded[real] = distances[entries]
                order = (padded.argsort(axis=1) + starts[block, None])[real]
                columns[entries], distances[entries] = columns[order], distances[order]
        return Table(starts, columns, distances, self.to_existing, len(sites))

    def appraise(
        self, plan: Plan, tariff: Tariff, bids: Floats, radii: Floats, last: bool, allowance: float = 1.0
    ) -> Appraisal:
        """One pass over all the candidates. Beyond its radius, a customer must pay at least its bid.

        It samples the customers if it would take longer than its `allowance` of usual passes. The `last` one is only
        for a bound, so it is left out instead.
        """
        count, read = max(self.pair_count(radii), 1), 0
        share = allowance * _MOST_READ / self.source.pair_work / count
        is_exact = share >= 1
        if last and not is_exact:
            radii = np.full(self.count, -1.0)
        elif not is_exact:
            odds = np.minimum(bids * (share * np.count_nonzero(radii >= 0) / (bids[radii >= 0].sum() or 1)), 1)
            odds *= min(1, share * self.count / (odds.sum() or 1))
            radii = np.where(self.rng.random(self.count) < odds, radii, -1)
        takings, near, nearest = np.zeros(self.width), np.zeros(self.width, np.intp), np.full(self.width, np.inf)
        for rows, columns, distances in self._within(self.candidates, radii):
            read += len(rows)
            if self.clock.expired(np.interp(read, [0, count], _LAST_PROGRESS) if last and count > _MOST_READ else 0.0):
                return Appraisal(takings, plan.labels[near], near, is_exact=False)
            gains = np.maximum(bids[rows] - tariff.costs(distances, lambda values: values[rows]), 0)  # noqa: B023
            takings += np.bincount(columns, gains if is_exact else gains / odds[rows], self.width)
            nearer = np.flatnonzero(distances < nearest[columns])[::-1]
            for _ in range(_OWNER_ROUNDS):  # of several, the last is written. A sort would find the very nearest
                nearest[columns[nearer]], near[columns[nearer]] = distances[nearer], rows[nearer]
                nearer = nearer[distances[nearer] < nearest[columns[nearer]]]
        return Appraisal(takings, plan.labels[near], near, is_exact)

    def shortlist(self, chosen: Ints, appraisal: Appraisal, size: int) -> Ints:
        """The chosen candidates, then the best around each site, and ever fewer of the worse ones."""
        # Candidates beside one customer are much alike, so the best of each such cluster goes before the rest.
        in_cluster = _ranks(appraisal.takings, appraisal.neighbours)
        leaders, of_cluster = np.flatnonzero(in_cluster == 0), np.empty(self.count)
        of_cluster[appraisal.neighbours[leaders]] = _ranks(appraisal.takings[leaders], appraisal.owners[leaders])
        ranks = (of_cluster[appraisal.neighbours] + 1) * (in_cluster + 1) ** 2
        keys = ranks * self.rng.random(self.width) + ranks.max() * (appraisal.takings == 0)
        keys[chosen] = np.inf
        return np.append(chosen, np.argsort(keys, kind="stable")[: min(size, self.width) - len(chosen)])


def _ranks(values: Floats, groups: Ints) -> Floats:
    """Within each group, from 0 for the greatest."""
    order, ranks = np.lexsort((-values, groups)), np.empty(len(values))
    ranks[order] = np.arange(len(values)) - groups[order].searchsorted(groups[order])
    return ranks


def _only(radii: Floats, rows: Ints) -> Floats:
    some = np.full(len(radii), -1.0)
    some[rows] = radii[rows]
    return some
