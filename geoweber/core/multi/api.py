"""`multi_weber`: sites for several facilities."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .. import checks
from ..clock import Clock, Progress
from ..space import Space
from .cooper import Cooper
from .probabilistic import Probabilistic
from .problem import EFFORTS, MultiMethod, MultiRun, MultiWeberResult, Siting
from .search import Search

MULTI_METHODS: dict[str, type[MultiMethod]] = {method.name: method for method in (Search, Probabilistic, Cooper)}


def multi_weber(
    points: ArrayLike,
    k: int,
    weights: ArrayLike | None = None,
    *,
    method: str | MultiMethod = "auto",
    metric: str = "euclidean",
    power: float = 1.0,
    effort: str = "normal",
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
        method = MULTI_METHODS[checks.choice(method, MULTI_METHODS, "method")]()
    checks.check_cost_model(metric, power)
    k = checks.facility_count(k)
    coords = checks.as_coords(points)
    demand = checks.as_weights(weights, coords.shape[1])
    first_sites = None if start is None else checks.as_coords(start, "start").T.copy()
    if first_sites is not None and first_sites.shape != (k, len(coords)):
        raise InputError(f"start must have the shape {(k, len(coords))}, not {first_sites.shape}.")
    run = MultiRun(
        checks.choice(effort, EFFORTS, "effort"), checks.whole_number(seed, "seed", 0), first_sites, record, clock
    )

    space = Space(coords.T, demand, metric, float(power))
    if isinstance(method, Probabilistic) and method.ellipse is not None:
        result = _solve_elliptic(method, space, k, run)
    else:
        result = _solve(method, space, k, run)
    clock.report(1.0)
    return result


def _solve(method: MultiMethod, everyone: Space, k: int, run: MultiRun) -> MultiWeberResult:
    """Customers without demand have no say in the sites, but they are assigned like the others."""
    counted, served = everyone.weights > 0, everyone
    if not counted.all():
        served = Space(everyone.points[counted], everyone.weights[counted], everyone.metric, everyone.power)
    checks.check_enough_locations(served.points, k)
    result = method._solve(Siting.free(served, k), run)
    if served is everyone:
        return result
    labels = everyone.nearest(result.centers)
    distances = everyone.distances(result.centers, labels)
    labels[counted], distances[counted] = result.labels, result.distances
    return replace(result, labels=labels, distances=distances)


def _solve_elliptic(method: Probabilistic, space: Space, k: int, run: MultiRun) -> MultiWeberResult:
    matrix, origin = method._rounding_matrix(space.points.shape[1]), space.points[space.weights.argmax()]
    rounded = Space(np.einsum("ia,ab->ib", space.points - origin, matrix), space.weights, space.metric, space.power)
    start = None if run.start is None else (run.start - origin) @ matrix
    result = _solve(replace(method, ellipse=None), rounded, k, replace(run, start=start))
    back = np.linalg.inv(matrix)
    iterates = None if result.iterates is None else origin + result.iterates @ back
    return replace(result, centers=origin + result.centers @ back, iterates=iterates)
