"""The best site on the outline of any land, by branch and bound over its edges.

The cost is convex, so when its free minimum is off the land, some optimum lies on the outline. Each edge is a convex
piece. The tangent plane at the optimum of one piece bounds the cost on all the others, and rules most of them out,
a whole stretch of edges at a time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths, norm
from ..land import Land
from ..problem import Problem
from ..regions import Segment
from ..space import Space
from .problem import SingleMethod, WeberProblem, WeberRun
from .sums import ROUNDING

_MAX_PIECES_SOLVED = 2000
_STRETCHES_AT_ONCE = 4
_TANGENTS_KEPT = 12
# A curved piece that its bound doesn't settle is cut ever finer towards its best point.
_CUTS = np.array([-1, -1 / 8, -1 / 64, -1 / 512, 0, 1 / 512, 1 / 64, 1 / 8, 1])
# Angles from a customer, in classes that narrow towards its antipode, where distance has a peak that no bound fits.
_ANGLES = np.pi - np.geomspace(np.pi, 0.005, 96)
_PROVABLE_ANGLE = np.pi - 0.04


@dataclass(frozen=True)
class OutlineSite:
    site: Floats
    cost: float
    lower_bound: float  # on the cost anywhere on the outline
    converged: bool


class _Tangent:
    """The tangent plane of the cost at one site, in offsets from that site."""

    def __init__(self, space: Space, site: Floats, problem: WeberProblem) -> None:
        self.space, self.site, self._power = space, site, problem.power
        self.cost, self.gradient = problem.cost_and_subgradient(np.zeros(2))
        self.furthest = 0.0
        if space.curvature:
            self._radius = space.convex_reach / (np.pi / 2)
            distances = lengths(problem.coords)
            self.furthest = float(distances.max())
            classes = np.searchsorted(_ANGLES[:-1], distances / self._radius)
            self._class_weights = np.bincount(classes, problem.weights, len(_ANGLES))

    @property
    def is_proof(self) -> bool:
        return not self.space.curvature or self.furthest < _PROVABLE_ANGLE * self._radius

    def local(self, marks: Floats) -> Floats:
        return self.space.offsets(self.site, marks.reshape(-1, 2)).T.reshape(-1, 3, 2)

    def on_edges(self, marks: Floats) -> Floats:
        """Lower bounds on the cost."""
        local = self.local(marks)
        start, middle, end = (local @ self.gradient).T
        # A gently curved piece lies in the triangle of its ends and its Bezier control point.
        least: Floats = np.minimum(np.minimum(start, end), 2 * middle - (start + end) / 2)
        return self.cost + least - self._droop(1.01 * lengths(local.T).max(axis=0))

    def on_discs(self, centers: Floats, radii: Floats) -> Floats:
        local = self.space.offsets(self.site, centers)
        reach = lengths(local) + radii
        if self.space.curvature:  # offsets exaggerate what lies far away
            radii = radii / np.sinc(np.minimum(reach / (np.pi * self._radius), 1 - 1e-9))
        bounds: Floats = self.cost + self.gradient @ local - norm(self.gradient) * radii - self._droop(reach)
        return bounds

    def _droop(self, reach: Floats) -> Floats | float:
        """How far the cost can sink below the plane within this reach.

        Beyond a quarter of the way round a sphere, distance is concave, with a curvature of cot(angle) / radius.
        """
        space = self.space
        if not space.curvature or self.furthest + reach.max(initial=0.0) < space.convex_reach:
            return 0.0
        reach = np.minimum(reach, 4 * self._radius)[:, None]
        angles = (_ANGLES + reach / self._radius).clip(np.pi / 2, _ANGLES[-1])
        each = np.minimum(reach**2 / (-2 * self._radius * np.tan(angles)), 2 * reach).clip(0)
        droop: Floats = self._power * (3.2 * self._radius) ** (self._power - 1) * (each @ self._class_weights)
        return droop


class _Frontier:
    """What is not yet ruled out: whole stretches, and single edges or parts of them, each with a bound on its cost."""

    def __init__(self, land: Land, stretches: Ints, free_site: Floats, free_bound: float, least: float) -> None:
        self.land, self._free_site, self._free_bound = land, free_site, free_bound
        self._stretches, self._stretch_bounds = stretches, np.full(len(stretches), least)
        self._stretches_apart = land.apart(free_site) - land.radii
        self.edges, self.marks, self.bounds = np.empty((0, 2, 2)), np.empty((0, 3, 2)), np.empty(0)
        self._apart = np.empty(0)
        self._tangents: list[_Tangent] = []
        self._least_closed = np.inf

    @property
    def lower_bound(self) -> float:
        return float(np.concatenate([self.bounds, self._stretch_bounds]).min(initial=self._least_closed))

    def cut(self, tangent: _Tangent) -> None:
        land, stretches = self.land, self._stretches
        self._tangents = [*self._tangents[1 - _TANGENTS_KEPT :], tangent]
        self.bounds = np.maximum(self.bounds, tangent.on_edges(self.marks))
        on_discs = tangent.on_discs(land.landmarks[stretches], land.radii[stretches])
        self._stretch_bounds = np.maximum(self._stretch_bounds, on_discs)

    def next_edge(self, ceiling: float) -> int | None:
        """The likeliest of the edges that could cost less than `ceiling`, or None when there is none."""
        while True:
            self._close(ceiling)
            # Most bounds tie at first. Of those, the piece nearest to the free optimum is the likeliest.
            bounds = np.maximum(np.concatenate([self.bounds, self._stretch_bounds]), self._free_bound)
            order = np.lexsort((np.concatenate([self._apart, self._stretches_apart[self._stretches]]), bounds))
            if len(order) == 0 or order[0] < len(self.bounds):
                return int(order[0]) if len(order) else None
            self._unpack(order[order >= len(self.bounds)][:_STRETCHES_AT_ONCE] - len(self.bounds), ceiling)

    def split(self, edge: int, share: float, bound: float) -> None:
        (start, end), bound = self.edges[edge], max(self.bounds[edge], bound)
        shares = np.unique(np.append((share + _CUTS).clip(0, 1), 0.5))
        points = start + shares[:, None] * (end - start)
        parts = np.stack([points[:-1], points[1:]], axis=1)
        self._keep(np.arange(len(self.bounds)) != edge)
        self._add(parts, self.land.marks(parts), np.full(len(parts), bound))

    def _unpack(self, chosen: Ints, ceiling: float) -> None:
        outline, stretches = self.land.outline, self._stretches[chosen]
        edges = outline.edges_in(stretches)
        marks = self.land.marks(edges)
        bounds = np.repeat(self._stretch_bounds[chosen], outline.starts[stretches + 1] - outline.starts[stretches])
        for tangent in self._tangents:
            if len(rows := np.flatnonzero(bounds < ceiling)):
                bounds[rows] = np.maximum(bounds[rows], tangent.on_edges(marks[rows]))
        self._add(edges, marks, bounds)
        self._stretches, self._stretch_bounds = (
            np.delete(old, chosen) for old in (self._stretches, self._stretch_bounds)
        )

    def _add(self, edges: Floats, marks: Floats, bounds: Floats) -> None:
        self.edges, self.marks = np.concatenate([self.edges, edges]), np.concatenate([self.marks, marks])
        self.bounds = np.append(self.bounds, bounds)
        self._apart = np.append(self._apart, self.land.space.table(marks[:, 1], self._free_site[None], rough=True))

    def _keep(self, kept: Bools) -> None:
        self.edges, self.marks = self.edges[kept], self.marks[kept]
        self.bounds, self._apart = self.bounds[kept], self._apart[kept]

    def _close(self, ceiling: float) -> None:
        bounds = np.concatenate([self.bounds, self._stretch_bounds])
        self._least_closed = float(bounds[bounds >= ceiling].min(initial=self._least_closed))
        self._keep(self.bounds < ceiling)
        kept = self._stretch_bounds < ceiling
        self._stretches, self._stretch_bounds = self._stretches[kept], self._stretch_bounds[kept]


def best_on_outline(
    whole: Problem,
    land: Land,
    customers: tuple[Floats, Floats],
    free: tuple[Floats, float],
    known: Floats,
    method: SingleMethod,
    run: WeberRun,
) -> OutlineSite:
    """The optimum for customers with these points and weights. `method` solves each edge.

    `free` is their free optimum, which is off the land, and its lower bound. `known` is a site to beat, if it is on
    the land.
    """
    space, (points, weights), (free_site, free_bound) = land.space, customers, free

    def view_from(site: Floats) -> tuple[WeberProblem, _Tangent]:
        problem = WeberProblem.within(whole, space.offsets(site, points), weights)
        return problem, _Tangent(space, site, problem)

    problem, view = view_from(known if land.covers(known[None])[0] else land.landmarks[land.apart(free_site).argmin()])
    best, proven = view, view.is_proof
    mean = whole.total_cost.mean_distance(best.cost, problem.total_weight)
    # By the triangle inequality, a site further than two mean distances from this one costs more.
    stretches = land.stretches_within(best.site, 2 * mean)
    convex = best.furthest + 2 * mean < space.convex_reach
    frontier = _Frontier(land, stretches, free_site, free_bound, free_bound if convex else 0.0)
    frontier.cut(view)
    slope = whole.power * problem.total_weight * mean ** (whole.power - 1)
    noise = slope * max(space.resolution, 4 * float(np.spacing(np.abs(best.site).max())))

    for solved in range(_MAX_PIECES_SOLVED + 1):
        piece = frontier.next_edge(best.cost * (1 - run.tolerance) - noise)
        if piece is None or solved == _MAX_PIECES_SOLVED or run.clock.expired():
            break
        start, middle, end = view.local(frontier.marks[piece])[0]
        segment = Segment(start, end)
        result = method.solve(replace(problem, region=segment), WeberRun(tolerance=run.tolerance / 4, clock=run.clock))
        share = segment.share_at(result.x)
        problem, view = view_from(land.to_space(Segment(*frontier.edges[piece]).point_at(share)[None])[0])
        best, proven = min(best, view, key=lambda tangent: tangent.cost), proven and view.is_proof
        sag = float(space.metric.lengths(2 * middle - start - end))
        frontier.split(piece, share, 0.0 if space.curvature else result.lower_bound - 2 * slope * sag)
        frontier.cut(view)

    lower_bound = (min(frontier.lower_bound, best.cost) - noise) * (1 - ROUNDING)
    return OutlineSite(best.site, best.cost, max(lower_bound, 0.0) if proven else 0.0, piece is None)
