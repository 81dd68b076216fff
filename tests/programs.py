"""Textbook linear and integer programs, to hold the solvers for candidates and capacities against.

They share no code with geoweber. A table of distances has a row for each customer and a column for each site.
"""

from dataclasses import replace

import numpy as np
from pyproj import Geod
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist

from geoweber.core.metrics import METRICS
from geoweber.core.problem import Problem
from geoweber.core.space import Space

LAYOUTS = ("uniform", "clustered", "skewed", "grid")


def seeded_customers(layout, count, seed):
    """Points in a square with a side of about 100, and their weights."""
    rng = np.random.default_rng([seed, LAYOUTS.index(layout)])
    points = rng.uniform(0, 100, (count, 2))
    if layout == "clustered":
        towns = rng.integers(12, size=count)
        points = points[towns] + rng.normal(size=(count, 2)) * rng.uniform(1, 8, 12)[towns, None]
    if layout == "grid":  # full of ties
        return np.column_stack(np.divmod(np.arange(count), round(count**0.5))) * 100 / count**0.5, np.ones(count)
    return points, rng.lognormal(0, 2, count) if layout == "skewed" else rng.uniform(1, 10, count)


def plane_table(points, sites, metric="euclidean"):
    return cdist(points, sites, "cityblock" if metric == "manhattan" else metric)


def ground_table(points, sites):
    pairs = np.hstack([np.repeat(points, len(sites), axis=0), np.tile(sites, (len(points), 1))])
    return Geod(ellps="WGS84").inv(*pairs.T)[2].reshape(len(points), len(sites))


def exact_medians(table, weights, k, fixed=0, capacities=None):
    """The least cost with the first `fixed` columns and k others open (ReVelle and Swain 1970)."""
    count, width = table.shape
    once, loads = _assignment_rows(weights, width)
    opened = sparse.kron(np.ones((count, 1)), sparse.identity(width))
    rows = [[once, None], [sparse.identity(count * width), -opened], [None, np.ones((1, width))]]
    lower, upper = [np.ones(count), np.full(count * width, -np.inf), [k + fixed]], [np.ones(count)]
    upper += [np.zeros(count * width), [k + fixed]]
    if capacities is not None:
        rows.append([loads, -sparse.diags(capacities)])
        lower.append(np.full(width, -np.inf))
        upper.append(np.zeros(width))
    return _least(
        np.append(weights[:, None] * table, np.zeros(width)),
        LinearConstraint(sparse.bmat(rows), np.concatenate(lower), np.concatenate(upper)),
        whole=np.append(np.full(count * width, capacities is not None), np.ones(width)),
        lowest=np.append(np.zeros(count * width), np.arange(width) < fixed),
    )


def least_assignment(table, weights, capacities, whole):
    """The least cost within the capacities, or None. Unless `whole`, it is the transport linear program's."""
    once, loads = _assignment_rows(weights / weights.mean(), table.shape[1])
    constraints = [LinearConstraint(once, 1, 1), LinearConstraint(loads, ub=capacities / weights.mean())]
    return _least((weights[:, None] * table).ravel(), constraints, np.full(table.size, whole))


def _assignment_rows(weights, width):
    once = sparse.kron(sparse.identity(len(weights)), np.ones((1, width)))
    return once, sparse.kron(weights[None], sparse.identity(width))


def _least(costs, constraints, whole, lowest=0):
    scale = costs.mean() / 100
    result = milp(
        costs / scale,
        constraints=constraints,
        integrality=whole.astype(int),
        bounds=Bounds(lowest, 1),
        options={"mip_rel_gap": 1e-7},
    )
    if result.status == 2:
        return None
    assert result.success, result.message
    return result.fun * scale


def problem_of(points, weights, k, metric="euclidean", power=1.0, **others):
    space = Space(np.asarray(points, float), METRICS[metric])
    return replace(Problem.anywhere(space, np.asarray(weights, float), k, float(power)), **others)
