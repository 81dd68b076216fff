"""The four questions, each as a series of aims. What one aim achieves is a limit for those that follow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError, UnmetTargetError
from ...units import counted
from ..assignment.feasibility import ADVICE, amount, check_capacity
from ..objectives import Coverage, WorstDistance
from ..problem import Problem, Run, ServiceTarget
from ..solution import Solution
from .bisection import Bisection
from .counting import Counting, CountingInTurn
from .engine import Care, Engine
from .goals import ANY_ROUTE, Limit, Outcome, Plan, Tariff
from .inbound import all_sites, handicapped
from .limited import Limited
from .pool import Pool
from .unlimited import Unlimited


def answer(problem: Problem, run: Run, smaller: Solution | None = None) -> Solution:
    """Choose among the candidates, or for k = 0 only assign. The result is no worse than the `smaller` solution."""
    return _Questions(problem, run).answer(smaller)


class _Questions:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, objective = problem, run, problem.objective
        # With capacities, a customer that is not covered is not served.
        turns_away = isinstance(objective, Coverage) and problem.capacities is not None
        reach = objective.distance if isinstance(objective, Coverage) and turns_away else np.inf
        inbound = None if problem.suppliers is None else problem.suppliers.unit_costs(all_sites(problem))
        if inbound is not None and (cut_off := inbound == np.inf).any():  # a site without supplies serves nobody
            problem, inbound = handicapped(problem, np.where(cut_off, np.inf, 0)), np.where(cut_off, 0, inbound)
        self.pool = pool = Pool(problem, run.clock, np.random.default_rng(run.seed), reach)
        terms = problem.capacities, problem.min_loads, inbound
        is_limited = problem.addresses is not None or any(term is not None for term in terms)
        self.engine: Engine = Limited(pool, run, *terms) if is_limited else Unlimited(pool, run)
        self.must_fit = problem.capacities is not None and not turns_away
        self.total = Tariff(problem.weights, problem.power)
        self.served = self._within(ANY_ROUTE)

    def answer(self, smaller: Solution | None) -> Solution:
        problem, objective = self.problem, self.problem.objective
        limits = [] if problem.service is None else [self._target(problem.service)]
        plan, bound = self._first_plan(smaller), None
        if problem.k is None:
            plan, bound = self._number_or_refuse(limits, plan)
        else:
            self._check_capacity(problem.k)
            plan = self.engine.resized(plan, problem.k, self.total)
            plan = self._meet_or_refuse(limits, plan)
        if isinstance(objective, Coverage) and problem.capacities is None:
            plan, left_out = self._most(self._within(objective.distance), limits, plan)
            bound = self._share(limits[-1], left_out) if bound is None else bound
        plan, left_out = self._most(self.served, limits, plan)
        self._check_filled(plan, proven=True)
        if self.must_fit:
            self._check_all_fit(plan, left_out)
        elif isinstance(objective, Coverage) and bound is None:
            bound = self._share(self.served, left_out)
        if isinstance(objective, WorstDistance):
            plan, least = self._nearest(limits[-1], limits, plan, Care.PROVEN)
            limits.append(replace(limits[-1], distance=limits[-1].tightest(plan.distances)))
            bound = least if bound is None else bound
        plan, least = self.engine.least(self.total, limits, plan, Care.PROVEN)
        return self._solution(plan, least if bound is None else bound)

    def _first_plan(self, smaller: Solution | None) -> Plan:
        # A further site may cost more than it saves, or take the customers that another needs.
        if smaller is None or self.problem.opening_costs is not None or self.problem.min_loads is not None:
            return self._no_new_sites()
        distances = np.where(smaller.labels < 0, np.inf, smaller.distances)
        return Plan(smaller.ids[len(self.problem.existing) :], smaller.labels, distances)

    def _no_new_sites(self) -> Plan:
        none = np.zeros(0, np.intp)
        return self.engine.opened(self.pool.unserved(none), none)

    def _within(self, distance: float) -> Limit:
        """Everyone who can be within this distance of a site must be."""
        return Limit(distance, self.problem.weights * (self.pool.least <= distance))

    def _target(self, service: ServiceTarget) -> Limit:
        """The target as a limit on the customers who can meet it. The others use up some of what it allows."""
        weights, limit = self.problem.weights, self._within(service.distance)
        allowed, remote = service.allowed_beyond(weights), self.pool.least > service.distance
        if (lost := float(weights[remote].sum())) > allowed:
            raise self._unmet(Outcome(self.pool.plan(np.arange(self.pool.width)), met=False, impossible=True), None)
        return replace(limit, allowed=allowed - lost)

    def _share(self, limit: Limit, left_out: float) -> float:
        return min((float(limit.amounts.sum()) - left_out) / float(self.problem.weights.sum()), 1.0)

    def _most(self, limit: Limit, limits: list[Limit], plan: Plan) -> tuple[Plan, float]:
        """Leave as little as possible beyond the limit, add that to the `limits`, and return a bound on it."""
        bound = 0.0
        if not limit.holds(plan.distances):
            if (outcome := self.engine.meet([*limits, limit], plan, Care.FULL)).met:
                plan = outcome.plan
            else:
                plan, bound = self.engine.least(Tariff.beyond(limit), limits, plan, Care.PROVEN)
                self._check_filled(plan, proven=bound > limit.amounts.sum() * (1 + 1e-9))
        limits.append(limit.as_in(plan.distances))
        return plan, bound

    def _meet_or_refuse(self, limits: Sequence[Limit], plan: Plan) -> Plan:
        outcome = self.engine.meet(limits, plan, Care.PROVEN)
        if not outcome.met and not self.engine.is_filled(outcome.plan):
            # The minimum loads may fail whatever the target. If they do not, their plan is a better start.
            outcome = replace(outcome, plan=self._most(self.served, [], outcome.plan)[0])
            outcome = outcome if outcome.impossible else self.engine.meet(limits, outcome.plan, Care.PROVEN)
        if not outcome.met:
            raise self._unmet(outcome, limits[0])
        return outcome.plan

    def _number_or_refuse(self, limits: Sequence[Limit], plan: Plan) -> tuple[Plan, float | None]:
        """The fewest sites and a bound on them. For the cheapest number, any plan that serves everyone."""
        self._check_capacity(self.pool.width)
        counting, is_count = self._counting(limits), self.problem.counts_sites
        outcome = counting.fewest(plan, Care.PROVEN, Care.PROVEN) if is_count else counting.plenty(plan, Care.PROVEN)
        if outcome.met:
            return outcome.plan, counting.proven + 1 if is_count else None
        if isinstance(counting, CountingInTurn) and counting.only_min_loads_fail:
            wanted = "serve everyone" if self.problem.service is None else "meet the service target"
            raise InfeasibleError(
                f"{_no_plan_can(outcome.impossible)} {wanted} and give each new facility its min_load, "
                "with any number of them. Lower min_load."
            )
        if self.problem.service is not None:
            raise self._unmet(outcome, None)
        room, advice = (" within the capacities", ADVICE) if self.must_fit else ("", "Add candidates.")
        apart = "" if self.problem.addresses is None else ", with one facility at each address"
        raise InfeasibleError(f"{_no_plan_can(outcome.impossible)} serve everyone{room}{apart}. {advice}")

    def _counting(self, limits: Sequence[Limit]) -> Counting:
        problem = self.problem
        if self.must_fit or self.engine.opening(self.total).any_number:
            limits = [*limits, self.served]
        if problem.min_loads is None:
            return Counting(self.engine, limits)
        return CountingInTurn(self.engine, limits, Limited(self.pool, self.run, problem.capacities))

    def _nearest(self, limit: Limit, limits: Sequence[Limit], plan: Plan, care: Care) -> tuple[Plan, float]:
        """The least distance at which the limit can hold besides the others, and a bound on that."""

        def attempt(distance: float, start: Plan, care: Care) -> Outcome:
            return self.engine.meet([*limits, replace(limit, distance=distance)], start, care)

        below = float(np.nextafter(limit.tightest(self.pool.least), -np.inf))
        search = Bisection(attempt, lambda plan: limit.tightest(plan.distances), whole_numbers=False)
        return search.run(plan, below, below, care, self.run)

    def _unmet(self, outcome: Outcome, limit: Limit | None) -> UnmetTargetError:
        """`limit` is the target, if more sites could meet it. Otherwise the outcome has all the candidates open."""
        service, weights, plan, k = self.problem.service, self.problem.weights, outcome.plan, None
        if service is None:
            raise TypeError("The problem has no service target.")
        if limit is not None:
            if (enough := self._counting([limit]).fewest(plan, Care.HASTY, Care.HASTY)).met:
                k = len(enough.plan.chosen)
            plan = self.engine.least(Tariff.beyond(limit), [], plan, Care.HASTY)[0]
        best = plan
        if self.problem.k is not None and self.problem.k < len(plan.chosen):
            beyond = Tariff.beyond(self._within(service.distance))
            start = self.engine.resized(self._no_new_sites(), self.problem.k, beyond)
            best = self.engine.least(beyond, [], start, Care.HASTY)[0]
        return UnmetTargetError(
            proven=outcome.impossible,
            rows=np.flatnonzero(plan.distances > service.distance).tolist(),
            share=Coverage(service.distance).value(weights, best.distances),
            distance=self._distance_that_would_do(Limit(ANY_ROUTE, weights, service.allowed_beyond(weights)), plan),
            k=k,
        )

    def _distance_that_would_do(self, limit: Limit, plan: Plan) -> float | None:
        k, limits = self.problem.k, [self.served] if self.must_fit else []
        if not limit.holds(self.pool.least) or (k is None and self.problem.min_loads is not None):
            return None
        if (k is not None and k != len(plan.chosen)) or isinstance(self.engine, Limited):
            plan = self.engine.resized(self._no_new_sites(), self.engine.most_sites if k is None else k, self.total)
        if not (outcome := self.engine.meet([*limits, limit], plan, Care.HASTY)).met:
            return None
        return limit.tightest(self._nearest(limit, limits, outcome.plan, Care.FULL)[0].distances)

    def _check_capacity(self, k: int) -> None:
        """Refuse what cannot fit into the existing sites and the k largest candidates."""
        capacities, reached, opening = self.problem.capacities, self.served.amounts, self.engine.opening(self.total)
        if self.problem.k is not None and k > (count := len(opening.distinct(np.arange(self.pool.width)))):
            raise InfeasibleError(f"Too few candidates: k is {k:,}, and there are {count:,}.")
        if capacities is not None and self.must_fit and reached.any():
            new = capacities.of_sites(np.arange(self.pool.width))[len(capacities.existing) :]
            # With missing pairs, k sites may reach only some of the customers, and those alone need to fit.
            if self.pool.plan(np.arange(min(k, 1))).distances.max() < np.inf or k == self.pool.width:
                check_capacity(reached, np.append(capacities.existing, opening.greatest(new)[:k]))

    def _check_filled(self, plan: Plan, proven: bool) -> None:
        if not self.engine.is_filled(plan):
            raise InfeasibleError(
                f"{_no_plan_can(proven)} give {counted(len(plan.chosen), 'new facility its', 'new facilities their')} "
                f"min_load{'' if self.problem.capacities is None else ' within the capacities'}. "
                "Each customer goes whole to one facility that it can reach, so lower min_load or k."
            )

    def _check_all_fit(self, plan: Plan, least_left_out: float) -> None:
        turned_away = (plan.distances == np.inf) & (self.pool.plan(plan.chosen).distances < np.inf)
        if turned_away.any():
            raise InfeasibleError(
                f"{_no_plan_can(least_left_out > 0)} serve everyone within the capacities. In the best one, "
                f"{np.count_nonzero(turned_away):,} of the customers, with a demand of "
                f"{amount(float(self.problem.weights[turned_away].sum()))}, "
                f"find no room at a facility that they can reach. {ADVICE}"
            )

    def _solution(self, plan: Plan, bound: float) -> Solution:
        problem = self.problem
        sites = (
            problem.existing
            if problem.candidates is None
            else np.concatenate([problem.existing, problem.candidates[plan.chosen]])
        )
        solution = Solution.at(problem, sites, plan.labels, plan.distances, plan.chosen)
        is_share = isinstance(problem.objective, Coverage) and problem.k is not None
        bound = max(bound, solution.value) if is_share else min(bound, solution.value)
        return replace(solution, bound=float(bound), converged=not self.run.clock.cut_short)


def _no_plan_can(proven: bool) -> str:
    return "No plan can" if proven else "The search found no plan, and has no proof that none can,"
