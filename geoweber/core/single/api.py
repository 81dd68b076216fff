"""`weber`: the best site for one facility."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...parameters import MetricName, SingleMethodName
from ...values import choice, number, whole_number
from .. import checks
from ..arrays import Floats
from ..clock import Clock
from ..costs import CostFunction
from ..regions import ConvexRegion, as_region
from .auto import Auto
from .bracketing import Bracketing, Hybrid
from .problem import SingleMethod, WeberProblem, WeberResult, WeberRun
from .projection import Projection
from .weiszfeld import Weiszfeld

SINGLE_METHODS: dict[str, type[SingleMethod]] = {
    method.name: method for method in (Auto, Weiszfeld, Bracketing, Hybrid, Projection)
}


def weber(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    method: SingleMethodName | SingleMethod = "auto",
    metric: MetricName = "euclidean",
    power: float = 1.0,
    cost: CostFunction | None = None,
    region: ConvexRegion | Callable[[Floats], ArrayLike] | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-10,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    record: bool = False,
) -> WeberResult:
    """Find the site with the least sum of weight x distance ** power.

    Parameters
    ----------
    points : one row for each customer, in any number of dimensions.
    weights : 0 or more each. By default every customer counts once.
    method : "auto", "weiszfeld", "bracketing", "hybrid" or "projection", or a method object with its parameters.
    metric : "euclidean", "manhattan" or "chebyshev".
    power : from 1 to 2, with the Euclidean metric.
    cost : a `CostFunction` of Euclidean distance, in place of `power`. Not inside a region.
    region : a `Disc`, `Box`, `HalfPlane`, `Segment` or `ConvexPolygon` that the site must lie in, or a function that
        returns the nearest point of a closed convex set.
    start : the first iterate. By default the weighted mean.
    tolerance : stop once the cost is proven to be within this share of the optimum.
    max_iterations, time_limit : stop early, with `converged` False. The time is in seconds.
    record : keep the iterates in the result.

    Examples
    --------
    >>> weber([[0, 0], [4, 0], [0, 3]], [1, 5, 1]).x
    array([4., 0.])
    """
    clock = Clock(time_limit)
    if not isinstance(method, SingleMethod):
        method = SINGLE_METHODS[choice(method, SINGLE_METHODS, "method")]()
    measure, power = checks.cost_model(metric, power)
    if not (cost is None or isinstance(cost, CostFunction)):
        raise InputError(f"cost must be a CostFunction(value, derivative), not {type(cost).__name__}.")
    checks.check_served(method.name, measure, power, region=region, cost=cost)
    # Newton's few passes in a plane cost less than a copy would, or an array of ones.
    few_passes = method == Auto() and measure.is_round and power == 1 and cost is None and region is None
    coords = checks.as_coords(points, contiguous=not few_passes)
    count = coords.shape[1]
    demand = np.broadcast_to(1.0, count) if few_passes and weights is None else checks.as_weights(weights, count)
    if weights is not None and not demand.all():
        cost = None if cost is None else cost.among(demand > 0)
        coords, demand = coords.compress(demand > 0, axis=1), demand[demand > 0]
    run = WeberRun(
        None if start is None else checks.as_point(start, len(coords), "start"),
        number(tolerance, "tolerance", 0, 1),
        None if max_iterations is None else whole_number(max_iterations, "max_iterations", 0),
        bool(record),
        clock,
    )
    problem = WeberProblem(coords, demand, measure, power, as_region(region, coords), cost_function=cost)
    return method.solve(problem, run)
