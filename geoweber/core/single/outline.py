"""The best site on the outline of any land, by branch and bound over its edges.

The cost is convex, so when its free minimum is off the land, some optimum lies on the outline. Each edge is a convex
piece. The tangent plane at the optimum of one piece bounds the cost on all the others, and rules most of them out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, lengths
from ..land import Land
from ..regions import Segment
from .problem import Problem, Run, SingleMethod
from .sums import ROUNDING

_MAX_PIECES_SOLVED = 2000
# A curved piece that its bound doesn't settle is cut ever finer towards its best point.
_CUTS = np.array([-1, -1 / 8, -1 / 64, -1 / 512, 0, 1 / 512, 1 / 64, 1 / 8, 1])


@dataclass(frozen=True)
class OutlineSite:
    site: Floats
    cost: float
    lower_bound: float
    converged: bool


class _View:
    """The customers as seen from one site, and the tangent plane of their cost there."""

    def __init__(self, land: Land, rows: Ints, site: Floats) -> None:
        space = land.space
        self.space, self.site = space, site
        offsets = space.offsets(site, space.points[rows])
        self.problem = Problem(offsets, space.weights[rows], space.metric, space.power, None, space.kernels)
        self.cost, self.gradient = self.problem.cost_and_subgradient(np.zeros(2))
        self.convex = not space.curvature or lengths(offsets).max() < space.convex_reach

    def local(self, marks: Floats) -> Floats:
        return self.space.offsets(self.site, marks.reshape(-1, 2)).T.reshape(-1, 3, 2)

    def bounds(self, marks: Floats) -> Floats:
        start, middle, end = (self.local(marks) @ self.gradient).T
        # A gently curved piece lies in the triangle of its ends and its Bezier control point.
        least: Floats = np.minimum(np.minimum(start, end), 2 * middle - (start + end) / 2)
        return self.cost + least


def best_on_outline(
    land: Land, rows: Ints, free: tuple[Floats, float], known: Floats, method: SingleMethod, run: Run
) -> OutlineSite:
    """The optimum for the customers in `rows`. `method` solves each edge.

    `free` is their free optimum, which is off the land, and its lower bound. `known` is a site to beat, if it is on
    the land.
    """
    space, (free_site, free_bound) = land.space, free
    to_edge = space.table(land.edge_marks[:, 1], free_site[None], rough=True)[:, 0]
    first = known if land.covers(known[None])[0] else land.edge_marks[to_edge.argmin(), 1]
    view = best = _View(land, rows, first)
    proven = view.convex
    total = view.problem.total_weight
    # By the triangle inequality, a site further than two mean distances from the free optimum costs more than this.
    in_reach = 0.99 * to_edge - land.edge_lengths <= 2 * (best.cost / total) ** (1 / space.power)
    edges, marks = land.edges[in_reach], land.edge_marks[in_reach]
    bounds = np.maximum(view.bounds(marks), free_bound)
    slope = space.power * total * (best.cost / total) ** (1 - 1 / space.power)
    noise = slope * max(space.resolution, 4 * float(np.spacing(np.abs(free_site).max())))
    least_closed = np.inf

    for solved in range(_MAX_PIECES_SOLVED + 1):
        still_open = bounds < best.cost * (1 - run.tolerance) - noise
        least_closed = min(least_closed, bounds[~still_open].min(initial=np.inf))
        edges, marks, bounds = edges[still_open], marks[still_open], bounds[still_open]
        if len(bounds) == 0 or solved == _MAX_PIECES_SOLVED or run.clock.expired():
            break
        # Most bounds tie at first. Of those, the piece nearest to the best site is the likeliest.
        tied = np.flatnonzero(bounds == bounds.min())
        piece = int(tied[space.table(marks[tied, 1], best.site[None], rough=True).argmin()])
        start, middle, end = view.local(marks[piece])[0]
        segment = Segment(start, end)
        result = method._solve(replace(view.problem, region=segment), Run(tolerance=run.tolerance / 4, clock=run.clock))
        share = segment.share_at(result.x)
        view = _View(land, rows, land.to_space(Segment(*edges[piece]).point_at(share)[None])[0])
        best = view if view.cost < best.cost else best
        proven &= view.convex
        if space.curvature == 0:
            sag = float(lengths(2 * middle - start - end, space.metric))
            bounds[piece] = max(bounds[piece], result.lower_bound - 2 * slope * sag)
        parts = _split(edges[piece], share)
        others = np.arange(len(bounds)) != piece
        edges, marks = (np.concatenate([edges[others], parts]), np.concatenate([marks[others], land.marks(parts)]))
        bounds = np.maximum(np.append(bounds[others], np.full(len(parts), bounds[piece])), view.bounds(marks))

    lower_bound = min(least_closed, bounds.min(initial=np.inf), best.cost) * (1 - ROUNDING)
    return OutlineSite(best.site, best.cost, max(lower_bound, 0.0) if proven else 0.0, len(bounds) == 0)


def _split(edge: Floats, share: float) -> Floats:
    shares = np.unique(np.append((share + _CUTS).clip(0, 1), 0.5))
    points = edge[0] + shares[:, None] * (edge[1] - edge[0])
    return np.stack([points[:-1], points[1:]], axis=1)
