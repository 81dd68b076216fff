"""Suppliers as a handicap on each site's distances, so that a customer's nearest site is its cheapest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..distances import DistanceSource, Pairs, Sites
from ..kernels import Kernels
from ..problem import Problem
from .goals import ANY_ROUTE, Plan
from .pool import Pool

_ROUNDING = 1e-12


class Handicapped(DistanceSource):
    """A site is a position among `sites`. A pair pays the toll if its distance is above the customer's radius."""

    def __init__(self, source: DistanceSource, sites: Sites, handicaps: Floats, radii: Floats, toll: float) -> None:
        self.source, self.sites, self.handicaps, self.radii, self.toll = source, sites, handicaps, radii, toll
        self.pair_work = 2 * source.pair_work  # it asks for pairs that the handicaps then rule out

    def __len__(self) -> int:
        return len(self.source)

    def columns(self, sites: Sites, rows: Ints | slice = slice(None)) -> Floats:
        return self._sums(self.source.columns(self.sites[sites], rows), self.handicaps[sites], self.radii[rows, None])

    def to_assigned(self, sites: Sites, labels: Ints) -> Floats:
        distances = self.source.to_assigned(self.sites[sites], labels)
        return self._sums(distances, self.handicaps[sites[labels]], self.radii)

    def _sums(self, distances: Floats, handicaps: Floats, radii: Floats) -> Floats:
        return distances + handicaps + np.where(distances > radii, self.toll, 0.0)

    def nearest(self, sites: Sites, kernels: Kernels | None = None) -> Ints:
        handicaps = self.handicaps[sites]
        supplied = np.flatnonzero(handicaps < np.inf)
        if len(supplied) == 0 or self.radii.min() < ANY_ROUTE:
            return super().nearest(sites)
        if np.ptp(handicaps[supplied]) == 0:
            return supplied[self.source.nearest(self.sites[sites[supplied]], kernels)]
        return self.source.cheapest(self.sites[sites], handicaps)

    def within(self, sites: Sites, radii: Floats) -> Iterator[Pairs]:
        handicaps, finite = self.handicaps[sites], np.minimum(radii, np.finfo(float).max / 2)
        furthest = finite * (1 + _ROUNDING) - handicaps.min(initial=np.inf)
        furthest = np.minimum(furthest, np.maximum(self.radii, furthest - self.toll))
        for rows, columns, distances in self.source.within(self.sites[sites], furthest):
            sums = self._sums(distances, handicaps[columns], self.radii[rows])
            near = sums <= finite[rows]
            yield Pairs(rows[near], columns[near], sums[near])


def all_sites(problem: Problem) -> Sites:
    """The existing ones, and then the candidates."""
    return problem.existing if problem.candidates is None else np.concatenate([problem.existing, problem.candidates])


def handicapped(problem: Problem, handicaps: Floats, radii: Floats | None = None, toll: float = np.inf) -> Problem:
    """With a handicap on each of `all_sites` in place of the suppliers."""
    radii = np.full(len(problem.weights), np.inf) if radii is None else radii
    source = Handicapped(problem.distances, all_sites(problem), handicaps, radii, toll)
    existing, candidates = np.split(np.arange(len(handicaps)), [len(problem.existing)])
    return replace(problem, distances=source, existing=existing, candidates=candidates, suppliers=None)


class SuppliedPool(Pool):
    """Its distances include the inbound leg. To spare a pass over all the pairs, `least` is only a bound on them."""

    def __init__(self, outbound: Pool, inbound: Floats, radii: Floats, toll: float) -> None:
        super().__init__(handicapped(outbound.problem, inbound, radii, toll), outbound.clock, outbound.rng)
        self._outbound, self._inbound = outbound, inbound

    @property
    def closest(self) -> Ints:
        return self._outbound.closest

    @cached_property
    def least(self) -> Floats:
        least: Floats = self._outbound.least + self._inbound.min()
        return least

    def outbound(self, plan: Plan) -> Plan:
        """The same plan, with the distances from its sites to their customers."""
        if not (served := plan.distances < np.inf).any():
            return plan
        distances = self._outbound.source.to_assigned(self._outbound.sites(plan.chosen), plan.labels)
        return replace(plan, distances=np.where(served, distances, np.inf))
