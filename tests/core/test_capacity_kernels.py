"""Both sets of kernels for capacities, against plain formulas and the linear program."""

from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import logsumexp, softmax

from geoweber.core.assignment.packing import Packing
from geoweber.core.capacitated.pricing import Pricing
from geoweber.core.clock import Clock
from geoweber.core.kernels.spread_types import Cells, Ruler
from geoweber.core.problem import Problem
from geoweber.core.space import Space


def least_cost(costs, weights, capacities, min_loads):
    count, k = costs.shape
    loads, served = np.tile(np.eye(k), count), np.repeat(np.eye(count), k, axis=1)
    return linprog(costs.ravel(), np.vstack([loads, -loads]), np.append(capacities, -min_loads), served, weights).fun


@pytest.mark.parametrize(("order", "power"), [(2, 1), (2, 2), (2, 1.5), (1, 1), (np.inf, 1)])
@pytest.mark.parametrize("blur", [0.002, 0.3])
def test_demand_spreads_by_a_softmax(kernels, order, power, blur):
    rng = np.random.default_rng(0)
    coords, sites, charges = np.sort(rng.random((2, 203))), rng.random((2, 30)), rng.random(30) / 5
    coords[1] = rng.permutation(coords[1]) / 4
    weights, blurs = rng.lognormal(size=203), blur * rng.uniform(0.5, 1, 203)
    twin = import_module(f"geoweber.core.kernels.{kernels}_spread")
    spread = twin.spreader(Cells(coords, weights, blurs, Ruler(order, 0.0, power)), sites).at(charges)

    priced = np.linalg.norm(sites[:, :, None] - coords[:, None], order, axis=0) ** power + charges[:, None]
    assert spread.least == pytest.approx(priced.min(axis=0))
    assert spread.loads == pytest.approx(softmax(-priced / blurs, axis=0) @ weights, abs=0.01)
    assert spread.paid == pytest.approx(-weights @ (blurs * logsumexp(-priced / blurs, axis=0)), rel=1e-4)

    free, links = np.arange(3, 30), np.zeros((30, 30))
    np.add.at(links, (spread.sites, spread.mains), spread.mobilities)
    hessian = (np.diag((links + links.T).sum(axis=1)) - links - links.T)[3:, 3:]
    overloads, damping = rng.normal(size=27), rng.uniform(0.1, 1, 27)
    step = twin.price_step(spread, free, overloads, damping)
    assert (hessian + np.diag(damping)) @ step == pytest.approx(overloads)


def test_chords_stand_for_arcs(kernels):
    angles = np.linspace(0, 1, 20)
    cells = Cells(5 * np.array([np.cos(angles), np.sin(angles)]), np.ones(20), np.ones(20), Ruler(2, 1 / 25, 1))
    spreader = import_module(f"geoweber.core.kernels.{kernels}_spread").spreader(cells, np.array([[5.0], [0.0]]))
    assert spreader.at(np.zeros(1)).least == pytest.approx(5 * angles, rel=4e-4)


@pytest.mark.parametrize("seed", range(12))
def test_transport_meets_the_linear_program(kernels, seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(5, size=(60, 7)).astype(float) if seed % 3 == 0 else rng.random((60, 7)) + rng.random(7)
    weights = rng.lognormal(size=60)
    capacities = rng.dirichlet(np.full(7, 9)) * weights.sum() * (1 + seed % 4 / 10)
    min_loads = capacities * 0.7 * (seed % 2)
    packing = Packing(costs, weights, capacities, min_loads if seed % 2 else None)
    transport = packing.transport(rng.random(7), Clock())

    loads, least = transport.flows.sum(axis=1), least_cost(costs, weights, capacities, min_loads)
    assert transport.flows.sum(axis=0) == pytest.approx(weights)
    assert loads == pytest.approx(loads.clip(min_loads, capacities))
    assert (transport.flows * costs.T).sum() == pytest.approx(least)
    assert packing.bound(transport.prices) == pytest.approx(least)


def test_prices_settle_when_an_island_must_ship_far(kernels):
    rng = np.random.default_rng(0)
    points, sites = rng.random((200, 2)), rng.random((20, 2))
    points[:22, 0] += 500
    sites[:2, 0] += 500
    weights, limits = np.ones(200), np.full(20, 10.5)
    pricing = Pricing(Problem.anywhere(Space(points), weights, 20), limits, None, sites, 1)
    plan = pricing.plan_at(sites, np.zeros(20), 1e-10, Clock())
    assert plan.spread.loads.max() <= 10.51
    assert plan.prices[:2] == pytest.approx(500, rel=0.01)
