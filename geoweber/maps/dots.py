"""The dots that stand for customers: one each, or one for each cell of a grid when there are too many."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from .scene import UNSERVED, Customers
from .sheet import Sheet

MOST_DOTS = 50_000
_LEVELS = 22  # halvings of the map's width; two coordinates, a facility's number and the marks then fit into 63 bits


@dataclass(frozen=True, eq=False)
class Dots:
    """In the order of drawing: largest first, so that none hides a smaller one."""

    xy: Floats  # on the sheet
    labels: Ints
    marks: Ints
    weights: Floats  # 0 for those left out
    distances: Floats | None
    uncertainty: Floats | None
    counts: Ints | None  # when a dot stands for several customers
    rows: Ints | None  # each dot's row in the scene's customers, unless they were merged here
    cell: float | None = None  # its height on the sheet, if they were merged here
    minutes: Floats | None = None


def dots_of(customers: Customers | None, sheet: Sheet, most: int = MOST_DOTS) -> Dots:
    customers = customers or Customers(np.empty((0, 2)), np.empty(0, np.intp))
    xy = sheet.points(customers.xy)
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    labels = np.asarray(customers.labels, np.intp)[rows]
    marks = np.zeros(len(rows), np.intp) if customers.marks is None else customers.marks[rows]

    def column(values: Floats | Ints | None) -> Floats | None:
        return None if values is None else np.asarray(values, float)[rows]

    counts, weights = column(customers.counts), column(customers.weights)
    if weights is None:
        weights = np.ones(len(rows)) if counts is None else counts
    weights = np.where(((labels >= 0) | (marks == UNSERVED)) & (weights > 0), weights, 0.0)
    xy, distances, uncertainty = xy[rows], column(customers.distances), column(customers.uncertainty)
    cell, minutes = None, column(customers.minutes)
    if len(rows) > most:
        cells, cell = _cells(xy, 8 * (labels + 1) + marks, sheet, most)
        counts = np.ones(len(rows)) if counts is None else counts
        totals = np.bincount(cells, weights)
        pull = np.where(totals[cells] > 0, weights, counts)

        def mean(values: Floats, by: Floats) -> Floats:
            means: Floats = np.bincount(cells, values * by) / np.bincount(cells, by)
            return means

        xy = np.column_stack([mean(axis, pull) for axis in xy.T])
        distances = None if distances is None else mean(distances, pull)
        minutes = None if minutes is None else mean(minutes, pull)
        uncertainty = None if uncertainty is None else mean(uncertainty, counts)
        labels, marks = (np.rint(mean(alike.astype(float), counts)).astype(np.intp) for alike in (labels, marks))
        weights, counts = totals.astype(float), np.bincount(cells, counts).astype(float)

    order = np.argsort(-weights, kind="stable")
    return Dots(
        xy[order],
        labels[order],
        marks[order],
        weights[order],
        None if distances is None else distances[order],
        None if uncertainty is None else uncertainty[order],
        None if counts is None else counts[order].astype(np.int64),
        rows[order] if cell is None else None,
        cell,
        None if minutes is None else minutes[order],
    )


def _cells(xy: Floats, kinds: Ints, sheet: Sheet, most: int) -> tuple[Ints, float]:
    """Each row's cell, and the cells' height, in the finest grid with at most `most`. None holds two kinds."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    squeeze = np.array([1 / sheet.aspect((low[1] + high[1]) / 2), 1.0])
    side = float(((high - low) * squeeze).max()) or 1.0
    x, y = ((xy - low) * (squeeze * (2**_LEVELS - 1) / side)).astype(np.int64).T
    # In Z order, the points of any cell of any level lie together, so one sort serves all levels.
    keys = kinds.astype(np.int64) << (2 * _LEVELS) | _spread(x) << 1 | _spread(y)
    order = np.argsort(keys)
    changed = np.bitwise_xor(keys[order[1:]], keys[order[:-1]])
    level = next((level for level in range(_LEVELS) if np.count_nonzero(changed >= 4**level) < most), _LEVELS)
    cells = np.zeros(len(keys), np.intp)
    cells[order[1:]] = np.cumsum(changed >= 4**level)
    return cells, side * 2.0 ** (level - _LEVELS)


def _spread(values: Ints) -> Ints:
    """With a zero bit between each two bits."""
    table = sum(((np.arange(4096, dtype=np.int64) >> bit) & 1) << (2 * bit) for bit in range(12))
    spread: Ints = np.take(table, values >> 12) << 24 | np.take(table, values & 4095)
    return spread
