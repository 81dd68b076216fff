"""Distances along the arcs of a directed graph. A site is the number of its node."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import numpy as np

from .arrays import Floats, Ints, group_rows, ranges
from .distances import DistanceSource, Pairs, Sites
from .kernels import Kernels, twin_module

_MOST_GROWTH = 8  # of a batch, where searches turn out short
_WORTH_CEILINGS = 8  # searches; to find the ceilings takes about as long as they would save


class Graph:
    """Arcs lead from sites towards customers. Of parallel arcs, the cheapest counts.

    Costs are rounded down to multiples of a power of two, 1e-15 of their sum. Every path's cost is then exact, and
    so the same from whichever end and in whichever order it is added up.
    """

    def __init__(self, size: int, tails: Ints, heads: Ints, costs: Floats) -> None:
        from scipy.sparse import csr_matrix

        self.size = size
        usable = np.flatnonzero((costs < np.inf) & (tails != heads))
        self.horizon = 2.0 ** np.frexp(costs[usable].sum())[1]  # no path costs more
        keys = tails[usable].astype(np.int64) * size + heads[usable]
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self._keys, self._given = keys[order[firsts]], _cheapest(usable[order], firsts, costs)
        starts = np.searchsorted(self._keys, np.arange(size + 1) * size).astype(np.int32)
        # Given whole: from a list of arcs, SciPy would add up parallel ones.
        parts = self.rounded(costs[self._given]), heads[self._given].astype(np.int32), starts
        self.outward = csr_matrix(parts, shape=(size, size))

    @cached_property
    def inward(self) -> Any:
        return self.outward.T.tocsr()

    def reversed(self) -> Graph:
        """With every arc turned round, to measure with."""
        turned = copy.copy(self)
        turned.outward, turned.inward = self.inward, self.outward
        return turned

    def rounded(self, costs: Floats) -> Floats:
        grain = self.horizon * 2.0**-50
        exact: Floats = np.floor(np.minimum(costs, self.horizon) / grain) * grain
        return exact

    def arcs_between(self, tails: Ints, heads: Ints) -> Ints:
        """The positions, among the arcs that were given, of those that join these nodes."""
        return self._given[np.searchsorted(self._keys, tails.astype(np.int64) * self.size + heads)]

    def first_reached(self, sites: Ints) -> tuple[Ints, Floats]:
        """For each node, the position of the site that reaches it first, or -1, and the cost."""
        from scipy.sparse.csgraph import dijkstra

        nodes, firsts = np.unique(sites, return_index=True)
        costs, _, sources = dijkstra(self.outward, indices=nodes, min_only=True, return_predecessors=True)
        return np.where(costs < np.inf, firsts[np.searchsorted(nodes, sources)], -1), costs

    def parents(self, site: int, limit: float) -> Ints:
        """For each node within the limit, the one before it on a shortest path from the site. Otherwise negative."""
        from scipy.sparse.csgraph import dijkstra

        before: Ints = dijkstra(self.outward, indices=site, limit=limit, return_predecessors=True)[1]
        return before

    def ceilings(self, nodes: Ints, radii: Floats) -> Floats:
        """For each node, the most that a path to it may cost, if it is to go on to one of these within its radius."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        # One search back from a new node, from which those with the greatest radii are nearest.
        arcs, top = self.inward, radii.max()
        starts = np.append(arcs.indptr, arcs.nnz + len(nodes)).astype(np.int32)
        parts = np.append(arcs.data, top - radii), np.append(arcs.indices, nodes).astype(np.int32), starts
        costs = dijkstra(csr_matrix(parts, shape=(self.size + 1,) * 2), indices=self.size, limit=top)
        ceilings: Floats = np.maximum(top - costs[:-1], -1.0)
        return ceilings


def _cheapest(arcs: Ints, firsts: Ints, costs: Floats) -> Ints:
    """One of each run of parallel arcs."""
    if len(firsts) == len(arcs):
        return arcs
    least = np.repeat(np.minimum.reduceat(costs[arcs], firsts), np.diff(firsts, append=len(arcs)))
    cheap = np.flatnonzero(costs[arcs] == least)
    return arcs[cheap[np.searchsorted(cheap, firsts)]]


class GraphDistances(DistanceSource):
    """It searches from the sites or back from the customers, whichever are fewer, and no further than it is asked."""

    pair_work = 2.0

    def __init__(self, graph: Graph, nodes: Ints) -> None:
        self.graph, self.nodes = graph, nodes  # of the customers
        self._last_nearest: tuple[bytes, Ints, Floats] | None = None

    def __len__(self) -> int:
        return len(self.nodes)

    def columns(self, sites: Sites, rows: Ints | slice = slice(None)) -> Floats:
        nodes = self.nodes[rows]
        table = np.full((len(nodes), len(sites)), np.inf)
        for pairs in self._pairs(nodes, sites, np.full(len(nodes), np.inf)):
            table[pairs.rows, pairs.columns] = pairs.distances
        return table

    def nearest(self, sites: Sites, kernels: Kernels | None = None) -> Ints:
        return np.maximum(self._nearest(sites)[0], 0)

    def to_assigned(self, sites: Sites, labels: Ints) -> Floats:
        nearest, least = self._nearest(sites)
        distances = np.where(nearest == labels, least, np.inf)
        others = np.flatnonzero((nearest != labels) & (nearest >= 0) & (labels >= 0))
        used, position = np.unique(labels[others], return_inverse=True)
        for pairs in self._pairs(self.nodes[others], sites[used], np.full(len(others), np.inf)):
            own = position[pairs.rows] == pairs.columns
            distances[others[pairs.rows[own]]] = pairs.distances[own]
        return distances

    def within(self, sites: Sites, radii: Floats) -> Iterator[Pairs]:
        rows = np.flatnonzero(radii >= 0)
        for pairs in self._pairs(self.nodes[rows], sites, radii[rows]):
            yield pairs if len(rows) == len(radii) else pairs._replace(rows=rows[pairs.rows])

    def _nearest(self, sites: Sites) -> tuple[Ints, Floats]:
        """Kept for the next call, which usually asks for the distances to the same sites."""
        key, last = sites.astype(np.int64).tobytes(), self._last_nearest
        if last is None or last[0] != key:
            labels, costs = self.graph.first_reached(sites)
            last = self._last_nearest = key, labels[self.nodes], costs[self.nodes]
        return last[1:]

    def _pairs(self, nodes: Ints, sites: Ints, radii: Floats) -> Iterator[Pairs]:
        if len(nodes) == 0 or len(sites) == 0:
            return
        graph, radii = self.graph, self.graph.rounded(radii)
        # By all the customers, as searches for a few of them only size up a pass for all.
        searches = partial(_searches, twin_module("paths", min(len(self.nodes), len(sites)) * graph.size / 2))
        if len(nodes) <= len(sites):
            no_ceilings = np.full(graph.size, graph.horizon)
            yield from (Pairs(*found) for found in searches(graph.inward, nodes, radii, no_ceilings, sites))
            return
        pruned = len(sites) >= _WORTH_CEILINGS and radii.min() < graph.horizon
        ceilings = graph.ceilings(nodes, radii) if pruned else np.full(graph.size, radii.max())
        for columns, rows, costs in searches(graph.outward, sites, np.full(len(sites), radii.max()), ceilings, nodes):
            near = costs <= radii[rows]
            yield Pairs(rows, columns, costs) if near.all() else Pairs(rows[near], columns[near], costs[near])


def _searches(
    kernels: ModuleType, arcs: Any, origins: Ints, limits: Floats, ceilings: Floats, targets: Ints
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Batches of positions among the origins, positions among the targets, and costs."""
    # Of several targets on one node, one is searched for, and the others are its copies.
    searched, which = _one_of_each(targets, len(ceilings))
    copies = np.flatnonzero(searched[which] != np.arange(len(targets)))
    order, starts = group_rows(which[copies], len(searched))
    counts, searcher = np.diff(starts), kernels.Searcher(arcs, ceilings, targets[searched])
    first, least_step = 0, max(kernels.BATCH // max(len(ceilings), len(targets)), 1)
    step = least_step
    while first < len(origins):
        origin, target, costs = searcher.reached(origins[first : first + step], limits[first : first + step])
        origin, first = origin + first, first + step
        share_reached = len(costs) / (step * len(searched))
        step = int(least_step / np.clip(2 * share_reached, 1 / _MOST_GROWTH, 1))
        yield origin, searched[target] if len(copies) else target, costs
        if len(copies):
            copied = np.flatnonzero((counts > 0)[target])
            each = counts[target[copied]]
            copy = copies[order[ranges(starts[target[copied]], each)]]
            yield origin[copied].repeat(each), copy, costs[copied].repeat(each)


def _one_of_each(nodes: Ints, size: int) -> tuple[Ints, Ints]:
    """The position of one entry for each distinct node, in order, and which of those each entry equals."""
    entry = np.empty(size, np.intp)
    entry[nodes] = np.arange(len(nodes))
    is_kept = entry[nodes] == np.arange(len(nodes))
    return np.flatnonzero(is_kept), (np.cumsum(is_kept) - 1)[entry[nodes]]
