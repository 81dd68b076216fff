"""Search for sites on cells whose demand may be split, so that one trial takes milliseconds."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, lengths
from ..clock import Clock
from ..multi.moves import draw
from ..places import CandidateIndex, off_chart
from ..problem import Problem
from .pricing import Pricing, SplitPlan

_MAX_STEPS = 60
_OVER_RELAXATION = 1.7
_LEAST_GAIN = 2e-5
_FIRST_PRECISION = 1e-3  # of a plan's cost, when a site has just been moved far
_PRECISION = 0.1  # of a step's gain, for the cost after the next step
_HORIZON = 12  # a trial is given up when this many more steps like its last would not reach its target
_USUAL_STEPS = 10  # of a trial
_HEAT = 0.004
_SAME_PLAN = 3e-4


class Relaxation:
    def __init__(
        self,
        problem: Problem,
        limits: Floats,
        floors: Floats | None,
        sites: Floats,
        candidates: CandidateIndex | None,
        trials: int,
    ) -> None:
        """`limits` and `floors` are the most and the least load of each site."""
        self.problem, self.space, self.candidates, self._trials = problem, problem.space, candidates, trials
        self.pricing = Pricing(problem, limits, floors, sites, _USUAL_STEPS * trials)
        self._chart = np.ascontiguousarray(self.space.to_chart(self.pricing.points).T)
        self._scale = 8 / max(len(sites), 8)  # the share of the cost that moving one site bears on

    def first_prices(self, sites: Floats, clock: Clock) -> Floats:
        return self.pricing.plan_at(sites, np.zeros(len(sites)), _LEAST_GAIN, clock).prices

    def search(
        self, sites: Floats, prices: Floats, work: float, rng: np.random.Generator, clock: Clock
    ) -> list[tuple[Floats, Floats]]:
        """The sites and prices of the different plans that moving one site at a time leads to, cheapest first."""
        pricing, scale = self.pricing, self._scale
        present = self._placed(sites, prices, np.inf, work / 4, clock)
        even = self._placed(self._in_proportion(present, rng), 0 * prices, present.cost, work / 2, clock)
        present = min(present, even, key=lambda plan: plan.cost)
        found = [(present.cost, present.sites, present.prices)]
        for trial in range(self._trials):
            done = max(trial / self._trials, pricing.work / work)
            if done >= 1 or clock.expired(done) or present.cost == np.inf:
                break
            target = present.cost + abs(present.cost) * _HEAT * (1 - done) * rng.exponential() * scale
            moved = relocated(
                self.problem, present.sites, present.prices, pricing.points, pricing.burdens(present), rng
            )
            plan = self._placed(self.allowed(moved), present.prices, target, work, clock)
            if plan.cost < np.inf:
                found.append((plan.cost, plan.sites, plan.prices))
            if plan.cost < target:
                present = plan
        distinct, last_cost = [], -np.inf
        for cost, sites, prices in sorted(found, key=lambda plan: plan[0]):
            if cost - last_cost >= _SAME_PLAN * abs(cost) * scale:
                distinct.append((sites, prices))
                last_cost = cost
        return distinct

    def _in_proportion(self, plan: SplitPlan, rng: np.random.Generator) -> Floats:
        """New sites that are as dense as their demand is, which tight capacities call for and free sites are not."""
        spread, first_new, count = plan.spread, len(self.problem.existing), self.problem.new_count
        up_to = np.bincount(spread.cells, spread.demands * (spread.sites >= first_new), len(spread.least)).cumsum()
        rows = np.searchsorted(up_to[:-1], (np.arange(count) + rng.random()) / count * up_to[-1])
        return self.allowed(np.concatenate([self.problem.existing, self.pricing.points[rows]]))

    def allowed(self, sites: Floats) -> Floats:
        """With the new sites on the land, or on distinct candidates."""
        space, land, new = self.space, self.problem.land, sites[len(self.problem.existing) :]
        if self.candidates is not None:
            new = self.candidates.points[self.candidates.distinct_near(new)]
        elif land is not None:
            new = off_chart(space, land.nearest_on_chart(space.to_chart(new)))
        return np.concatenate([self.problem.existing, new])

    def _placed(self, sites: Floats, prices: Floats, target: float, work: float, clock: Clock) -> SplitPlan:
        """Descend. Among candidates, descend freely, and then take the nearest ones if that is better."""
        pricing, precision = self.pricing, _FIRST_PRECISION * self._scale
        best = first = pricing.plan_at(sites, prices, precision, clock)
        for count in range(_MAX_STEPS):
            if pricing.work > work or best.cost == np.inf or clock.expired():
                break
            trial = pricing.plan_at(self._stepped(best), best.prices, precision, clock, enough=best.cost)
            gain, size = best.cost - trial.cost, abs(best.cost) or 1.0
            best, precision = trial if gain > 0 else best, max(_LEAST_GAIN, _PRECISION * gain / size)
            if gain <= _LEAST_GAIN * size or (count >= 3 and best.cost - _HORIZON * gain > target):
                break
        if self.candidates is not None:
            snapped = pricing.plan_at(self.allowed(best.sites), best.prices, _LEAST_GAIN, clock, enough=first.cost)
            best = snapped if snapped.cost < first.cost else first
        # Rough prices make a plan look cheaper than it is.
        return pricing.plan_at(best.sites, best.prices, _LEAST_GAIN, clock) if best.cost < target else best

    def _stepped(self, plan: SplitPlan) -> Floats:
        """The sites after one Weiszfeld step each, on the chart."""
        space, first_new = self.space, len(self.problem.existing)
        places, spread, k = space.to_chart(plan.sites).T, plan.spread, len(plan.sites)
        site, demand = spread.sites, spread.demands
        towards = self._chart.take(spread.cells, axis=1) - places.take(site, axis=1)
        if (suppliers := self.problem.suppliers) is not None:
            drawn = suppliers.factor * suppliers.draws(plan.sites)[0] * spread.loads
            supplier, fed = np.nonzero(drawn)
            site, demand = np.append(site, fed), np.append(demand, drawn[supplier, fed])
            towards = np.hstack([towards, space.to_chart(suppliers.points).T[:, supplier] - places[:, fed]])
        towards = space.metric.to_axes(towards)
        gaps = np.abs(towards) if space.metric.separates(len(places)) else lengths(towards)[None]

        def sums(terms: Floats) -> Floats:
            return np.array([np.bincount(site, term, k) for term in terms])

        # Softened, or a site that starts on a cell would never leave it.
        softness = 0.02 * sums(gaps * demand) / (sums(demand[None]) + 1e-300) + 1e-100
        pulls = demand * np.maximum(gaps, softness.take(site, axis=1)) ** (self.problem.power - 2)
        step = sums(pulls * towards) / (sums(pulls) + 1e-300) * (1 + (_OVER_RELAXATION - 1) * (2 - self.problem.power))
        moved = off_chart(space, (places + space.metric.from_axes(step)).T[first_new:])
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
