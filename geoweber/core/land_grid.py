"""A fast test for being on land, on a flat chart. The search asks it a few hundred points at a time, very often."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .arrays import Bools, Floats, Ints, ranges

_FEWEST_ACROSS, _MOST_ACROSS = 32, 512
_ANCHOR = np.array([[0.4771], [0.5237]])  # in each cell; off its middle, where round coordinates put outlines


class LandGrid:
    """Square cells, each knowing whether its anchor is on land, and which parts of the outline pass through it.

    A point is on the same side as its cell's anchor when an even number of those parts lie between them.
    """

    def __init__(
        self, starts: Floats, ends: Floats, low: Floats, high: Floats, covers: Callable[[Floats], Bools]
    ) -> None:
        """The parts must be all of the outline between `low` and `high`. `covers` is the slow test."""
        self._covers = covers
        self._across = across = int(np.clip(2 * len(starts) ** 0.5, _FEWEST_ACROSS, _MOST_ACROSS))
        self._low, self._size = low, float((high - low).max()) / across
        starts, ends = (((points - low) / self._size).T for points in (starts, ends))
        first, last = np.floor(np.minimum(starts, ends)), np.floor(np.maximum(starts, ends))
        seen = (first < across).all(axis=0) & (last >= 0).all(axis=0)
        first, last = (corner[:, seen].clip(0, across - 1).astype(np.intp) for corner in (first, last))
        self._parts = np.ascontiguousarray(np.vstack([starts[:, seen], ends[:, seen]]))

        part, row = _spread(first[1], last[1])
        self._anchors = self._anchors_on_land(part, row)
        entry, column = _spread(first[0, part], last[0, part])
        cells = row[entry] * across + column
        self._members = part[entry[np.argsort(cells, kind="stable")]]
        self._counts = np.bincount(cells, minlength=across * across)
        self._firsts = np.cumsum(self._counts) - self._counts

    def _anchors_on_land(self, part: Ints, row: Ints) -> Bools:
        """Along each row, from a point at its left end, the side changes wherever a part crosses."""
        across, (x0, y0, x1, y1), y = self._across, self._parts[:, part], row + _ANCHOR[1]
        crosses = (y0 > y) != (y1 > y)
        x = x0 + (x1 - x0) * (y - y0) / np.where(crosses, y1 - y0, 1.0)
        column = np.ceil(x - _ANCHOR[0])
        crosses &= (column > 0) & (column < across)
        changes = np.bincount(row[crosses] * across + column[crosses].astype(np.intp), minlength=across * across)
        left_ends = np.column_stack([np.zeros(across), np.arange(across)]) + _ANCHOR.T
        changes[::across] = self._covers(self._low + self._size * left_ends)
        on_land: Bools = (changes.reshape(across, across).cumsum(axis=1) & 1).astype(bool).ravel()
        return on_land

    def covers(self, points: Floats) -> Bools:
        scaled = ((points - self._low) / self._size).T
        if scaled.min(initial=0) < 0 or scaled.max(initial=0) >= self._across:
            return self._covers(points)
        corners = scaled.astype(np.intp)
        cells = corners[1] * self._across + corners[0]
        counts = self._counts.take(cells)
        point = np.repeat(np.arange(len(cells)), counts)
        x0, y0, x1, y1 = self._parts.take(self._members.take(ranges(self._firsts.take(cells), counts)), axis=1)
        (px, py), (ax, ay) = scaled.take(point, axis=1), (corners + _ANCHOR).take(point, axis=1)
        x0, y0, x1, y1, ax, ay = x0 - px, y0 - py, x1 - px, y1 - py, ax - px, ay - py
        start_side, end_side, area = ax * y0 - ay * x0, ax * y1 - ay * x1, x0 * y1 - y0 * x1
        between = ((start_side > 0) != (end_side > 0)) & ((area > 0) != (area + start_side - end_side > 0))
        on_land: Bools = self._anchors.take(cells) ^ (np.bincount(point[between], minlength=len(cells)) & 1 == 1)
        return on_land


def _spread(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every whole number in each span, and the span that it is in."""
    counts = last - first + 1
    return np.repeat(np.arange(len(counts)), counts), ranges(first, counts)
