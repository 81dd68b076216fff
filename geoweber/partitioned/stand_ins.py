"""A few thousand points that pull on each site exactly as all of its customers do.

Customers are binned by their direction and distance from the site, more finely the nearer they are. The bins hold
sums, which add up over partitions. Each bin then becomes two points with the same gradient at the site, and nearly the
same curvature. So the solvers for arrays can move the sites, and a site that they leave alone is best for all rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints, group_rows, lengths, raised
from ..core.metrics import Metric

_OCTAVES = 64  # on each side of a distance of 1; anything beyond shares the last ring
_NO_SPREAD = 1e-12  # rounding: the bin is one place
_SITE_BITS = 24  # a key holds the site above these bits, and the bin within them


@dataclass(frozen=True, eq=False)
class Bins:
    keys: Ints
    sums: Floats  # a column for each key

    @classmethod
    def of(cls, keys: Ints, terms: Floats | list[Floats]) -> Bins:
        codes, distinct = numbered(keys)
        return cls(distinct, np.array([np.bincount(codes, term, len(distinct)) for term in terms], np.float64))

    @classmethod
    def merge(cls, parts: list[Bins]) -> Bins:
        return cls.of(np.hstack([part.keys for part in parts]), np.hstack([part.sums for part in parts]))


def turns_of(offsets: Floats) -> Floats:
    """A number from 0 up to 1 that rises with the angle, and is a quarter for each quadrant. It needs no arctangent."""
    x, y = offsets
    across = x / (np.abs(x) + np.abs(y) + 1e-300)
    turns: Floats = np.minimum(0.5 + np.copysign(0.25 + 0.25 * across, y), 1 - 1e-16)
    return turns


def numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Each key's position among the distinct ones, and those."""
    if len(keys) == 0 or (top := int(keys.max())) > 4 * len(keys):
        codes, distinct = pd.factorize(keys)
        return codes, distinct
    present = np.zeros(top + 1, bool)
    present[keys] = True
    return (np.cumsum(present) - 1)[keys], np.flatnonzero(present)


def _rings(distances: Floats, in_octave: int) -> Ints:
    """Numbered from 1, with 0 for a distance of 0."""
    fraction, octave = np.frexp(distances)
    rings = (octave.clip(-_OCTAVES, _OCTAVES) + _OCTAVES + 2 * fraction) * in_octave
    return np.where(distances > 0, rings, 0).astype(np.int64)


@dataclass(frozen=True)
class Binning:
    metric: Metric
    power: float
    sites: int

    def bins(self, labels: Ints, weights: Floats, offsets: Floats, distances: Floats, turns: Floats) -> Bins:
        if not self.metric.is_round:
            return self._along_axes(labels.astype(np.int64) << _SITE_BITS, weights, offsets)
        sectors, in_octave = (128, 4) if self.sites == 1 else (8, 2) if self.sites <= 500 else (4, 1)
        own = _rings(distances, in_octave) * sectors + (turns * sectors).astype(np.int64)
        width = int(own.max()) + 1  # narrower keys than the final ones are numbered faster
        coefficients = weights / self._divisor(distances)  # Weiszfeld's
        bins = Bins.of(
            labels * np.int64(width) + own, [coefficients, coefficients * distances, *(coefficients * offsets)]
        )
        return Bins((bins.keys // width << _SITE_BITS) + bins.keys % width, bins.sums)

    def points(self, bins: Bins) -> tuple[Ints, Floats, Floats]:
        """The site, the weight and the offset from the site of each stand-in."""
        used = bins.sums[0] > 0
        keys, totals, means = bins.keys[used], bins.sums[0, used], bins.sums[1:, used] / bins.sums[0, used]
        if not self.metric.is_round:
            return self._paired(keys, totals, means[0])
        # The two are at the bin's mean distance, on either side of its mean offset. Their spread is its spread.
        radii, middles = means[0], means[1:]
        spread = np.square(radii / np.where(radii > 0, lengths(middles), 1.0)) - 1
        sideways = np.array([-middles[1], middles[0]]) * np.sqrt(np.where(spread > _NO_SPREAD, spread, 0.0))
        weights = totals * self._divisor(radii) / 2
        return np.tile(keys >> _SITE_BITS, 2), np.tile(weights, 2), np.hstack([middles + sideways, middles - sideways])

    def _divisor(self, distances: Floats) -> Floats:
        """A customer on the site has no coefficient, and keeps its weight."""
        return np.where(distances > 0, raised(distances, 2 - self.power), 1.0)

    def _along_axes(self, site_keys: Ints, weights: Floats, offsets: Floats) -> Bins:
        """A grid metric's cost is a sum over two axes, and each has bins of its own."""
        axes = self.metric.to_axes(offsets)
        in_octave = 512 if self.sites == 1 else 8 if self.sites <= 500 else 2
        keys = [site_keys + 4 * _rings(np.abs(along), in_octave) + 2 * (along > 0) + i for i, along in enumerate(axes)]
        return Bins.merge([Bins.of(key, [weights, weights * along]) for key, along in zip(keys, axes, strict=True)])

    def _paired(self, keys: Ints, weights: Floats, along: Floats) -> tuple[Ints, Floats, Floats]:
        """Points with these weights along each axis. How the two axes' bins are paired changes no cost."""
        order, starts = group_rows(2 * (keys >> _SITE_BITS) + (keys & 1), 2 * self.sites)
        labels, shares, points = [], [], []
        for site in np.flatnonzero(np.diff(starts)[::2]).tolist():
            axes = [order[starts[2 * site + axis] : starts[2 * site + axis + 1]] for axis in (0, 1)]
            up_to = [np.cumsum(weights[rows]) for rows in axes]
            ends = np.union1d(*up_to)
            pairs = zip(axes, up_to, strict=True)
            points.append([along[rows[np.searchsorted(sums[:-1], ends)]] for rows, sums in pairs])
            shares.append(np.diff(ends, prepend=0.0))
            labels.append(np.full(len(ends), site))
        offsets = self.metric.from_axes(np.hstack(points))
        return np.hstack(labels), np.hstack(shares), offsets
