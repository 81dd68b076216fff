"""Small problems with money for sites anywhere in a plane, and their optima over all partitions of the customers."""

from dataclasses import replace
from functools import cache

import numpy as np

from geoweber.core.metrics import METRICS
from geoweber.core.problem import Capacities, Problem, ServiceTarget
from geoweber.core.space import Space
from geoweber.core.suppliers import Suppliers

GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), axis=-1).reshape(-1, 2)


def random_problem(seed, *terms, count=7):
    """`terms` are some of "free", "shares", "nearest", "capacity", "min_load" and "service"."""
    rng = np.random.default_rng(seed)
    metric = METRICS[("euclidean", "manhattan", "euclidean", "chebyshev")[seed % 4]]
    points, weights = rng.uniform(0, 100, (count, 2)), rng.uniform(1, 3, count)
    k, existing = int(rng.integers(1, 4)), rng.uniform(0, 100, (int(seed % 3 == 0), 2))
    mean, fields = weights.sum() / (k + len(existing)), {}
    if "free" in terms:
        fields |= {"k": None, "opening_costs": rng.uniform(20, 250)}
    if "shares" in terms or "nearest" in terms:
        shares = rng.dirichlet(np.ones(3)) if "shares" in terms else None
        factor = rng.choice([0.2, 0.4, 0.7, 1.0, 1.5])
        fields["suppliers"] = Suppliers(Space(rng.uniform(-30, 130, (3, 2)), metric), shares, factor)
    if "capacity" in terms:
        fields["capacities"] = Capacities(np.full(len(existing), mean + 1.5), mean + 1.5)
    if "min_load" in terms:
        fields["min_loads"] = mean - 1.0
    if "service" in terms:
        fields["service"] = ServiceTarget(rng.uniform(55, 75) / k**0.5)
    return replace(Problem(weights=weights, k=k, existing=existing, distances=Space(points, metric)), **fields)


def apart(problem, points, places):
    return np.linalg.norm(points - places[..., None, :], problem.space.metric.order, axis=-1)


def inbound(problem, places):
    if (suppliers := problem.suppliers) is None:
        return np.zeros(places.shape[:-1])
    table = suppliers.factor * apart(problem, suppliers.points, places)
    return table.min(axis=-1) if suppliers.shares is None else table @ suppliers.shares


def least_total(problem):
    """The total of a real plan, at most a trifle above the optimum. Infinite if there is none."""
    count = len(problem.weights)
    members = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    loads, limits, suppliers = members @ problem.weights, problem.capacities, problem.suppliers
    options = [problem]
    if suppliers is not None and suppliers.shares is None:
        options = [replace(problem, suppliers=replace(suppliers, shares=one)) for one in np.eye(len(suppliers.points))]
    new = np.min([_best_site(option, members) for option in options], axis=0) + (problem.opening_costs or 0.0)
    new[(loads < (problem.min_loads or 0.0)) | (loads > (np.inf if limits is None else limits.new))] = np.inf
    old = np.where(loads == 0, 0.0, np.inf)
    if len(problem.existing):
        costs, excess = _costs(problem, members, np.tile(problem.existing, (len(members), 1, 1)))
        old = np.where(
            (excess[:, 0] > 0) | (loads > (np.inf if limits is None else limits.existing[0])), np.inf, costs[:, 0]
        )

    @cache
    def least(left, k):
        parts = [part for part in range(left + 1) if part & left == part]
        return old[left] if k == 0 else min(new[part] + least(left - part, k - 1) for part in parts)

    return min(least(2**count - 1, k) for k in (range(count + 1) if problem.k is None else [problem.k]))


def _costs(problem, members, places):
    """For each set of customers and each of its places: the cost, and how far it is beyond the service distance."""
    distances, weights = apart(problem, problem.space.points, places), members * problem.weights
    costs = np.einsum("spc,sc->sp", distances**problem.power, weights) + weights.sum(1)[:, None] * inbound(
        problem, places
    )
    limit = np.inf if problem.service is None else problem.service.distance
    return costs, np.maximum((distances * members[:, None]).max(axis=2) - limit, 0)


def _best_site(problem, members):
    """On ever finer grids, each turned, so that no narrow valley can slip between their lines."""
    middles, best, rows = np.full((len(members), 2), 50.0), np.full(len(members), np.inf), np.arange(len(members))
    for step in range(45):
        turn = np.array([[np.cos(step), np.sin(step)], [-np.sin(step), np.cos(step)]])
        places = middles[:, None] + 100 * 0.75**step * GRID @ turn
        costs, excess = _costs(problem, members, places)
        middles = places[rows, (costs + 100 * excess).argmin(axis=1)]
        best = np.minimum(best, np.where(excess > 0, np.inf, costs).min(axis=1))
    return best


def check_plan(problem, plan):
    """It keeps every limit, and its figures are true."""
    first_new, weights = len(problem.existing), problem.weights
    distances = apart(problem, problem.space.points, plan.sites)[plan.labels, np.arange(len(weights))]
    loads, opened = np.bincount(plan.labels, weights, len(plan.sites)), len(plan.sites) - first_new
    total = weights @ distances**problem.power + loads @ inbound(problem, plan.sites)
    np.testing.assert_allclose(plan.distances, distances, atol=1e-9)
    np.testing.assert_allclose(plan.value, total + opened * (problem.opening_costs or 0.0), rtol=1e-10)
    assert problem.k in (None, opened)
    assert (plan.sites[:first_new] == problem.existing).all()
    assert (loads[first_new:] >= (problem.min_loads or 0.0) * (1 - 1e-12)).all()
    if problem.capacities is not None:
        assert (loads <= problem.capacities.of_sites(np.zeros(opened, int)) * (1 + 1e-12)).all()
    assert problem.service is None or problem.service.is_met(weights, plan.distances)
