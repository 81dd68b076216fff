"""Which roads hang together, and why a layer's don't."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from ...core.arrays import Bools, Floats, Ints, ranges
from ...errors import warn
from ...units import share_text
from .edges import Edges

# A piece is a network in its own right, like an island's, with this share of the largest one's length, or these metres.
_MAIN_SHARE, _MAIN_METRES = 0.1, 50_000.0
_SAMPLE = 300  # roads that are searched for the cause
_GAP = 0.05  # of a road's usual length, and at most 10 m: a gap this small is a slip


@dataclass(frozen=True, eq=False, kw_only=True)
class Pieces:
    """Within a *main network*, every junction can be reached from every other. There is usually one."""

    labels: Ints  # for each junction, its piece, whatever the directions
    served: Bools  # for each junction: whether a main network leads to it
    serving: Bools  # whether it leads to one

    @classmethod
    def of(cls, edges: Edges) -> Pieces:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        tails = np.append(edges.tails[edges.forward], edges.heads[edges.backward])
        heads = np.append(edges.heads[edges.forward], edges.tails[edges.backward])
        arcs = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(edges.junction_count,) * 2)
        labels = connected_components(arcs, connection="weak")[1]
        strong = connected_components(arcs, connection="strong")[1]
        inside = edges.stopping & (strong[edges.tails] == strong[edges.heads])
        sizes = np.bincount(strong[edges.tails], edges.metres * inside, strong.max() + 1)
        main = (sizes >= min(_MAIN_SHARE * sizes.max(), _MAIN_METRES))[strong]
        return cls(labels=labels, served=_reached(arcs, main), serving=_reached(arcs.T.tocsr(), main))

    def edges_for(self, edges: Edges, sites: bool) -> Bools:
        """The edges from all of which a site reaches a main network, or on all of which a customer is reached."""
        if sites:
            return (edges.forward & self.serving[edges.heads]) | (edges.backward & self.serving[edges.tails])
        return (edges.forward & self.served[edges.tails]) | (edges.backward & self.served[edges.heads])


def _reached(arcs: Any, starts: Bools) -> Bools:
    from scipy.sparse.csgraph import dijkstra

    # The main networks are nearly everything, and need no search within them.
    arcs = arcs.multiply(~starts[None, :]).tocsr()
    arcs.eliminate_zeros()
    gates = np.flatnonzero(starts & (np.diff(arcs.indptr) > 0))
    return starts | (dijkstra(arcs, indices=gates, min_only=True) < np.inf) if len(gates) else starts


def warn_of_pieces(edges: Edges, pieces: Pieces, crs: CRS | None) -> None:
    labels = pieces.labels[edges.tails]
    sizes = np.bincount(labels, edges.metres).astype(float)
    if apart := np.count_nonzero(labels != sizes.argmax()):
        warn(
            f"The roads fall into {len(sizes):,} pieces with no route between them, and {apart:,} of the "
            f"{len(labels):,} roads between junctions are not in the largest. {_cause(edges, labels, sizes, crs)}"
        )
    both_ways = pieces.served & pieces.serving
    cut_off = (labels == sizes.argmax()) & ~(both_ways[edges.tails] & both_ways[edges.heads])
    if (share := edges.metres[cut_off].sum() / sizes.max()) > 0.2:
        warn(
            f"One-way roads let {share_text(share)} of the network be only entered or only left. "
            "Check that the lines are drawn in their direction of travel, and that oneway names the right column."
        )


def _cause(edges: Edges, labels: Ints, sizes: Floats, crs: CRS | None) -> str:
    """Judged by how close some of the lesser pieces come to another piece."""
    lesser = np.flatnonzero(labels != sizes.argmax())
    lesser = lesser[:: len(lesser) // _SAMPLE + 1]
    counts = edges.lasts - edges.firsts + 1
    lines = shapely.linestrings(edges.points, indices=np.repeat(np.arange(len(counts)), counts))
    slip = min(_GAP * float(np.median(edges.metres)), np.inf if crs is None else 10.0)
    mine, other = shapely.STRtree(lines).query(shapely.buffer(lines[lesser], slip), predicate="intersects")
    mine = lesser[mine]
    mine, other = (side[labels[mine] != labels[other]] for side in (mine, other))
    if len(mine) == 0:
        return "They lie apart, like islands, so the roads or ferries between them may be missing from the layer."
    touching = shapely.distance(lines[mine], lines[other]) <= 1e-4 * slip
    crossing = len(np.unique(mine[touching])) >= len(np.setdiff1d(mine, mine[touching]))
    example = np.flatnonzero(touching == crossing)[0]
    x, y = _near(edges, mine[example], lines[mine[example]], lines[other[example]])
    if crossing:
        return (
            f"Lines cross or touch without a shared vertex, as near ({x:.8g}, {y:.8g}). Split them where they meet: "
            "in QGIS with 'Split with lines', or with shapely.node."
        )
    return (
        f"Lines stop just short of each other, as near ({x:.8g}, {y:.8g}). Close the gaps: "
        "in QGIS with 'Snap geometries to layer'."
    )


def _near(edges: Edges, edge: int, line: Any, other: Any) -> Floats:
    """Where an edge comes closest to another line, in the roads' CRS."""
    share = line.project(shapely.get_point(shapely.shortest_line(line, other), 0), normalized=True)
    vertices = ranges(edges.firsts[[edge]], edges.lasts[[edge]] - edges.firsts[[edge]] + 1)
    position = np.interp(edges.odometer[vertices[0]] + share * edges.metres[edge], edges.odometer[vertices], vertices)
    xy: Floats = edges.xy_at(np.array([position]))[0]
    return xy
