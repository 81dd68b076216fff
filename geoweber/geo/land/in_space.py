"""A permitted area as the core's `Land`, and solving a problem on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Bools, Floats, lengths
from ...core.land import Land, Outline
from ...core.objectives import TotalCost
from ...core.problem import Problem
from ...core.solution import Solution, bound_if_closer
from ...core.space import Space
from ...errors import InfeasibleError, InputError
from ..crs import Transform, in_degrees, is_on_earth, metres_per_unit
from ..globe import wrap_longitude
from ..measurement import NO_COORDINATES, Measurement
from ..shapes import polygonal
from .permitted import Permit, PermittedArea, finite

_LOST = 100.0  # metres by which a point may come back wrong from a CRS that can show it
_COMPASS = np.column_stack([np.cos(np.arange(32) * np.pi / 16), np.sin(np.arange(32) * np.pi / 16)])


class LandSolver:
    """Solves problems on one permitted area. `crs` is that of the customers, in which sites are returned."""

    def __init__(self, area: PermittedArea, crs: CRS | None) -> None:
        self._area = area
        self._converted = cache(lambda area, base: ConvertedArea(area, base, crs))

    def solve(
        self, problem: Problem, measurement: Measurement, xy: Floats, engine: Callable[[Problem], Solution]
    ) -> Solution:
        """`xy` are the problem's customers as the user gave them. A site on a sliver makes it solve again without."""

        def attempt(area: PermittedArea, last_resort: bool) -> tuple[Solution, bool]:
            converted = self._converted(area, measurement.base)
            if converted.outline is None:
                return engine(problem), False
            land = LandInSpace(converted, converted.outline, measurement, problem.space, xy, last_resort)
            return _allowing_for(area.error, problem, engine(replace(problem, land=land))), land.met_sliver

        first, met_sliver = attempt(self._area, last_resort=False)
        if not met_sliver:
            return first
        second = attempt(self._area.solid, last_resort=True)[0]
        # Between polygons in two CRSs a sliver may be real, so there the bound has to hold for it too.
        return replace(second, bound=first.bound) if self._area.error else second


def _allowing_for(error: float, problem: Problem, solution: Solution) -> Solution:
    """With a bound on cost that holds although the outline may be off by so many metres. Others allow for it."""
    if solution.bound is None or error == 0 or problem.counts_sites or not isinstance(problem.objective, TotalCost):
        return solution
    demand = float(problem.weights.sum())
    error *= 1 if problem.suppliers is None else 1 + problem.suppliers.factor
    return replace(solution, bound=bound_if_closer(solution.bound, 1.5 * error, demand, problem.power))


class ConvertedArea:
    """What the land of all groups has in common. They measure in `base`, and return sites in `crs`."""

    def __init__(self, area: PermittedArea, base: CRS | None, crs: CRS | None) -> None:
        self.area, self.crs, self.permit = area, crs, Permit(area, crs)
        self.own_to_base, self.returned_to_base = (
            Transform.between(area.outline.crs, base),
            Transform.between(crs, base),
        )
        shown = np.isfinite(self.own_to_base.forward(area.edges.reshape(-1, 2))).reshape(-1, 4).all(axis=1)
        if not shown.any() and area.allowed is not None:
            raise InfeasibleError(
                f"No land is left for a site: none of the {len(area.edges):,} edges of the allowed polygons can be "
                f"converted to {base and base.name}, in which distances are measured. Check their CRS."
            )
        self.outline = Outline.of(area.edges[shown]) if shown.any() else None
        self.is_outlined = bool(shown.all())


class LandInSpace(Land):
    def __init__(
        self,
        converted: ConvertedArea,
        outline: Outline,
        measurement: Measurement,
        space: Space,
        xy: Floats,
        last_resort: bool,
    ) -> None:
        """`xy` are the space's customers as the user gave them.

        Unless this land is the `last_resort`, a site on a sliver stays there, and `met_sliver` tells of it.
        """
        super().__init__(space, outline)
        self._area, self._permit, self._last_resort = converted.area, converted.permit, last_resort
        self._own = converted.own_to_base.then(measurement.base_to_space)
        self._returned = converted.returned_to_base.then(measurement.base_to_space)
        self._xy, self._wraps = xy, in_degrees(converted.crs)
        self._unit = metres_per_unit(self._area.outline.crs)
        # Room for rounding, as when a site is written to a text file and read again.
        self._margin = max(1e-7 if is_on_earth(converted.crs) else 0.0, 1e-5 * self._area.tolerance)
        self.met_sliver, self.is_outlined = False, converted.is_outlined
        self.error = self._area.error

    def to_space(self, points: Floats) -> Floats:
        return self._own.forward(points)

    def covers(self, sites: Floats) -> Bools:
        x, y = finite(self._own.inverse(sites)).T
        geometry = self._area.outline.geometry
        if self._area.allowed is None:
            outside: Bools = ~shapely.intersects_xy(geometry, x, y)
            return outside
        inside: Bools = shapely.contains_xy(geometry, x, y)
        return inside

    def rules_out(self, sites: Floats) -> Bools:
        off = ~self.covers(sites)
        if self._area.allowed is None:
            # A CRS may fold a place that it cannot show into an excluded polygon, and no outline surrounds that.
            rows = np.flatnonzero(off)
            back = self._own.forward(self._own.inverse(sites[rows]))
            shown = np.isfinite(back).all(axis=1)
            apart = self.space.to_cartesian(back[shown]) - self.space.to_cartesian(sites[rows[shown]])
            off[rows] = False
            off[rows[shown]] = lengths(apart.T) <= _LOST
        return off

    def holds(self, site: Floats) -> bool:
        return super().holds(site) or self._is_permitted_customer(site)

    def _is_permitted_customer(self, site: Floats) -> bool:
        """Such a site is returned with the customer's very coordinates, so it needs no room for rounding."""
        rows = np.flatnonzero(self.space.points[:, 0] == site[0])
        rows = rows[self.space.points[rows, 1] == site[1]]
        return len(rows) > 0 and bool(self._permit(self._xy[rows[:1]])[0])

    def settle(self, site: Floats) -> Floats:
        own = self._own.inverse(site[None])[0]
        if not np.isfinite(own).all():  # too far from the excluded polygons for their CRS to show it
            return site
        margin = max(self._margin / self._unit, 8 * float(np.spacing(np.abs(own).max())))
        if self._is_clear(site[None], own[None], margin)[0] or self._is_permitted_customer(site):
            return site
        there_and_back = self._returned.forward(self._returned.inverse(site[None]))
        if not np.isfinite(there_and_back).all() or self.space.table(there_and_back, site[None])[0, 0] > _LOST:
            raise InputError(NO_COORDINATES)
        for step in margin * 2.0 ** np.arange(1, 44):
            places = own + step * _COMPASS
            # The land may be a spike that passes between the directions.
            if step > 100 * margin + self._area.error / self._unit / 2:
                places = np.vstack([places, self._inner_point(own, step)])
            sites = self.to_space(places)
            if (clear := self._is_clear(sites, places, margin)).any():
                middle_of_arc = (places[clear] - own) @ (places[clear] - own).mean(axis=0)
                settled: Floats = sites[clear][middle_of_arc.argmax()]
                return settled
            if step * self._unit > 3 * self._area.tolerance and not self._last_resort:
                self.met_sliver = True
                return site
        raise self._area.nothing_left()

    def _is_clear(self, sites: Floats, own: Floats, margin: float) -> Bools:
        around = self.to_space((own[:, None] + margin * _COMPASS[::8]).reshape(-1, 2))
        returned = self._returned.inverse(finite(np.vstack([sites, around])))
        if self._wraps:
            returned = np.column_stack([wrap_longitude(finite(returned)[:, 0]), returned[:, 1]])
        permitted = self._permit(returned)
        clear: Bools = permitted[: len(sites)] & permitted[len(sites) :].reshape(-1, 4).all(axis=1)
        return clear

    def _inner_point(self, own: Floats, reach: float) -> Floats:
        box, outline = shapely.box(*(own - reach), *(own + reach)), self._area.outline.geometry
        near = polygonal(box.difference(outline) if self._area.allowed is None else box.intersection(outline))
        point: Floats = shapely.get_coordinates(near.point_on_surface())
        return point
