"""Search for sites on cells whose demand may be split, so that one trial takes milliseconds.

Each cell spreads its demand over the sites by a softmax of cost plus price. That stands for the cell's width,
and makes the loads smooth in the prices, so Newton's method finds prices at which no site is overloaded.
A site that must be brought up to its minimum load has a negative price.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, lengths, raised, weighted_sum
from ..clock import Clock
from ..multi.moves import draw
from ..places import CandidateIndex, merged, off_chart
from ..problem import Problem

_MAX_STEPS = 60
_MAX_PRICE_STEPS = 40
_OVER_RELAXATION = 1.7
_LEAST_GAIN = 2e-5
_HORIZON = 12  # a trial is given up when this many more steps like its last would not reach its target
_STEP_WORK = 20_000  # what a step costs besides its table, counted in entries
_HEAT = 0.004
_SAME_PLAN = 3e-4


@dataclass(frozen=True, eq=False)
class SplitPlan:
    sites: Floats
    prices: Floats
    cost: float
    burdens: Floats  # what each cell pays, prices included
    shares: Floats  # of each cell's demand, with a row for each site


class Relaxation:
    def __init__(
        self, problem: Problem, limits: Floats, floors: Floats | None, sites: Floats, candidates: CandidateIndex | None
    ) -> None:
        """`limits` and `floors` are the most and the least load of each site."""
        from scipy.spatial import cKDTree

        self.problem, self.space, self.limits, self.candidates = problem, problem.space, limits, candidates
        self.floors, space = floors, self.space
        self.points, self.weights = merged(
            space, space.points, problem.weights, min(600 + 25 * len(sites), 3000 + 5 * len(sites))
        )
        chart = space.to_chart(self.points)
        self._chart = np.ascontiguousarray(chart.T)
        self.work = 0

        distances = space.table(self.points, sites, rough=True)
        mean = weighted_sum(self.weights, distances.min(axis=1)) / float(self.weights.sum())
        reach = max(mean, 0.02 * float(distances.mean())) or 1.0
        neighbours = cKDTree(chart).query(chart, k=[min(3, len(chart))])[1][:, 0]
        widths = space.metric.lengths(space.offsets(self.points, self.points[neighbours]))
        self._blur = np.clip(0.2 * widths, 0.005 * reach, 0.04 * reach) * problem.power * reach ** (problem.power - 1)

    def search(
        self, sites: Floats, prices: Floats, trials: int, work: float, rng: np.random.Generator, clock: Clock
    ) -> list[tuple[Floats, Floats]]:
        """The sites and prices of the different plans that moving one site at a time leads to, cheapest first."""
        present = self._placed(self.plan_at(sites, prices, clock), np.inf, 2 * work, clock)
        found, scale = [(present.cost, present.sites, present.prices)], 8 / max(len(sites), 8)
        for trial in range(trials):
            done = max(trial / trials, self.work / work)
            if done >= 1 or clock.expired(done):
                break
            target = present.cost + abs(present.cost) * _HEAT * (1 - done) * rng.exponential() * scale
            moved = relocated(self.problem, present.sites, present.prices, self.points, present.burdens, rng)
            plan = self._placed(self.plan_at(self.allowed(moved), present.prices, clock), target, work, clock)
            found.append((plan.cost, plan.sites, plan.prices))
            if plan.cost < target:
                present = plan
        distinct, last_cost = [], -np.inf
        for cost, sites, prices in sorted(found, key=lambda plan: plan[0]):
            if cost - last_cost > _SAME_PLAN * abs(cost) * scale:
                distinct.append((sites, prices))
                last_cost = cost
        return distinct

    def allowed(self, sites: Floats) -> Floats:
        """With the new sites on the land, or on distinct candidates."""
        space, land, new = self.space, self.problem.land, sites[len(self.problem.existing) :]
        if self.candidates is not None:
            new = self.candidates.points[self.candidates.distinct_near(new)]
        elif land is not None:
            new = off_chart(space, land.nearest_on_chart(space.to_chart(new)))
        return np.concatenate([self.problem.existing, new])

    def plan_at(self, sites: Floats, prices: Floats, clock: Clock) -> SplitPlan:
        """Raise the dual function by damped Newton steps in the prices."""
        costs = np.ascontiguousarray(raised(self.space.table(self.points, sites, rough=True), self.problem.power).T)
        costs += self.problem.handicaps(sites)[:, None]
        plan, damping = self._priced(sites, costs, prices), 1e-3
        for _ in range(_MAX_PRICE_STEPS):
            overload = self._overload(plan)
            sides = np.sign(
                np.where(plan.prices == 0, overload * ((overload > 0) | (self.floors is not None)), plan.prices)
            )
            free = np.flatnonzero(sides)
            if len(free) == 0 or clock.expired():
                break
            step = self._price_step(plan.shares, free, overload[free], damping)
            prices = plan.prices.copy()
            prices[free] = sides[free] * np.maximum(sides[free] * (prices[free] + step), 0)  # each stops at 0
            hope = weighted_sum(np.abs(overload), np.abs(prices - plan.prices))
            if hope <= _LEAST_GAIN * abs(plan.cost) and damping <= 1e-3:
                break
            trial = self._priced(sites, costs, prices - self._level(prices))
            if trial.cost > plan.cost:
                plan, damping = trial, max(damping / 5, 1e-5)
            elif hope <= _LEAST_GAIN * abs(plan.cost):
                break
            else:
                damping *= 10
        return plan

    def _overload(self, plan: SplitPlan) -> Floats:
        """By how much each load is above what the site's price calls for."""
        loads: Floats = np.einsum("ji,i->j", plan.shares, self.weights)
        if self.floors is None:
            return loads - self.limits
        least = np.where(plan.prices > 0, self.limits, self.floors)
        wanted: Floats = loads.clip(least, np.where(plan.prices < 0, self.floors, self.limits))
        return loads - wanted

    def _level(self, prices: Floats) -> float:
        """The price that is best counted as 0: dearer sites are full, and cheaper ones at their minimum."""
        if self.floors is None:
            return float(prices.min())
        order = np.argsort(prices, kind="stable")
        last = (self.limits - self.floors)[order].cumsum().searchsorted(self.limits.sum() - self.weights.sum())
        return float(prices[order[min(last, len(order) - 1)]])

    def _priced(self, sites: Floats, costs: Floats, prices: Floats) -> SplitPlan:
        self.work += costs.size + _STEP_WORK
        shares = costs + prices[:, None]
        least = shares.min(axis=0)
        shares -= least
        shares /= -self._blur
        np.exp(np.maximum(shares, -30, out=shares), out=shares)
        totals = shares.sum(axis=0)
        shares /= totals
        paid = weighted_sum(self.weights, least - self._blur * np.log(totals))
        charged = self.limits if self.floors is None else np.where(prices < 0, self.floors, self.limits)
        burdens = self.weights * (least - min(prices.min(), 0.0))
        return SplitPlan(sites, prices, paid - weighted_sum(charged, prices), burdens, shares)

    def _price_step(self, shares: Floats, free: Ints, overload: Floats, damping: float) -> Floats:
        from scipy.sparse import csc_matrix
        from scipy.sparse.linalg import spsolve

        k, count = shares.shape
        mobility, main = self.weights / self._blur, shares.argmax(axis=0)
        site, cell = np.divmod(np.flatnonzero(shares > 1e-4), count)
        # Demand is taken to flow only to and from each cell's main site, which is where most of it does.
        flows = np.bincount(
            main[cell] * k + site, mobility[cell] * shares[site, cell] * shares[main[cell], cell], k * k
        )
        links = flows.reshape(k, k) + flows.reshape(k, k).T
        hessian = np.diag(links.sum(axis=1) + damping * mobility.sum() / k) - links
        # SuperLU, because LAPACK's rounding depends on the number of threads.
        step: Floats = np.atleast_1d(spsolve(csc_matrix(hessian[np.ix_(free, free)]), overload))
        return step

    def _placed(self, plan: SplitPlan, target: float, work: float, clock: Clock) -> SplitPlan:
        """Descend. Among candidates, descend freely, and then take the nearest ones if that is better."""
        best = plan
        for count in range(_MAX_STEPS):
            if self.work > work or clock.expired():
                break
            trial = self.plan_at(self._stepped(best), best.prices, clock)
            gain = best.cost - trial.cost
            best = trial if gain > 0 else best
            if gain <= _LEAST_GAIN * abs(best.cost) or (count >= 3 and best.cost - _HORIZON * gain > target):
                break
        if self.candidates is None:
            return best
        snapped = self.plan_at(self.allowed(best.sites), best.prices, clock)
        return snapped if snapped.cost < plan.cost else plan

    def _stepped(self, plan: SplitPlan) -> Floats:
        """The sites after one Weiszfeld step each, on the chart."""
        space, first_new = self.space, len(self.problem.existing)
        places, shares = space.to_chart(plan.sites[first_new:]).T, plan.shares[first_new:]
        site, cell = np.divmod(np.flatnonzero(shares > 1e-4), shares.shape[1])
        demand, towards = self.weights[cell] * shares[site, cell], self._chart[:, cell] - places[:, site]
        if (suppliers := self.problem.suppliers) is not None:
            drawn = (
                suppliers.factor * suppliers.draws(plan.sites[first_new:])[0] * np.bincount(site, demand, len(shares))
            )
            supplier, fed = np.nonzero(drawn)
            site, demand = np.append(site, fed), np.append(demand, drawn[supplier, fed])
            towards = np.hstack([towards, space.to_chart(suppliers.points).T[:, supplier] - places[:, fed]])
        towards = space.metric.to_axes(towards)
        gaps = np.abs(towards) if space.metric.separates(len(places)) else lengths(towards)[None]

        def sums(terms: Floats) -> Floats:
            return np.array([np.bincount(site, term, len(shares)) for term in terms])

        # Softened, or a site that starts on a cell would never leave it.
        softness = 0.02 * sums(gaps * demand) / (sums(demand[None]) + 1e-300) + 1e-100
        pulls = demand * np.maximum(gaps, softness[:, site]) ** (self.problem.power - 2)
        step = sums(pulls * towards) / (sums(pulls) + 1e-300) * (1 + (_OVER_RELAXATION - 1) * (2 - self.problem.power))
        moved = off_chart(space, (places + space.metric.from_axes(step)).T)
        sites = np.concatenate([self.problem.existing, moved])
        return self.allowed(sites) if self.candidates is None else sites


def relocated(
    problem: Problem, sites: Floats, prices: Floats, points: Floats, burdens: Floats, rng: np.random.Generator
) -> Floats:
    """With one new site moved onto a point that pays much: a site nearby, one in little demand, or any."""
    first_new = len(problem.existing)
    place = points[draw(rng, burdens, 1)]
    ranks = (
        problem.space.table(sites[first_new:], place, rough=True)[:, 0],
        prices[first_new:] + 0.3 * np.ptp(prices) * rng.random(problem.new_count),
        rng.random(problem.new_count),
    )[rng.integers(3)]
    sites = sites.copy()
    sites[first_new + rng.choice(np.argsort(ranks, kind="stable")[:3])] = place[0]
    return sites
