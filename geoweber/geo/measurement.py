"""Where distances are measured: on the ground, in a CRS that the user names, or in the data's own units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ..core.arrays import Floats, lengths
from ..core.metrics import Metric
from ..core.space import Space
from ..errors import InputError
from .crs import Transform, in_degrees, is_on_earth, metres_per_unit, wgs84
from .ellipsoid import Ellipsoid
from .globe import wrap_longitude
from .reproject import Canvas

NO_COORDINATES = "A site lies where the customers' CRS has no coordinates. Convert them to EPSG:4326 first."

_GRID_REACH = 60.0  # degrees from the centre within which a working plane can carry a grid metric
_ROUND_TRIP = 0.01  # metres; with a change of datum, a point can come back from another CRS some millimetres off
_PLANE_LIMIT = 1.2e7  # metres from its centre to where a working plane ends: nearly a hemisphere


@dataclass(frozen=True, eq=False)
class Measurement:
    """Space coordinates are longitude and latitude when `curved`, and otherwise planar."""

    metric: Metric
    plane: CRS | None  # that the user named to measure in
    base: CRS | None  # the CRS that space coordinates derive from
    base_to_space: Transform
    curved: bool

    @classmethod
    def choose(cls, metric: Metric, plane: CRS | None, crs: CRS | None, xy: Floats, weights: Floats) -> Measurement:
        """For customers with demand at `xy`, in `crs`."""
        if plane is not None:
            if not is_on_earth(crs):
                raise InputError("crs= needs customers whose own CRS is known. Set that first, or leave crs= out.")
            return cls(metric, plane, plane, Transform.scaling(metres_per_unit(plane)), curved=False)
        if not is_on_earth(crs):
            return cls(metric, plane, crs, Transform.scaling(metres_per_unit(crs)), curved=False)
        if metric.is_round:
            return cls(metric, plane, wgs84(), Transform(), curved=True)
        earth = Ellipsoid(cls(metric, plane, wgs84(), Transform(), curved=True).locate(xy, crs), weights)
        if earth.reach > _GRID_REACH:
            raise InputError(
                f"metric={metric.name!r} is measured in a plane, and these customers span too much of the globe "
                "for one. Name a plane with crs=, or use the Euclidean metric."
            )
        return cls(metric, plane, wgs84(), Transform(earth.plane.forward, earth.plane.inverse), curved=False)

    def transform_from(self, crs: CRS | None) -> Transform:
        return Transform.between(crs, self.base).then(self.base_to_space)

    def locate(self, xy: Floats, crs: CRS | None) -> Floats:
        """Space coordinates, of points that must all have some."""
        points = Transform.between(crs, self.base).forward(xy)
        if not np.isfinite(points).all():
            x, y = xy[~np.isfinite(points).all(axis=1)][0]
            names = [system.name if system else "no CRS" for system in (crs, self.base)]
            raise InputError(
                f"The point ({x:g}, {y:g}) cannot be converted from {names[0]} to {names[1]}. Check the CRS."
            )
        return self.base_to_space.forward(points)

    def returned(self, sites: Floats, crs: CRS | None) -> Floats:
        """From space coordinates to the customers' CRS."""
        xy = np.array(self.transform_from(crs).inverse(sites))
        if not np.isfinite(xy).all():
            raise InputError(NO_COORDINATES)
        if in_degrees(crs):
            xy[:, 0] = wrap_longitude(xy[:, 0])
        return xy

    def pictures(self, polygon: Any) -> bool:
        """Whether each point on the outline of a polygon in the plane stands for its own place on the Earth."""
        points = shapely.get_coordinates(shapely.segmentize(polygon, polygon.length / 200))
        if self.plane is None:
            return bool(lengths(points.T).max() < _PLANE_LIMIT)
        transform = self.transform_from(wgs84())
        return bool(np.allclose(transform.forward(transform.inverse(points)), points, rtol=0, atol=100.0))

    def domain(self, tolerance: float) -> Any:
        """The part of the plane that pictures the Earth."""
        if self.plane is None:
            return shapely.Point(0, 0).buffer(_PLANE_LIMIT)
        world = Canvas(self.plane).polygon(shapely.box(-180, -90, 180, 90), tolerance)
        return shapely.transform(world, self.base_to_space.forward)

    def space(self, points: Floats, weights: Floats) -> Space:
        space = Ellipsoid(points, weights) if self.curved else Space(points, self.metric)
        space.clearance = _ROUND_TRIP if is_on_earth(self.base) else 0.0
        return space
