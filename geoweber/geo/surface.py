"""Where distances are measured: on the ground, in a CRS that the user names, or in the data's own units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, lengths
from ..core.space import Space
from ..errors import InputError
from .crs import Route, is_on_earth, metres_per_unit, wgs84
from .ground import Ground
from .options import Options
from .reproject import Canvas

_GRID_REACH = 60.0  # degrees from the centre within which a working plane can carry a grid metric
_PLANE_LIMIT = 1.2e7  # metres from its centre to where a working plane ends: nearly a hemisphere


@dataclass(frozen=True, eq=False)
class Surface:
    """Space coordinates are longitude and latitude when `curved`, and otherwise planar."""

    options: Options
    base: CRS | None  # the CRS that space coordinates derive from
    base_to_space: Route
    curved: bool

    @classmethod
    def choose(cls, options: Options, crs: CRS | None, xy: Floats, weights: Floats) -> Surface:
        """For customers with demand at `xy`, in `crs`."""
        if options.crs is not None:
            if not is_on_earth(crs):
                raise InputError("crs= needs customers whose own CRS is known. Set that first, or leave crs= out.")
            return cls(options, options.crs, Route.scaling(metres_per_unit(options.crs)), curved=False)
        if not is_on_earth(crs):
            return cls(options, crs, Route.scaling(metres_per_unit(crs)), curved=False)
        if options.metric == "euclidean":
            return cls(options, wgs84(), Route(), curved=True)
        ground = Ground(cls(options, wgs84(), Route(), curved=True).locate(xy, crs), weights)
        if ground.reach > _GRID_REACH:
            raise InputError(
                f"metric={options.metric!r} is measured in a plane, and these customers span too much of the globe "
                "for one. Name a plane with crs=, or use the Euclidean metric."
            )
        return cls(options, wgs84(), Route(ground.plane.forward, ground.plane.inverse), curved=False)

    def route_from(self, crs: CRS | None) -> Route:
        return Route.between(crs, self.base).then(self.base_to_space)

    def locate(self, xy: Floats, crs: CRS | None) -> Floats:
        """Space coordinates, of points that must all have some."""
        points = Route.between(crs, self.base).forward(xy)
        if not np.isfinite(points).all():
            x, y = xy[~np.isfinite(points).all(axis=1)][0]
            names = [system.name if system else "no CRS" for system in (crs, self.base)]
            raise InputError(
                f"The point ({x:g}, {y:g}) cannot be converted from {names[0]} to {names[1]}. Check the CRS."
            )
        return self.base_to_space.forward(points)

    def pictures(self, polygon: Any) -> bool:
        """Whether each point on the outline of a polygon in the plane stands for its own place on the Earth."""
        points = shapely.get_coordinates(shapely.segmentize(polygon, polygon.length / 200))
        if self.options.crs is None:
            return bool(lengths(points.T).max() < _PLANE_LIMIT)
        route = self.route_from(wgs84())
        return bool(np.allclose(route.forward(route.inverse(points)), points, rtol=0, atol=100.0))

    def domain(self, tolerance: float) -> Any:
        """The part of the plane that pictures the Earth."""
        if self.options.crs is None:
            return shapely.Point(0, 0).buffer(_PLANE_LIMIT)
        world = Canvas(self.options.crs).polygon(shapely.box(-180, -90, 180, 90), tolerance)
        return shapely.transform(world, self.base_to_space.forward)

    def space(self, points: Floats, weights: Floats) -> Space:
        if self.curved:
            return Ground(points, weights, self.options.power)
        return Space(points, weights, self.options.metric, self.options.power)
