"""The four questions for sites anywhere. Each first settles its own figure, and then the total cost."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ...errors import UnmetTargetError
from ..arrays import Floats
from ..discrete.budget import Budget
from ..discrete.goals import Limit
from ..objectives import Coverage, WorstDistance
from ..problem import Problem, Run, ServiceTarget
from ..solution import Solution
from .bounds import count_apart, fewest_needed, most_covered, worst_at_least
from .cheapest import Cheapest
from .choices import Attempt
from .everyone import Everyone
from .most import MOST_FOR_DISCS, Most
from .polish import recentred
from .reach import Reach, greedy_sites, without_least_needed
from .setting import MOST_SEARCHED, Customers, Setting

# Finds the least total cost of a problem without a target.
PlainSolver = Callable[[Problem, Run], Solution]

_SEARCH, _TIES, _PROOF, _ADVICE = 4.0, 1.5, 1.5, 0.5  # about so many seconds
_FIRST_STEP = 0.04  # the share by which a worst distance is first asked to fall
_NEARLY_ALL = 0.01


class Questions:
    """It ignores capacities."""

    def __init__(self, problem: Problem, run: Run, plain: PlainSolver) -> None:
        self.problem, self._run, self._plain = problem, run, plain
        self.setting = setting = Setting(problem, replace(run, clock=run.clock.part(0.1, 1.0)))
        self._customers, self._everyone = setting.customers, Everyone(setting.customers)
        self._most = cache(lambda distance: Most(setting.customers, distance))
        self._free = cache(self._cheapest_without_limit)

    def answer(self, smaller: Solution | None) -> Solution:
        """The result is no worse than the `smaller` solution."""
        problem, objective = self.problem, self.problem.objective
        bound: float | None = None
        limit = None if problem.service is None else self._limit(problem.service)
        if limit is not None and problem.k is None:
            new, bound = self._fewest_or_refuse(limit)
        elif limit is not None:
            new = self._meet_or_refuse(limit, self._starts(smaller))
        elif isinstance(objective, Coverage):
            new, bound = self._widest(objective.distance, self._starts(smaller))
            limit = Limit(objective.distance, problem.weights).as_in(self._distances(new))
        elif isinstance(objective, WorstDistance):
            new, bound = self._shortest(self._starts(smaller), self.setting.budget(_SEARCH * 3 / 4))
            limit = Limit(self._worst(new), problem.weights)
        if limit is None:
            raise TypeError("The problem has no service goal.")
        if len(new):
            is_the_aim = problem.service is not None and problem.k is not None and limit.is_hard
            budget = self.setting.budget(_SEARCH if is_the_aim else _TIES)
            cheapest = Cheapest(self._customers, limit, self._everyone, budget)
            new = cheapest.search(new, self._free(len(new))).new
        solution = Solution.at(problem, np.vstack([problem.existing, new]))
        if bound is not None:
            bound = float(
                max(bound, solution.value)
                if problem.service is None and isinstance(objective, Coverage)
                else min(bound, solution.value)
            )
        return replace(solution, bound=bound, converged=not self._run.clock.cut_short)

    def _limit(self, target: ServiceTarget) -> Limit:
        return Limit(target.distance, self.problem.weights, target.allowed_beyond(self.problem.weights))

    def _distances(self, new: Floats) -> Floats:
        return self._customers.served_by(new).distances

    def _worst(self, new: Floats) -> float:
        return float(self._distances(new).max())

    def _cheapest_without_limit(self, k: int) -> Floats:
        problem = replace(self.problem, objective=self.problem.total_cost, service=None, capacities=None, k=k)
        run = replace(self._run, prove=None, clock=self._run.clock.part(0.0, 0.1, time_share=0.3))
        return self._plain(problem, run).sites[len(problem.existing) :]

    def _starts(self, smaller: Solution | None) -> list[Floats]:
        free = self._free(self.problem.new_count)
        if smaller is None or len(known := smaller.sites[self.setting.first_new :]) == 0:
            return [free]
        missed = self.problem.space.table(free, known, rough=True).min(axis=1)
        return [free, np.vstack([known, free[np.argsort(missed, kind="stable")[len(known) :]]])]

    def _attempt(self, limit: Limit, new: Floats, budget: Budget) -> Attempt:
        if limit.is_hard:
            return self._everyone.attempt(new, limit.distance, budget)
        new, bound = self._most(limit.distance).best(new, budget, limit.allowed)
        return Attempt(new, limit.holds(self._distances(new)), impossible=bound > limit.allowed)

    def _meet_or_refuse(self, limit: Limit, starts: list[Floats]) -> Floats:
        start = min(reversed(starts), key=lambda new: max(limit.beyond(self._distances(new)), limit.allowed))
        if limit.holds(self._distances(start)):
            return start
        if (attempt := self._attempt(limit, start, self.setting.budget(_SEARCH))).met:
            return attempt.new
        reach, budget = Reach.of(self._customers, limit.distance), self.setting.budget(_ADVICE)
        enough = greedy_sites(self._customers, limit, reach)
        if not limit.holds(self._distances(enough)):
            raise self._out_of_reach(limit, reach, attempt.new)
        enough = self._fewest(limit, enough, len(start), budget)[0]
        if len(enough) <= len(start):
            return np.vstack([enough, start[len(enough) :]])
        best = self._most(limit.distance).best(attempt.new, budget.part(0.5))[0]
        if limit.holds(distances := self._distances(best)):
            return best
        raise UnmetTargetError(
            proven=attempt.impossible,
            rows=np.flatnonzero(distances > limit.distance).tolist(),
            share=Coverage(limit.distance).value(limit.amounts, distances),
            distance=self._distance_that_would_do(limit, attempt.new if limit.is_hard else best),
            k=len(enough),
        )

    def _distance_that_would_do(self, limit: Limit, new: Floats) -> float:
        if limit.is_hard:
            new = self._shortest([new], self.setting.budget(_ADVICE))[0]
        return limit.tightest(self._distances(new))

    def _out_of_reach(self, limit: Limit, reach: Reach, new: Floats | None) -> UnmetTargetError:
        """For a target that no number of sites meets. `new` is the best try, if their number is given."""
        space, land, weights = self.setting.space, self.setting.land, limit.amounts
        least = np.zeros(len(weights))
        if land is not None and len(rows := np.flatnonzero(~land.covers(space.points))):
            shore = space.from_chart(land.nearest_on_chart(space.to_chart(space.points[rows])))
            apart = space.metric.lengths(space.offsets(shore, space.points[rows])) * (1 + 1e-4)
            least[rows] = np.minimum(apart, self._customers.to_existing[rows])
        return UnmetTargetError(
            proven=float(weights[reach.is_beyond_doubt].sum()) > limit.allowed,
            rows=np.flatnonzero(reach.is_remote).tolist(),
            share=float(weights[~reach.is_remote].sum() / weights.sum()) if new is None else None,
            distance=limit.tightest(least) if new is None else self._distance_that_would_do(limit, new),
        )

    def _fewest_or_refuse(self, limit: Limit) -> tuple[Floats, int]:
        customers, distance = self._customers, limit.distance
        if limit.holds(customers.to_existing):
            return customers.points[:0], 0
        reach = Reach.of(customers, distance)
        if not limit.holds(self._distances(new := greedy_sites(customers, limit, reach))):
            raise self._out_of_reach(limit, reach, None)
        bound = count_apart(customers, distance, len(new)) if limit.is_hard else 1
        new, is_proven = self._fewest(limit, new, bound - 1, self.setting.budget(_SEARCH))
        if is_proven:
            return new, len(new)
        budget, packed = self.setting.proof_budget(_PROOF), bound
        while (
            limit.is_hard
            and bound < len(new)
            and not budget.is_over()
            and self._everyone.is_impossible(new[:bound], distance, budget.part(0.5))
        ):
            bound += 1
        if bound == packed < len(new) and not budget.is_over():
            wanting = self._most(distance).wanting
            if limit.is_hard:  # then weights do not matter
                wanting = Customers(self.setting, wanting.points, np.ones(len(wanting)))
            bound = max(bound, fewest_needed(wanting, distance, new, 0.0 if limit.is_hard else limit.allowed, budget))
        return new, bound

    def _fewest(self, limit: Limit, new: Floats, too_few: int, budget: Budget) -> tuple[Floats, bool]:
        """Close sites while the others can keep the limit, and say whether it is proven that no more can close."""
        step, cells = max(len(new) // 8, 1), self._customers.cells(MOST_SEARCHED)
        while len(new) - 1 > too_few and not budget.is_over():
            step = min(step, len(new) - 1 - too_few)
            fewer = without_least_needed(
                cells, new, limit.distance, step, np.ones(len(cells)) if limit.is_hard else cells.weights
            )
            if (attempt := self._attempt(limit, fewer, budget.part(0.6 if step == 1 else 0.25))).met:
                new = attempt.new
            elif step == 1:
                return new, attempt.impossible
            else:
                step //= 2
        return new, False

    def _widest(self, distance: float, starts: list[Floats]) -> tuple[Floats, float | None]:
        """The most coverage, and a bound on its share."""
        everyone, total = Limit(distance, self.problem.weights), float(self.problem.weights.sum())
        if everyone.holds(self._customers.to_existing):
            return starts[0], 1.0
        most = self._most(distance)
        new, least_left = most.best(min(starts, key=most.beyond), self.setting.budget(_SEARCH / 2))
        left = most.beyond(new)
        may_have_all = least_left == 0 < left < _NEARLY_ALL * total
        if may_have_all and (attempt := self._attempt(everyone, new, self.setting.budget(_SEARCH / 4))).met:
            return attempt.new, 1.0
        is_close = left - least_left <= self.setting.gap * (total - least_left)
        if not is_close and not (budget := self.setting.proof_budget(_PROOF)).is_over():
            wanted = float(most.wanting.weights.sum())
            least_left = max(least_left, wanted - most_covered(most.wanting, distance, new, wanted - left, budget))
        return new, 1 - least_left / total if least_left or is_close or self._run.prove else None

    def _shortest(self, starts: list[Floats], budget: Budget) -> tuple[Floats, float]:
        """The least worst distance and a bound: ask for a little less than the best, and for less again."""
        customers, gap = self._customers, 0.9 * self.setting.gap

        def centred(new: Floats) -> tuple[float, Floats]:
            placement = recentred(
                customers, customers.served_by(new), 0.0, 10 if len(customers) <= MOST_FOR_DISCS else 1
            )
            return float(placement.distances.max()), placement.new

        worst, new = min(map(centred, starts), key=lambda pair: pair[0])
        bound = failed = worst_at_least(customers, len(new))
        while failed < worst * (1 - gap) and not budget.is_over():
            level = min(max(worst * (1 - _FIRST_STEP), (failed + worst) / 2), worst * (1 - gap))
            attempt = self._everyone.attempt(new, level, budget.part(0.25), detail=(worst - level) / 8)
            if attempt.met or self._worst(attempt.new) < worst:
                worst, new = centred(attempt.new)
            if not attempt.met:
                failed, bound = level, level if attempt.impossible else bound
            failed = bound if worst <= failed else failed
        # Where the last step is not proven, a lower level may be.
        proof, level = self.setting.proof_budget(_PROOF), worst
        while level - bound > 2 * gap * worst and not proof.is_over():
            middle = (bound + level) / 2
            is_impossible = self._everyone.is_impossible(new, middle, proof.part(0.4), detail=(worst - middle) / 8)
            bound, level = (middle, level) if is_impossible else (bound, middle)
        return new, bound
