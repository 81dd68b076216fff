"""The nearest point along a road."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools, Floats, Ints, lengths, ranges
from .edges import Edges

_FIRST_TRY = 8  # neighbours
_BLOCK = 500_000  # pairs of a place and a neighbour
_ON_VERTEX = 1e-9  # of a segment's length


class SegmentIndex:
    """A k-d tree of marks along the roads where one may stop. No point of those is further than `_slack` from one."""

    def __init__(self, edges: Edges) -> None:
        from scipy.spatial import KDTree

        self._edges = edges
        counts = edges.lasts - edges.firsts
        edge = np.repeat(np.flatnonzero(edges.stopping), counts[edges.stopping])
        segments = ranges(edges.firsts[edges.stopping], counts[edges.stopping])
        spans = lengths((edges.points[segments + 1] - edges.points[segments]).T)
        self._slack = float(spans.mean()) or 1.0
        marks = np.ceil(spans / (2 * self._slack)).astype(np.intp).clip(min=1)
        self._segments, self._edge = np.repeat(segments, marks), np.repeat(edge, marks)
        positions = self._segments + (ranges(np.zeros_like(marks), marks) + 0.5) / np.repeat(marks, marks)
        self._tree = KDTree(edges.points_at(positions), balanced_tree=False, compact_nodes=False)

    def nearest(self, points: Floats, usable: Bools) -> tuple[Floats, Floats]:
        """The position on a `usable` edge that is nearest to each of these points of the plane, and how far that is."""
        positions, gaps = np.zeros(len(points)), np.full(len(points), np.inf)
        unsure, count = np.arange(len(points)), _FIRST_TRY
        while len(unsure):
            count, still = min(count, len(self._segments)), []
            for rows in np.array_split(unsure, min(len(unsure) * count // _BLOCK + 1, len(unsure))):
                apart, marks = (found.reshape(len(rows), count) for found in self._tree.query(points[rows], count))
                positions[rows], gaps[rows] = self._best(points[rows], marks, usable)
                # A segment with a point at some distance has a mark no further than this.
                still.append(rows[apart[:, -1] <= gaps[rows] + self._slack])
            unsure, count = np.concatenate(still)[: 0 if count == len(self._segments) else None], 4 * count
        return positions, gaps

    def _best(self, points: Floats, marks: Ints, usable: Bools) -> tuple[Floats, Floats]:
        segments = self._segments[marks]
        start = self._edges.points[segments]
        along, out = self._edges.points[segments + 1] - start, points[:, None] - start
        shares = (np.einsum("nka,nka->nk", along, out) / (np.einsum("nka,nka->nk", along, along) + 1e-300)).clip(0, 1)
        shares = np.where(np.abs(shares - 0.5) > 0.5 - _ON_VERTEX, np.rint(shares), shares)
        gaps = np.where(usable[self._edge[marks]], lengths(np.moveaxis(out - along * shares[..., None], 2, 0)), np.inf)
        best = np.arange(len(points)), gaps.argmin(axis=1)
        return segments[best] + shares[best], gaps[best]
