"""Suppliers as the search sees them: on its chart, and pulling at a site in proportion to its load."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..kernels.numpy_set import chart_lengths, service_terms
from ..metrics import EUCLIDEAN, MANHATTAN, Metric

_BLOCK = 1024  # customers


@dataclass(frozen=True, eq=False)
class ChartedSuppliers:
    coords: Floats  # (d, suppliers)
    shares: Floats | None  # None: the nearest alone
    factor: float
    shape: str  # as the kernel `service_sums` knows it

    @property
    def _metric(self) -> Metric:
        return MANHATTAN if self.shape == "manhattan" else EUCLIDEAN

    def sums(self, sites: Floats) -> Floats:
        """What a unit of load adds to `service_sums` at sites of shape (plans, d, k). Column 0 is their handicap."""
        plans, dimension, k = sites.shape
        places = sites.transpose(1, 0, 2).reshape(dimension, 1, -1)
        if self.shares is None:
            towards, shares = self.coords[:, None, self._nearest(places[:, 0])] - places, np.ones(1)
        else:
            towards, shares = self.coords[:, :, None] - places, self.shares
        weights = np.broadcast_to(self.factor * shares[:, None], towards.shape[1:])
        sums: Floats = np.sum(service_terms(towards, weights, self.shape, 1.0), axis=1)
        return sums.reshape(-1, plans, k).transpose(1, 0, 2)

    def handicaps(self, sites: Floats) -> Floats:
        """Of rows of sites."""
        handicaps: Floats = self.sums(sites.T[None])[0, 0]
        return handicaps

    def cheapest_two(self, coords: Floats, sites: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        """Each customer's cheapest site, the distance to it, its handicap, and how much dearer the next site is."""
        handicaps, count = self.handicaps(sites), coords.shape[1]
        labels, (distances, extra) = np.zeros(count, np.intp), np.zeros((2, count))
        for rows in (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)):
            block = coords[:, rows]
            low, high = block.min(axis=1), block.max(axis=1)
            to_middle = self._lengths(sites.T - (low + high)[:, None] / 2) + handicaps
            rivals = np.flatnonzero(to_middle <= np.sort(to_middle)[:2].max() + 2 * self._metric.lengths(high - low))
            table = self._lengths(block[:, :, None] - sites.T[:, None, rivals]) + handicaps[rivals]
            each, best = np.arange(len(table)), table.argmin(axis=1)
            labels[rows], least = rivals[best], table[each, best]
            table[each, best] = np.inf
            distances[rows], extra[rows] = least - handicaps[labels[rows]], table.min(axis=1) - least
        return labels, distances, handicaps[labels], extra

    def drawn_in(self, places: Floats, rng: np.random.Generator) -> Floats:
        """Half of these rows, moved towards a supplier. If inbound is dear, a site on a customer wins nobody."""
        count = len(places)
        rows = self._nearest(places.T) if self.shares is None else rng.choice(len(self.shares), count, p=self.shares)
        way = np.minimum(rng.uniform(-1, 1, count).clip(0) * 2 * self.factor**2, 1.0)
        moved: Floats = places + way[:, None] * (self.coords.T[rows] - places)
        return moved

    def _nearest(self, places: Floats) -> Ints:
        if self.coords.shape[1] > 30:
            from scipy.spatial import cKDTree

            found: Ints = cKDTree(self.coords.T).query(places.T, p=self._metric.order)[1]
            return found
        rows: Ints = self._metric.lengths(self.coords[:, :, None] - places[:, None]).argmin(axis=0)
        return rows

    def _lengths(self, offsets: Floats) -> Floats:
        return chart_lengths(offsets, self.shape)
