"""Vardi and Zhang's step for a cost function of the caller's: their section 3, eq. 24 to 31."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..arrays import Floats, lengths, norm, weighted_sum
from ..costs import CostFunction
from .forces import resultant
from .problem import WeberProblem, WeberRun
from .sums import ROUNDING, Sums
from .tracker import Tracker

_HALVINGS = 60


@dataclass(frozen=True, eq=False)
class _GeneralSums(Sums):
    """`own` is the slope of the cost of the customers on the site: eq. 29."""

    on_site: Floats  # their weights, and 0 for the others
    farthest: float
    strength: float  # the sum of all slopes

    def mean_distance(self, total_weight: float) -> float:
        return self.farthest

    @property
    def excess_pull(self) -> float:
        return max(norm(self.pull) - self.own, 0.0)


class GeneralTracker(Tracker):
    def __init__(self, problem: WeberProblem, run: WeberRun, function: CostFunction) -> None:
        self.function = function
        self._span = norm(np.ptp(problem.coords, axis=1)) or 1.0
        function.check_samples(self._span, len(problem.weights))
        spread = weighted_sum(problem.weights, lengths(problem.coords - problem.mean[:, None]))
        # Customers this near count as on the site, and their derivative is taken here: at 0 it may not exist.
        self._hair = ROUNDING * (spread / problem.total_weight or self._span)
        super().__init__(problem, run)

    def evaluate(self, anchor: Floats, offset: Floats | None = None) -> Sums:
        offset = np.zeros_like(anchor) if offset is None else offset
        weights = self.problem.weights
        towards = self.problem.coords - anchor[:, None] - offset[:, None]
        distances = lengths(towards)
        cost = weighted_sum(weights, self.function.costs_at(distances))  # eq. 24
        apart, padded = distances > self._hair, np.maximum(distances, self._hair)
        slopes = weights * self.function.slopes_at(padded)
        coefficients = np.where(apart, slopes / padded, 0.0)  # eq. 28
        own = float(slopes[~apart].sum())
        sums = _GeneralSums(
            anchor=anchor,
            offset=offset,
            power=1.0,
            cost=cost,
            own=own,
            own_cost=weighted_sum(slopes[~apart], distances[~apart]),
            stiffness=float(coefficients.sum()),
            pull=resultant(towards, coefficients),
            hessian=np.empty((0, 0)),
            on_site=np.where(apart, 0.0, weights),
            farthest=float(distances.max()),
            strength=float(slopes.sum()),
        )
        if self.function.convex:
            # Each cost lies above its tangent, and some optimum lies in the customers' hull.
            saving = sums.excess_pull * sums.farthest + 2 * own * min(self._hair, sums.farthest)
            self.lower_bound = max(self.lower_bound, cost * (1 - ROUNDING) - saving)
        return sums

    def proves(self, sums: Sums) -> bool:
        """Without convexity, all that can be shown is that no small move helps: eq. 31."""
        sums = cast(_GeneralSums, sums)
        if self.function.convex:
            return super().proves(sums) or sums.excess_pull <= ROUNDING * sums.strength
        return sums.excess_pull <= max(self.run.tolerance, ROUNDING) * sums.strength

    def next_site(self) -> Sums | None:
        """T(y) of eq. 27, or None when rounding leaves no step that helps.

        The whole step is sure to help if each cost is concave in the squared distance (eq. 30). For steeper costs it
        is halved until it does.
        """
        here = cast(_GeneralSums, self.current)
        step = here.pull * (self._step_length(here) / norm(here.pull))
        for _ in range(_HALVINGS):
            there = self.evaluate(here.anchor, here.offset + step)
            if np.array_equal(there.offset, here.offset):
                break
            # Where rounding hides the change in cost, the slope still shows a step that went far past the minimum.
            level = there.cost <= here.cost * (1 + ROUNDING) and (2 * there.pull + here.pull) @ step > 0
            if level or there.cost < here.cost * (1 - ROUNDING):
                return there
            step /= 2
        return None

    def _step_length(self, here: _GeneralSums) -> float:
        """Where the slope of the cost on the site and the others' spring balance the pull: the paper's gamma."""
        pull = norm(here.pull)
        short, long = 0.0, pull / here.stiffness
        if not here.on_site.any():
            return long
        for _ in range(_HALVINGS):
            middle = (short + long) / 2
            own = weighted_sum(here.on_site, self.function.slopes_at(np.full(len(here.on_site), middle)))
            short, long = (middle, long) if own + here.stiffness * middle < pull else (short, middle)
        return long
