"""How far each site of a plan reaches, and the candidates that it passed over. The maps and QGIS both draw these."""

from __future__ import annotations

import numpy as np
import shapely

from ..core.arrays import Floats
from ..geo.discs import discs
from ..geo.shapes import Geometries
from .result import PlanResult


def reach_limit(result: PlanResult) -> float | None:
    """The service distance, or else the worst distance if that was the objective."""
    if result.service_limit is None and result.options.objective == "worst":
        return result.worst
    return result.service_limit


def reach_of(result: PlanResult) -> Geometries | None:
    """For each facility, the places within `reach_limit` of it. None without a limit, or with a matrix."""
    if result.journeys is not None:
        return result.service_areas
    limit = reach_limit(result)
    if not limit or result.inputs.measured_by is not None:
        return None
    polygons = np.full(len(result.facilities), shapely.Polygon(), object)
    for group in result.measured_groups():
        polygons[group.facilities] = discs(group.measurement, group.sites, limit / result.options.detour, result.crs)
    return polygons


def unchosen_xy(result: PlanResult) -> Floats:
    """Groups may share the candidates, and one that any of them chose is a facility."""
    spare, chosen = (xy[:, 0] + 1j * xy[:, 1] for xy in (result.spare_xy, result.facilities.xy))
    return result.spare_xy[~np.isin(spare, chosen)]
