"""How clearly customers belong to their sites, and whether each site is the best for its customers.

C. Iyigun and A. Ben-Israel, "The multi-facility location problem: a probabilistic decomposition method" (2012),
sections 4, 5.1, 12 and 13. A *table* has a row of distances for each point and a column for each site. The printed
formulas multiply whole rows, which overflows, so each row is divided by its least entry first.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..parameters import MetricName
from . import checks
from .arrays import Floats, Ints, group_rows, weighted_sum
from .problem import Problem
from .single.dual import solve_dual
from .single.problem import WeberProblem
from .space import Space

_BLOCK = 65_536  # distances held at once


def _closeness(table: Floats) -> Floats:
    """The least distance in the row over each distance, with 0 / 0 as 1."""
    ratios: Floats = np.divide(table.min(axis=1, keepdims=True), table, out=np.ones(table.shape), where=table > 0)
    return ratios


def memberships_of(table: Floats) -> Floats:
    """Eq. 10: probabilities in inverse proportion to distance. Sites on the point itself share it equally."""
    closeness = _closeness(table)
    probabilities: Floats = closeness / closeness.sum(axis=1, keepdims=True)
    return probabilities


def joint_distance_of(table: Floats) -> Floats:
    """Eq. 11, for a weight of 1."""
    joint: Floats = table.min(axis=1) / _closeness(table).sum(axis=1)
    return joint


def uncertainty_of(table: Floats) -> Floats:
    """Eq. 48: the harmonic mean of the distances over their geometric mean. It is 0 on a site, and 1 if all tie."""
    closeness = _closeness(table)
    with np.errstate(divide="ignore"):
        ratio = np.exp(np.log(closeness).mean(axis=1)) / closeness.mean(axis=1)
    return np.where(table.min(axis=1) > 0, np.minimum(ratio, 1.0), 0.0)


def _by_rows(formula: Callable[[Floats], Floats], problem: Problem, sites: Floats, *columns: int) -> Floats:
    values = np.empty((len(problem.weights), *columns))
    step = max(_BLOCK // len(sites), 1)
    for first in range(0, len(values), step):
        values[first : first + step] = formula(problem.distances.columns(sites, slice(first, first + step)))
    return values


def memberships(problem: Problem, sites: Floats) -> Floats:
    """A row for each customer and a column for each site."""
    return _by_rows(memberships_of, problem, sites, len(sites))


def joint_distance(problem: Problem, sites: Floats) -> Floats:
    """Of each customer, its weight included. The sum is that of the whole set (eq. 47)."""
    return problem.weights * _by_rows(joint_distance_of, problem, sites)


def uncertainty(problem: Problem, sites: Floats) -> Floats:
    """Of each customer. The plain mean is that of the whole set (eq. 51)."""
    return _by_rows(uncertainty_of, problem, sites)


def cost_bounds(problem: Problem, sites: Floats) -> tuple[float, float]:
    """Eq. 20a: bounds on the cost of these very sites, with each customer at its nearest. Not on the optimum.

    The proof holds for any table, so with a power it is applied to the raised distances.
    """

    def both(table: Floats) -> Floats:
        costs = problem.total_cost.unit_costs(table)
        joint = joint_distance_of(costs)
        return np.column_stack([joint, joint / (memberships_of(costs) ** 2).sum(axis=1)])

    lower, upper = _by_rows(both, problem, sites, 2).T
    return weighted_sum(problem.weights, lower), weighted_sum(problem.weights, upper)


@dataclass(frozen=True, eq=False)
class DualCheck:
    variables: Floats  # (n, d): the force of each customer on its site; those on one site add up to zero (eq. 41)
    costs: Floats  # of each site's customers
    values: Floats  # the least that those customers could cost, wherever their site stood


def dual_check(problem: Problem, sites: Floats, labels: Ints) -> DualCheck:
    """Solve problem (D) for pure assignments. A site is the best for its customers when its two figures agree (eq. 45).

    On a curved space, each site's problem is posed in the flat view from that site. The verdict is the true one, but
    the value for a site that is far from its optimum carries the view's distortion.
    """
    space = problem.space
    order, starts = group_rows(labels, len(sites))
    variables = np.zeros(space.points.shape)
    costs, values = np.zeros(len(sites)), np.zeros(len(sites))
    for site, place in enumerate(sites):
        rows = order[starts[site] : starts[site + 1]]
        rows = rows[problem.weights[rows] > 0]
        if len(rows):
            offsets, weights = space.offsets(place, space.points[rows]), problem.weights[rows]
            forces, value = solve_dual(WeberProblem.within(problem, offsets, weights))
            costs[site] = problem.objective.value(weights, space.metric.lengths(offsets))
            variables[rows], values[site] = forces.T, min(value, costs[site])
    return DualCheck(variables, costs, values)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What `diagnose` finds.

    Attributes
    ----------
    labels : the row in `centers` of each customer's nearest site.
    memberships : the probability that each customer (row) belongs to each site (column). Computed on first use.
    joint_distance : of each customer: weight x the harmonic mean of its distances / k. Their sum is the whole set's.
    uncertainty : of each customer, from 0 on a site to 1 where all are equally far. Their mean is the whole set's.
    cost_bounds : a lower and an upper bound on the cost of these sites, from the memberships alone.
    site_costs : the cost of each site's customers.
    dual_values : the least that they could cost. Where this equals `site_costs`, the site is the best for its own
        customers. That does not show that the sites together are the global optimum.
    dual_variables : the proof of `dual_values`: a force for each customer, and those on one site add up to zero.
    """

    labels: Ints = field(repr=False)
    joint_distance: Floats = field(repr=False)
    uncertainty: Floats = field(repr=False)
    cost_bounds: tuple[float, float]
    site_costs: Floats
    dual_values: Floats
    dual_variables: Floats = field(repr=False)
    _problem: Problem = field(repr=False)
    _sites: Floats = field(repr=False)

    @cached_property
    def memberships(self) -> Floats:
        return memberships(self._problem, self._sites)


def diagnose(
    points: ArrayLike,
    centers: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    metric: MetricName = "euclidean",
    power: float = 1.0,
) -> Diagnosis:
    """Examine given sites, with each customer going to its nearest.

    Parameters
    ----------
    points, centers : one row for each customer, and one for each site.
    weights, metric, power : as for `multi_weber`.

    Examples
    --------
    >>> found = diagnose([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 0], [1, 1]])
    >>> found.site_costs, found.dual_values.round(6)
    (array([2., 0.]), array([1.931852, 0.      ]))
    """
    measure, power = checks.cost_model(metric, power)
    checks.check_served("auto", measure, power)
    coords, sites = checks.as_coords(points).copy(), checks.as_coords(centers, "centers").T.copy()
    if sites.shape[1] != len(coords):
        raise InputError(f"The centers are in {sites.shape[1]} dimensions, but the points are in {len(coords)}.")
    problem = Problem.anywhere(Space(coords.T, measure), checks.as_weights(weights, coords.shape[1]), len(sites), power)
    labels = problem.nearest(sites)
    dual = dual_check(problem, sites, labels)
    return Diagnosis(
        labels,
        joint_distance(problem, sites),
        uncertainty(problem, sites),
        cost_bounds(problem, sites),
        dual.costs,
        dual.values,
        dual.variables,
        problem,
        sites,
    )
