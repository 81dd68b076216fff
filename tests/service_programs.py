"""The four questions as textbook integer programs, and seeded matrices to ask them of."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from geoweber.core.matrix import Matrix
from geoweber.core.objectives import Coverage, TotalCost, WorstDistance
from geoweber.core.problem import Capacities, Problem, ServiceTarget

QUESTIONS = ("total", "limit", "share", "coverage", "fewest", "fewest share", "worst")


def road_like(question, seed, count, width, capacities=False):
    """Straight lines with uneven detours, and a tenth of the pairs missing. The limits are set so that they bind."""
    rng = np.random.default_rng(seed)
    table = np.linalg.norm(rng.uniform(0, 100, (count, 1, 2)) - rng.uniform(0, 100, (width, 2)), axis=2)
    table *= rng.uniform(1, 1.3, table.shape)
    table[rng.random(table.shape) < 0.1] = np.inf
    weights, old, k = rng.integers(1, 100, count) * 1.0, seed % 2, 5 + seed % 4
    reach = 95 / np.sqrt(k + old)
    limit = max(1.3 * reach, table.min(axis=1).max())
    targets = {"limit": (limit, 1), "share": (reach, 0.88), "fewest": (limit, 1), "fewest share": (reach, 0.9)}
    room = np.ceil(weights.sum() / (k + old) * (0.7 if question == "coverage" else 1.15))
    return Problem(
        weights=weights,
        k=None if "fewest" in question else k,
        existing=np.arange(old),
        candidates=np.arange(old, width),
        distances=Matrix(table),
        objective={"coverage": Coverage(0.7 * reach), "worst": WorstDistance()}.get(question, TotalCost()),
        service=ServiceTarget(*targets[question]) if question in targets else None,
        capacities=Capacities(np.full(old, room), room) if capacities else None,
    )


def exact_value(problem):
    """The optimum, or None if there is no plan. Except for coverage and the count, everyone must be served."""
    table, objective = problem.distances.values, problem.objective
    if isinstance(objective, WorstDistance):
        levels = np.unique(table[table < np.inf])
        low, high = 0, len(levels)
        while low < high:
            middle = (low + high) // 2
            fewest = _covering(problem, ServiceTarget(levels[middle]))
            low, high = (low, middle) if fewest is not None and fewest <= problem.k else (middle + 1, high)
        return levels[low] if low < len(levels) else None
    if problem.k is None and problem.capacities is None:
        return _covering(problem, problem.service)
    return _assigning(problem)


def _covering(problem, service):
    """The fewest new sites (Toregas, Swain, ReVelle and Bergman 1971), with a variable for each customer's cover."""
    weights, covers = problem.weights, sparse.csr_matrix(problem.distances.values <= service.distance, dtype=float)
    count, width = covers.shape
    constraints = [
        LinearConstraint(sparse.hstack([-sparse.identity(count), covers]), lb=0),
        LinearConstraint(np.append(weights, np.zeros(width)), lb=service.share * weights.sum()),
    ]
    least = _solved(problem, np.append(np.zeros(count), np.ones(width)), constraints)
    return None if least is None else round(least) - len(problem.existing)


def _assigning(problem):
    """With a variable for each pair that has a route, and then one for each site."""
    table, weights, service = problem.distances.values, problem.weights, problem.service
    covering, (count, width) = isinstance(problem.objective, Coverage), table.shape
    limit = service.distance if service and service.share == 1 else np.finfo(float).max
    rows, sites = np.nonzero(table <= (problem.objective.distance if covering else limit))
    of_row, of_site = sparse.identity(count, format="csr")[rows], sparse.identity(width, format="csr")[sites]
    no_sites, each_site = np.zeros(width), np.append(np.zeros(len(rows)), np.ones(width))
    constraints = [
        LinearConstraint(sparse.hstack([of_row.T, sparse.csr_matrix((count, width))]), 0 if covering else 1, 1),
        LinearConstraint(sparse.hstack([sparse.identity(len(rows)), -of_site]), ub=0),
    ]
    if service:
        within = weights[rows] * (table[rows, sites] <= service.distance)
        constraints.append(LinearConstraint(np.append(within, no_sites), lb=service.share * weights.sum()))
    if problem.capacities:
        room = sparse.diags(problem.capacities.of_sites(np.arange(len(problem.candidates))))
        constraints.append(LinearConstraint(sparse.hstack([of_site.T.multiply(weights[rows]), -room]), ub=0))
    if problem.k is None:
        least = _solved(problem, each_site, constraints)
        return None if least is None else round(least) - len(problem.existing)
    constraints.append(LinearConstraint(each_site, problem.site_count, problem.site_count))
    if covering:
        return -_solved(problem, np.append(-weights[rows], no_sites), constraints) / weights.sum()
    return _solved(problem, np.append(weights[rows] * table[rows, sites], no_sites), constraints)


def _solved(problem, costs, constraints):
    """The last variables are the sites, of which the existing ones come first."""
    site = np.arange(len(costs)) - (len(costs) - problem.distances.values.shape[1])
    whole = (site >= 0) | (problem.capacities is not None)
    lowest = (site >= 0) & (site < len(problem.existing))
    result = milp(
        costs,
        constraints=constraints,
        integrality=whole * 1,
        bounds=Bounds(lowest, 1),
        options={"mip_rel_gap": 1e-8, "presolve": False},
    )
    assert result.status in (0, 2), result.message
    return result.fun
