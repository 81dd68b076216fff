"""`multi_weber`: sites for several facilities."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..parameters import EFFORTS, Effort, MetricName, MultiMethodName
from ..values import choice, facility_count, proof_request, whole_number
from . import checks
from .arrays import Floats, Ints
from .clock import Clock, Progress
from .methods import MULTI_METHODS
from .multi.method import MultiMethod
from .multi.probabilistic import Probabilistic, rounding_matrix
from .multi.search import Search
from .problem import Problem, Run
from .proof.proven import target_gap, with_proof
from .recombining import searched
from .solution import Solution, relative_gap
from .space import Space


@dataclass(frozen=True, eq=False)
class MultiWeberResult:
    """The best sites found for several facilities.

    Attributes
    ----------
    centers : one row for each site.
    labels : the row in `centers` of each customer's site.
    distances : from each customer to its site.
    cost : the sum of weight x distance ** power.
    lower_bound : with `prove`, no `k` sites cost less. None if nothing is proven.
    gap : the most by which `cost` can exceed the optimum, as a share of it. None if nothing is proven.
    iterations : steps taken; for `auto`, the moves tried.
    converged : False when a limit stopped the method. True does not mean that no better sites exist.
    iterates : with `record=True`, the sites at the start and after each step, shape (steps + 1, k, d).
        For `auto`, each plan that was the best so far.
    """

    centers: Floats
    labels: Ints = field(repr=False)
    distances: Floats = field(repr=False)
    cost: float
    iterations: int
    converged: bool
    iterates: Floats | None = field(default=None, repr=False)
    lower_bound: float | None = None

    @property
    def gap(self) -> float | None:
        return None if self.lower_bound is None else relative_gap(self.cost, self.lower_bound)


def multi_weber(
    points: ArrayLike,
    k: int,
    weights: ArrayLike | None = None,
    *,
    method: MultiMethodName | MultiMethod = "auto",
    metric: MetricName = "euclidean",
    power: float = 1.0,
    effort: Effort = "normal",
    prove: bool | float | None = False,
    seed: int = 0,
    start: ArrayLike | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    record: bool = False,
) -> MultiWeberResult:
    """Find `k` sites with a low sum of weight x distance ** power, each customer going to its nearest.

    Parameters
    ----------
    points : one row for each customer, in any number of dimensions.
    k : from 1 to the number of distinct locations with demand.
    weights : 0 or more each. By default every customer counts once.
    method : "auto", "probabilistic" or "cooper", or a method object that carries its parameters.
    metric : "euclidean", "manhattan" or "chebyshev".
    power : from 1 to 2, with the Euclidean metric.
    effort : "quick", "normal" or "thorough".
    prove : the `gap` to aim for: a share, or True for 0.01 %. Past three dimensions the bound is weak.
    seed : the same input and seed give the same result.
    start : `k` rows of sites to start from.
    time_limit : seconds, after which the best sites so far are returned.
    progress : called with the fraction done. By returning False it ends the run as `time_limit` does.
    record : keep the iterates in the result.

    Examples
    --------
    >>> round(multi_weber([[0, 0], [1, 0], [1, 1], [0, 1]], 2).cost, 6)
    1.931852
    """
    clock = Clock(time_limit, progress)
    if not isinstance(method, MultiMethod):
        method = MULTI_METHODS[choice(method, MULTI_METHODS, "method")]()
    measure, power = checks.cost_model(metric, power)
    checks.check_served(method.name, measure, power)
    k = facility_count(k)
    coords = checks.as_coords(points)
    demand = checks.as_weights(weights, coords.shape[1])
    first_sites = None if start is None else checks.as_coords(start, "start").T.copy()
    if first_sites is not None and first_sites.shape != (k, len(coords)):
        raise InputError(f"start must have the shape {(k, len(coords))}, not {first_sites.shape}.")
    run = Run(choice(effort, EFFORTS, "effort"), whole_number(seed, "seed", 0), first_sites, record, clock)
    run = replace(run, prove=target_gap(proof_request(prove), len(demand)), proof_asked=bool(prove))

    problem = Problem.anywhere(Space(coords.T, measure), demand, k, power)
    if isinstance(method, Probabilistic) and method.ellipse is not None:
        found = _solve_elliptic(method, problem, run)
    else:
        found = _solve(method, problem, run)
    clock.report(1.0)
    return MultiWeberResult(
        centers=found.sites,
        labels=found.labels,
        distances=found.distances,
        cost=found.value,
        iterations=found.iterations,
        converged=found.converged,
        iterates=found.iterates,
        lower_bound=found.bound,
    )


def _solve(method: MultiMethod, everyone: Problem, run: Run) -> Solution:
    """Customers without demand have no say in the sites, but they are assigned like the others."""
    counted, served = everyone.weights > 0, everyone
    if not counted.all():
        space = Space(everyone.space.points[counted], everyone.space.metric)
        served = replace(everyone, distances=space, weights=everyone.weights[counted])
    checks.check_enough_locations(served.space.points, served.new_count)
    solution = with_proof(partial(searched, method), served, run, may_improve=method == Search())
    if served is everyone:
        return solution
    whole = Solution.at(everyone, solution.sites)
    whole.labels[counted] = solution.labels
    whole.distances[counted] = solution.distances
    return replace(solution, labels=whole.labels, distances=whole.distances)


def _solve_elliptic(method: Probabilistic, problem: Problem, run: Run) -> Solution:
    points = problem.space.points
    matrix, origin = rounding_matrix(method.ellipse), points[problem.weights.argmax()]
    if len(matrix) != points.shape[1]:
        raise InputError(f"ellipse is for {len(matrix)} dimensions, but the points are in {points.shape[1]}.")
    rounded = replace(problem, distances=Space(np.einsum("ia,ab->ib", points - origin, matrix)))
    start = None if run.start is None else (run.start - origin) @ matrix
    solution = _solve(replace(method, ellipse=None), rounded, replace(run, start=start))
    back = np.linalg.inv(matrix)
    iterates = None if solution.iterates is None else origin + solution.iterates @ back
    return replace(solution, sites=origin + solution.sites @ back, iterates=iterates)
