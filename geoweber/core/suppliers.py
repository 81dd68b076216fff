"""Where the goods come from. A site pays to bring in what it sends out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .distances import DistanceSource, Sites
from .space import Space


@dataclass(frozen=True, eq=False)
class Suppliers:
    distances: DistanceSource  # from supplier to site; the suppliers stand where a source has its customers
    shares: Floats | None = None  # in which each site draws on all, adding up to 1. None: on its nearest alone
    factor: float = 1.0  # the cost of an inbound distance, as a share of an outbound one

    @property
    def points(self) -> Floats:
        """Their coordinates, for the solvers that move sites."""
        if not isinstance(self.distances, Space):
            raise TypeError(f"A {type(self.distances).__name__} has no coordinates.")
        return self.distances.points

    def pulls(self, site: Floats, load: float) -> tuple[Floats, Floats]:
        """Points and weights of customers that would cost a site with this load as much, and nearby no less."""
        weights = self.factor * load * self.draws(site[None])[0][:, 0]
        return self.points[weights > 0], weights[weights > 0]

    def likely_pulls(self, site: Floats, load: float, count: int) -> list[tuple[Floats, Floats]]:
        """As `pulls`, for each of so many suppliers that may be the nearest once the site has moved."""
        if self.shares is not None or self.factor == 0:
            return [self.pulls(site, load)]
        near = np.argsort(self.distances.columns(site[None])[:, 0], kind="stable")[:count]
        return [(self.points[row, None], np.array([self.factor * load])) for row in near]

    def draws(self, sites: Sites) -> tuple[Floats, Floats]:
        """With a row for each supplier and a column for each site: the share that it draws, and the distance."""
        table = self.distances.columns(sites)
        if self.shares is not None:
            return np.broadcast_to(self.shares[:, None], table.shape), table
        return (np.arange(len(table))[:, None] == table.argmin(axis=0)).astype(float), table

    def unit_costs(self, sites: Sites) -> Floats:
        """What each site adds to the distance of each of its customers. Infinite where it cannot be supplied."""
        shares, table = self.draws(sites)
        mean = (shares * np.where(shares > 0, table, 0.0)).sum(axis=0)
        return np.where(mean < np.inf, self.factor * np.nan_to_num(mean, posinf=0.0), np.inf)
