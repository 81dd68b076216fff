"""A plan's facilities, and the figures of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Bools, Floats, Ints

FIGURES = ("facility", "customers", "demand", "cost", "mean_dist", "max_dist", "existing")
MINUTE_FIGURES = ("mean_min", "max_min")  # on roads whose speeds are known
# Not "capacity": a plan's facilities are often the next plan's `existing`, where that column would be obeyed.
LIMIT = "max_load"


@dataclass(frozen=True, eq=False, kw_only=True)
class Facilities:
    """Arrays with a row for each."""

    xy: Floats  # in the customers' CRS; NaN where a matrix makes do without
    existing: Bools
    ids: Ints  # its row in the layer of existing facilities or of candidates, or -1
    names: NDArray[Any]  # what the user calls it, or None
    keys: Ints  # what a matrix or the roads know it by, or -1
    groups: Ints
    capacities: Floats  # infinite where it has none
    min_loads: Floats
    opening_costs: Floats
    handicaps: Floats  # what its supply adds to a customer's distance, before any detour

    def __len__(self) -> int:
        return len(self.existing)

    def take(self, positions: Ints) -> Facilities:
        return Facilities(**{field.name: getattr(self, field.name)[positions] for field in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence[Facilities]) -> Facilities:
        return cls(
            **{field.name: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)}
        )


def by_falling_demand(demand: NDArray[Any]) -> tuple[Ints, Ints]:
    """The order in which facilities are numbered, and the position of each in it."""
    order = np.argsort(-demand, kind="stable")
    return order, np.argsort(order).astype(np.int32)


def facility_sums(labels: Ints, weights: Floats, distances: Floats, count: int, power: float) -> Floats:
    """Rows of customers, demand, cost and weighted distance, which add up over parts, and of the greatest distance."""
    travel = np.bincount(labels, weights * distances, count)
    cost = travel if power == 1 else np.bincount(labels, weights * distances**power, count)
    furthest = np.zeros(count)
    np.maximum.at(furthest, labels, distances)
    return np.array([np.bincount(labels, None, count), np.bincount(labels, weights, count), cost, travel, furthest])


def facility_figures(sums: Floats, existing: Bools) -> dict[str, NDArray[Any]]:
    customers, demand, cost, travel, furthest = sums
    mean = travel / np.where(demand > 0, demand, np.inf)
    numbers = np.arange(1, len(existing) + 1)
    return dict(
        zip(FIGURES, (numbers, customers.astype(np.int64), demand, cost, mean, furthest, existing), strict=True)
    )
