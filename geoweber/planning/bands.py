"""How much demand lies how far from its facility."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..units import reading_unit
from .result import PlanResult

_BANDS = 7  # at most, before the one for the few customers that lie far out
_BULK = 0.98  # of the demand


class Band(NamedTuple):
    label: str
    customers: int
    demand: float


def distance_bands(result: PlanResult) -> list[Band]:
    """In what was optimised. A band includes its upper edge, and the service distance is always an edge."""
    _, weights, distances = result.served
    size, symbol = reading_unit(result.options.shown(result.unit))
    edges = _round_edges(weights, distances / size) * size
    if result.service_limit is not None:
        edges = np.sort(np.append(edges[~np.isclose(edges, result.service_limit)], result.service_limit))
    texts, unit = [f"{edge / size:,.6g}" for edge in edges], f" {symbol}" if symbol else ""
    between = (f"{low} to {high}" for low, high in pairwise(texts))
    labels = [label + unit for label in (f"Up to {texts[0]}", *between, f"Over {texts[-1]}")]
    positions = np.searchsorted(edges, distances)
    counts, demand = np.bincount(positions), np.bincount(positions, weights)
    bands = [Band(*band) for band in zip(labels, counts.tolist(), demand.tolist(), strict=False)]
    if result.unserved.any():
        bands.append(
            Band("Not served", int(result.unserved.sum()), float(result.inputs.weights[result.unserved].sum()))
        )
    return bands


def _round_edges(weights: Floats, distances: Floats) -> Floats:
    order = np.argsort(distances)
    bulk = distances[order[np.searchsorted(np.cumsum(weights[order]), _BULK * weights.sum())]]
    reach = float(bulk or distances.max() or 1.0)
    magnitude = 10.0 ** math.floor(math.log10(reach / _BANDS))
    step = next(factor * magnitude for factor in (1, 2, 5, 10, 20) if factor * magnitude * _BANDS >= reach)
    return step * np.arange(1.0, math.ceil(reach / step) + 1)
