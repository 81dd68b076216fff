"""The probabilistic decomposition method: a Weiszfeld step for every site, on customers that all sites share.

C. Iyigun and A. Ben-Israel, "The multi-facility location problem: a probabilistic decomposition method" (2012),
Algorithm 1 and Remark 2.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...errors import InputError
from ...limits import LARGEST_VALUE
from ...values import number
from .. import checks
from ..arrays import Bools, Floats, lengths, raised, weighted_sum
from ..checks import check_between
from ..clock import Clock
from ..problem import Problem, Run
from ..solution import Solution
from .method import MultiMethod
from .restarts import check_restarts, count_runs

_MAX_ITERATIONS = 10_000
_BLOCK = 32_768  # distances held at once
_USUAL_EPSILON = 1e-5  # for each new site, as a share of the customers' spread
_ON_SITE = 1e-13  # of the spread
# A site far from everyone would get assignments of exactly 0, and so no step at all.
_LEAST_LOG_ASSIGNMENT = -400.0


@dataclass(frozen=True)
class Probabilistic(MultiMethod):
    """Iyigun and Ben-Israel's generalised Weiszfeld method, for Euclidean or elliptic distance.

    Parameters
    ----------
    nu : the exponent at the start. The higher it is, the more fully a customer goes to its nearest site.
    delta : what each iteration adds to the exponent. With 0 it stays fixed.
    epsilon : a run stops when its sites together move less than this, in the units of the coordinates. By default
        it is 1e-5 of the customers' spread for each site.
    restarts : the number of runs, of which the best is kept. Each starts from random points in the customers'
        bounding box. By default `effort` and the problem's size decide.
    ellipse : a symmetric positive definite matrix T, which makes the length of v the square root of `v @ T @ v`.
        The result's labels, distances and cost then follow it. For `multi_weber` only.
    """

    name: ClassVar[str] = "probabilistic"
    ends_exact: ClassVar[bool] = False
    nu: float = 5.0
    delta: float = 0.5
    epsilon: float | None = None
    restarts: int | None = None
    ellipse: Any = None

    def __post_init__(self) -> None:
        check_between(self.nu, "nu", LARGEST_VALUE)
        number(self.delta, "delta", 0, LARGEST_VALUE)
        if self.epsilon is not None:
            check_between(self.epsilon, "epsilon")
        check_restarts(self.restarts)
        if self.ellipse is not None:
            rounding_matrix(self.ellipse)
            # As tuples, so that methods can be compared and hashed.
            object.__setattr__(self, "ellipse", tuple(map(tuple, np.asarray(self.ellipse, float).tolist())))

    def solve(self, problem: Problem, run: Run) -> Solution:
        if self.ellipse is not None:  # `multi_weber` has turned it into a circle by now
            raise InputError(
                "method='probabilistic' cannot serve an ellipse in a plan, whose distances are metres. "
                "Use core.multi_weber."
            )
        fixed = len(problem.existing)
        runs = Decomposition(self, problem)
        rng = np.random.default_rng(run.seed)
        count = count_runs(self.restarts, problem, run)
        outcomes: list[Outcome] = []
        for first in range(0, count, runs.batch):
            if first and run.clock.expired(first / count):
                break
            starts = runs.random_starts(min(runs.batch, count - first), rng)
            if first == 0 and run.start is not None and len(run.start):
                starts[0, fixed : fixed + len(run.start)] = runs.to_work(run.start)
            clock = run.clock.part(first / count, (first + len(starts)) / count)
            outcomes = [min(outcomes + runs.iterate(starts, clock, run.record), key=lambda outcome: outcome.cost)]
        (best,) = outcomes
        solution = Solution.at(problem, runs.from_work(best.sites))
        iterates = np.array([runs.from_work(step) for step in best.iterates]) if run.record else None
        converged = best.converged and not run.clock.cut_short
        return replace(solution, iterations=best.iterations, converged=converged, iterates=iterates)


def rounding_matrix(ellipse: Any) -> Floats:
    """The matrix that turns elliptic distance (eq. 31, with the square root that it lacks) into Euclidean."""
    matrix = checks.as_floats(ellipse, "ellipse")
    square = matrix.ndim == 2 and matrix.size > 0 and matrix.shape[0] == matrix.shape[1]
    if square and np.isfinite(matrix).all() and np.abs(matrix - matrix.T).max() <= 1e-12 * np.abs(matrix).max():
        try:
            return np.linalg.cholesky(matrix).astype(np.float64)
        except np.linalg.LinAlgError:
            pass
    raise InputError(f"ellipse must be a symmetric positive definite matrix, not {matrix.tolist()}.")


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of one run. The cost has each customer at its nearest site (eq. 19)."""

    sites: Floats
    cost: float
    iterations: int
    converged: bool
    iterates: list[Floats]


class Decomposition:
    """Algorithm 1 for many runs at once, in coordinates that are centred and of spread 1.

    On a sphere, distances are chords, and the sites are kept on its surface.
    """

    def __init__(self, method: Probabilistic, problem: Problem) -> None:
        self.method, self.problem, self.power = method, problem, problem.power
        coords, weights = problem.on_chart()
        coords, weights = coords[:, weights > 0], weights[weights > 0]
        self._low, self._high = coords.min(axis=1), coords.max(axis=1)
        self.weights = weights / weights.sum()
        self._origin = np.einsum("ai,i->a", coords, self.weights)
        coords = coords - self._origin[:, None]
        self._spread = spread = weighted_sum(self.weights, lengths(coords)) or 1.0
        self.coords = np.ascontiguousarray(coords / spread)
        self._spherical = problem.space.spherical
        self._cost_unit = float(weights.sum()) * spread**self.power
        unit = spread / problem.space.curvature**0.5 if self._spherical else spread
        self._epsilon = _USUAL_EPSILON * problem.new_count if method.epsilon is None else method.epsilon / unit
        total = problem.site_count
        self._chunk = min(len(weights), max(_BLOCK // total, 64))
        self.batch = max(_BLOCK // (total * self._chunk), 1)

    def to_work(self, sites: Floats) -> Floats:
        return np.asarray((self.problem.space.to_chart(sites) - self._origin) / self._spread)

    def from_work(self, sites: Floats) -> Floats:
        fixed = self.problem.existing
        on_chart = self._origin + sites[len(fixed) :] * self._spread
        return np.concatenate([fixed, self.problem.space.from_chart(on_chart)])

    def random_starts(self, runs: int, rng: np.random.Generator) -> Floats:
        """The shape is (runs, sites, d)."""
        problem = self.problem
        drawn = rng.uniform(self._low, self._high, (runs, problem.new_count, len(self._low)))
        new = self._on_surface((drawn - self._origin) / self._spread)
        fixed = self.to_work(problem.existing) if len(problem.existing) else new[0, :0]
        return np.concatenate([np.broadcast_to(fixed, (runs, *fixed.shape)), new], axis=1)

    def _upward(self, sites: Floats) -> Floats:
        vectors = self._origin + sites * self._spread
        return np.asarray(vectors / lengths(vectors.T).T[..., None])

    def _on_surface(self, sites: Floats) -> Floats:
        return (self._upward(sites) - self._origin) / self._spread if self._spherical else sites

    def iterate(self, starts: Floats, clock: Clock, record: bool = False) -> list[Outcome]:
        sites, moving = starts.copy(), np.arange(len(starts))
        counts = np.zeros(len(starts), int)
        history = [starts]
        for iteration in range(1, _MAX_ITERATIONS + 1):
            if clock.expired(iteration / (iteration + 200)):
                break
            steps = self._steps(sites[moving], self.method.nu + iteration * self.method.delta)  # eq. 28
            steps[:, : len(self.problem.existing)] = 0
            sites[moving] = self._on_surface(sites[moving] + steps)  # step 3
            counts[moving] = iteration
            if record:
                history.append(sites.copy())
            moving = moving[lengths(steps.T).sum(axis=0) >= self._epsilon]  # step 4
            if len(moving) == 0:
                break
        costs = np.zeros(len(sites))
        for weights, _, distances in self._blocks(sites):
            costs += np.einsum("ri,i->r", raised(distances.min(axis=1), self.power), weights)
        return [
            Outcome(
                sites[run],
                float(costs[run]) * self._cost_unit,
                int(counts[run]),
                run not in moving,
                [step[run] for step in history[: counts[run] + 1]],
            )
            for run in range(len(sites))
        ]

    def _blocks(self, sites: Floats) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Step 1, a few customers at a time: weights, offsets (d, runs, sites, customers) and their lengths."""
        by_axis = sites.transpose(2, 0, 1)[:, :, :, None]
        for first in range(0, len(self.weights), self._chunk):
            rows = slice(first, first + self._chunk)
            towards = np.subtract(self.coords[:, None, None, rows], by_axis, order="C")
            yield self.weights[rows], towards, lengths(towards)

    def _steps(self, sites: Floats, nu: float) -> Floats:
        """T(c) - c for every site of every run: eq. 34."""
        pull, stiffness, own = np.zeros_like(sites), np.zeros(sites.shape[:2]), np.zeros(sites.shape[:2])
        for weights, towards, distances in self._blocks(sites):
            on_site: Bools | None = distances <= _ON_SITE if distances.min() <= _ON_SITE else None
            if on_site is not None:
                distances[on_site] = _ON_SITE
            # Step 2. Eq. 18b overflows, so each customer's distances are first divided by its least.
            shares = np.log(distances.min(axis=1, keepdims=True) / distances)
            shares *= nu
            np.exp(np.maximum(shares, _LEAST_LOG_ASSIGNMENT, out=shares), out=shares)
            shares *= weights / shares.sum(axis=1, keepdims=True)
            if on_site is not None:
                own += np.einsum("rki,rki->rk", shares, on_site)
                shares[on_site] = 0
            shares /= distances if self.power == 1 else distances ** (2 - self.power)  # eq. 25a
            stiffness += shares.sum(axis=2)
            pull += np.einsum("rki,arki->rka", shares, towards)  # eq. 27a
        stiffness[stiffness == 0] = 1
        steps = pull / stiffness[:, :, None]
        if self._spherical:
            upward = self._upward(sites)
            steps -= upward * (steps * upward).sum(axis=2, keepdims=True)
        held = own > 0
        if held.any():
            steps[held] *= _escape(lengths(steps[held].T), own[held] / stiffness[held], self.power)[:, None]
        return steps


def _escape(length: Floats, hold: Floats, power: float) -> Floats:
    """Remark 2a: the share of its step that a site on a customer takes, by Vardi and Zhang's rule.

    `hold` is the weight on the site, on the scale on which the others' pull equals the step's `length`.
    """
    if power == 1:
        return 1 - hold / np.maximum(length, hold)  # eq. 27b
    short, long = np.zeros_like(length), np.ones_like(length)
    for _ in range(50):
        middle = (short + long) / 2
        further = hold * (middle * length) ** (power - 1) < (1 - middle) * length
        short, long = np.where(further, middle, short), np.where(further, long, middle)
    return short
