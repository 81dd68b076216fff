"""Array types, and small sums over them.

Users give points as rows, shape (n, d). Inside, `coords` and `offsets` hold one axis in each row, shape (d, n),
so that every loop over customers reads contiguous memory.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def lengths(offsets: Floats) -> Floats:
    """The Euclidean length of each vector, whose components lie along the first axis."""
    return cast(Floats, np.sqrt(np.einsum("i...,i...->...", offsets, offsets)))


def norm(vector: Floats) -> float:
    return float(np.sqrt(vector @ vector))


def raised(distances: Floats, power: float) -> Floats:
    return distances if power == 1 else distances**power


def weighted_sum(weights: Floats, values: Floats) -> float:
    # Not `@`: BLAS splits long sums among its threads, so the rounding would depend on their number.
    return float(np.einsum("i,i->", weights, values))


def group_rows(labels: Ints, count: int) -> tuple[Ints, Ints]:
    """Rows sorted by label, and where each label starts: label j has `order[starts[j] : starts[j + 1]]`."""
    # NumPy sorts 16-bit keys by radix, in linear time.
    order = np.argsort(labels.astype(np.uint16) if count < 2**16 else labels, kind="stable")
    return order, np.concatenate([[0], np.cumsum(np.bincount(labels, minlength=count))])


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The runs `start, start + 1, ...` of the given lengths, joined."""
    ends = np.cumsum(counts)
    joined: Ints = np.repeat(starts - ends + counts, counts) + np.arange(ends[-1] if len(ends) else 0)
    return joined


def first_part(amounts: Floats, total: float) -> Floats:
    """The leading amounts that add up to `total`, the last of them in part."""
    up_to = amounts.cumsum()
    return np.where(up_to <= total, amounts, np.clip(total - np.append(0.0, up_to[:-1]), 0, amounts))
