"""The sites' side of the bound: what is open already, and how much new sites can gain together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, weighted_sum
from .quadtree import SiteTree

_SHARE_STEPS = 40


@dataclass(frozen=True)
class FreeCount:
    """Any number of sites anywhere may open, at a cost for each."""

    opening: float
    fewest: int
    most: int

    def net(self, gain: float) -> float:
        """The most that sites with this gain bring in, beyond what they cost."""
        return (self.most if gain > self.opening else self.fewest) * (gain - self.opening)

    def smooth_net(self, gain: float, temperature: float) -> tuple[float, float]:
        """Also its derivative, which is the number of sites."""
        excess, optional = (gain - self.opening) / temperature, self.most - self.fewest
        net = temperature * (self.fewest * excess + optional * float(np.logaddexp(excess, 0.0)))
        return net, self.fewest + optional * (0.5 + 0.5 * float(np.tanh(excess / 2)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Supply:
    """In the cover's coordinates. Existing sites without a capacity are not here, as they only cap the radii."""

    tree: SiteTree
    k: int  # if the number is free, only about how many
    free: FreeCount | None = None
    capacity: float  # the greatest of a new site; may be infinite, unless there is a minimum load
    min_load: float = 0.0  # of a new site
    limited: Floats  # the existing sites that have a capacity
    limits: Floats  # their capacities

    @property
    def most_sites(self) -> int:
        return self.k if self.free is None else max(self.free.most, 1)

    def last_chosen(self, gains: Floats) -> float:
        """The gain that a place must beat to matter, given those of some others."""
        rank = self.k if self.tree.on_candidates else 1
        return float(np.partition(gains, -rank)[-rank]) if len(gains) >= rank else 0.0

    def most(self, gains: Floats, room: Floats | None = None) -> float:
        """The most that the new sites gain, in places that each have room for some. Elsewhere they gain nothing."""
        if not self.tree.on_candidates:
            top = float(gains.max(initial=0.0))
            return self.k * top if self.free is None else self.free.net(top)
        order = np.argsort(gains)[::-1][: self.k]
        filled = np.minimum(np.cumsum(np.ones(len(order)) if room is None else room[order]), self.k)
        return weighted_sum(np.diff(filled, prepend=0.0), gains[order])

    def smooth_most(self, gains: Floats, temperature: float) -> tuple[float, Floats]:
        """A smooth stand-in for `most`, and its derivatives, which say by what share each place is open."""
        top = float(gains.max())
        if not self.tree.on_candidates:
            shares = np.exp(np.maximum((gains - top) / temperature, -50.0))
            total = float(shares.sum())
            top += temperature * np.log(total)
            most, count = (self.k * top, self.k) if self.free is None else self.free.smooth_net(top, temperature)
            return most, shares * (count / total)
        # The k greatest add up to the least, over all thresholds, of k x threshold + the excesses over it.
        excess = (gains - self.last_chosen(gains)) / temperature
        low, high, shift = -30.0, 30.0 + float(excess.max()), 0.0
        for _ in range(_SHARE_STEPS):
            shares = 0.5 + 0.5 * np.tanh((excess - shift) / 2)
            if abs(surplus := float(shares.sum()) - self.k) < 1e-7:
                break
            low, high = (shift, high) if surplus > 0 else (low, shift)
            shift += surplus / (weighted_sum(shares, 1 - shares) + 1e-12)
            shift = shift if low < shift < high else (low + high) / 2
        softened = self.k * shift + float(np.logaddexp(excess - shift, 0.0).sum())
        return self.k * self.last_chosen(gains) + temperature * softened, shares
