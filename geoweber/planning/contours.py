"""Level sets of cost: where a facility could stand instead, and serve its own customers for a little more.

The cost is convex, so along each ray from the site it passes a higher level once. The outline is traced by finding
that point on more and more rays, until the straight edges between them keep to the level too. On the globe
the cost is not convex beyond a quarter of the way round, and the outline then holds what can be seen from the site.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..core.arrays import Floats, Ints, group_rows, lengths, raised
from ..core.problem import Problem
from ..errors import InputError
from ..geo.crs import same_crs, wgs84
from ..geo.globe import arcs
from ..geo.reproject import Canvas, area_in, to_degrees
from ..geo.shapes import Geometries, polygonal
from ..values import number
from .result import MeasuredGroup, PlanResult

DEFAULT_LEVELS = (0.01, 0.02, 0.05)
_SLACK = 0.004  # of the extra cost, by which the middle of an edge may fall short of it
_MOST_EXACT = 3_000  # customers of one facility; more are merged into cells that are small as seen from the site
_BLOCK = 131_072  # distances held at once


@dataclass(frozen=True, eq=False)
class Contours:
    """A row for each facility and level. The widest comes first, so that it hides no other when drawn."""

    facilities: Ints  # positions in the result's sites
    levels: Floats
    costs: Floats  # of the facility's customers, with the site on the outline
    polygons: Geometries  # in the customers' CRS


def checked_levels(levels: Any) -> list[float]:
    listed = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    if not listed:
        raise InputError("levels is empty. Give shares of extra cost, such as (0.01, 0.02, 0.05).")
    for level in listed:
        if not 1e-6 <= number(level, "levels") <= 1:
            raise InputError(f"levels are shares of extra cost from 1e-06 to 1, such as 0.05 for 5 %, not {level!r}.")
    return sorted({float(level) for level in listed}, reverse=True)


def cost_contours(result: PlanResult, levels: Any = DEFAULT_LEVELS) -> Contours:
    """Only permitted land is kept. A facility that costs nothing cannot move at all, and gets empty polygons."""
    shares = checked_levels(levels)
    polygons = np.full((len(result.facilities), len(shares)), shapely.Polygon(), object)
    for group in result.measured_groups():
        space, unfold = group.space, _Unfolding(result, group)
        order, starts = group_rows(group.labels, len(group.sites))
        for site, facility in enumerate(group.facilities):
            rows = order[starts[site] : starts[site + 1]]
            rows = rows[group.weights[rows] > 0]
            if result.figures["cost"][facility] > 0:
                cost = _Cost(
                    group.problem, space.offsets(group.sites[site], space.points[rows]), group.weights[rows], shares[-1]
                )
                polygons[facility] = [unfold(_outline(cost, share), group.sites[site]) for share in shares]
    facilities, each = np.repeat(np.arange(len(polygons)), len(shares)), np.tile(shares, len(polygons))
    costs = result.figures["cost"][facilities] * (1 + each)
    return Contours(facilities, each, costs, _on_permitted_land(polygons.ravel(), result))


class _Cost:
    """Of one facility's customers, as the site moves away from the origin of their offsets."""

    def __init__(self, problem: Problem, offsets: Floats, weights: Floats, least_share: float) -> None:
        space = problem.space
        self._metric, self._power = space.metric, problem.power
        self._radius = space.curvature**-0.5 if space.curvature else None
        self._base = problem.objective.value(weights, space.metric.lengths(offsets))
        self.mean = problem.total_cost.mean_distance(self._base, weights.sum())
        self.furthest = 0.98 * np.pi * self._radius if self._radius else np.inf
        if len(weights) > _MOST_EXACT:
            fineness = least_share**0.5 if space.metric.is_round else least_share**0.5 / 2  # kinks matter more
            offsets, weights = _merged(offsets, weights, self.mean, min(fineness, 0.1))
        self._customers, self._weights = self._placed(offsets), weights
        self._at_site = self._total(np.zeros((2, 1)))[0]

    def added(self, moves: Floats) -> Floats:
        """As a share of the cost at the site."""
        share: Floats = (self._total(moves) - self._at_site) / self._base
        return share

    def _placed(self, offsets: Floats) -> Floats:
        """On the ground, offsets are true only as seen from the site. Laid on a sphere, they are true all round."""
        if self._radius is None:
            return offsets
        angles = lengths(offsets) / self._radius
        return np.vstack([offsets / self._radius * np.sinc(angles / np.pi), -2 * np.sin(angles / 2) ** 2])

    def _total(self, moves: Floats) -> Floats:
        places, totals = self._placed(moves), []
        step = max(_BLOCK // len(self._weights), 1)
        for first in range(0, places.shape[1], step):
            apart = self._metric.lengths(places[:, first : first + step, None] - self._customers[:, None, :])
            apart = apart if self._radius is None else arcs(apart) * self._radius
            totals.append(np.einsum("mi,i->m", raised(apart, self._power), self._weights))
        return np.concatenate(totals)


def _merged(offsets: Floats, weights: Floats, mean: float, fineness: float) -> tuple[Floats, Floats]:
    """Centres of mass of cells whose size is `fineness` times their distance from the site."""
    rings = np.log1p(lengths(offsets) / (fineness * mean)) // fineness
    sectors = (np.arctan2(offsets[1], offsets[0]) + np.pi) // fineness
    cells = np.unique(rings * np.ceil(7 / fineness) + sectors, return_inverse=True)[1]
    totals = np.bincount(cells, weights).astype(float)
    return np.array([np.bincount(cells, weights * axis) for axis in offsets]) / totals, totals


def _outline(cost: _Cost, share: float) -> Any:
    """The level set, as a polygon of offsets from the site."""
    angles = np.arange(32) * np.pi / 16
    corners = _crossings(cost, share, angles, np.full(len(angles), cost.mean * share**0.5))
    unsure = np.arange(len(angles))
    for _ in range(30):
        middles = (corners[:, unsure] + np.roll(corners, -1, axis=1)[:, unsure]) / 2
        cuts_in = (np.abs(cost.added(middles) / share - 1) > _SLACK) & (lengths(middles) < 0.99 * cost.furthest)
        split, middles = unsure[cuts_in], middles[:, cuts_in]
        if len(split) == 0 or corners.shape[1] > 4000:
            break
        added = _crossings(cost, share, np.arctan2(middles[1], middles[0]), 1.05 * lengths(middles))
        corners = np.insert(corners, split + 1, added, axis=1)
        firsts = split + np.arange(len(split))
        unsure = np.column_stack([firsts, firsts + 1]).ravel()
    return polygonal(shapely.Polygon(corners.T))


def _crossings(cost: _Cost, share: float, angles: Floats, guesses: Floats) -> Floats:
    """Where each ray reaches the level, by false position with the Illinois rule."""
    directions = np.array([np.cos(angles), np.sin(angles)])

    def miss(rays: Ints, reach: Floats) -> Floats:
        return cost.added(directions[:, rays] * reach) / share - 1

    inner, inner_miss = np.zeros(len(angles)), np.full(len(angles), -1.0)
    # On the globe the cost falls again past the antipode, so long rays go in short steps and stop at the first rise.
    outer, outer_miss = np.minimum(guesses, cost.furthest / 8), np.zeros(len(angles))
    rays = np.arange(len(angles))
    while len(rays):
        outer_miss[rays] = miss(rays, outer[rays])
        rays = rays[(outer_miss[rays] < 0) & (outer[rays] < cost.furthest)]
        inner[rays], inner_miss[rays] = outer[rays], outer_miss[rays]
        outer[rays] = np.minimum(outer[rays] + np.minimum(0.6 * outer[rays], cost.furthest / 40), cost.furthest)

    old, old_miss, new, new_miss = inner, inner_miss, outer, outer_miss
    rays = np.flatnonzero(new_miss > 0)
    for _ in range(100):
        if len(rays) == 0:
            break
        between = new[rays] + (old[rays] - new[rays]) * new_miss[rays] / (new_miss[rays] - old_miss[rays])
        between_miss = miss(rays, between)
        crossed = between_miss * new_miss[rays] < 0
        old[rays] = np.where(crossed, new[rays], old[rays])
        old_miss[rays] = np.where(crossed, new_miss[rays], old_miss[rays] / 2)
        new[rays], new_miss[rays] = between, between_miss
        rays = rays[np.abs(between_miss) > _SLACK / 10]
    crossings: Floats = directions * new
    return crossings


class _Unfolding:
    """Turns a polygon of offsets from a site into one in the customers' CRS."""

    def __init__(self, result: PlanResult, group: MeasuredGroup) -> None:
        crs, self._group = result.crs, group
        self._is_direct = crs is None or (same_crs(group.measurement.base, crs) and not crs.is_geographic)
        if crs is not None and not self._is_direct:
            self._canvas, self._to_lonlat = Canvas(crs), group.measurement.transform_from(wgs84()).inverse

    def __call__(self, polygon: Any, site: Floats) -> Any:
        measurement, space = self._group.measurement, self._group.space
        if polygon.is_empty or self._is_direct:
            return polygonal(shapely.transform(polygon, lambda moves: measurement.base_to_space.inverse(site + moves)))

        def to_lonlat(moves: Floats) -> Floats:
            return self._to_lonlat(np.array([space.shifted(site, move) for move in moves]).reshape(-1, 2))

        tolerance = max(1e-3 * polygon.area / polygon.length, 1e-6 * polygon.length)
        return self._canvas.polygon(_in_degrees(polygon, to_lonlat, tolerance, measurement.curved), tolerance)


def _in_degrees(polygon: Any, to_lonlat: Callable[[Floats], Floats], tolerance: float, curved: bool) -> Any:
    if not curved or max(np.abs(polygon.bounds)) < 5e6:
        return to_degrees(polygon, to_lonlat, tolerance)
    # It may hold both poles, or the further one, and a ring does not tell which side is meant. Small pieces do.
    # They overlap a little, so that no cracks open between them.
    edges = np.arange(-2.1e7, 2.1e7, 6e6)
    tiles = (shapely.box(x, y, x + 6.2e6, y + 6.2e6) for x in edges for y in edges)
    pieces = [to_degrees(polygonal(polygon.intersection(tile)), to_lonlat, tolerance) for tile in tiles]
    return polygonal(shapely.union_all(pieces))


def _on_permitted_land(polygons: Geometries, result: PlanResult) -> Geometries:
    inputs = result.inputs
    for area, keep in ((inputs.allowed, shapely.intersection), (inputs.excluded, shapely.difference)):
        if area is not None:
            parts = shapely.get_parts(polygonal(area_in(area, result.crs, 1e-6 * inputs.extent)))
            tree = shapely.STRtree(parts)
            near = (shapely.MultiPolygon(list(parts[tree.query(polygon)])) for polygon in polygons)
            polygons[:] = [polygonal(keep(polygon, land)) for polygon, land in zip(polygons, near, strict=True)]
    return polygons
