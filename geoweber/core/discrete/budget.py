"""How much a search may do. It counts work and not seconds, so the same seed gives the same plan on any machine."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..kernels import TableKernels, table_kernels

SECOND = 400_000_000  # about so many entries of a table are read in a second
CALL = 600  # what one call of NumPy costs, counted in entries
_SMALL_TABLE = 30_000  # pairs; compiled code gains little on fewer


@dataclass
class _Meter:
    kernels: TableKernels
    patience: float  # the work after which it pays to load compiled kernels
    spent: float = 0.0


@dataclass(frozen=True, eq=False)
class Budget:
    """Some work from the moment that it is made. Budgets made from one another all count the same spending."""

    work: float
    clock: Clock
    rng: np.random.Generator
    _meter: _Meter
    _began: float = 0.0

    @classmethod
    def for_job(cls, pairs: float, clock: Clock, rng: np.random.Generator) -> Budget:
        """Without an end. Many a job is done before Numba could load, so all but the largest begin without it."""
        patience = SECOND * (1.0 if pairs < _SMALL_TABLE else 0.15)
        return cls(np.inf, clock, rng, _Meter(table_kernels(pairs), patience))

    @property
    def kernels(self) -> TableKernels:
        meter = self._meter
        if meter.spent > meter.patience and not self.clock.cut_short:
            meter.kernels, meter.patience = table_kernels(np.inf), np.inf
        return meter.kernels

    @property
    def is_long(self) -> bool:
        """Whether the job has gone on for long enough to load compiled kernels."""
        return self._meter.patience == np.inf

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
