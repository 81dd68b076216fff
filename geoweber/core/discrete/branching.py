"""Branch and bound on which columns open. Unlike an integer program's solver, it can stop at any step."""

from __future__ import annotations

import heapq
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Ints
from .budget import Budget
from .relaxation import Dual, Relaxation

_STEPS = np.geomspace(1.5, 0.15, 24)
_FIRST_STEPS = np.geomspace(1.5, 0.02, 150)
_MOST_NUMBERS = 20_000_000  # in the nodes that wait


@dataclass(frozen=True)
class Standard:
    """When a search is done."""

    gap: float  # the share of a value by which it may be above the best
    grain: float = 0.0  # every value is a multiple of this
    enough: float = -np.inf  # if given, the only question is whether some value is this low

    def cutoff(self, value: float) -> float:
        """A bound this high leaves nothing to find."""
        if value <= max(self.enough, 0):
            return -np.inf
        if self.enough >= 0:
            value = min(value, np.nextafter(self.enough, np.inf))
            return max(value, (self.enough // self.grain + 1e-6) * self.grain) if self.grain else value
        return min(value * (1 - self.gap), value - self.grain * (1 - 1e-6))

    def rounded(self, bound: float) -> float:
        return max(float(np.ceil(bound / self.grain - 1e-9)) * self.grain if self.grain else bound, 0.0)


class Contest(ABC):
    """It keeps the best of the choices that it is offered."""

    value: float
    standard: Standard

    @property
    def cutoff(self) -> float:
        return self.standard.cutoff(self.value)

    @abstractmethod
    def offer(self, chosen: Ints) -> None:
        """Consider these columns."""

    def settle(self, chosen: Ints) -> float:
        """Consider these columns in full, and bound what they might still achieve below `value`."""
        self.offer(chosen)
        return np.inf


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    fixed: Floats = field(compare=False)
    bids: list[Floats] = field(compare=False)


class Branching:
    """The node with the least bound comes first, so the bound of the whole rises steadily."""

    def __init__(
        self,
        contest: Contest,
        relaxation: Relaxation,
        root: Dual,
        fixed: Floats,
        conditions: Sequence[tuple[Relaxation, float]] = (),
    ) -> None:
        """Each of the `conditions` is another cost of the same columns, and the most that it may be."""
        self._contest, self._relaxation, self._conditions = contest, relaxation, conditions
        self._root, self._made, self._unsettled = root.bound, 0, np.inf
        bids = [root.bids, *(other.table.fallback / 2 for other, _ in conditions)]
        self._waiting = [_Node(root.bound, 0, fixed, bids)]
        self._most_waiting = _MOST_NUMBERS // (len(fixed) + len(bids) * len(root.bids))

    def run(self, budget: Budget, slack: float = 0.0) -> float:
        """Go on until the bound is within `slack` of the best value or the budget is over, and return the bound."""
        waiting, contest = self._waiting, self._contest
        while waiting and waiting[0].bound < min(contest.cutoff, contest.value - slack):
            if budget.is_over() or len(waiting) > self._most_waiting:
                break
            self._expand(heapq.heappop(waiting))
        least = min(self._unsettled, contest.cutoff, waiting[0].bound if waiting else np.inf)
        return contest.standard.rounded(max(least, self._root))

    def _expand(self, node: _Node) -> None:
        fixed, opening = node.fixed.copy(), self._relaxation.opening
        if opening.addresses is not None:
            excluded = opening.excluded_by(np.flatnonzero(fixed > 0))
            fixed[excluded[fixed[excluded] == 0]] = -np.inf
        if not opening.any_number and len(opening.distinct(np.flatnonzero(fixed >= 0))) < self._relaxation.k:
            return
        if (decided := self._decided(fixed)) is not None:
            self._unsettled = min(self._unsettled, max(node.bound, self._contest.settle(decided)))
            return
        duals = self._bounded(node, fixed)
        if not duals:
            return
        bound, bids = max(node.bound, duals[0].bound), [dual.bids for dual in duals]
        free = np.setdiff1d(np.flatnonzero(fixed == 0), opening.excluded_by(np.flatnonzero(fixed > 0)), True)
        if len(free) == 0 or self._decided(fixed) is not None:
            self._add(bound, fixed, bids)
            return
        usage = duals[0].usage[free]
        column = free[np.argmax(usage * (1.2 - usage))]
        for side in (-np.inf, np.inf):
            fixed = fixed.copy()
            fixed[column] = side
            self._add(bound, fixed, bids)

    def _decided(self, fixed: Floats) -> Ints | None:
        """The columns that open, if no choice is left."""
        sure, possible = np.flatnonzero(fixed > 0), np.flatnonzero(fixed >= 0)
        k = len(possible) if self._relaxation.opening.any_number else self._relaxation.k
        if len(sure) == k:
            return sure
        return possible if len(possible) == k and not self._relaxation.opening.any_number else None

    def _add(self, bound: float, fixed: Floats, bids: list[Floats]) -> None:
        self._made += 1
        heapq.heappush(self._waiting, _Node(bound, -self._made, fixed, bids))

    def _bounded(self, node: _Node, fixed: Floats) -> list[Dual]:
        """The node's duals, or none if one of them rules it out. What they decide is added to `fixed`."""
        contest, cutoff = self._contest, self._contest.cutoff
        target = cutoff + max(min(contest.value - cutoff, contest.standard.grain or np.inf), (cutoff - self._root) / 5)
        duals = [self._relaxation.ascend(node.bids[0], fixed, target, cutoff, _STEPS)]
        if duals[0].bound >= cutoff:
            return []
        contest.offer(duals[0].opened)
        any_number = self._relaxation.opening.any_number
        _fix(duals[0], fixed, cutoff, any_number)
        for (other, most), bids in zip(self._conditions, node.bids[1:], strict=True):
            beyond, steps = np.nextafter(most, np.inf), _STEPS if node.number else _FIRST_STEPS
            duals.append(other.ascend(bids, fixed, 1.1 * most, beyond, steps))
            if duals[-1].bound >= beyond:
                return []
            _fix(duals[-1], fixed, beyond, any_number)
        return duals


def _fix(dual: Dual, fixed: Floats, cutoff: float, any_number: bool) -> None:
    """Decide each column whose change of side would by itself lift the bound to the cutoff."""
    opened = np.zeros(len(fixed), bool)
    opened[dual.opened] = True
    inside, outside = opened & (fixed == 0), ~opened & (fixed == 0)
    takings, gap = dual.takings, cutoff - dual.bound
    if any_number or (inside.any() and outside.any()):
        # With any number, no other column has to give way, or to step in.
        fixed[outside & (takings[inside].min(initial=0.0 if any_number else np.inf) - takings >= gap)] = -np.inf
        fixed[inside & (takings - takings[outside].max(initial=0.0 if any_number else -np.inf) >= gap)] = np.inf
