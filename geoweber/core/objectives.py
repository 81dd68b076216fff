"""What is optimised."""

from __future__ import annotations

from dataclasses import dataclass

from .arrays import Floats, raised, weighted_sum


@dataclass(frozen=True)
class TotalCost:
    """The least sum of weight x distance ** power."""

    power: float = 1.0

    def unit_costs(self, distances: Floats) -> Floats:
        """For each unit of weight."""
        return raised(distances, self.power)

    def value(self, weights: Floats, distances: Floats) -> float:
        return weighted_sum(weights, self.unit_costs(distances))

    def mean_distance(self, cost: float, demand: float) -> float:
        """The one distance at which all of the demand would cost this much."""
        return float((cost / demand) ** (1 / self.power))
