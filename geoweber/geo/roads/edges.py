"""The roads between junctions, as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..globe import wrap_longitude


@dataclass(frozen=True, eq=False, kw_only=True)
class Edges:
    """Each edge is a run of vertices. A point on a road is a *position*: 7.25 is a quarter from vertex 7 to 8."""

    # For each vertex.
    xy: Floats  # in the roads' CRS
    points: Floats  # in the working plane
    steps: Floats  # metres to the next one, or 0 at the end of an edge

    # For each edge.
    firsts: Ints  # vertices
    lasts: Ints
    tails: Ints  # the junction at its first vertex
    heads: Ints
    forward: Bools  # whether a search from a site may go from its tail to its head
    backward: Bools
    speeds: Floats | None  # km/h
    stopping: Bools  # whether places may join it

    wraps: bool  # whether x is a longitude

    @cached_property
    def junction_count(self) -> int:
        return int(max(self.tails.max(), self.heads.max())) + 1

    @cached_property
    def junction_vertices(self) -> Ints:
        vertices = np.empty(self.junction_count, np.intp)
        vertices[self.tails], vertices[self.heads] = self.firsts, self.lasts
        return vertices

    @cached_property
    def metres(self) -> Floats:
        return np.add.reduceat(self.steps, self.firsts)

    @cached_property
    def odometer(self) -> Floats:
        """At each vertex, the metres of all the roads before it."""
        return np.append(0.0, np.cumsum(self.steps[:-1]))

    def edge_at(self, positions: Floats | Ints) -> Ints:
        return np.searchsorted(self.firsts, positions, side="right") - 1

    def metres_at(self, positions: Floats) -> Floats:
        """From the first vertex of the edge."""
        vertex, edge = positions.astype(np.intp), self.edge_at(positions)
        metres = self.odometer[vertex] - self.odometer[self.firsts[edge]] + (positions - vertex) * self.steps[vertex]
        return np.where(positions == self.lasts[edge], self.metres[edge], np.minimum(metres, self.metres[edge]))

    def xy_at(self, positions: Floats) -> Floats:
        vertex = positions.astype(np.intp)
        xy, between = self.xy[vertex], np.flatnonzero(positions != vertex)
        onward = self.xy[vertex[between] + 1] - xy[between]
        if self.wraps:
            onward[:, 0] = wrap_longitude(onward[:, 0])
        xy[between] += onward * (positions - vertex)[between, None]
        if self.wraps:
            xy[:, 0] = wrap_longitude(xy[:, 0])
        return xy

    def points_at(self, positions: Floats) -> Floats:
        vertex = positions.astype(np.intp)
        start, end = self.points[vertex], self.points[np.minimum(vertex + 1, len(self.points) - 1)]
        points: Floats = start + (end - start) * (positions - vertex)[:, None]
        return points
