"""The model: open some sites, and give each customer to one of them. Every engine takes a `Problem` and a `Run`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints, weighted_sum
from .clock import Clock
from .distances import DistanceSource, Sites
from .kernels import Kernels, kernels_for
from .land import Land
from .objectives import Objective, TotalCost
from .space import Space
from .suppliers import Suppliers


@dataclass(frozen=True)
class ServiceTarget:
    """At least this share of all demand must be within this distance of its site, the limit included."""

    distance: float
    share: float = 1.0

    def allowed_beyond(self, weights: Floats) -> float:
        """The demand that may be further away. A trifle is added, so that 8 of 10 meet a share of 0.8."""
        return 0.0 if self.share >= 1 else float(weights.sum()) * (1 - self.share + 1e-12)

    def is_met(self, weights: Floats, distances: Floats) -> bool:
        return float(weights[~(distances <= self.distance)].sum()) <= self.allowed_beyond(weights)


@dataclass(frozen=True, eq=False)
class Capacities:
    """The most demand that each site may serve. Infinite where it has no limit."""

    existing: Floats
    new: float | Floats = np.inf  # of every new site, or one for each candidate

    def of_sites(self, chosen: Ints) -> Floats:
        """Of the existing sites, and of new ones with these ids."""
        return np.append(self.existing, of_each(self.new, chosen))


def of_each(term: float | Floats, chosen: Ints) -> Floats:
    """For the new sites with these ids, from a number for all of them or one for each candidate."""
    return term[chosen] if isinstance(term, np.ndarray) else np.full(len(chosen), float(term))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """In every array of sites, the `existing` ones come first and the `k` new ones follow."""

    weights: Floats  # each customer's demand

    # Where sites may stand: on `candidates` if there are any, and otherwise anywhere on the `land`.
    k: int | None  # None: the cheapest number if there are `opening_costs`, or else the fewest that meet the target
    existing: Sites  # may have no rows
    candidates: Sites | None = None
    addresses: Ints | None = None  # of the candidates, numbered from 0. At most one opens at each
    land: Land | None = None

    # How far apart things are.
    distances: DistanceSource

    # What is optimised.
    objective: Objective = field(default_factory=TotalCost)
    opening_costs: float | Floats | None = None  # added to a total cost, for every new site or for each candidate
    suppliers: Suppliers | None = None  # what they cost is added to a total cost of power 1

    # What must hold.
    capacities: Capacities | None = None
    min_loads: float | Floats | None = None  # the least demand of every new site, or of each candidate if it opens
    service: ServiceTarget | None = None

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
    def total_cost(self) -> TotalCost:
        """The objective itself, or what breaks its ties."""
        return TotalCost(self.power)

    @property
    def is_plain(self) -> bool:
        """Whether it asks only for the least total cost from a given number of sites, with or without capacities."""
        is_total = isinstance(self.objective, TotalCost) and self.service is None
        return is_total and self.k is not None and not self.has_site_terms

    @property
    def has_site_terms(self) -> bool:
        """Whether sites have costs or limits, other than a capacity that all new ones share."""
        terms = (self.opening_costs, self.suppliers, self.min_loads, self.addresses)
        unequal = self.capacities is not None and isinstance(self.capacities.new, np.ndarray)
        return unequal or any(term is not None for term in terms)

    @property
    def counts_sites(self) -> bool:
        """Whether it asks for the fewest sites."""
        return self.k is None and self.opening_costs is None

    @property
    def new_count(self) -> int:
        """`k`, for the solvers that need it given."""
        if self.k is None:
            raise TypeError("The number of new sites is free.")
        return self.k

    @property
    def site_count(self) -> int:
        return len(self.existing) + self.new_count

    @property
    def site_capacities(self) -> Floats | None:
        """One for each site, where `k` is given and the new sites are alike."""
        return None if self.capacities is None else self.capacities.of_sites(np.full(self.new_count, -1))

    @property
    def site_min_loads(self) -> Floats | None:
        """As `site_capacities`. Existing sites have none."""
        if self.min_loads is None:
            return None
        return np.append(np.zeros(len(self.existing)), of_each(self.min_loads, np.full(self.new_count, -1)))

    @property
    def has_load_limits(self) -> bool:
        return self.capacities is not None or self.min_loads is not None

    @cached_property
    def kernels(self) -> Kernels:
        return self.preferred_kernels or kernels_for(len(self.weights))

    def nearest(self, sites: Sites) -> Ints:
        return self.distances.nearest(sites, self.kernels)

    def cheapest(self, sites: Sites) -> Ints:
        """Each customer's nearest site, if what it pays its suppliers counts as distance."""
        if self.suppliers is None:
            return self.nearest(sites)
        return self.distances.cheapest(sites, self.suppliers.unit_costs(sites))

    def handicaps(self, sites: Sites) -> Floats:
        """What each site adds to the distance of its customers."""
        return np.zeros(len(sites)) if self.suppliers is None else self.suppliers.unit_costs(sites)

    def to_nearest(self, sites: Sites) -> Floats:
        """The distance from each customer to the nearest of these sites."""
        return self.distances.to_assigned(sites, self.nearest(sites))

    def cost(self, distances: Floats) -> float:
        """The total cost, whatever the objective."""
        return self.total_cost.value(self.weights, distances)

    def value(self, sites: Sites, chosen: Ints, labels: Ints, distances: Floats) -> float:
        """The figure that is optimised. `chosen` are the ids of the new sites."""
        if self.counts_sites:
            return len(chosen)
        value = self.objective.value(self.weights, distances)
        if self.suppliers is not None:
            served = labels >= 0
            value += weighted_sum(self.weights[served], self.suppliers.unit_costs(sites)[labels[served]])
        return value if self.opening_costs is None else value + float(of_each(self.opening_costs, chosen).sum())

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
    prove: float | None = None  # the gap to aim for; None spends nothing extra on a proof
    proof_asked: bool = False  # by the user, so that it gets a larger budget and a share of the time
