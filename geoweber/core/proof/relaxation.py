"""A problem in the proof's terms, and the bound that any radii give for it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, raised, weighted_sum
from ..assignment.feasibility import TOLERANCE
from ..cells import z_order_keys
from ..counting import count_range
from ..distances import row_blocks
from ..kernels.proof_types import CostModel, ProofKernels, arcs_over
from ..problem import Capacities, Problem
from ..solution import Solution, bound_if_closer
from .boxes import Cover
from .budget import Budget
from .demand import Demand, Gain
from .inbound import Inbound
from .peak import Peak
from .quadtree import SiteTree
from .supply import FreeCount, Supply

_EPSILON = 2.0**-52
_TERM_ERRORS = 1000  # roundings that one customer's term may be off by, as a share of its weight x radius


class Relaxation:
    """Lengths and weights are divided by powers of two, which brings them close to 1 and adds no rounding."""

    def __init__(
        self, problem: Problem, length: float, kernels: ProofKernels, budget: Budget, plan: Solution | None = None
    ) -> None:
        """`length` is about how far a customer is from its site. A free number of sites needs a `plan` to beat."""
        self.problem = problem
        given = (problem.space.points, problem.existing, problem.candidates)
        furthest = max(float(np.abs(points).max(initial=0.0)) for points in given if points is not None)
        self.cover = cover = Cover.of(
            problem.space, 2.0 ** np.frexp(max(length, 1e-60 * furthest))[1]
        )  # or squares overflow
        self._weight_unit = weight_unit = float(2.0 ** np.frexp(problem.weights.sum())[1])
        self.cost_unit = float(weight_unit * cover.unit**problem.power)
        points = cover.embed(problem.space.points)
        order = np.argsort(z_order_keys(points.T[: cover.dimension]), kind="stable")
        self.model = CostModel(cover.metric, cover.bend, problem.power)
        inbound = None
        if (suppliers := problem.suppliers) is not None:
            inbound = Inbound(cover.embed(suppliers.points), suppliers.shares, suppliers.factor, self.model, budget)
        weights = problem.weights[order] / weight_unit
        self.customers = Demand(points[order], weights, self.model, kernels, budget, inbound)

        self._given = problem.capacities or Capacities(np.full(len(problem.existing), np.inf))
        limits = self._scaled(self._given.existing)
        existing, limited = cover.embed(problem.existing), limits < np.inf
        self._unlimited = existing[~limited]
        k = problem.new_count if plan is None else len(plan.sites) - len(existing)
        capacity = float(self._scaled(np.asarray(self._given.new)).max())
        min_load = (
            float(np.min(0.0 if problem.min_loads is None else problem.min_loads)) * (1 - 4 * TOLERANCE) / weight_unit
        )
        self.supply = Supply(
            tree=SiteTree(cover, problem.land, problem.candidates),
            k=max(k, 1),
            free=None if plan is None or problem.k is not None else self._free_count(plan),
            capacity=min(capacity, 2.0) if min_load else capacity,  # the weights add up to less than 1
            min_load=min_load,
            limited=existing[limited],
            limits=limits[limited],
        )

    def _free_count(self, plan: Solution) -> FreeCount:
        """More sites than the most would cost more than the plan does, before any transport."""
        opening, (fewest, most) = float(np.max(self.problem.opening_costs or 0.0)), count_range(self.problem)
        return FreeCount(
            opening / self.cost_unit, max(fewest, plan.fewest), int(min(most, plan.value / opening * (1 + 1e-9)))
        )

    def allow_subsidy(self, subsidy: float) -> None:
        """Let prices go this far below 0. The further they may, the more customers count at each place."""
        self.customers = replace(self.customers, subsidy=subsidy)

    def capacities_of(self, plan: Solution) -> Floats:
        return self._scaled(self._given.of_sites(plan.ids[len(self.problem.existing) :]))

    def _scaled(self, capacities: Floats) -> Floats:
        """With the overload that a plan is allowed for rounding. One that holds all of the demand is none."""
        binding = capacities < self.problem.weights.sum()
        return np.where(binding, capacities * (1 + 4 * TOLERANCE), np.inf) / self._weight_unit

    def unit_costs(self, chords: Floats) -> Floats:
        return raised(arcs_over(chords, self.model.bend), self.model.power)

    def table(self, points: Floats, sites: Floats) -> Floats:
        """What a unit of weight at each point costs from each site."""
        chords = self.model.metric.lengths(points.T[:, :, None] - sites.T[:, None])
        return self.unit_costs(chords) + self.customers.handicaps(sites)

    def caps(self, demand: Demand) -> Floats:
        """The greatest radii for which the existing sites without a capacity gain nothing."""
        if len(self._unlimited) == 0:
            return np.full(len(demand.weights), np.inf)
        if demand.inbound is not None:
            blocks = row_blocks(np.arange(len(demand.weights)), len(self._unlimited))
            return np.concatenate([self.table(demand.points[rows], self._unlimited).min(axis=1) for rows in blocks])
        coords = np.ascontiguousarray(demand.points.T)
        return self.unit_costs(self.problem.kernels.nearest_two(coords, self._unlimited, self.model.metric)[1])

    def before_new_sites(self, gain: Gain, tolerance: float) -> float:
        """The bound if new sites gained nothing, for radii that keep to the `caps`."""
        supply, total = self.supply, weighted_sum(gain.demand.weights, gain.radii)
        if len(supply.limits) == 0:
            return total
        free = np.zeros(len(supply.limits))
        return total - float(gain.at(supply.limited, supply.limits, free, tolerance / len(free))[0].sum())

    def proven(self, gain: Gain, before_new_sites: float, peak: Peak) -> float:
        """A bound in the problem's own unit, with rounding allowed for. The gain must be that of the `customers`."""
        demand, supply = gain.demand, self.supply
        sites = len(self.problem.existing) + supply.most_sites
        total = weighted_sum(demand.weights, np.abs(gain.radii) + 3 * demand.subsidy)
        sums = 2 * total - before_new_sites + abs(peak.most)
        if supply.free is not None:
            sums += 2 * sites * supply.free.opening
        rounding = _EPSILON * ((len(demand.weights) + sites) * sums + _TERM_ERRORS * (sites + 1) * total)
        slack = self.cover.slack(demand.points, gain.reach)
        if (inbound := demand.inbound) is not None:
            slack += inbound.factor * self.cover.slack(np.vstack([demand.points, inbound.points]), gain.reach.max())
            rounding += _EPSILON * len(inbound.points) * (sites + 1) * total
        bound = before_new_sites - peak.most - rounding
        return self.cost_unit * bound_if_closer(bound, slack, float(demand.weights.sum()), self.model.power)
