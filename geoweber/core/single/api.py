"""`weber`: the best site for one facility."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import checks
from ..clock import Clock
from .auto import Auto
from .problem import Problem, Run, SingleMethod, WeberResult
from .weiszfeld import Weiszfeld

SINGLE_METHODS: dict[str, type[SingleMethod]] = {method.name: method for method in (Auto, Weiszfeld)}


def weber(
    points: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    method: str | SingleMethod = "auto",
    metric: str = "euclidean",
    power: float = 1.0,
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
    method : a name, or a method object that carries its parameters.
    metric : "euclidean", "manhattan" or "chebyshev".
    power : from 1 to 2, with the Euclidean metric.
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
        method = SINGLE_METHODS[checks.choice(method, SINGLE_METHODS, "method")]()
    checks.check_cost_model(metric, power)
    coords = checks.as_coords(points)
    demand = checks.as_weights(weights, coords.shape[1])
    if weights is not None and not demand.all():
        coords, demand = coords.compress(demand > 0, axis=1), demand[demand > 0]
    run = Run(
        None if start is None else checks.as_point(start, len(coords), "start"),
        checks.number(tolerance, "tolerance", 0, 1),
        None if max_iterations is None else checks.whole_number(max_iterations, "max_iterations", 0),
        bool(record),
        clock,
    )
    return method._solve(Problem(coords, demand, metric, float(power)), run)
