"""A request's customers and sites on the roads, and what a user must know of how they join them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pyproj import CRS

from ..core.arrays import Bools, Floats
from ..core.checks import count_rows
from ..errors import InputError, warn
from ..geo.crs import is_on_earth
from ..geo.roads.joined import CUSTOMERS, JoinedRoads, Joints
from ..geo.roads.network import Roads
from ..units import length_text, round_length_text, shown_unit
from .layers import Layer
from .sites import SITE_ROLES, SiteRows

_FAR = 1000.0  # metres from a road
_PASSED_OVER = 250.0  # metres that a leg is longer than that to the nearest road
_ELSEWHERE = 20_000.0  # metres. If no customer is nearer, and the roads span less, they are those of another region


def join_roads(
    roads: Roads, layers: Mapping[str, Layer], crs: CRS | None, xy: Floats, sites: Mapping[str, SiteRows], units: str
) -> JoinedRoads:
    """`xy` is NaN for the customers that take no part."""
    joined = JoinedRoads(roads, {CUSTOMERS: xy} | {name: rows.xy for name, rows in sites.items()}, crs)
    unit = None if roads.crs is None else shown_unit("m", units)
    _check_region(roads, joined.joints[CUSTOMERS], unit)
    taking_part = {CUSTOMERS: np.flatnonzero(~np.isnan(xy[:, 0]))} | {name: rows.rows for name, rows in sites.items()}
    for name, rows in taking_part.items():
        joints = joined.joints[name]
        legs, adrift = np.zeros(len(layers[name].geometries)), np.zeros(len(layers[name].geometries), bool)
        mine = rows if name == CUSTOMERS else slice(None)
        legs[rows], adrift[rows] = joints.legs[mine], np.isnan(joints.positions[mine])
        _warn_of_far(roads, legs, adrift, layers[name], SITE_ROLES.get(name, name), unit)
        legs[rows] = _added_legs(roads, joints)[mine]
        _warn_of_passed_over(legs, layers[name], SITE_ROLES.get(name, name), unit)
    _warn_of_apart(roads, joined.joints[CUSTOMERS], layers[CUSTOMERS])
    return joined


def _added_legs(roads: Roads, joints: Joints) -> Floats:
    """By how much the legs that are long, but not reported as far, exceed those to the nearest road."""
    far = _FAR if roads.settings.max_snap is None else np.inf
    added = np.zeros(len(joints.legs))
    rows = np.flatnonzero((joints.legs > _PASSED_OVER) & (joints.legs <= far) & ~np.isnan(joints.positions))
    if len(rows) and roads.crs is not None:
        nearest = roads.index.nearest(roads.to_plane(roads.crs).forward(joints.xy[rows]), roads.edges.stopping)[0]
        added[rows] = joints.legs[rows] - roads.metres_between(joints.xy[rows], roads.edges.xy_at(nearest))
    return added


def _warn_of_passed_over(added: Floats, layer: Layer, role: str, unit: str | None) -> None:
    if (passed := added > _PASSED_OVER).any():
        warn(
            f"In the {role}, {count_rows(passed, 'a nearest road that is cut off', layer.row_names)}, by a gap, a "
            f"barrier or a one-way street. They join the network up to {length_text(added.max(), unit)} further away, "
            "and that leg counts, as a straight line. To keep them on their own road, set a small max_snap."
        )


def _warn_of_apart(roads: Roads, joints: Joints, layer: Layer) -> None:
    """A line layer's pieces were reported when it was read. An extract's matter only where there are customers."""
    rows = np.flatnonzero(~np.isnan(joints.positions))
    pieces = roads.pieces.labels[roads.edges.tails[roads.edges.edge_at(joints.positions[rows])]]
    apart = np.zeros(len(joints.positions), bool)
    apart[rows] = pieces != np.bincount(pieces).argmax()
    if roads.is_osm and apart.any():
        warn(
            f"In the customers, {count_rows(apart, 'no road to the others', layer.row_names)}. Only a facility of "
            "their own can serve them. Unless they are on an island, the extract was cut too closely: take a wider one."
        )


def _check_region(roads: Roads, joints: Joints, unit: str | None) -> None:
    nearest, limit = float(joints.legs.min()), roads.settings.max_snap
    span = float(np.ptp(roads.edges.points, axis=0).max())
    if is_on_earth(roads.crs) and nearest > max(_ELSEWHERE, span, limit or 0.0):
        raise InputError(
            f"The roads do not cover the customers: the nearest is {length_text(nearest, unit)} from any. "
            "Check that they are of the same region, that both have the right CRS, and that x is the longitude."
        )
    if np.isnan(joints.positions).all():
        raise InputError(f"No customer is within max_snap of a road. The nearest is {length_text(nearest, unit)} away.")


def _warn_of_far(roads: Roads, legs: Floats, adrift: Bools, layer: Layer, role: str, unit: str | None) -> None:
    if adrift.any():
        limit = roads.settings.max_snap
        fault = "no usable road" + ("" if limit is None else f" within max_snap, {length_text(limit, unit)}")
        warn(f"In the {role}, {count_rows(adrift, fault, layer.row_names)}. They have no route.")
    elif roads.settings.max_snap is None and roads.crs is not None and (far := legs > _FAR).any():
        fault = f"no usable road within {round_length_text(_FAR, unit)}"
        warn(
            f"In the {role}, {count_rows(far, fault, layer.row_names)}. "
            f"The furthest is {length_text(legs.max(), unit)} from one. That leg counts, as a straight line. "
            "To give them no route instead, set max_snap."
        )
