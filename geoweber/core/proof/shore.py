"""Which boxes may hold permitted land."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths, ranges
from ..land import Land, divided
from .boxes import Boxes, Cover

_BULGE = 1.25  # edges are short enough to bend like parabolas, and far less than this
_PARTS = 4
_MOST_DIVISIONS = 12  # at once; an edge that crosses a projection's seam stays long however it is divided
_MOST_PIECES = 20_000


@dataclass(frozen=True, eq=False)
class _Pieces:
    """Balls that hold the outline, each around a point of it: whole stretches, and single edges or parts of them."""

    centres: Floats
    radii: Floats
    stretches: Ints  # -1 for an edge
    edges: Floats  # in the land's own coordinates; for a stretch, its first

    def take(self, rows: Bools) -> _Pieces:
        return _Pieces(self.centres[rows], self.radii[rows], self.stretches[rows], self.edges[rows])

    def joined(self, other: _Pieces) -> _Pieces:
        return _Pieces(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))


class Shore:
    """A land's outline in Cartesian coordinates."""

    def __init__(self, land: Land, cover: Cover) -> None:
        self.land, self.cover = land, cover
        self._edges = edges = self._around(land.outline.edges)
        starts = land.outline.starts
        centres = edges.centres[(starts[:-1] + starts[1:]) // 2]
        reach = lengths((edges.centres - np.repeat(centres, np.diff(starts), axis=0)).T) + edges.radii
        radii = np.maximum.reduceat(reach, starts[:-1])
        self.whole = _Pieces(centres, radii, np.arange(len(centres)), edges.edges[starts[:-1]])

    def finer(self, pieces: _Pieces) -> _Pieces:
        stretches, starts = pieces.stretches[pieces.stretches >= 0], self.land.outline.starts
        rows, edges = ranges(starts[stretches], starts[stretches + 1] - starts[stretches]), self._edges
        opened = _Pieces(edges.centres[rows], edges.radii[rows], edges.stretches[rows], edges.edges[rows])
        single = pieces.edges[pieces.stretches < 0]
        return opened.joined(self._around(divided(single, np.full(len(single), _PARTS)))) if len(single) else opened

    def _around(self, edges: Floats) -> _Pieces:
        marks = self.cover.embed(self.land.marks(edges).reshape(-1, 2)).reshape(-1, 3, 3)
        radii = _BULGE * lengths((marks[:, ::2] - marks[:, 1:2]).T).max(axis=0)
        shown = np.isfinite(radii)  # an edge that the space cannot show could be anywhere
        centres = np.where(shown[:, None], marks[:, 1], 0.0)
        return _Pieces(centres, np.where(shown, radii, np.inf), np.full(len(edges), -1), edges)


@dataclass(frozen=True, eq=False)
class LandSieve:
    """Sifts boxes that lie within those of the sieve before it."""

    shore: Shore
    pieces: _Pieces  # of the outline, wherever it may touch those boxes

    @classmethod
    def of(cls, shore: Shore) -> LandSieve:
        return cls(shore, shore.whole)

    def sift(self, boxes: Boxes) -> tuple[Bools, Floats, LandSieve]:
        """Which boxes may hold land, a place on the land in or close to each of those, and the sieve for parts."""
        land, cover = self.shore.land, self.shore.cover
        kept = ~land.rules_out(cover.restore(boxes.centres))
        places, off = boxes.centres.copy(), np.flatnonzero(~kept)
        if len(off) == 0:
            return kept, places, self
        radii = boxes.radii * cover.metric.longest_unit(cover.dimension)  # Euclidean, as those of the pieces are
        radii += cover.slack(boxes.centres, radii)
        pieces = self._near(boxes.centres, float(radii.max()))
        apart, nearest = _to_outline(pieces, boxes.centres[off])
        touching = apart <= radii[off]
        kept[off[touching]], places[off[touching]] = True, nearest[touching]
        # Where a map is cut, land can begin without an outline. Then it shows at a corner.
        if len(rest := off[~touching]):
            corners = (boxes.centres[rest, None] + boxes.corners[rest]).reshape(-1, 3)
            on_land = ~land.rules_out(cover.restore(corners)).reshape(len(rest), -1)
            kept[rest] = on_land.any(axis=1)
            places[rest] += boxes.corners[rest, on_land.argmax(axis=1)]
        return kept, places, LandSieve(self.shore, pieces)

    def _near(self, centres: Floats, radius: float) -> _Pieces:
        """The pieces that may come this close to a centre, divided until they are small beside that."""
        from scipy.spatial import cKDTree

        tree, pieces = cKDTree(centres), self.pieces
        for _ in range(_MOST_DIVISIONS):
            pieces = pieces.take(tree.query(pieces.centres)[0] <= radius + pieces.radii)
            large = pieces.radii > radius / 2
            if not large.any() or np.count_nonzero(large) > _MOST_PIECES:
                break
            pieces = pieces.take(~large).joined(self.shore.finer(pieces.take(large)))
        return pieces


def _to_outline(pieces: _Pieces, points: Floats) -> tuple[Floats, Floats]:
    """At most the Euclidean distance to the pieces, and a point of the outline that is about that far."""
    from scipy.spatial import cKDTree

    if len(pieces.radii) == 0:
        return np.full(len(points), np.inf), points
    apart, rows = cKDTree(pieces.centres).query(points)
    return apart - pieces.radii.max(), pieces.centres[rows]
