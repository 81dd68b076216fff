"""The least total cost among candidates with coordinates. If one table cannot hold it, it is solved in windows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..arrays import Floats, Ints
from ..clock import Clock
from ..kernels.table import Table
from ..multi.search import Search
from ..places import CandidateIndex, merged, off_chart
from ..problem import Problem, Run
from ..solution import Solution
from ..space import Space
from .branching import Standard
from .budget import SECOND, Budget
from .engine import CLOSE_ENOUGH, EFFORT
from .medians import choose_columns
from .questions import answer
from .single import best_candidate

_WHOLE_TABLE = 1_000_000
_BLOCK = 200_000
_FINE_CELLS = 20_000
_FINE_CELLS_A_SITE = 100
_DENSE = 1.005  # candidates that cost no more than this times the free sites need no wide search


@dataclass(frozen=True)
class _Window:
    """How many sites move at once, and among how many cells and candidates."""

    sites: int
    cells: int
    nearby: int  # candidates around each site
    scattered: int  # candidates wherever there is demand
    work: float


_WIDE = _Window(sites=100, cells=2000, nearby=4, scattered=1000, work=SECOND)
_CLOSE = _Window(sites=12, cells=3000, nearby=16, scattered=0, work=SECOND / 30)
_FINAL = _Window(sites=12, cells=10_000, nearby=6, scattered=0, work=SECOND / 30)
_STAGES = {
    "quick": (_WIDE, _CLOSE),
    "normal": (_WIDE, _CLOSE, _CLOSE, _FINAL),
    "thorough": (_WIDE, _CLOSE, _CLOSE) * 3 + (_FINAL, _FINAL),
}


def choose_candidates(problem: Problem, run: Run, start: Ints | None = None) -> Solution:
    """Open `k` distinct candidates, whatever their capacities. They cost no more than the rows in `start`."""
    if problem.k != 1 and len(problem.weights) * len(cast(Floats, problem.candidates)) <= _WHOLE_TABLE:
        free = replace(problem, capacities=None)
        return answer(free, run, None if start is None else Solution.on_candidates(free, start))
    chosen, bound = _chosen(problem, run, start)
    solution = Solution.on_candidates(problem, chosen)
    return replace(solution, bound=None if bound is None else min(bound, solution.value))


def _chosen(problem: Problem, run: Run, start: Ints | None) -> tuple[Ints, float | None]:
    """Rows of the candidates, and a bound. Windows prove nothing of the whole, so they give none."""
    candidates = cast(Floats, problem.candidates)
    if problem.new_count == len(candidates):
        return np.arange(problem.new_count), np.inf  # the only choice is its own bound
    search = _Search(problem, candidates, run, np.zeros(0, np.intp) if start is None else start)
    first = search.chosen.copy()
    if problem.new_count == 1:
        rivals = problem.to_nearest(problem.existing) if len(problem.existing) else None
        row, bound = best_candidate(problem, slice(None), candidates, int(first[0]), run.clock, rivals)
        return np.array([row]), bound
    dense = search.start_near_free_sites(replace(run, clock=run.clock.part(0.0, 0.2, time_share=0.4)))
    stages = _STAGES[run.effort][int(dense) :]
    marks = np.linspace(0.2, 1.0, len(stages) + 1)
    for window, begin, end in zip(stages, marks, marks[1:], strict=False):
        search.sweep(window, run.clock.part(begin, end))
    if start is not None and search.cost(first) <= search.cost(search.chosen):
        return first, None
    return search.chosen, None


class _Search:
    def __init__(self, problem: Problem, candidates: Floats, run: Run, given: Ints) -> None:
        self.problem = problem
        self.space = space = problem.space
        self.fixed, self.effort = problem.existing, EFFORT[run.effort]
        self.candidates = CandidateIndex(space, candidates)
        self.rng = np.random.default_rng(run.seed)
        self.budget = Budget.for_job(min(len(problem.weights) * len(candidates), _WHOLE_TABLE), run.clock, self.rng)
        count = max(_FINE_CELLS, _FINE_CELLS_A_SITE * problem.new_count)
        self.points, self.weights = merged(space, space.points, problem.weights, count)
        self.chart = np.ascontiguousarray(space.to_chart(self.points).T)

        # Cells are dense where sites should be, so an even draw of them is a fair start.
        cells = merged(space, self.points, self.weights, 4 * problem.new_count)[0]
        drawn = np.resize(self.rng.permutation(len(cells)), problem.new_count - len(given))
        self.chosen = np.append(given, self.candidates.distinct_near(cells[drawn], taken=given))

    def cost(self, chosen: Ints) -> float:
        return self.problem.cost(self.problem.to_nearest(self._sites(chosen)))

    def start_near_free_sites(self, run: Run) -> bool:
        """Take the candidates nearest to good sites anywhere, and say whether they are nearly as good."""
        space = self.space
        flat = Problem(
            weights=self.weights,
            k=len(self.chosen),
            existing=space.to_chart(self.fixed),
            distances=Space(self.chart.T, space.metric),
            objective=self.problem.objective,
        )
        if len(self.weights) < 2 * len(self.chosen):
            return False
        free = Search().solve(flat, run)
        self.chosen = self.candidates.distinct_near(off_chart(space, free.sites[len(self.fixed) :]))
        sites = space.to_chart(self._sites(self.chosen))
        return flat.cost(flat.to_nearest(sites)) <= _DENSE * free.value

    def sweep(self, window: _Window, clock: Clock) -> None:
        """Improve groups of neighbouring sites until each site has been in one."""
        k, first_new = len(self.chosen), len(self.fixed)
        waiting = np.ones(k, bool)
        if clock.expired():
            return
        labels = self._nearest(self.chart, self._sites(self.chosen))
        while waiting.any() and not clock.expired(done := 1 - float(waiting.mean())):
            sites = self._sites(self.chosen)
            center = first_new + self.rng.choice(np.flatnonzero(waiting))
            apart = self.space.table(sites, sites[center, None], rough=True)[:, 0]
            apart[center] = -1  # first, even among sites at one place
            by_distance = np.argsort(apart, kind="stable")
            ranks = np.flatnonzero(by_distance >= first_new)[: window.sites]
            slots = by_distance[ranks] - first_new
            # The group may win customers from the sites around it.
            around = by_distance if len(slots) == k else by_distance[: ranks[-1] + window.sites // 2]
            rows = np.flatnonzero(np.isin(labels, around))
            waiting[slots] = False
            if len(rows):
                self._improve(slots, rows, window, clock.part(done, 1 - float(waiting.mean())))
                labels[rows] = self._nearest(self.chart[:, rows], self._sites(self.chosen))

    def _improve(self, slots: Ints, rows: Ints, window: _Window, clock: Clock) -> None:
        space = self.space
        points, weights = merged(space, self.points[rows], self.weights[rows], window.cells)
        shortlist = self._shortlist(slots, points, window)
        distances = np.empty((len(points), len(shortlist)))
        step = max(1, _BLOCK // len(shortlist))
        for start in range(0, len(points), step):
            if clock.expired():
                return
            block = slice(start, start + step)
            distances[block] = space.table(points[block], self.candidates.points[shortlist], rough=True)
        rivals = self._sites(np.delete(self.chosen, slots))
        if len(rivals):
            nearest = rivals[self._nearest(np.ascontiguousarray(space.to_chart(points).T), rivals)]
            distances = np.minimum(distances, space.metric.lengths(space.offsets(nearest, points))[:, None])
        costs = weights[:, None] * self.problem.total_cost.unit_costs(distances)
        present = np.searchsorted(shortlist, self.chosen[slots])
        budget = replace(self.budget.fresh(self.effort * window.work), clock=clock)
        units = weights * (costs[:, present].min(axis=1).sum() / weights.sum() / 2)
        best = choose_columns(Table.of(costs), present, units, Standard(CLOSE_ENOUGH), budget, self.effort)[0]
        self.chosen[slots] = shortlist[best]

    def _shortlist(self, slots: Ints, points: Floats, window: _Window) -> Ints:
        """Sorted rows of the candidates that the group may move to, its present ones among them."""
        candidates, present = self.candidates, self.chosen[slots]
        count = len(candidates.points)
        nearby = window.nearby * max(1, _CLOSE.sites // len(slots))
        if count <= nearby * len(slots) + window.scattered:
            rows: Ints = np.arange(count)
        else:
            # Every close candidate and ever fewer of the far ones, for both short and long moves.
            near = candidates.nearest(candidates.points[present], nearby + count // (2 * len(self.chosen)))
            growth = (np.arange(nearby) + self.rng.random(nearby)) / nearby
            ranks = np.arange(nearby) + ((near.shape[1] - nearby + 1) ** growth**2).astype(np.intp) - 1
            scattered = candidates.nearest(points, 1)[:, 0] if window.scattered else present
            scattered = self.rng.permutation(np.unique(scattered))[: window.scattered]
            spare = self.rng.integers(count, size=window.scattered - len(scattered))
            rows = np.concatenate([near[:, ranks].ravel(), scattered, spare])
        return np.union1d(np.setdiff1d(rows, self.chosen), present)

    def _sites(self, chosen: Ints) -> Floats:
        return np.concatenate([self.fixed, self.candidates.points[chosen]])

    def _nearest(self, coords: Floats, sites: Floats) -> Ints:
        return self.problem.kernels.nearest_two(coords, self.space.to_chart(sites), self.space.metric)[0]
