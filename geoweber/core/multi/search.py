"""The default for several facilities: anneal on coarse cells, refine on finer ones, and finish exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats, from_diagonal_axes, to_diagonal_axes
from ..clock import Clock
from ..kernels import choose_kernels
from ..single.auto import Auto
from ..single.problem import Problem, Run, SingleMethod
from .alternation import Alternation
from .annealing import anneal, merge, polish
from .cells import CellTree
from .descent import Terrain, descend_whole
from .moves import NEIGHBOURS
from .problem import MultiMethod, MultiRun, MultiWeberResult, Siting
from .seeding import seed_sites, valley_floors

_LEAST_CELLS = 1000
_CELLS_A_SITE = 40
_HEAT = 0.1
_FINE_HEAT = 0.002
_MOST_WORK = 2_000_000  # at normal effort: moves x the cells of a site


@dataclass(frozen=True)
class Search(MultiMethod):
    name: ClassVar[str] = "auto"

    def _solve(self, siting: Siting, run: MultiRun) -> MultiWeberResult:
        if siting.k == 1 and len(siting.fixed) == 0:
            return site_alone(siting, Auto(), run)[0]
        total = siting.k + len(siting.fixed)
        cells = _LEAST_CELLS + _CELLS_A_SITE * total
        runs, moves = _budget(run.effort, siting.k, total, min(len(siting.space.weights), cells))
        chart = _Chart(siting, runs * moves)
        rng = np.random.default_rng(run.seed)
        coarse = chart.terrain(cells)
        given = siting.fixed if run.start is None else np.vstack([siting.fixed, run.start])
        first = seed_sites(coarse, chart.of(given), total, rng)

        # The finish needs time of its own, the more so the more customers the cells stand for.
        clock = run.clock.part(0.0, 0.8, time_share=0.9 if coarse is chart.whole else 0.7)
        records, tried = _best_of_runs(coarse, first, runs, moves, rng, clock.part(0.0, 0.8))
        if coarse is not chart.whole:
            fine = chart.terrain(6 * cells)
            sites = descend_whole(fine, records[-1], 1e-6, 100, clock.part(0.8, 0.82))[0]
            more, also_tried = anneal(fine, sites, runs * moves // 10, _FINE_HEAT, rng, clock.part(0.82, 1.0))
            records, tried = records + more, tried + also_tried
        else:
            records.append(polish(coarse, records[-1], rng, clock.part(0.8, 1.0)))
        sites = descend_whole(chart.whole, records[-1], 1e-6, 100, run.clock.part(0.8, 0.9))[0]
        del coarse, chart.tree, chart.whole

        finish = run.clock.part(0.9, 1.0)
        result = Alternation(siting, chart.back(sites), finish).run()
        if run.start is not None:
            # Cells can mislead the search, and a caller's own start must never come back dearer.
            from_start = Alternation(siting, np.vstack([given, chart.back(first)[len(given) :]]), finish).run()
            result = min(result, from_start, key=lambda found: found.cost)
        iterates = np.array([*map(chart.back, [first, *records]), result.centers]) if run.record else None
        converged = result.converged and not run.clock.cut_short
        return replace(result, iterations=tried, converged=converged, iterates=iterates)


def _best_of_runs(
    terrain: Terrain, first: Floats, runs: int, moves: int, rng: np.random.Generator, clock: Clock
) -> tuple[list[Floats], int]:
    """Anneal from `first`, and merge in further runs from new seeds. Returns what `anneal` does."""

    def one_run(seeds: Floats, part: Clock) -> tuple[list[Floats], int]:
        return anneal(terrain, descend_whole(terrain, seeds, 1e-5, 100, part.part(0, 0))[0], moves, _HEAT, rng, part)

    records, tried = one_run(first, clock.part(0.0, 1 / runs))
    for done in range(1, runs):
        if clock.expired(done / runs):
            break
        seeds = seed_sites(terrain, first[: terrain.fixed], len(first), rng)
        others, more = one_run(seeds, clock.part(done / runs, (done + 1) / runs))
        records.append(merge(terrain, records[-1], others[-1], rng, clock.part(0, 0)))
        tried += more
    return records, tried


def _budget(effort: str, k: int, total: int, cells: int) -> tuple[int, int]:
    """The number of runs, and the moves in each. Merged runs beat one long run, if each has 50 moves for a site."""
    affordable = max(_MOST_WORK / (cells / total + 20), 20 * k)  # with many sites, the first 20 each gain nearly all
    every_move_often = 20 * k * cells
    moves = int(min(200 * k + 1000, affordable, every_move_often))
    if effort != "normal":
        return (10, moves) if effort == "thorough" else (1, moves // 10)
    return (3, moves // 4) if moves >= 200 * k else (2, moves * 4 // 10) if moves >= 125 * k else (1, moves)


def site_alone(siting: Siting, method: SingleMethod, run: MultiRun) -> tuple[MultiWeberResult, float]:
    """The site of a single facility, and a bound on its cost that holds wherever the cost is convex."""
    space = siting.space
    if space.spherical:
        chart = _Chart(siting, moves=64)
        starts = [chart.back(site[None]) for site in valley_floors(chart.terrain(5000))]
    elif run.start is not None:
        starts = [run.start]
    else:
        problem = Problem(*space.chart_customers(), space.metric, space.power)
        # A pass over a chart is far cheaper than one over the ground, so get close on the chart first.
        near = Auto()._solve(problem, Run(tolerance=1e-6)).x if space.curvature and method == Auto() else problem.mean
        starts = [space.from_chart(near[None])]
    found = []
    for start in starts:
        alternation = Alternation(siting, start, run.clock, method=method)
        found.append((alternation.run(run.record), float(alternation.bounds[0])))
    return min(found, key=lambda pair: pair[0].cost)


class _Chart:
    """The siting problem as the kernels see it: sorted, on the space's chart, in a metric that they know."""

    def __init__(self, siting: Siting, moves: int) -> None:
        space, self.siting = siting.space, siting
        coords, weights = space.chart_customers()
        # Chebyshev distance in a plane is Manhattan distance along the diagonals. In more dimensions the search
        # makes do with Euclidean distance, and only the finish is Chebyshev.
        self._turned = space.metric == "chebyshev" and len(coords) == 2
        manhattan = self._turned or space.metric == "manhattan"
        shape = "sphere" if space.spherical else "manhattan" if manhattan else "euclidean"
        share_in_a_move = min(2 * NEIGHBOURS / (siting.k + len(siting.fixed)), 1.0)
        space.kernels = choose_kernels(moves * share_in_a_move * len(weights) * 8)
        self.tree = CellTree(to_diagonal_axes(coords) if self._turned else coords, weights)
        confine = None if siting.land is None else self._confine
        self.whole = Terrain(
            self.tree.coords, self.tree.weights, shape, space.power, space.kernels, len(siting.fixed), confine
        )

    def terrain(self, cells: int) -> Terrain:
        if len(self.whole.weights) <= 1.5 * cells:
            return self.whole
        coords, weights = self.tree.cells(cells)
        return replace(self.whole, coords=np.ascontiguousarray(self.whole.on_surface(coords.T).T), weights=weights)

    def of(self, sites: Floats) -> Floats:
        return self._turn(self.siting.space.to_chart(sites))

    def back(self, sites: Floats) -> Floats:
        fixed = self.siting.fixed
        return np.vstack([fixed, self.siting.space.from_chart(self._unturn(sites[len(fixed) :]))])

    def _turn(self, points: Floats) -> Floats:
        return to_diagonal_axes(points.T).T if self._turned else points

    def _unturn(self, points: Floats) -> Floats:
        return from_diagonal_axes(points.T).T if self._turned else points

    def _confine(self, points: Floats) -> Floats:
        land = self.siting.land
        return points if land is None else self._turn(land.nearest_on_chart(self._unturn(points)))
