"""The kernels in Numba.

Inner loops run over contiguous customers, from zero and without branches, so that they compile to vector instructions.
"""

from __future__ import annotations

import math
from functools import partial
from typing import cast

import numba
import numpy as np

from ..arrays import Floats, Ints
from ..metrics import Metric
from ..threads import share
from . import numpy_set
from .compiling import compiled
from .tiles import Tiles, sum_columns

COMPILED = True

_SUM_BLOCK = 4096
_NEAREST_BLOCK = 256
_POINTS_PER_THREAD = 30_000  # with fewer, waking a thread costs more than it saves
_FAR = 1e300


@numba.njit(fastmath=False)
def _from_site(value: float, anchor: float, offset: float) -> float:
    """Kept strict: fast arithmetic may add the anchor to the offset first, which loses the offset."""
    return (value - anchor) - offset


def _frozen(array: Floats) -> Floats:
    """A contiguous read-only view. Numba compiles anew for each mix of writable and read-only arguments."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def site_sums(coords: Floats, weights: Floats, anchor: Floats, offset: Floats, power: float, radius: float) -> Floats:
    dimension, count = coords.shape
    blocks = np.zeros((-(-count // _SUM_BLOCK), 4 + dimension + dimension**2))
    site = _frozen(anchor), _frozen(offset), float(radius), blocks
    if dimension == 2 and power == 1:
        # A pass is bound by memory, so callers' own pairs are not copied, nor is one weight for all repeated.
        paired = coords.T.flags.c_contiguous
        flat = _frozen(coords.T if paired else coords).reshape(-1)
        weights = _frozen(weights[:_SUM_BLOCK] if weights.strides == (0,) else weights)
        loop = partial(_plane_site_sums, flat, paired, weights, *site)
    else:
        loop = partial(_general_site_sums, _frozen(coords), _frozen(weights), float(power), *site)
    share(loop, len(blocks), count // (4 * _POINTS_PER_THREAD))
    return cast(Floats, blocks.sum(axis=0))


@compiled
def _plane_site_sums(
    flat: Floats,
    paired: bool,
    weights: Floats,
    anchor: Floats,
    offset: Floats,
    radius: float,
    blocks: Floats,
    start: int,
    stop: int,
) -> None:
    count = len(flat) // 2
    for block in range(start, stop):
        first = block * _SUM_BLOCK
        size = min(_SUM_BLOCK, count - first)
        weight = weights[first : first + size] if len(weights) == count else weights[:size]
        if paired:
            pairs = flat[2 * first :]
            _plane_block(pairs, pairs, 2, weight, anchor, offset, radius, blocks[block])
        else:
            _plane_block(flat[first:], flat[count + first :], 1, weight, anchor, offset, radius, blocks[block])


@numba.njit(inline="always")  # so that `step` is a constant, without which the loop is not vectorised
def _plane_block(
    x: Floats, y: Floats, step: int, weight: Floats, anchor: Floats, offset: Floats, radius: float, sums: Floats
) -> None:
    anchor_x, anchor_y, offset_x, offset_y = anchor[0], anchor[1], offset[0], offset[1]
    cost = own = own_cost = pull_x = pull_y = xx = xy = yy = 0.0
    for i in range(len(weight)):
        dx = _from_site(x[step * i], anchor_x, offset_x)
        dy = _from_site(y[step * i + step - 1], anchor_y, offset_y)
        distance, w = np.sqrt(dx * dx + dy * dy), weight[i]
        apart = distance > radius
        inverse = 1.0 / distance if apart else 0.0
        here = 0.0 if apart else w
        ux, uy, coefficient = dx * inverse, dy * inverse, w * inverse
        cost += w * distance
        own += here
        own_cost += here * distance
        pull_x += w * ux
        pull_y += w * uy
        xx += coefficient * ux * ux
        xy += coefficient * ux * uy
        yy += coefficient * uy * uy
    for column, value in enumerate((cost, own, own_cost, xx + yy, pull_x, pull_y, xx, xy, xy, yy)):
        sums[column] = value


@compiled
def _general_site_sums(
    coords: Floats,
    weights: Floats,
    power: float,
    anchor: Floats,
    offset: Floats,
    radius: float,
    blocks: Floats,
    start: int,
    stop: int,
) -> None:
    dimension = len(coords)
    towards = np.empty(dimension)
    for i in range(start * _SUM_BLOCK, min(stop * _SUM_BLOCK, len(weights))):
        block = i // _SUM_BLOCK
        square = 0.0
        for axis in range(dimension):
            towards[axis] = _from_site(coords[axis, i], anchor[axis], offset[axis])
            square += towards[axis] ** 2
        distance = np.sqrt(square)
        force = weights[i] if power == 1 else weights[i] * distance ** (power - 1)
        blocks[block, 0] += force * distance
        if distance <= radius:
            blocks[block, 1] += weights[i]
            blocks[block, 2] += force * distance
            continue
        coefficient = force / distance
        blocks[block, 3] += coefficient
        for axis in range(dimension):
            pull = coefficient * towards[axis]
            blocks[block, 4 + axis] += pull
            for other in range(dimension):
                blocks[block, 4 + dimension * (axis + 1) + other] += pull * towards[other] / square


def nearest_two(coords: Floats, sites: Floats, metric: Metric) -> tuple[Ints, Floats, Floats]:
    if not (metric.is_round or metric.is_sum_over_axes) or len(sites) == 1:
        return numpy_set.nearest_two(coords, sites, metric)
    count = coords.shape[1]
    result = np.empty(count, np.int32), np.empty(count), np.empty(count)
    arguments = (_frozen(coords), _frozen(sites.T), metric.is_sum_over_axes, *result)
    share(lambda start, stop: _nearest_two(*arguments, start, stop), -(-count // _NEAREST_BLOCK), count // 20_000)
    return result


@compiled
def _nearest_two(
    coords: Floats, sites: Floats, manhattan: bool, labels: Ints, first: Floats, second: Floats, start: int, stop: int
) -> None:
    dimension, k = sites.shape
    to_center, size = np.empty(k), np.empty(_NEAREST_BLOCK)
    for block in range(start, stop):
        rows = slice(block * _NEAREST_BLOCK, (block + 1) * _NEAREST_BLOCK)
        label, best, runner_up = labels[rows], first[rows], second[rows]
        count = len(label)
        to_center[:] = 0.0
        diameter = 0.0
        for axis in range(dimension):
            values = coords[axis][rows]
            low = high = values[0]
            for i in range(count):
                low, high = min(low, values[i]), max(high, values[i])
            diameter += high - low if manhattan else (high - low) ** 2
            for j in range(k):
                gap = sites[axis, j] - (low + high) / 2
                to_center[j] += abs(gap) if manhattan else gap * gap
        least = reach = _FAR
        for j in range(k):
            least, reach = min(least, to_center[j]), min(reach, max(least, to_center[j]))
        reach = (reach + diameter if manhattan else (np.sqrt(reach) + np.sqrt(diameter)) ** 2) * (1 + 1e-9)

        best[:], runner_up[:], label[:] = _FAR, _FAR, 0
        for j in range(k):
            if to_center[j] > reach:
                continue
            for axis in range(dimension):
                values, site = coords[axis][rows], sites[axis, j]
                for i in range(count):
                    gap = values[i] - site
                    size[i] = (size[i] if axis else 0.0) + (abs(gap) if manhattan else gap * gap)
            for i in range(count):
                new, old = size[i], best[i]
                label[i] = j if new < old else label[i]
                runner_up[i] = min(runner_up[i], max(old, new))
                best[i] = min(old, new)
        if not manhattan:
            for i in range(count):
                best[i], runner_up[i] = np.sqrt(best[i]), np.sqrt(runner_up[i])


def service_sums(
    tiles: Tiles, groups: Ints, sites: Floats, shape: str, power: float, handicaps: Floats | None = None
) -> Floats:
    jobs, dimension, k = sites.shape
    sums = np.zeros((jobs, sum_columns(dimension, shape) + (handicaps is not None), k))
    arguments = (
        tiles.coords,
        tiles.weights,
        tiles.centers,
        tiles.radii,
        tiles.group_starts,
        np.ascontiguousarray(groups, dtype=np.int64),
        np.ascontiguousarray(sites),
        None if handicaps is None else np.ascontiguousarray(handicaps),
        shape == "manhattan",
        shape == "sphere",
        float(power),
        sums,
    )
    points = groups.size * tiles.weights.size // (len(tiles.group_starts) - 1)
    share(lambda start, stop: _service_sums(*arguments, start, stop), jobs, points // _POINTS_PER_THREAD)
    return sums


@numba.njit(inline="always")
def _length(size: float, manhattan: bool, sphere: bool) -> float:
    """From a Manhattan distance, or the square of a straight one."""
    straight = size if manhattan else math.sqrt(size)
    return 2 * math.asin(min(straight / 2, 1.0)) if sphere else straight


@compiled
def _service_sums(
    coords: Floats,
    weights: Floats,
    centers: Floats,
    radii: Floats,
    group_starts: Ints,
    groups: Ints,
    sites: Floats,
    handicaps: Floats | None,  # None is compiled apart, without the branches that it does not need
    manhattan: bool,
    sphere: bool,
    power: float,
    sums: Floats,
    start: int,
    stop: int,
) -> None:
    _, dimension, k = sites.shape
    size = weights.shape[1]
    to_center, rivals = np.empty(k), np.empty(k, np.uint64)
    work, label = np.empty((3, size)), np.empty(size, np.uint64)
    plane = dimension == 2 and not manhattan
    for job in range(start, stop):
        for member in range(groups.shape[1]):
            group = groups[job, member]
            if group < 0:
                continue
            for tile in range(np.uint64(group_starts[group]), np.uint64(group_starts[group + 1])):
                # Only a site within two radii of the nearest to the tile's centre can win one of its customers.
                least = _FAR
                for j in range(k):
                    if plane:
                        total = (sites[job, 0, j] - centers[0, tile]) ** 2 + (sites[job, 1, j] - centers[1, tile]) ** 2
                    else:
                        total = 0.0
                        for axis in range(dimension):
                            gap = sites[job, axis, j] - centers[axis, tile]
                            total += abs(gap) if manhattan else gap * gap
                    to_center[j], least = total, min(least, total)
                reach = least + 2 * radii[tile] if manhattan else (np.sqrt(least) + 2 * radii[tile]) ** 2
                if handicaps is not None:
                    for j in range(k):
                        to_center[j] = _length(to_center[j], manhattan, sphere) + handicaps[job, j]
                    reach = to_center.min() + 2 * radii[tile]
                count = 0
                for j in range(k):
                    rivals[count] = j
                    count += to_center[j] <= reach * (1 + 1e-9)

                for rank in range(count):
                    j = rivals[rank]
                    if plane and handicaps is None:
                        x, y = sites[job, 0, j], sites[job, 1, j]
                        for i in range(size):
                            new = (coords[0, tile, i] - x) ** 2 + (coords[1, tile, i] - y) ** 2
                            old = work[0, i] if rank else _FAR
                            label[i] = j if new < old else label[i]
                            work[0, i] = min(new, old)
                        continue
                    for axis in range(dimension):
                        site = sites[job, axis, j]
                        for i in range(size):
                            gap = coords[axis, tile, i] - site
                            work[1, i] = (work[1, i] if axis else 0.0) + (abs(gap) if manhattan else gap * gap)
                    if handicaps is not None:
                        for i in range(size):
                            new = _length(work[1, i], manhattan, sphere) + handicaps[job, j]
                            if rank == 0 or new < work[2, i]:
                                label[i], work[0, i], work[2, i] = j, work[1, i], new
                        continue
                    for i in range(size):
                        new, old = work[1, i], work[0, i] if rank else _FAR
                        label[i] = j if new < old else label[i]
                        work[0, i] = min(new, old)

                # Rows of `work` become each customer's cost, Weiszfeld coefficient and weight on the site.
                if manhattan:
                    for i in range(size):
                        work[0, i] *= weights[tile, i]
                elif sphere or power != 1:
                    for i in range(size):
                        distance = across = np.sqrt(work[0, i])
                        if sphere:
                            half_chord = min(distance / 2, 1.0)
                            across = distance * np.sqrt(max(1 - half_chord**2, 1e-4))
                            distance = 2 * np.arcsin(half_chord)
                        force = weights[tile, i] * (1.0 if power == 1 else distance ** (power - 1))
                        work[0, i] = force * distance
                        work[1, i] = force / across if distance > 0 else 0.0
                        work[2, i] = 0.0 if distance > 0 else weights[tile, i]
                else:
                    for i in range(size):
                        distance, weight = np.sqrt(work[0, i]), weights[tile, i]
                        work[0, i] = weight * distance
                        work[1, i] = weight / distance if distance > 0 else 0.0
                        work[2, i] = 0.0 if distance > 0 else weight

                for rank in range(count):
                    j = rivals[rank]
                    won = 0
                    for i in range(size):
                        won += label[i] == j
                    if won == 0:
                        continue
                    if handicaps is not None:
                        for i in range(size):
                            sums[job, -1, j] += weights[tile, i] if label[i] == j else 0.0
                    cost = stiffness = own = pull = pull_y = 0.0
                    if plane:
                        x, y = sites[job, 0, j], sites[job, 1, j]
                        for i in range(size):
                            mine = 1.0 if label[i] == j else 0.0
                            coefficient = mine * work[1, i]
                            cost += mine * work[0, i]
                            stiffness += coefficient
                            own += mine * work[2, i]
                            pull += coefficient * (coords[0, tile, i] - x)
                            pull_y += coefficient * (coords[1, tile, i] - y)
                        for column, value in enumerate((cost, pull, pull_y, stiffness, own)):
                            sums[job, column, j] += value
                        continue
                    for axis in range(dimension):
                        site = sites[job, axis, j]
                        cost = stiffness = own = pull = 0.0
                        for i in range(size):
                            mine = 1.0 if label[i] == j else 0.0
                            gap, coefficient, here = coords[axis, tile, i] - site, work[1, i], work[2, i]
                            if manhattan:
                                coefficient = weights[tile, i] / abs(gap) if gap != 0 else 0.0
                                here = 0.0 if gap != 0 else weights[tile, i]
                            cost += mine * work[0, i]
                            stiffness += mine * coefficient
                            own += mine * here
                            pull += mine * coefficient * gap
                        sums[job, 1 + axis, j] += pull
                        if manhattan or axis == 0:
                            sums[job, 1 + dimension + axis, j] += stiffness
                            sums[job, 1 + dimension + (dimension if manhattan else 1) + axis, j] += own
                    sums[job, 0, j] += cost
