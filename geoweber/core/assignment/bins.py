"""Bin packing: any labels that fit, for when rounding the transport problem finds none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError
from ..arrays import Floats, Ints
from ..clock import Clock
from .feasibility import ADVICE, amount, describe
from .packing import Packing, largest_first, mended, rounded
from .program import solve_program

_PATIENCE = 300
_FEW = 300  # customers; among more, exchanges are so many that a new start rarely helps
_RESTARTS = 4
_HEAVY_A_SITE = (1, 3, 10, 30)
_MOST_PAIRS = 160


def pack_bins(packing: Packing, prices: Floats, capacities: Floats, rng: np.random.Generator, clock: Clock) -> Ints:
    """Labels that fit, or an `InfeasibleError` that says whether it has a proof. `capacities` are as given."""
    patience = _PATIENCE if len(packing.weights) <= _FEW else _PATIENCE // 4
    for start in _starts(packing, prices, capacities, clock):
        if (labels := mended(packing, start, rng, patience, clock)) is not None:
            return _light_ones_anew(packing, labels, prices, rng, clock)
        if clock.expired():
            break
    ended = "was stopped before it found an" if clock.cut_short else "found no"
    if packing.min_loads is not None:
        most = "" if np.isinf(capacities).all() else f", and {describe(capacities)}"
        raise InfeasibleError(
            f"The search {ended} assignment that gives each new facility its min_load, but has no proof that none "
            f"exists. The demand is {amount(float(packing.weights.sum()))}, of which the largest customer has "
            f"{amount(float(packing.weights.max()))}{most}. "
            "Each customer goes whole to one facility, so widen the limits."
        )
    raise InfeasibleError(
        f"The search {ended} assignment within the capacities, but has no proof that none exists. "
        f"The demand is {amount(float(packing.weights.sum()))} and {describe(capacities)}. {ADVICE}"
    )


def _starts(packing: Packing, prices: Floats, capacities: Floats, clock: Clock) -> Iterator[Ints]:
    nowhere = np.full(len(packing.weights), -1)
    if len(nowhere) > _FEW and not clock.expired():
        yield rounded(packing, packing.transport(prices, clock), clock)
    if packing.min_loads is not None:  # each to the site that lacks most
        yield largest_first(replace(packing, capacities=packing.min_loads), nowhere, snug=False)
    yield largest_first(packing, nowhere, snug=True)
    labels, too_many = _pack_heaviest(packing, clock)
    if too_many:
        raise InfeasibleError(
            f"An integer program proves that the {too_many:,} largest customers, with a demand of "
            f"{amount(float(np.sort(packing.weights)[-too_many:].sum()))}, cannot all fit, although "
            f"{describe(capacities)}. {ADVICE}"
        )
    if labels is not None:
        yield largest_first(packing, labels, snug=True)
    for _ in range(_RESTARTS if len(nowhere) <= _FEW else 0):
        yield largest_first(packing, nowhere, snug=False)


def _light_ones_anew(packing: Packing, labels: Ints, prices: Floats, rng: np.random.Generator, clock: Clock) -> Ints:
    """Packing ignores distance. So keep only its heaviest customers in place, and assign the rest by cost."""
    k, by_weight = len(prices), np.argsort(-packing.weights, kind="stable")
    for each in _HEAVY_A_SITE:
        heavy, light = np.split(by_weight, [each * k])
        if len(light) == 0:
            break
        loads = np.bincount(labels[heavy], packing.weights[heavy], k)
        lacking = None if packing.min_loads is None else np.maximum(packing.min_loads - loads, 0)
        part = Packing(packing.costs[light], packing.weights[light], np.maximum(packing.capacities - loads, 0), lacking)
        start = labels.copy()
        start[light] = rounded(part, part.transport(prices, clock), clock)
        if (found := mended(packing, start, rng, _PATIENCE // 4, clock)) is not None:
            return min(labels, found, key=packing.cost)
    return labels


def _pack_heaviest(packing: Packing, clock: Clock) -> tuple[Ints | None, int]:
    """Labels that about fit the heaviest customers (-1 for the rest), or how many of them provably cannot fit."""
    capacities = packing.capacities
    heaviest = np.argsort(-packing.weights, kind="stable")[: max(_MOST_PAIRS // len(capacities), 2)]
    weights = packing.weights[heaviest]
    # Sites of one capacity can be numbered in the order of their heaviest customers.
    twins_before = np.tril(capacities[:, None] == capacities, -1).sum(axis=1)
    pairs = (weights[:, None] <= capacities) & (twins_before <= np.arange(len(weights))[:, None])
    if not pairs.any():
        return None, 0
    found, impossible = solve_program(Packing(np.zeros(pairs.shape), weights, capacities), pairs, clock)
    if found is None:
        return None, len(heaviest) if impossible else 0
    labels = np.full(len(packing.weights), -1)
    labels[heaviest] = found
    return labels, 0
