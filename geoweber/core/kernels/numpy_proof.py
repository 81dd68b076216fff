"""The proof's kernels in vectorised NumPy."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Bools, Floats, Ints, raised
from .proof_types import ARC_SERIES, CostModel, CostTable, Lists

SLOWNESS = 8.0
_BLOCK = 16_384  # customers; their temporaries stay in the cache


def box_gains(
    tiles: Floats,
    model: CostModel,
    lists: Lists,
    centres: Floats,
    corners: Floats,
    sags: Floats,
    radii: Floats,
    prices: Floats,
    handicaps: Floats,
) -> tuple[Floats, Bools]:
    sums = np.zeros((len(lists.members), 2 + corners.shape[1]))
    reached = np.empty(len(lists.members), bool)
    prices, rises = prices + handicaps[:, 0], handicaps[:, 2:] - handicaps[:, :1]
    for block, boxes, customers in _blocks(tiles, lists):
        weights, worth, radius = customers[3], customers[4] - prices[boxes, None], radii[boxes, None]
        offsets = centres.T[:, boxes, None] - customers[:3]
        chords = model.metric.lengths(offsets)
        costs, slopes = costs_and_slopes(chords, model)
        surplus = worth - costs
        gaining = weights * (surplus > 0)
        sums[block, 0], sums[block, 1] = np.einsum("pc,pc->p", gaining, surplus), gaining.sum(axis=1)
        least = np.maximum(chords - radius, 0.0)
        in_reach = least + handicaps[boxes, 1:2] < customers[5]
        reached[block] = in_reach.any(axis=1)
        if corners.shape[1]:
            far = chords > 2 * radius
            gradients = (model.metric.subgradients(offsets, chords) * (slopes * far)).transpose(1, 0, 2)
            surplus = np.where(far, surplus, worth - raised(least, model.power))
            if model.bend:
                surplus -= np.minimum(sags[boxes, None] @ gradients, 0.0)[:, 0]
            at_corners = surplus[:, None] - corners[boxes] @ gradients
            if rises.any():
                at_corners -= rises[boxes, :, None]
            np.maximum(at_corners, 0.0, out=at_corners)
            sums[block, 2:] = np.einsum("pkc,pc->pk", at_corners, weights * in_reach)
    totals = _list_sums(sums, lists.starts)
    return np.column_stack([totals[:, :2], totals[:, 2:].max(axis=1, initial=0.0)]), reached


def cost_table(tiles: Floats, model: CostModel, lists: Lists, places: Floats, handicaps: Floats) -> CostTable:
    size, counts = tiles.shape[2], np.zeros(len(lists.members), np.intp)
    rows, costs = [np.empty(0, np.intp)], [np.empty(0)]
    for block, owners, customers in _blocks(tiles, lists):
        found = costs_and_slopes(model.metric.lengths(places.T[:, owners, None] - customers[:3]), model)[0]
        found += handicaps[owners, None]
        cheap = found < customers[4]
        counts[block] = cheap.sum(axis=1)
        rows.append((lists.members[block, None] * size + np.arange(size))[cheap])
        costs.append(found[cheap])
    return CostTable(Lists(Lists.of(counts, counts).starts[lists.starts], np.concatenate(rows)), np.concatenate(costs))


def smooth_gains(table: CostTable, hinges: Floats, rows: Ints, prices: Floats) -> tuple[Floats, Floats]:
    lists, own, surplus, shares = _hinged(table, hinges, rows, prices)
    loads = shares * own[:, 3]
    surplus -= shares * own[:, 1]
    return _list_sums(loads * surplus, lists.starts), _list_sums(loads, lists.starts)


def smooth_service(table: CostTable, hinges: Floats, rows: Ints, prices: Floats, shares: Floats) -> Floats:
    lists, _, _, served = _hinged(table, hinges, rows, prices)
    return np.bincount(lists.members, served * np.repeat(shares, lists.counts), len(hinges)).astype(np.float64)


def _hinged(table: CostTable, hinges: Floats, rows: Ints, prices: Floats) -> tuple[Lists, Floats, Floats, Floats]:
    """The lists of these places, and for each member its row of `hinges`, its surplus and the hinge's slope."""
    lists, costs = table
    if len(rows) < len(lists.starts) - 1:
        positions = lists.positions(rows)
        lists, costs = Lists.of(lists.counts[rows], lists.members[positions]), costs[positions]
    own = hinges.take(lists.members, axis=0)
    surplus = own[:, 0] - costs
    if prices.any():
        surplus -= np.repeat(prices, lists.counts)
    return lists, own, surplus, np.minimum(np.maximum(surplus * own[:, 2], 0.0), 1.0)


def _blocks(tiles: Floats, lists: Lists) -> Iterator[tuple[slice, Ints, Floats]]:
    """Runs of the lists' members, whose list each is in, and their customers with the shape (6, members, size)."""
    owners, step = np.repeat(np.arange(len(lists.starts) - 1), lists.counts), _BLOCK // tiles.shape[2]
    by_field = np.ascontiguousarray(tiles.transpose(1, 0, 2))
    for start in range(0, len(owners), step):
        block = slice(start, start + step)
        yield block, owners[block], by_field.take(lists.members[block], axis=1)


def costs_and_slopes(chords: Floats, model: CostModel) -> tuple[Floats, Floats | float]:
    arcs = chords
    slopes: Floats | float = 1.0
    if model.bend:
        square = model.bend * chords * chords
        widest = float(square.max())
        terms = [term for order, term in enumerate(ARC_SERIES) if term * widest**order > 1e-17]
        ratio: Floats | float = 0.0
        slopes = 0.0
        for order, term in reversed(list(enumerate(terms))):
            ratio, slopes = ratio * square + term, slopes * square + (2 * order + 1) * term
        arcs = chords * ratio
    if model.power == 1:
        return arcs, slopes
    lowered = arcs ** (model.power - 1)
    return lowered * arcs, model.power * lowered * slopes


def _list_sums(values: Floats, starts: Ints) -> Floats:
    sums = np.zeros((len(starts) - 1, *values.shape[1:]))
    filled = starts[1:] > starts[:-1]
    sums[filled] = np.add.reduceat(values, starts[:-1][filled], axis=0)
    return sums
