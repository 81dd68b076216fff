"""Roads with a request's places joined to them: one graph, in which every customer and site is a node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyproj import CRS

from ...core.arrays import Bools, Floats, Ints
from ...core.graph import Graph
from ...errors import InputError
from ..crs import Transform, is_on_earth, same_crs
from .network import Roads

CUSTOMERS = "customers"  # places of any other kind are sites

_ON_ROAD = 0.001  # metres
_STRANDED = 1000.0  # metres. A place beside a loose piece of road stays on it, if a main network is this much further


class Joints(NamedTuple):
    """Where each of some places joins the roads."""

    xy: Floats  # in the roads' CRS
    positions: Floats  # NaN if there is no road within `max_snap`, or no location
    legs: Floats  # metres in a straight line to the road, even if that is too far


@dataclass(frozen=True, eq=False, kw_only=True)
class Stretches:
    """The edges, cut where places join them, and then the legs. Each is an arc of the graph, or two."""

    tails: Ints
    heads: Ints
    starts: Floats  # positions. A leg's tail is on the road, and both are that of its tail
    ends: Floats
    metres: Floats
    minutes: Floats | None
    forward: Bools
    backward: Bools
    first_leg: int
    leg_ends: Floats  # in the roads' CRS

    def __len__(self) -> int:
        return len(self.tails)


class JoinedRoads:
    """The junctions are the first nodes. Then come the points where places join, and the places off the road."""

    def __init__(self, roads: Roads, places: Mapping[str, Floats], crs: CRS | None) -> None:
        """`places` has coordinates in `crs`, which may be NaN, for each kind of place."""
        _check_crs(roads, crs)
        self.roads, self.crs = roads, crs
        is_site = np.concatenate([np.full(len(xy), kind != CUSTOMERS) for kind, xy in places.items()])
        joints = _snapped(roads, np.vstack(list(places.values())), crs, is_site)
        nodes, self.stretches, size = _cut(roads, joints)
        ends = np.cumsum([len(xy) for xy in places.values()])
        rows = {kind: slice(end - len(places[kind]), end) for kind, end in zip(places, ends, strict=True)}
        self.joints = {kind: Joints(*(values[mine] for values in joints)) for kind, mine in rows.items()}
        self.nodes = {kind: nodes[mine] for kind, mine in rows.items()}
        stretches = self.stretches
        self.costs = stretches.minutes if roads.in_minutes and stretches.minutes is not None else stretches.metres
        self.graph = Graph(
            size,
            np.append(stretches.tails, stretches.heads),
            np.append(stretches.heads, stretches.tails),
            np.where(np.append(stretches.forward, stretches.backward), np.tile(self.costs, 2), np.inf),
        )

    def junctions(self, rows: Ints, weights: Floats, least_share: float) -> tuple[Ints, Floats]:
        """Those on which a site for these customers may stand, and their coordinates.

        None is on a motorway or in a tunnel, or on a loose piece of road with no more than this share of the demand.
        """
        edges, pieces = self.roads.edges, self.roads.pieces
        positions = self.joints[CUSTOMERS].positions[rows]
        joined = ~np.isnan(positions)
        tails = edges.tails[edges.edge_at(positions[joined])]
        stranded = np.bincount(pieces.labels[tails], weights[joined] * ~pieces.served[tails], pieces.labels.max() + 1)
        nodes, xy = self._stops
        kept = pieces.serving[nodes] | (stranded > least_share * weights.sum())[pieces.labels[nodes]]
        return nodes[kept], xy[kept]

    @cached_property
    def _stops(self) -> tuple[Ints, Floats]:
        """The junctions at which one may stop, which are the same for every group and every k."""
        edges = self.roads.edges
        stopping = np.zeros(edges.junction_count, bool)
        stopping[edges.tails[edges.stopping]] = stopping[edges.heads[edges.stopping]] = True
        nodes = np.flatnonzero(stopping)
        xy = Transform.between(self.roads.crs, self.crs).forward(edges.xy[edges.junction_vertices[nodes]])
        shown = np.isfinite(xy).all(axis=1)
        return nodes[shown], xy[shown]


def _check_crs(roads: Roads, crs: CRS | None) -> None:
    if roads.crs is None and crs is not None:
        raise InputError(f"The customers are in {crs.name}, but the roads have no CRS. Set theirs first.")
    if roads.crs is not None and crs is None:
        raise InputError(f"The roads are in {roads.crs.name}, but the customers have no CRS. Set theirs first.")
    if not same_crs(roads.crs, crs) and not (is_on_earth(roads.crs) and is_on_earth(crs)):
        raise InputError("The roads cannot be converted to the customers' CRS: one of them is a local grid.")


def _snapped(roads: Roads, given: Floats, crs: CRS | None, is_site: Bools) -> Joints:
    xy, positions, legs = np.full(given.shape, np.nan), np.full(len(given), np.nan), np.full(len(given), np.inf)
    rows = np.flatnonzero(np.isfinite(given).all(axis=1))
    if len(rows):
        xy[rows] = Transform.between(crs, roads.crs).forward(given[rows])
        rows = rows[np.isfinite(xy[rows]).all(axis=1)]
    if len(rows):
        positions[rows] = _positions(roads, xy[rows], is_site[rows])
        legs[rows] = roads.metres_between(xy[rows], roads.edges.xy_at(positions[rows]))
    legs[legs < (_ON_ROAD if crs is not None else 1e-9 * roads.edges.metres.mean())] = 0.0
    if roads.settings.max_snap is not None:
        positions[legs > roads.settings.max_snap] = np.nan
    return Joints(xy, positions, legs)


def _positions(roads: Roads, xy: Floats, is_site: Bools) -> Floats:
    """Each location is snapped once, so that rounding cannot set a site apart from the customer that it stands on."""
    _, firsts, same = np.unique(xy[:, 0] + 1j * xy[:, 1], return_index=True, return_inverse=True)
    points = roads.to_plane(roads.crs).forward(xy[firsts])
    nearest = roads.index.nearest(points, roads.edges.stopping)
    as_site, as_customer = (_on_network(roads, points, *nearest, sites)[same] for sites in (True, False))
    return np.where(is_site, as_site, as_customer)


def _on_network(roads: Roads, points: Floats, nearest: Floats, gaps: Floats, sites: bool) -> Floats:
    """On the nearest road of a main network. A yard's lanes behind a gate are nearer to many, but lead nowhere."""
    edges, positions = roads.edges, nearest.copy()
    usable = roads.pieces.edges_for(edges, sites)
    loose = np.flatnonzero(~usable[edges.edge_at(positions)])
    on_main, further = roads.index.nearest(points[loose], usable)
    limit = np.inf if roads.settings.max_snap is None else roads.settings.max_snap
    detour = _STRANDED if roads.crs is not None else float(edges.metres.mean())
    moved = (further <= 2 * gaps[loose] + detour) & (further <= limit)
    positions[loose[moved]] = on_main[moved]
    return positions


def _cut(roads: Roads, joints: Joints) -> tuple[Ints, Stretches, int]:
    """The node of each place, the stretches, and the number of nodes."""
    edges = roads.edges
    joined = np.flatnonzero(~np.isnan(joints.positions))
    ends = np.append(edges.firsts, edges.lasts)
    positions, stop_of = np.unique(np.append(ends, joints.positions[joined]), return_inverse=True)
    stops = np.full(len(positions), -1)  # the node at each of those positions
    stops[stop_of[: len(ends)]] = np.append(edges.tails, edges.heads)
    size = edges.junction_count + int(np.count_nonzero(stops < 0))
    stops[stops < 0] = np.arange(edges.junction_count, size)

    # Places at one location share a node, so that nothing lies between them.
    stop = stop_of[len(ends) :]
    off = joints.legs[joined] > 0
    key = np.column_stack([stops[stop[off]], joints.xy[joined[off]] + 0.0])
    _, first, leaf = np.unique(key, axis=0, return_index=True, return_inverse=True)
    nodes = np.full(len(joints.legs), -1)
    nodes[joined] = stops[stop]
    nodes[joined[off]] = size + leaf.ravel()
    leg_place, leg_stop = joined[off][first], stop[off][first]
    size += len(first)
    adrift = np.flatnonzero(nodes < 0)
    nodes[adrift] = size + np.arange(len(adrift))

    edge, along = edges.edge_at(positions), edges.metres_at(positions)
    start = np.flatnonzero(edge[:-1] == edge[1:])
    metres = np.append(np.maximum(along[start + 1] - along[start], 0.0), joints.legs[leg_place])
    minutes = None
    if edges.speeds is not None:
        speeds = np.append(edges.speeds[edge[start]], np.minimum(edges.speeds[edge[leg_stop]], roads.leg_speed))
        minutes = metres * 60 / (1000 * speeds)
    stretches = Stretches(
        tails=stops[np.append(start, leg_stop)],
        heads=np.append(stops[start + 1], nodes[leg_place]),
        starts=positions[np.append(start, leg_stop)],
        ends=positions[np.append(start + 1, leg_stop)],
        metres=metres,
        minutes=minutes,
        forward=np.append(edges.forward[edge[start]], np.ones(len(first), bool)),
        backward=np.append(edges.backward[edge[start]], np.ones(len(first), bool)),
        first_leg=len(start),
        leg_ends=joints.xy[leg_place],
    )
    return nodes, stretches, size + len(adrift)
