"""How much a search may do. It counts work and not seconds, so the same seed gives the same plan on any machine."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..clock import Clock
from ..kernels import TableKernels

SECOND = 400_000_000  # about so many entries of a table are read in a second
CALL = 600  # what one call of NumPy costs, counted in entries


@dataclass
class _Meter:
    spent: float = 0.0


@dataclass(frozen=True, eq=False)
class Budget:
    """Some work from the moment that it is made. Budgets made from one another all count the same spending."""

    work: float
    clock: Clock
    rng: np.random.Generator
    kernels: TableKernels
    _meter: _Meter = field(default_factory=_Meter)
    _began: float = 0.0

    def fresh(self, work: float) -> Budget:
        return replace(self, work=work, _began=self._meter.spent)

    def part(self, share: float) -> Budget:
        return self.fresh(share * self.work)

    def spend(self, work: float) -> None:
        self._meter.spent += work

    def is_over(self) -> bool:
        spent = self._meter.spent
        # A stage cannot know how many will follow it, so progress only nears its end.
        return spent - self._began >= self.work or self.clock.expired(spent / (spent + 2 * SECOND))
