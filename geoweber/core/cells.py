"""Stand in for many customers by fewer weighted cells, small where demand is dense."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .arrays import Bools, Floats, Ints
from .threads import share

_KEY_BITS = 52  # a float holds this many exactly, which lets `frexp` find a key's highest bit
_TABLE_BITS = 13
_CHUNK = 32_768


def z_order_keys(coords: Floats) -> NDArray[np.int64]:
    """Keys that interleave the bits of the coordinates. Customers whose keys share a prefix share a box."""
    coords = coords[:_KEY_BITS]
    dimension, count = coords.shape
    bits = _KEY_BITS // dimension
    low = coords.min(axis=1, keepdims=True)
    extent = float((coords.max(axis=1, keepdims=True) - low).max()) or 1.0
    values = np.arange(2 ** min(bits, _TABLE_BITS))
    spread = np.sum([((values >> bit) & 1) << (bit * dimension) for bit in range(min(bits, _TABLE_BITS))], axis=0)
    keys = np.zeros(count, np.int64)

    def fill(first_chunk: int, end_chunk: int) -> None:
        for start in range(first_chunk * _CHUNK, end_chunk * _CHUNK, _CHUNK):
            grid = ((coords[:, start : start + _CHUNK] - low) / extent * (2**bits - 1)).astype(np.int64)
            for axis in range(dimension):
                for bit in range(0, bits, _TABLE_BITS):
                    piece = spread.take((grid[axis] >> bit) & (len(spread) - 1))
                    keys[start : start + _CHUNK] |= piece << (bit * dimension + axis)

    share(fill, -(-count // _CHUNK), count // (4 * _CHUNK))
    return keys


class CellTree:
    """Customers sorted along a Z-order curve, on which every cell of a binary partition of space is one run."""

    def __init__(self, coords: Floats, weights: Floats) -> None:
        order, self._keys = _sorted(z_order_keys(coords))
        self.coords, self.weights = coords.take(order, axis=1), weights.take(order)

    def cell_starts(self, count: int) -> Ints:
        """The first rows of about `count` cells, or fewer when each holds one location.

        The cell with the greatest weight x width is split first. That product bounds the error of merging it, and
        evening it out gives every facility about as many cells, in a city or in the country.
        """
        keys, dimension = self._keys, min(len(self.coords), _KEY_BITS)
        up_to = np.concatenate([[0.0], np.cumsum(self.weights)])
        starts = np.zeros(1, np.intp)
        while len(starts) < count:
            ends = np.append(starts[1:], len(keys))
            differing_bits = np.frexp(keys[starts] ^ keys[ends - 1])[1].astype(np.int64)
            # The floor stands for weights that the running sum is too large to show.
            score = np.maximum(up_to[ends] - up_to[starts], 1e-17 * up_to[-1]) * 2.0 ** (differing_bits / dimension)
            splittable = np.flatnonzero(differing_bits)
            if len(splittable) == 0:
                break
            wanted = min(count - len(starts), len(starts) // 3 + 1, len(splittable))
            chosen = splittable[_highest(score[splittable], wanted)]
            shift = differing_bits[chosen] - 1
            starts = np.insert(starts, chosen + 1, np.searchsorted(keys, keys[ends[chosen] - 1] >> shift << shift))
        return starts

    def cells(self, count: int) -> tuple[Floats, Floats]:
        """The weighted means, shape (d, cells), and the weights of about `count` cells."""
        starts = self.cell_starts(count)
        weights = np.add.reduceat(self.weights, starts)
        means = np.array([np.add.reduceat(axis * self.weights, starts) for axis in self.coords]) / weights
        return means, weights


def _sorted(keys: NDArray[np.int64]) -> tuple[Ints, NDArray[np.int64]]:
    """The stable order of the keys, and the keys in it. To sort numbers is faster than `argsort`."""
    row_bits = len(keys).bit_length()
    order = keys >> max(_KEY_BITS + row_bits - 63, 0)
    order <<= row_bits
    order |= np.arange(len(keys))
    order.sort()
    order &= (1 << row_bits) - 1
    keys = keys.take(order)
    if (keys[1:] < keys[:-1]).any():  # the lowest bits made room for the row, and some keys differ only there
        nearly = np.argsort(keys, kind="stable")  # which is quick where most are in order
        return order.take(nearly), keys.take(nearly)
    return order, keys


def _highest(scores: Floats, count: int) -> Bools:
    """Of equal scores, the first."""
    least = np.partition(scores, -count)[-count]
    chosen: Bools = scores > least
    chosen[np.flatnonzero(scores == least)[: count - np.count_nonzero(chosen)]] = True
    return chosen
