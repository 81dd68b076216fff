"""Many convex polygons, each cut down to the places nearest to its own site, all in the same array operations."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints

_FIRST_RIVALS, _RIVALS_OF_A_CORNER = 8, 3


class Rings(NamedTuple):
    """Corners in homogeneous coordinates or on a sphere. Those of one ring follow each other."""

    corners: Floats
    ring: Ints  # of each corner, rising

    @classmethod
    def copies(cls, polygons: list[Floats], count: int) -> Rings:
        """Ring `copy * len(polygons) + number` is the polygon of that number."""
        sizes = np.tile([len(polygon) for polygon in polygons], count)
        return cls(np.tile(np.vstack(polygons), (count, 1)), np.repeat(np.arange(len(sizes)), sizes))

    def take(self, which: Ints | Bools) -> Rings:
        return Rings(self.corners[which], self.ring[which])

    def previous(self) -> Ints:
        """The position of the corner before each."""
        before = np.arange(len(self.ring)) - 1
        firsts = np.flatnonzero(np.diff(self.ring, prepend=-1))
        before[firsts] = np.append(firsts[1:], len(self.ring))[: len(firsts)] - 1
        return before

    def without_scraps(self) -> Rings:
        return self.take(np.bincount(self.ring)[self.ring] >= 3)

    def clipped(self, normals: Floats) -> Rings:
        """The parts where `corner @ normal >= 0`. The corners of a ring all come with the same normal."""
        side, last = np.einsum("ia,ia->i", self.corners, normals), self.previous()
        crossing = np.flatnonzero(np.sign(side) * np.sign(side[last]) < 0)
        before, now, then = last[crossing], side[crossing, None], side[last[crossing], None]
        cuts = (self.corners[before] * now - self.corners[crossing] * then) / (now - then)
        kept = np.insert(side >= 0, crossing, True)
        grown = Rings(
            np.insert(self.corners, crossing, cuts, axis=0), np.insert(self.ring, crossing, self.ring[crossing])
        )
        return grown.take(kept).without_scraps()


def cut_to_nearest(
    rings: Rings,
    site_of: Ints,
    sites: Floats,
    bisectors: Callable[[Ints, Ints], Floats],
    places: Callable[[Floats, Ints], Floats],
) -> Rings:
    """`site_of` has the site of each ring. `bisectors(own, rivals)` are normals that face the own sites, and
    `places(corners, own)` are in the sites' coordinates.

    The nearest few rivals cut first. After that, a ring is done once no corner is nearer to another site.
    """
    from scipy.spatial import KDTree

    tree, count = KDTree(sites), len(sites)
    neighbours = tree.query(sites, np.arange(1, min(_FIRST_RIVALS + 1, count) + 1))[1]
    for rivals in neighbours.T[1:]:
        rings = rings.clipped(bisectors(np.arange(count), rivals)[site_of[rings.ring]])
    # A rival cuts a ring once, as rounding may leave the new corners a hair on its side.
    used = (np.arange(len(site_of))[:, None] * count + neighbours[site_of]).ravel()
    done = [rings.take(np.zeros(0, np.intp))]
    while len(rings.ring):
        own = site_of[rings.ring]
        near = tree.query(places(rings.corners, own), np.arange(1, min(_RIVALS_OF_A_CORNER, count) + 1))[1]
        corner, rival = np.repeat(np.arange(len(own)), near.shape[1]), near.ravel()
        normals, keys = bisectors(own[corner], rival), rings.ring[corner] * count + rival
        cutting = np.flatnonzero(np.einsum("ia,ia->i", rings.corners[corner], normals) < 0)
        cutting = cutting[~np.isin(keys[cutting], used)]
        cut_rings, firsts = np.unique(rings.ring[corner[cutting]], return_index=True)
        is_cut = np.isin(rings.ring, cut_rings)
        used = np.append(used[np.isin(used // count, cut_rings)], keys[cutting[firsts]])
        done.append(rings.take(~is_cut))
        rings = rings.take(is_cut)
        rings = rings.clipped(normals[cutting[firsts]][np.searchsorted(cut_rings, rings.ring)])
    joined = Rings(*(np.concatenate(parts) for parts in zip(*done, strict=True)))
    return joined.take(np.argsort(joined.ring, kind="stable"))
