"""The Euclidean cost at one site, with its derivatives and the lower bound that they prove."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, lengths, norm
from .problem import WeberProblem

# Taken off every bound, so that rounding in the sums cannot lift it above the optimum.
ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Sums:
    """Sums over customers at the site `anchor + offset`.

    The site is kept in two parts because the optimum can be closer to a customer than one float can resolve.
    """

    anchor: Floats
    offset: Floats
    power: float
    cost: float
    own: float  # weight on the site: Vardi and Zhang's eta, eq. 6
    own_cost: float  # its cost: not quite 0, as "on" allows a tiny radius
    stiffness: float  # sum of the others' Weiszfeld coefficients
    pull: Floats  # minus the gradient of the others' cost: their R, eq. 13
    hessian: Floats

    @classmethod
    def at(cls, problem: WeberProblem, anchor: Floats, offset: Floats | None = None, radius: float = 0.0) -> Sums:
        offset = np.zeros_like(anchor) if offset is None else offset
        packed = problem.kernels.site_sums(problem.coords, problem.weights, anchor, offset, problem.power, radius)
        return cls.unpack(packed, anchor, offset, problem.power)

    @classmethod
    def unpack(cls, packed: Floats, anchor: Floats, offset: Floats, power: float) -> Sums:
        """From a kernel's result, or from the sum of its results on parts of the customers."""
        dimension = len(anchor)
        cost, own, own_cost, coefficients = packed[:4].tolist()
        radial = packed[4 + dimension :].reshape(dimension, dimension)
        hessian = power * (coefficients * np.eye(dimension) + (power - 2) * radial)
        pull = power * packed[4 : 4 + dimension]
        return cls(anchor, offset, power, cost, own, own_cost, power * coefficients, pull, hessian)

    @property
    def x(self) -> Floats:
        return self.anchor + self.offset

    def lower_bound(self, total_weight: float) -> float:
        """The dual value of the forces at this site, charged for their imbalance.

        By convexity, a move of length t saves at most |pull| t, less what the weight on the site then costs.
        By the triangle inequality, the optimum is within `reach`.
        """
        pull, power = norm(self.pull), self.power
        reach = 2 * self.mean_distance(total_weight)
        if power > 1 and power * self.own * reach ** (power - 1) > pull:
            reach = (pull / (power * self.own)) ** (1 / (power - 1))
        saving = max(pull * reach - self.own * reach**power, 0.0)
        # The weight "on" the site may be a hair away from it: by Minkowski's inequality that is worth at most this.
        slack = 2 * power * self.own_cost ** (1 / power) * (2 * self.cost) ** (1 - 1 / power)
        return max(self.cost * (1 - ROUNDING) - saving - slack, 0.0)

    def mean_distance(self, total_weight: float) -> float:
        """The power mean, which is at least the plain one."""
        return float((self.cost / total_weight) ** (1 / self.power))

    def vardi_zhang_step(self) -> Floats:
        """The move to T(y): Vardi and Zhang's eq. 12, or their eq. 27 for other powers."""
        pull = norm(self.pull)
        if pull == 0:
            return np.zeros_like(self.pull)
        if self.power == 1 or self.own == 0:
            return self.pull * (max(1 - self.own / pull, 0.0) / self.stiffness)
        # Their gamma: the length at which the own cost's slope and the others' spring balance the pull.
        short, long = 0.0, pull / self.stiffness
        for _ in range(100):
            middle = (short + long) / 2
            if self.power * self.own * middle ** (self.power - 1) + self.stiffness * middle < pull:
                short = middle
            else:
                long = middle
        return self.pull * (short / pull)


def nearest_customer(problem: WeberProblem, sums: Sums) -> int:
    return int(lengths(problem.coords - sums.anchor[:, None] - sums.offset[:, None]).argmin())
