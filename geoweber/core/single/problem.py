"""What every method for one facility takes and returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Floats, raised, weighted_sum
from ..clock import Clock
from ..costs import CostFunction
from ..kernels import Kernels, kernels_for
from ..metrics import EUCLIDEAN, Metric
from ..problem import Problem
from ..regions import ConvexRegion
from ..solution import relative_gap


@dataclass(frozen=True, eq=False)
class WeberProblem:
    """The step that every engine for sites anywhere repeats: one site, in a flat space, for customers with demand."""

    coords: Floats  # (d, n)
    weights: Floats
    metric: Metric = EUCLIDEAN
    power: float = 1.0
    region: ConvexRegion | None = None
    preferred_kernels: Kernels | None = None  # those of the larger job that this is a part of
    cost_function: CostFunction | None = None  # takes the place of `power`

    @classmethod
    def within(cls, whole: Problem, offsets: Floats, weights: Floats) -> WeberProblem:
        """For some customers of a whole problem, as seen from one place."""
        return cls(offsets, weights, whole.space.metric, whole.power, preferred_kernels=whole.kernels)

    @cached_property
    def kernels(self) -> Kernels:
        return self.preferred_kernels or kernels_for(len(self.weights))

    @cached_property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def mean(self) -> Floats:
        mean: Floats = np.einsum("ai,i->a", self.coords, self.weights) / self.total_weight
        return mean

    def cost_at(self, x: Floats) -> float:
        return weighted_sum(self.weights, raised(self.metric.lengths(self.coords - x[:, None]), self.power))

    def cost_and_subgradient(self, x: Floats) -> tuple[float, Floats]:
        away = x[:, None] - self.coords
        distance = self.metric.lengths(away)
        directions = self.metric.subgradients(away, distance)
        force = self.weights if self.power == 1 else self.weights * distance ** (self.power - 1)
        return weighted_sum(force, distance), self.power * np.einsum("ai,i->a", directions, force)


@dataclass(frozen=True, eq=False)
class WeberRun:
    """Where a method starts, and when it stops."""

    start: Floats | None = None
    tolerance: float = 1e-10  # on the proven relative gap
    max_iterations: int | None = None  # None leaves it to the method
    record: bool = False
    clock: Clock = field(default_factory=Clock)

    def exhausted(self, iterations: int, method_limit: int) -> bool:
        limit = method_limit if self.max_iterations is None else self.max_iterations
        return iterations >= limit or self.clock.expired()


@dataclass(frozen=True, eq=False)
class WeberResult:
    """The best site found for one facility.

    Attributes
    ----------
    x : the site.
    cost : the sum of weight x distance ** power, or of weight x the cost function.
    lower_bound : no site costs less than this. It is a proof, whatever the method.
    iterations : steps taken.
    converged : False when a limit stopped the method.
    iterates : with `record=True`, the start and the site after each step, one in each row.
    """

    x: Floats
    cost: float
    lower_bound: float
    iterations: int
    converged: bool
    iterates: Floats | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """The most by which `cost` can exceed the optimum, as a share of `cost`."""
        return relative_gap(self.cost, self.lower_bound)


class SingleMethod(ABC):
    """A method for one facility. Subclasses are frozen dataclasses whose fields are its paper's parameters."""

    name: ClassVar[str]

    @abstractmethod
    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        """`combinations` says which problems a method serves."""
