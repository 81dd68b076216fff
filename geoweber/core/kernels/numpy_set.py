"""The kernels in vectorised NumPy. They work in chunks that stay in the processor's cache."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, lengths, ranges
from ..metrics import EUCLIDEAN, MANHATTAN, Metric
from ..threads import share
from .tiles import Tiles, sum_columns

COMPILED = False

_CHUNK = 16_384
_SUM_CHUNK = 32_768
_TREE_FROM = 24  # sites


def site_sums(coords: Floats, weights: Floats, anchor: Floats, offset: Floats, power: float, radius: float) -> Floats:
    dimension = len(coords)
    blocks = np.zeros((-(-len(weights) // _SUM_CHUNK), 4 + dimension + dimension**2))

    def fill(start: int, stop: int) -> None:
        # Arrays this large would come from the system each time, so they are reused.
        scratch = np.empty((dimension + 2, min(len(weights), _SUM_CHUNK)))
        for block in range(start, stop):
            rows = slice(block * _SUM_CHUNK, (block + 1) * _SUM_CHUNK)
            weight, sums = weights[rows], blocks[block]
            towards, (distance, coefficient) = scratch[2:, : len(weight)], scratch[:2, : len(weight)]
            np.subtract(coords[:, rows], anchor[:, None], out=towards)
            towards -= offset[:, None]
            np.sqrt(np.einsum("ai,ai->i", towards, towards, out=distance), out=distance)
            force = weight if power == 1 else weight * distance ** (power - 1)
            sums[0] = np.einsum("i,i->", force, distance)
            if distance.min() <= radius:
                own = distance <= radius
                sums[1:3] = weight[own].sum(), np.einsum("i,i->", force[own], distance[own])
                distance[own] = np.inf
            inverse = np.divide(1.0, distance, out=distance)
            towards *= inverse
            sums[3] = np.multiply(force, inverse, out=coefficient).sum()
            sums[4 : 4 + dimension] = np.einsum("ai,i->a", towards, force)
            radial = sums[4 + dimension :].reshape(dimension, dimension)
            for axis in range(dimension):
                np.multiply(towards[axis], coefficient, out=distance)
                radial[axis, axis:] = radial[axis:, axis] = np.einsum("ai,i->a", towards[axis:], distance)

    share(fill, len(blocks), len(blocks) // 4)
    sums: Floats = blocks.sum(axis=0)
    return sums


def nearest_two(coords: Floats, sites: Floats, metric: Metric) -> tuple[Ints, Floats, Floats]:
    count = coords.shape[1]
    labels, first, second = np.zeros(count, np.int32), np.full(count, np.inf), np.full(count, np.inf)
    if len(sites) >= _TREE_FROM:
        from scipy.spatial import cKDTree

        tree = cKDTree(sites)
    for start in range(0, count, _CHUNK):
        rows = slice(start, start + _CHUNK)
        if len(sites) >= _TREE_FROM:
            distances, found = tree.query(coords[:, rows].T, k=2, p=metric.order)
            labels[rows], first[rows], second[rows] = found[:, 0], distances[:, 0], distances[:, 1]
            continue
        for label, site in enumerate(sites):
            distance = metric.lengths(coords[:, rows] - site[:, None])
            np.putmask(labels[rows], distance < first[rows], label)
            np.minimum(second[rows], np.maximum(first[rows], distance), out=second[rows])
            np.minimum(first[rows], distance, out=first[rows])
    return labels, first, second


def service_sums(
    tiles: Tiles, groups: Ints, sites: Floats, shape: str, power: float, handicaps: Floats | None = None
) -> Floats:
    jobs, dimension, k = sites.shape
    job_of_group, column = np.nonzero(groups >= 0)
    present = groups[job_of_group, column]
    counts = np.diff(tiles.group_starts)[present]
    tile_list, job_list = ranges(tiles.group_starts[present], counts), np.repeat(job_of_group, counts)

    by_axis = np.ascontiguousarray(sites.transpose(1, 0, 2))
    sums = np.zeros((sum_columns(dimension, shape) + (handicaps is not None), jobs * k))
    step = max(1, min(_CHUNK // tiles.weights.shape[1], 8 * _CHUNK // k))
    for start in range(0, len(tile_list), step):
        job = job_list[start : start + step]
        first_job, end_job = job[0], job[-1] + 1
        local_sites = by_axis[:, first_job:end_job]
        local = local_sites, None if handicaps is None else handicaps[first_job:end_job]
        tile, site, towards = _assign(tiles, tile_list[start : start + step], job - first_job, *local, shape)
        weight = tiles.weights.take(tile, axis=0).ravel()
        terms = service_terms(towards, weight, shape, power) + ([] if handicaps is None else [weight])
        # Neighbours mostly share a site, so adding up runs first leaves little to scatter.
        runs = np.flatnonzero(np.diff(site, prepend=-1))
        for total, term in zip(sums[:, first_job * k : end_job * k], terms, strict=True):
            total += np.bincount(site[runs], np.add.reduceat(term, runs), len(total))
    return sums.reshape(-1, jobs, k).transpose(1, 0, 2)


def chart_lengths(offsets: Floats, shape: str) -> Floats:
    """On the sphere, the arcs over these chords."""
    straight = (MANHATTAN if shape == "manhattan" else EUCLIDEAN).lengths(offsets)
    return 2 * np.arcsin(np.minimum(straight / 2, 1)) if shape == "sphere" else straight


def _assign(
    tiles: Tiles, tile: Ints, job: Ints, sites: Floats, handicaps: Floats | None, shape: str
) -> tuple[Ints, Ints, Floats]:
    """The tiles in a new order, and for their customers the site `job * k + label` and the vector from it."""
    metric = MANHATTAN if shape == "manhattan" else EUCLIDEAN
    k = sites.shape[2]
    apart = sites.take(job, axis=1) - tiles.centers.take(tile, axis=1)[:, :, None]
    to_center = metric.lengths(apart) if handicaps is None else chart_lengths(apart, shape) + handicaps[job]
    in_reach = to_center <= (to_center.min(axis=1) + 2 * tiles.radii[tile])[:, None]
    rivals = np.count_nonzero(in_reach, axis=1)
    first_rival = np.cumsum(rivals) - rivals
    rival_sites = np.repeat(job * k, rivals) + np.nonzero(in_reach)[1]

    # With the most contested tiles first, round r works on a leading slice: those with more than r rivals.
    order = np.argsort(-rivals, kind="stable")
    tile, first_rival = tile[order], first_rival[order]
    still_contested = len(tile) - np.cumsum(np.bincount(rivals))[:-1]
    coords, flat_sites = tiles.coords.take(tile, axis=1), sites.reshape(len(sites), -1)
    best = np.full(coords.shape[1:], np.inf)
    winner = np.zeros(coords.shape[1:], np.int16)
    for rank, count in enumerate(still_contested.tolist()):
        rival = rival_sites[first_rival[:count] + rank]
        towards = coords[:, :count] - flat_sites.take(rival, axis=1)[:, :, None]
        if handicaps is None:
            size = metric.lengths(towards) if shape == "manhattan" else np.einsum("atp,atp->tp", towards, towards)
        else:
            size = chart_lengths(towards, shape) + handicaps.take(rival)[:, None]
        np.maximum(winner[:count], (size < best[:count]) * np.int16(rank), out=winner[:count])
        np.minimum(best[:count], size, out=best[:count])
    site = rival_sites.take(first_rival[:, None] + winner).ravel()
    return tile, site, coords.reshape(len(coords), -1) - flat_sites.take(site, axis=1)


def service_terms(towards: Floats, weight: Floats, shape: str, power: float) -> list[Floats]:
    """Each customer's share of every column of `service_sums`."""
    if shape == "manhattan":
        gaps = np.abs(towards)
        own = gaps == 0
        coefficient = weight / np.where(own, np.inf, gaps)
        return [weight * gaps.sum(axis=0), *(coefficient * towards), *coefficient, *(weight * own)]
    distance = across = lengths(towards)
    own = distance == 0
    if shape == "sphere":
        half_chord = np.minimum(distance / 2, 1)
        across = distance * np.sqrt(np.maximum(1 - half_chord**2, 1e-4))
        distance = 2 * np.arcsin(half_chord)
    force = weight if power == 1 else weight * distance ** (power - 1)
    cost = force * distance
    across[own] = np.inf
    coefficient = force / across
    return [cost, *(coefficient * towards), coefficient, weight * own]
