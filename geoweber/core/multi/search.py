"""The default for several facilities: anneal on coarse cells, refine on finer ones, and finish exactly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats, from_diagonal_axes, to_diagonal_axes
from ..kernels import choose_kernels
from ..single.auto import Auto
from ..single.problem import Problem, Run, SingleMethod
from .alternation import Alternation
from .annealing import NEIGHBOURS, anneal
from .cells import CellTree
from .descent import Terrain, descend_whole
from .problem import MultiMethod, MultiRun, MultiWeberResult, Siting
from .seeding import seed_sites, valley_floors

_EFFORT = {"quick": 0.1, "normal": 1.0, "thorough": 10.0}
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
        moves = int(_EFFORT[run.effort] * _normal_moves(siting.k, total, min(len(siting.space.weights), cells)))
        chart = _Chart(siting, moves)
        rng = np.random.default_rng(run.seed)
        coarse = chart.terrain(cells)
        given = siting.fixed if run.start is None else np.vstack([siting.fixed, run.start])
        first = seed_sites(coarse, chart.of(given), total, rng)

        # The finish needs time of its own, the more so the more customers the cells stand for.
        clock = run.clock.part(0.0, 0.8, time_share=0.9 if coarse is chart.whole else 0.7)
        sites = descend_whole(coarse, first, 1e-5, 100, clock.part(0.0, 0.02))[0]
        records, tried = anneal(coarse, sites, moves, _HEAT, rng, clock.part(0.02, 0.7))
        if coarse is not chart.whole:
            fine = chart.terrain(6 * cells)
            sites = descend_whole(fine, records[-1], 1e-6, 100, clock.part(0.7, 0.72))[0]
            more, also_tried = anneal(fine, sites, moves // 10, _FINE_HEAT, rng, clock.part(0.72, 1.0))
            records, tried = records + more, tried + also_tried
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


def _normal_moves(k: int, total: int, cells: int) -> float:
    """About 200 for each new site. With many sites the first 20 gain nearly all, and more must be cheap."""
    affordable = max(_MOST_WORK / (cells / total + 20), 20 * k)
    every_move_often = 20 * k * cells
    return min(200 * k + 1000, affordable, every_move_often)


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
