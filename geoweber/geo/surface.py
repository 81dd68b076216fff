"""Where distances are measured: on the ground, in a CRS that the user names, or in the data's own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from ..core.arrays import Floats
from ..core.space import Space
from ..errors import InputError
from .crs import Route, is_on_earth, metres_per_unit, wgs84
from .ground import Ground
from .options import Options

_GRID_REACH = 60.0  # degrees from the centre within which a working plane can carry a grid metric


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

    def space(self, points: Floats, weights: Floats) -> Space:
        if self.curved:
            return Ground(points, weights, self.options.power)
        return Space(points, weights, self.options.metric, self.options.power)
