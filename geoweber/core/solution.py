"""What every engine returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints
from .distances import Sites
from .problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    sites: Sites  # the existing ones first
    ids: Ints  # each site's row among the existing sites or the candidates, or -1 if it stands anywhere
    labels: Ints  # each customer's position in `sites`, or -1 if it is not served
    distances: Floats  # from each customer to its site, or NaN
    value: float  # of the objective, with inbound and opening costs; or the number of sites, if the fewest are sought
    bound: float | None = None  # proven: no solution of the problem that serves as much demand has a better value
    fewest: int = 0  # proven, where the cheapest number is sought: no solution has fewer new sites
    converged: bool = True  # False when a limit stopped the search
    iterations: int = 0
    iterates: Floats | None = None  # with `Run.record`
    visited: Floats | None = None  # other places where a search had new sites, if they are worth another look

    @classmethod
    def at(
        cls,
        problem: Problem,
        sites: Sites,
        labels: Ints | None = None,
        distances: Floats | None = None,
        chosen: Ints | None = None,
    ) -> Solution:
        """With new sites anywhere, or on the `chosen` candidates. By default each customer goes to its cheapest."""
        labels = problem.cheapest(sites) if labels is None else labels
        distances = problem.distances.to_assigned(sites, labels) if distances is None else distances
        if (unserved := (labels < 0) | ~np.isfinite(distances)).any():
            labels, distances = np.where(unserved, -1, labels), np.where(unserved, np.nan, distances)
        ids = np.arange(len(sites))
        ids[len(problem.existing) :] = -1 if chosen is None else chosen
        value = problem.value(sites, ids[len(problem.existing) :], labels, distances)
        return cls(sites=sites, ids=ids, labels=labels, distances=distances, value=value)

    @classmethod
    def on_candidates(cls, problem: Problem, chosen: Ints, labels: Ints | None = None) -> Solution:
        """With the new sites on these rows of the candidates."""
        if problem.candidates is None:
            raise TypeError("The problem has no candidates.")
        return cls.at(problem, np.concatenate([problem.existing, problem.candidates[chosen]]), labels, chosen=chosen)


def relative_gap(cost: float, lower_bound: float) -> float:
    return max(cost - lower_bound, 0.0) / cost if cost > 0 else 0.0


def bound_if_closer(bound: float, distance: float, demand: float, power: float) -> float:
    """What is left of a bound on the cost if any customer may be closer by this distance (Minkowski's inequality)."""
    mean = (max(bound, 0.0) / demand) ** (1 / power)
    return float(demand * max(mean - distance, 0.0) ** power)
