"""The model: open some sites, and give each customer to one of them. Every engine takes a `Problem` and a `Run`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints
from .clock import Clock
from .distances import DistanceSource, Sites
from .kernels import Kernels, kernels_for
from .land import Land
from .objectives import TotalCost
from .space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """In every array of sites, the `existing` ones come first and the `k` new ones follow."""

    weights: Floats  # each customer's demand

    # Where sites may stand: on `candidates` if there are any, and otherwise anywhere on the `land`.
    k: int
    existing: Sites  # may have no rows
    candidates: Sites | None = None
    land: Land | None = None

    # How far apart things are.
    distances: DistanceSource

    # What is optimised.
    objective: TotalCost = field(default_factory=TotalCost)

    # What must hold.
    capacities: Floats | None = None  # one for each site; infinite where it has none

    preferred_kernels: Kernels | None = None  # those of the larger job that this is a part of

    @classmethod
    def anywhere(cls, space: Space, weights: Floats, k: int, power: float = 1.0) -> Problem:
        """With nothing in place yet, and no constraint."""
        nowhere = np.empty((0, space.points.shape[1]))
        return cls(weights=weights, k=k, existing=nowhere, distances=space, objective=TotalCost(power))

    @property
    def space(self) -> Space:
        """The distances as geometry, for the solvers that move sites."""
        if not isinstance(self.distances, Space):
            raise TypeError(f"A {type(self.distances).__name__} has no coordinates to move sites in.")
        return self.distances

    @property
    def power(self) -> float:
        return self.objective.power

    @property
    def site_count(self) -> int:
        return len(self.existing) + self.k

    @cached_property
    def kernels(self) -> Kernels:
        return self.preferred_kernels or kernels_for(len(self.weights))

    def nearest(self, sites: Sites) -> Ints:
        return self.distances.nearest(sites, self.kernels)

    def to_nearest(self, sites: Sites) -> Floats:
        """The distance from each customer to the nearest of these sites."""
        return self.distances.to_assigned(sites, self.nearest(sites))

    def cost(self, distances: Floats) -> float:
        return self.objective.value(self.weights, distances)

    def on_chart(self) -> tuple[Floats, Floats]:
        """The customers' coordinates, shape (d, n), and their weights there."""
        coords = self.space.chart_customers()
        return coords, self.space.chart_weights(coords, self.weights)


@dataclass(frozen=True, eq=False)
class Run:
    """How hard to search, and when to stop."""

    effort: str = "normal"
    seed: int = 0
    start: Floats | None = None  # of sites anywhere: the first of the new ones, or all of them
    record: bool = False
    clock: Clock = field(default_factory=Clock)
