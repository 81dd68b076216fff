"""The default for several facilities: anneal on coarse cells, refine on finer ones, and finish exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..cells import CellTree
from ..clock import Clock
from ..kernels import choose_kernels
from ..places import merged
from ..problem import Problem, Run
from ..single.auto import Auto
from ..single.problem import SingleMethod, WeberProblem, WeberRun
from ..solution import Solution
from ..suppliers import Suppliers
from .alternation import Alternation
from .annealing import anneal, merge, polish
from .descent import ChartedDemand, descend_whole
from .inbound import ChartedSuppliers
from .method import MultiMethod
from .moves import NEIGHBOURS
from .seeding import common_floor, seed_sites, valley_floors

_LEAST_CELLS = 1000
_CELLS_A_SITE = 40
_HEAT = 0.1
_FINE_HEAT = 0.002
_SAME_PLACE, _MOST_VISITED = 0.1, 500  # of the mean distance; places
_HUGE = 500_000  # customers
_TRIES_TO_AGREE = 3
_HINTED_PLANS = 4
_MOST_SUPPLIERS = 40  # cells that stand for more, or that one site is tried for
_MOST_WORK = 2_000_000  # at normal effort: moves x the cells of a site


@dataclass(frozen=True)
class Search(MultiMethod):
    name: ClassVar[str] = "auto"

    def solve(self, problem: Problem, run: Run) -> Solution:
        if problem.new_count == 1 and len(problem.existing) == 0:
            return site_alone(problem, Auto(), run)
        total = problem.site_count
        cells = _cell_count(problem)
        runs, moves = _budget(problem, run.effort)
        problem = with_search_kernels(problem, run.effort)
        chart = _Chart(problem)
        rng = np.random.default_rng(run.seed)
        coarse = chart.demand(cells)
        given = problem.existing if run.start is None else np.vstack([problem.existing, run.start])
        if coarse is chart.whole and _has_few_valleys(problem, run):
            floors = (common_floor(coarse, chart.of(given), total, rng) for _ in range(_TRIES_TO_AGREE))
            if (floor := next((floor for floor in floors if floor is not None), None)) is not None:
                return Alternation(problem, chart.back(floor), run.clock).run()
        if _is_small(problem, run):
            coarse = chart.whole = replace(chart.whole, visited=[])
            moves //= 2  # to mix the places that were visited gains more than the other half would
        first = seed_sites(coarse, chart.of(given), total, rng)

        # The finish needs time of its own, the more so the more customers the cells stand for.
        clock = run.clock.part(0.0, 0.8, time_share=0.9 if coarse is chart.whole else 0.7)
        records, tried = _best_of_runs(coarse, first, runs, moves, rng, clock.part(0.0, 0.8))
        if coarse is not chart.whole:
            fine = chart.demand(6 * cells)
            sites = descend_whole(fine, records[-1], 1e-6, 100, clock.part(0.8, 0.82))[0]
            more, also_tried = anneal(fine, sites, runs * moves // 10, _FINE_HEAT, rng, clock.part(0.82, 1.0))
            records, tried = records + more, tried + also_tried
        else:
            records.append(polish(coarse, records[-1], rng, clock.part(0.8, 1.0)))
        sites = descend_whole(chart.whole, records[-1], 1e-6, 100, run.clock.part(0.8, 0.9))[0]
        visited = None if not coarse.visited else chart.back(_distinct_places(coarse, coarse.visited, sites))
        del coarse, chart.tree, chart.whole

        finish = run.clock.part(0.9, 1.0)
        result = Alternation(problem, chart.back(sites), finish).run()
        if run.start is not None:
            # Cells can mislead the search, and a caller's own start must never come back dearer.
            from_start = Alternation(problem, np.vstack([given, chart.back(first)[len(given) :]]), finish).run()
            result = min(result, from_start, key=lambda found: found.value)
        iterates = np.array([*map(chart.back, [first, *records]), result.sites]) if run.record else None
        converged = result.converged and not run.clock.cut_short
        return replace(result, iterations=tried, converged=converged, iterates=iterates, visited=visited)


def _is_small(problem: Problem, run: Run) -> bool:
    return len(problem.weights) <= _LEAST_CELLS and problem.suppliers is None and run.effort == "normal"


def _distinct_places(demand: ChartedDemand, plans: list[Floats], best: Floats) -> Floats:
    """The latest of the new sites in each small square."""
    places = np.vstack([sites[demand.fixed :] for sites in reversed(plans)])
    distances = demand.kernels.nearest_two(demand.coords, best, demand.metric)[1]
    side = _SAME_PLACE * float(np.average(distances, weights=demand.weights)) or 1.0
    firsts = np.unique(np.floor(places / side), axis=0, return_index=True)[1]
    return places[np.sort(firsts)[:_MOST_VISITED]]


def _has_few_valleys(problem: Problem, run: Run) -> bool:
    """Two sites with nothing else in their way, where the caller asks for no more than a good plan."""
    is_free = problem.site_count == 2 and problem.land is None and problem.suppliers is None
    return is_free and run.effort != "thorough" and run.start is None and not run.record


def _best_of_runs(
    demand: ChartedDemand, first: Floats, runs: int, moves: int, rng: np.random.Generator, clock: Clock
) -> tuple[list[Floats], int]:
    """Anneal from `first`, and merge in further runs from new seeds. Returns what `anneal` does."""

    def one_run(seeds: Floats, part: Clock) -> tuple[list[Floats], int]:
        return anneal(demand, descend_whole(demand, seeds, 1e-5, 100, part.part(0, 0))[0], moves, _HEAT, rng, part)

    records, tried = one_run(first, clock.part(0.0, 1 / runs))
    for done in range(1, runs):
        if clock.expired(done / runs):
            break
        seeds = seed_sites(demand, first[: demand.fixed], len(first), rng)
        others, more = one_run(seeds, clock.part(done / runs, (done + 1) / runs))
        records.append(merge(demand, records[-1], others[-1], rng, clock.part(0, 0)))
        tried += more
    return records, tried


def search_from_places(problem: Problem, plan: Solution, places: Floats, shares: Floats, run: Run) -> Solution:
    """Merge into a plan some others, drawn from places that each deserve a share of a site. It may come out dearer."""
    problem = with_search_kernels(problem, run.effort)
    chart, rng, clock = _Chart(problem), np.random.default_rng(run.seed), run.clock.part(0.0, 0.0)
    demand, best = chart.demand(6 * _cell_count(problem)), chart.of(plan.sites)
    hints = replace(demand, coords=np.ascontiguousarray(chart.of(places).T), weights=shares)
    for _ in range(_HINTED_PLANS):
        seeds = seed_sites(hints, best[: demand.fixed], len(best), rng)
        best = merge(demand, best, descend_whole(demand, seeds, 1e-6, 100, clock)[0], rng, clock)
    sites = descend_whole(chart.whole, best, 1e-6, 100, clock)[0]
    return Alternation(problem, chart.back(sites), clock).run()


def with_search_kernels(problem: Problem, effort: str) -> Problem:
    """The same problem, on the kernels that suit a whole search. What follows the search may as well use them."""
    runs, moves = _budget(problem, effort)
    return _with_kernels(problem, runs * moves)


def _with_kernels(problem: Problem, moves: int) -> Problem:
    share_in_a_move = min(2 * NEIGHBOURS / problem.site_count, 1.0)
    return replace(
        problem,
        preferred_kernels=problem.preferred_kernels
        or choose_kernels(moves * share_in_a_move * len(problem.weights) * 8),
    )


def _cell_count(problem: Problem) -> int:
    return _LEAST_CELLS + _CELLS_A_SITE * problem.site_count


def _budget(problem: Problem, effort: str) -> tuple[int, int]:
    """The number of runs, and the moves in each. Merged runs beat one long run, unless they get too short."""
    k, total, cells = problem.new_count, problem.site_count, min(len(problem.weights), _cell_count(problem))
    affordable = max(_MOST_WORK / (cells / total + 20), 20 * k)  # with many sites, the first 20 each gain nearly all
    every_move_often = 20 * k * cells
    moves = int(min(200 * k + 1000, affordable, every_move_often))
    if effort != "normal":
        return (10, moves) if effort == "thorough" else (1, moves // 10)
    if moves < 200 * k:
        return (2, moves * 4 // 10) if moves >= 125 * k else (1, moves)
    if len(problem.weights) >= _HUGE:
        return 1, moves // 4  # cells of so many customers are too coarse to tell further runs apart
    return (3, moves // 4) if len(problem.weights) <= _LEAST_CELLS else (5, moves // 6)


def site_alone(problem: Problem, method: SingleMethod, run: Run) -> Solution:
    """The site of a single facility, with a bound wherever its cost has one valley."""
    if problem.suppliers is not None:
        return _supplied_alone(problem, problem.suppliers, method, run)
    space = problem.space
    if space.spherical:
        problem = _with_kernels(problem, moves=64)
        chart = _Chart(problem)
        starts = [chart.back(site[None]) for site in valley_floors(chart.demand(5000))]
    elif run.start is not None:
        starts = [run.start]
    else:
        charted = WeberProblem(*problem.on_chart(), space.metric, problem.power)
        # A pass over a chart is far cheaper than one over the ground, so get close on the chart first.
        near = (
            Auto().solve(charted, WeberRun(tolerance=1e-6)).x if space.curvature and method == Auto() else charted.mean
        )
        starts = [space.from_chart(near[None])]
    found = []
    for start in starts:
        alternation = Alternation(problem, start, run.clock, method=method)
        found.append((alternation.run(run.record), float(alternation.bounds[0])))
    best, bound = min(found, key=lambda pair: pair[0].value)
    mean = problem.total_cost.mean_distance(best.value, problem.weights.sum())
    one_valley = space.has_one_valley(float(best.distances.max()), mean, confined=problem.land is not None)
    return replace(best, bound=min(bound, best.value) if best.value == 0 or (one_valley and bound > 0) else None)


def _supplied_alone(problem: Problem, suppliers: Suppliers, method: SingleMethod, run: Run) -> Solution:
    """A supplier is one more customer of the only site. Of nearest ones, each is tried that could be the best."""
    space, points, demand = problem.space, suppliers.points, float(problem.weights.sum())

    def with_pull(ends: Floats, shares: Floats) -> Solution:
        pulls = demand * suppliers.factor * shares
        both = space.with_points(np.vstack([space.points, ends[pulls > 0]]))
        plain = replace(problem, distances=both, weights=np.append(problem.weights, pulls[pulls > 0]), suppliers=None)
        found = site_alone(plain, method, run)
        return replace(Solution.at(problem, found.sites), bound=found.bound, converged=found.converged)

    if suppliers.shares is not None or len(points) == 1:
        best = with_pull(points, np.ones(1) if suppliers.shares is None else suppliers.shares)
        return replace(best, bound=best.bound and min(best.bound, best.value))
    best = with_pull(points[:0], np.zeros(0))
    # By the triangle inequality, going by way of a site costs no less than going straight from the supplier.
    share, least = min(suppliers.factor, 1.0), best.bound or 0.0
    bounds = np.full(len(points), least)
    for row in range(len(points)):
        if not run.clock.expired():
            straight = problem.cost(space.columns(points[row, None])[:, 0]) - 4 * demand * space.accuracy
            bounds[row] = max(share * straight * (1 - 1e-12) + (1 - share) * least, least)
    for row in np.argsort(bounds, kind="stable")[:_MOST_SUPPLIERS]:
        if bounds[row] < best.value and not run.clock.expired():
            found = with_pull(points[row, None], np.ones(1))
            best, bounds[row] = min(best, found, key=lambda one: one.value), max(bounds[row], found.bound or 0.0)
    is_close = bounds.min() >= best.value * (1 - 1e-4)  # otherwise the proof for several sites does better
    return replace(best, bound=min(float(bounds.min()), best.value) if is_close else None)


class _Chart:
    """The problem as the kernels see it: sorted, on the space's chart, in a metric that they know."""

    def __init__(self, problem: Problem) -> None:
        space, self.problem = problem.space, problem
        coords, weights = problem.on_chart()
        # Where a grid metric does not separate, the search makes do with Euclidean distance. The finish is true.
        shape = "sphere" if space.spherical else "manhattan" if space.metric.separates(len(coords)) else "euclidean"
        self.tree = CellTree(space.metric.to_axes(coords), weights)
        confine = None if problem.land is None else self._confine
        self.whole = ChartedDemand(
            self.tree.coords, self.tree.weights, shape, problem.power, problem.kernels, len(problem.existing), confine
        )
        if problem.suppliers is not None:
            self.whole = replace(self.whole, suppliers=self._suppliers(problem.suppliers, shape))

    def _suppliers(self, suppliers: Suppliers, shape: str) -> ChartedSuppliers:
        points, shares = suppliers.points, suppliers.shares
        if shares is not None:
            points, shares = merged(self.problem.space, points[shares > 0], shares[shares > 0], _MOST_SUPPLIERS)
        return ChartedSuppliers(np.ascontiguousarray(self.of(points).T), shares, suppliers.factor, shape)

    def demand(self, cells: int) -> ChartedDemand:
        if len(self.whole.weights) <= 1.5 * cells:
            return self.whole
        coords, weights = self.tree.cells(cells)
        return replace(self.whole, coords=np.ascontiguousarray(self.whole.on_surface(coords.T).T), weights=weights)

    def of(self, sites: Floats) -> Floats:
        return self._turn(self.problem.space.to_chart(sites))

    def back(self, sites: Floats) -> Floats:
        fixed = self.problem.existing
        return np.vstack([fixed, self.problem.space.from_chart(self._unturn(sites[len(fixed) :]))])

    def _turn(self, points: Floats) -> Floats:
        return self.problem.space.metric.to_axes(points.T).T

    def _unturn(self, points: Floats) -> Floats:
        return self.problem.space.metric.from_axes(points.T).T

    def _confine(self, points: Floats) -> Floats:
        land, space = self.problem.land, self.problem.space
        if land is None:
            return points
        if land.space is space:
            return self._turn(land.nearest_on_chart(self._unturn(points)))
        on_its_chart = land.space.to_chart(space.from_chart(self._unturn(points)))
        return self.of(land.space.from_chart(land.nearest_on_chart(on_its_chart)))
