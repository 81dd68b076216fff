"""The demand on each piece of road. Maps draw this, as it holds a road once however many routes share it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely

from ...core.arrays import Floats, Ints
from ..shapes import Geometries

_BATCH = 5_000  # lines
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, with no pattern in its bits


class Flows(NamedTuple):
    """A row for each straight segment and site that uses it. Each points towards its site."""

    starts: Floats
    ends: Floats
    labels: Ints
    demand: Floats

    @classmethod
    def of_lines(cls, lines: Geometries, labels: Ints, weights: Floats) -> Flows:
        """From whole routes, as a saved plan has them."""
        flows = cls(np.empty((0, 2)), np.empty((0, 2)), labels[:0], weights[:0])
        for first in range(0, len(lines), _BATCH):
            parts, owners = shapely.get_parts(lines[first : first + _BATCH], return_index=True)
            xy, part = shapely.get_coordinates(parts, return_index=True)
            start = np.flatnonzero(part[1:] == part[:-1])
            rows = first + owners[part[start]]
            more = xy[start], xy[start + 1], labels[rows], weights[rows]
            flows = _summed(cls._make(np.concatenate(pair) for pair in zip(flows, more, strict=True)))
        return flows


def _summed(flows: Flows) -> Flows:
    """With equal segments as one. They are told by a hash, which sorts far faster than five columns."""
    keys = flows.labels.astype(np.uint64)
    for values in (*flows.starts.T, *flows.ends.T):
        keys = (keys ^ (keys >> np.uint64(29)) ^ (values + 0.0).view(np.uint64)) * _MIXER
    _, firsts, same = np.unique(keys, return_index=True, return_inverse=True)
    demand = np.bincount(same, flows.demand).astype(float)
    return Flows(flows.starts[firsts], flows.ends[firsts], flows.labels[firsts], demand)
