"""The projection-type method, for three metrics and any convex region.

"A projection-type method for solving various Weber problems", sections 3 and 5. The site x and one force z for each
customer form a saddle point (eq. 3.5), and each step projects first the forces and then the site.

The paper adds lengths to forces, so its speed depends on the units of both. Its proof needs only that A'A is a multiple
of the identity, and that stays true when each customer's rows of A and b get a factor of their own. `Saddle.gains`
holds the squares of those factors, divided by the weights. Where the problem falls apart into one for each axis, each
axis has factors of its own.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Floats, lengths, weighted_sum
from ..checks import check_between, check_flag
from .forces import forces_along, resultant
from .incumbent import Incumbent
from .problem import SingleMethod, WeberProblem, WeberResult, WeberRun
from .sums import ROUNDING

_MAX_ITERATIONS = 100_000
_PROVE_EVERY = 5
_RESCALE_AFTER = 10  # steps, and a twentieth of those taken so far
_MOST_IMBALANCE = 4.0  # that one rescaling acts on
_LONGEST_STRIDE = 1e12
# Of the mean distance. Without it, gains at a corner grow until they turn the rounding of x into forces.
_LEAST_ROOM = 1e-4
_TINY = 1e-150  # makes 0 / 0 equal 1


@dataclass(frozen=True)
class Projection(SingleMethod):
    """The projection-type method, for Manhattan, Euclidean and Chebyshev distance, free or in a convex region.

    Parameters
    ----------
    alpha : the slack factor, between 0 and 2.
    epsilon : stop by the paper's rule instead of on a proven gap: once no entry of the residue (eq. 4.6) is this
        large. The residue is in the units of the coordinates and the weights.
    rescale : suit the steps to the distances and weights. When False, the iteration is the printed one, from z = 0,
        which is fast only where both are near 1.
    """

    name: ClassVar[str] = "projection"
    alpha: float = 1.6
    epsilon: float | None = None
    rescale: bool = True

    def __post_init__(self) -> None:
        check_between(self.alpha, "alpha", 2)
        if self.epsilon is not None:
            check_between(self.epsilon, "epsilon")
        check_flag(self.rescale, "rescale")

    def solve(self, problem: WeberProblem, run: WeberRun) -> WeberResult:
        saddle = Saddle(Incumbent(problem, run), self)
        return saddle.best.result(converged=saddle.run())


class Saddle:
    """The iterate u = (x, z) and its trial point, with each force divided by its customer's weight."""

    def __init__(self, best: Incumbent, method: Projection) -> None:
        self.best, self.method, self.problem = best, method, best.local
        problem = self.problem
        self.x = best.start
        if method.rescale:
            self.z = forces_along(self._away(self.x), problem.weights, problem.metric)
        else:
            self.z = np.zeros_like(problem.coords)
        self._set_gains(1 / problem.weights[None])  # the paper's
        self.trial_x, self.trial_z = self.x, self.z
        self.proving_forces = self.z  # those that gave the best bound
        self._by_axis = method.rescale and best.region is None and problem.metric.separates(len(self.x))
        self._strides = np.ones(1)
        # A projection that rounds coarsely needs more room.
        blur = 0.0 if best.region is None else float(np.spacing(best.region.magnitude))
        self._room_for_blur = 10 * blur / max(best.run.tolerance, ROUNDING)
        self._last_x, self._last_z = self.x, self.z

    def run(self) -> bool:
        """Iterate until the stopping rule holds, and say whether it did."""
        best, epsilon = self.best, self.method.epsilon
        next_scaling = 0
        while True:
            if best.iterations % _PROVE_EVERY == 0:
                self._prove()
                if best.cost == 0 or (epsilon is None and best.proven):
                    return True
            if best.run.exhausted(best.iterations, _MAX_ITERATIONS):
                self._prove()
                return epsilon is None and best.proven
            if self.method.rescale and best.iterations >= next_scaling:
                # Ever more rarely, as convergence is proven for fixed factors.
                next_scaling += _RESCALE_AFTER + best.iterations // 20
                self._rescale()
            self._step()
            best.count(self.trial_x)
            if epsilon is not None and self._residue() < epsilon:
                self._prove()
                return True

    def _away(self, x: Floats) -> Floats:
        return x[:, None] - self.problem.coords  # Ax - b

    def _scaled(self, vectors: Floats, factors: Floats) -> Floats:
        metric = self.problem.metric
        return metric.from_axes(factors * metric.to_axes(vectors)) if self._by_axis else factors * vectors

    def _sizes(self, vectors: Floats) -> Floats:
        """With a row for each row of `gains`."""
        if not self._by_axis:
            return lengths(vectors)[None]
        return np.abs(self.problem.metric.to_axes(vectors))

    def _step(self) -> None:
        problem, alpha = self.problem, self.method.alpha
        pull = self._scaled(self._away(self.x), self.gains)
        self.trial_z = problem.metric.limited(self.z + pull)  # eq. 5.1
        change = self.trial_z - self.z
        push = resultant(self.trial_z + change, problem.weights)
        self.trial_x = self.best.project(self.x - self._scaled(push, 1 / self._stiffness))  # eq. 5.2
        self.z = self.z + alpha * change  # eq. 5.3
        self.x = self.x + alpha * (self.trial_x - self.x)  # eq. 5.4

    def _residue(self) -> float:
        """The largest entry of e(u) at the trial point: eq. 4.6 and 7.1."""
        x, z, weights = self.trial_x, self.trial_z, self.problem.weights
        of_site = x - self.best.project(x - resultant(z, weights))
        of_forces = weights * (z - self.problem.metric.limited(z + self._away(x) / weights))
        return float(max(np.abs(of_site).max(), np.abs(of_forces).max()))

    def _prove(self) -> None:
        """Any forces within their balls give a plane below the cost: eq. 3.1 to 3.3."""
        problem, best, before = self.problem, self.best, self.best.lower_bound
        away = self._away(self.trial_x)
        cost = weighted_sum(problem.weights, problem.metric.lengths(away))
        height = weighted_sum(problem.weights, np.einsum("ai,ai->i", self.trial_z, away))
        best.support(self.trial_x, cost, height, resultant(self.trial_z, problem.weights))
        if best.lower_bound > before:
            self.proving_forces = self.trial_z

    def _set_gains(self, gains: Floats) -> None:
        self.gains = gains
        self._stiffness = resultant(gains, self.problem.weights)  # A'A: the paper's n

    def _rescale(self) -> None:
        """Give each customer a gain such that its force turns over the distance to its corner of the cost."""
        problem, best = self.problem, self.best
        self.x, self.z = self.trial_x, self.trial_z
        # When the site has done more of the moving than the forces, it is creeping: lengthen its stride.
        moved = self._stiffness**0.5 * self._sizes(self.x - self._last_x)
        turned = resultant(self._sizes(self.z - self._last_z) ** 2 / self.gains, problem.weights) ** 0.5
        imbalance = ((moved + _TINY) / (turned + _TINY)).clip(1 / _MOST_IMBALANCE, _MOST_IMBALANCE)
        self._strides = (self._strides * imbalance**0.5).clip(1, _LONGEST_STRIDE)
        self._last_x, self._last_z = self.x, self.z

        mean_distance, doubt = np.array([best.cost, max(best.cost - best.lower_bound, 0.0)]) / problem.total_weight
        least_room = min(max(_LEAST_ROOM * mean_distance, self._room_for_blur), mean_distance)
        away = self._away(self.x)
        room = self._sizes(away) if self._by_axis else problem.metric.room_to_corners(away)
        self._set_gains(1 / (self._strides[:, None] * (room + doubt) + least_room))
