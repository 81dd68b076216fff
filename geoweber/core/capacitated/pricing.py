"""What given sites cost under limits on their loads, if the demand of cells may be split.

Each cell spreads its demand over the sites by a softmax of cost plus price. That stands for the cell's width,
and makes the loads smooth in the prices, so Newton's method finds prices at which no site is overloaded.
A site that must be brought up to its minimum load has a negative price.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, weighted_sum
from ..cells import z_order_keys
from ..clock import Clock
from ..kernels import spread_kernels
from ..kernels.spread_types import Cells, Ruler, Spread, Spreader
from ..places import merged
from ..problem import Problem

_MAX_STEPS = 150
_STEP_WORK = 500  # what a step costs besides its cells, counted in cells
_LEAST_OVERLOAD = 1e-3  # of the mean load; the damping takes no site's for less


@dataclass(frozen=True, eq=False)
class SplitPlan:
    sites: Floats
    prices: Floats
    cost: float  # infinite if the prices did not settle
    spread: Spread


class Pricing:
    """`limits` and `floors` are the most and the least load of each site. It is to price about `plans` plans."""

    def __init__(self, problem: Problem, limits: Floats, floors: Floats | None, sites: Floats, plans: int) -> None:
        self.problem, self._limits, self._floors = problem, limits, floors
        space, k, power = problem.space, len(sites), problem.power
        points, weights = merged(space, space.points, problem.weights, min(600 + 25 * k, 3000 + 5 * k))
        order = np.argsort(z_order_keys(space.to_chart(points).T), kind="stable")
        self.points, self.weights = points[order], weights[order]
        self.work = 0

        distances = space.table(self.points, sites, rough=True)
        mean = weighted_sum(self.weights, distances.min(axis=1)) / float(weights.sum())
        reach = max(mean, 0.02 * float(distances.mean())) or 1.0
        self._usual_cost = power * reach**power
        blurs = np.clip(0.2 * self._widths() / reach, 0.005, 0.04) * self._usual_cost
        coords = np.ascontiguousarray(space.to_cartesian(self.points).T)
        self._cells = Cells(coords, self.weights, blurs, Ruler(space.metric.order, space.curvature, power))
        self._least_overload = _LEAST_OVERLOAD * float(weights.sum()) / k
        self._kernels = spread_kernels(plans * distances.size)

    def _widths(self) -> Floats:
        from scipy.spatial import cKDTree

        space = self.problem.space
        chart = space.to_chart(self.points)
        neighbours = cKDTree(chart).query(chart, k=[min(3, len(chart))])[1][:, 0]
        return space.metric.lengths(space.offsets(self.points, self.points[neighbours]))

    def plan_at(
        self, sites: Floats, prices: Floats, precision: float, clock: Clock, enough: float = np.inf
    ) -> SplitPlan:
        """Raise the dual function from these prices, until it is within about `precision` of its top, as a share.

        It also stops at `enough`. Each step stays within a trust radius, because sites that share no cell with the
        others, such as those of an island, give Newton's method no hint of how far their prices must go.
        """
        spreader = self._kernels.spreader(self._cells, self.problem.space.to_cartesian(sites).T)
        handicaps = self.problem.handicaps(sites)
        plan, radius = self._priced(sites, spreader, handicaps, prices), self._usual_cost / 2
        for count in range(_MAX_STEPS):
            prices, hope = self._stepped(plan, radius)
            is_close = hope <= precision * abs(plan.cost) * (1 if count else 0.3)
            if is_close or plan.cost >= enough:
                return plan
            if clock.expired():
                break
            trial = self._priced(sites, spreader, handicaps, prices - self._level(prices))
            gain = trial.cost - plan.cost
            radius *= 3 if gain > hope / 2 else 1 if gain > 0 else 1 / 4
            plan = trial if gain > 0 else plan
        return replace(plan, cost=np.inf)

    def burdens(self, plan: SplitPlan) -> Floats:
        """What each cell pays, prices included."""
        burdens: Floats = self.weights * (plan.spread.least - min(plan.prices.min(), 0.0))
        return burdens

    def _stepped(self, plan: SplitPlan, radius: float) -> tuple[Floats, float]:
        """The prices after one step, and about the most that it can gain."""
        overload, prices = self._overload(plan), plan.prices.copy()
        sides = np.sign(np.where(prices == 0, overload, prices))
        free = sides.nonzero()[0]
        if len(free) == 0:
            return prices, 0.0
        sides, overload, before = sides[free], overload[free], prices[free]
        damping = (np.abs(overload) + self._least_overload) / radius
        step = self._kernels.price_step(plan.spread, free, overload, damping)
        prices[free] = after = sides * np.maximum(sides * (before + step), 0)  # each stops at 0
        return prices, abs(float((overload * (after - before)).sum()))

    def _overload(self, plan: SplitPlan) -> Floats:
        """By how much each load is above what the site's price calls for."""
        loads, prices = plan.spread.loads, plan.prices
        least = np.where(prices > 0, self._limits, 0.0 if self._floors is None else self._floors)
        overload: Floats = loads - np.minimum(np.maximum(loads, least), self._charged(prices))
        return overload

    def _charged(self, prices: Floats) -> Floats:
        """The load that each site's price is for."""
        return self._limits if self._floors is None else np.where(prices < 0, self._floors, self._limits)

    def _level(self, prices: Floats) -> float:
        """The price that is best counted as 0: dearer sites are full, and cheaper ones at their minimum."""
        if self._floors is None:
            return float(prices.min())
        order = np.argsort(prices, kind="stable")
        last = (self._limits - self._floors)[order].cumsum().searchsorted(self._limits.sum() - self.weights.sum())
        return float(prices[order[min(last, len(order) - 1)]])

    def _priced(self, sites: Floats, spreader: Spreader, handicaps: Floats, prices: Floats) -> SplitPlan:
        self.work += len(self.weights) + _STEP_WORK
        spread = spreader.at(handicaps + prices)
        return SplitPlan(sites, prices, spread.paid - float((self._charged(prices) * prices).sum()), spread)
