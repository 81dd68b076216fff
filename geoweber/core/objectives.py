"""What is optimised. In every array of distances, NaN stands for a customer that is not served."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, raised, weighted_sum


@dataclass(frozen=True)
class TotalCost:
    """The least sum of weight x distance ** power."""

    power: float = 1.0

    def unit_costs(self, distances: Floats) -> Floats:
        """For each unit of weight."""
        return raised(distances, self.power)

    def value(self, weights: Floats, distances: Floats) -> float:
        total = weighted_sum(weights, self.unit_costs(distances))
        return weighted_sum(weights, self.unit_costs(np.nan_to_num(distances))) if np.isnan(total) else total

    def mean_distance(self, cost: float, demand: float) -> float:
        """The one distance at which all of the demand would cost this much."""
        return float((cost / demand) ** (1 / self.power))


@dataclass(frozen=True)
class Coverage:
    """The greatest share of all demand within a distance, the limit included. Total cost at `power` breaks ties."""

    distance: float
    power: float = 1.0

    def value(self, weights: Floats, distances: Floats) -> float:
        return float(weights[distances <= self.distance].sum() / weights.sum())


@dataclass(frozen=True)
class WorstDistance:
    """The least greatest distance, whatever the weights. Total cost at `power` breaks ties."""

    power: float = 1.0

    def value(self, weights: Floats, distances: Floats) -> float:
        return float(distances[(weights > 0) & ~np.isnan(distances)].max(initial=0.0))


Objective = TotalCost | Coverage | WorstDistance
