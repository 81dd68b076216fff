"""How much a search may do. It counts work and not seconds, so the same seed gives the same plan on any machine."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..kernels import TableKernels

SECOND = 400_000_000  # about so many entries of a table are read in a second
CALL = 600  # what one call of NumPy costs, counted in entries


@dataclass(eq=False)
class Budget:
    work: float
    clock: Clock
    rng: np.random.Generator
    kernels: TableKernels
    spent: float = 0.0
    parent: Budget | None = None

    def part(self, share: float) -> Budget:
        """A share of this budget. What it spends counts here too."""
        return replace(self, work=share * self.work, spent=0.0, parent=self)

    def spend(self, work: float) -> None:
        self.spent += work
        if self.parent is not None:
            self.parent.spend(work)

    def is_over(self) -> bool:
        return self.spent >= self.work or self.clock.expired(self._done())

    def _done(self) -> float:
        # Stages cannot know how many will follow, so progress only nears its end.
        return self.spent / (self.spent + self.work) if self.parent is None else self.parent._done()  # noqa: SLF001
