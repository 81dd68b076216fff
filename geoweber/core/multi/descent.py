"""Fast, inexact descent: assign, take one Vardi-Zhang step for every site, and repeat. Many plans descend at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, lengths, raised
from ..clock import Clock
from ..kernels import Kernels
from ..kernels.tiles import Tiles
from ..metrics import EUCLIDEAN, MANHATTAN, Metric
from .inbound import ChartedSuppliers

_OVER_RELAXATION = 1.8  # any factor below 2 still descends
_HORIZON = 6.0  # a plan is given up when this many more steps like its last would not reach its target
_JOB_SIZE = 32_768


@dataclass(frozen=True, eq=False)
class ChartedDemand:
    """Weighted points on a chart, and the rules for the sites among them."""

    coords: Floats  # (d, n), with neighbours in the array near each other
    weights: Floats
    shape: str  # as the kernel `service_sums` knows it
    power: float
    kernels: Kernels
    fixed: int  # how many of the first sites stay where they are
    confine: Callable[[Floats], Floats] | None  # rows of points to their nearest allowed ones
    suppliers: ChartedSuppliers | None = None
    visited: list[Floats] | None = None  # if it is a list, the search adds each plan that it passes through

    @property
    def metric(self) -> Metric:
        return MANHATTAN if self.shape == "manhattan" else EUCLIDEAN

    def unit_costs(self, distances: Floats) -> Floats:
        """From straight distances, which on the sphere are chords."""
        arcs = 2 * np.arcsin(np.minimum(distances / 2, 1)) if self.shape == "sphere" else distances
        return raised(arcs, self.power)

    def sums(self, tiles: Tiles, groups: Ints, sites: Floats) -> Floats:
        """As the kernel `service_sums`, with the suppliers' cost and pull."""
        if self.suppliers is None:
            return self.kernels.service_sums(tiles, groups, sites, self.shape, self.power)
        inbound = self.suppliers.sums(sites)
        outbound = self.kernels.service_sums(tiles, groups, sites, self.shape, self.power, inbound[:, 0])
        return outbound[:, :-1] + outbound[:, -1:] * inbound

    def on_surface(self, points: Floats) -> Floats:
        return points / np.maximum(lengths(points.T), 1e-300)[:, None] if self.shape == "sphere" else points

    def placed(self, points: Floats) -> Floats:
        """Rows of points, moved to where a site can be."""
        points = self.on_surface(points)
        return points if self.confine is None else self.confine(points)


def _steps(demand: ChartedDemand, sites: Floats, sums: Floats) -> Floats:
    """Vardi and Zhang's move (eq. 12) for sites of shape (plans, d, k), from the kernel's sums."""
    dimension = sites.shape[1]
    width = dimension if demand.metric.is_sum_over_axes else 1
    pull, own = sums[:, 1 : 1 + dimension], sums[:, -width:]
    stiffness = sums[:, 1 + dimension : 1 + dimension + width] + 1e-300
    if demand.shape == "sphere":
        pull = pull - sites * (pull * sites).sum(axis=1, keepdims=True)
    if not own.any():
        return pull / stiffness
    force = np.abs(pull) if width > 1 else np.sqrt((pull * pull).sum(axis=1, keepdims=True))
    if demand.power == 1:
        step: Floats = pull * (np.maximum(force - own, 0) / (force + 1e-300) / stiffness)
        return step
    length = force / stiffness
    for _ in range(4):  # a few rounds towards their gamma (eq. 27)
        springs = stiffness + own * (length + 1e-100) ** (demand.power - 2)
        length = force / springs
    return pull / springs


def descend(
    demand: ChartedDemand,
    sums_of: Callable[[Ints, Floats], Floats],
    sites: Floats,
    movable: Bools,
    least_gain: Floats,
    max_steps: int,
    targets: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The best sites that each plan reaches, shape (plans, d, k), and their costs.

    `sums_of(plans, sites)` runs the kernel. A plan stops once a step gains less than its `least_gain`.
    """
    best_sites, best_costs = sites.copy(), np.full(len(sites), np.inf)
    plans = np.arange(len(sites))
    last_step = np.zeros_like(sites)
    for count in range(max_steps + 1):
        sums = sums_of(plans, sites)
        costs = sums[:, 0].sum(axis=1)
        gain = best_costs[plans] - costs
        better = gain > 0
        best_sites[plans[better]], best_costs[plans[better]] = sites[better], costs[better]
        going = gain > least_gain[plans]
        if targets is not None and count >= 2:
            going &= costs - _HORIZON * gain < targets[plans]
        if count == max_steps or not going.any():
            break
        step = _steps(demand, sites, sums) * movable[:, None]
        # A step that turns back is circling a heavy customer, and a plain one lands closer.
        onward = (step * last_step).sum(axis=1, keepdims=True) >= 0
        last_step = step
        sites = sites + step * np.where(onward, 1 + (_OVER_RELAXATION - 1) * (2 - demand.power), 1.0)
        if not going.all():
            plans, sites, movable, last_step = plans[going], sites[going], movable[going], last_step[going]
        if demand.shape == "sphere" or demand.confine is not None:
            by_site = sites.transpose(0, 2, 1)
            moved = last_step.any(axis=1)
            by_site[moved] = demand.placed(by_site[moved])
    return best_sites, best_costs


def descend_whole(
    demand: ChartedDemand, sites: Floats, tolerance: float, max_steps: int, clock: Clock
) -> tuple[Floats, float]:
    """Descend from rows of sites on all of the demand, until a step gains less than `tolerance` of the cost."""
    count, k = len(demand.weights), len(sites)
    starts = np.append(np.arange(0, count, _JOB_SIZE), count)
    size = 256 if count > 2000 * k else 64 if count > 64 * k else 32
    tiles = Tiles.pack(demand.coords, demand.weights, np.arange(count), starts, size, demand.metric)
    groups = np.arange(len(starts) - 1)[:, None]
    least_gain = np.zeros(1)
    steps = 0

    def sums_of(plans: Ints, sites: Floats) -> Floats:
        nonlocal steps
        steps += 1
        each = np.broadcast_to(sites, (len(groups), *sites.shape[1:]))
        sums: Floats = demand.sums(tiles, groups, each).sum(axis=0, keepdims=True)
        least_gain[0] = np.inf if clock.expired(steps / max_steps) else tolerance * sums[0, 0].sum()
        return sums

    movable = (np.arange(k) >= demand.fixed)[None]
    found, costs = descend(demand, sums_of, sites.T[None].copy(), movable, least_gain, max_steps)
    return found[0].T.copy(), float(costs[0])
