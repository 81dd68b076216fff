"""How much a proof may compute. It is counted in work, so that the result does not depend on the machine."""

from __future__ import annotations

from ..clock import Clock

# One unit is about what a compiled kernel does for one entry of a table.
BOX_PAIR = 2.0  # a customer measured against a box
PLACE_PAIR = 1.5  # against a place
_CALL = 60_000.0  # the array operations around a kernel


class Budget:
    def __init__(self, total: float, slowness: float, clock: Clock) -> None:
        """`slowness` is that of the kernels."""
        self.total, self.spent, self.slowness, self.clock = total, 0.0, slowness, clock
        self._early = clock.part(0.0, 1.0, time_share=0.6)

    @classmethod
    def for_job(cls, customers: int, sites: int, asked: bool, slowness: float, clock: Clock) -> Budget:
        """Slower kernels get more time, though not enough to do as much."""
        usual = min(5e7 + 1e5 * customers + 1e7 * sites, 2.5e9)
        return cls((16 * usual + 2e4 * customers) * slowness**0.5 if asked else usual * slowness**0.3, slowness, clock)

    def spend(self, entries: float, calls: float = 1.0) -> None:
        self.spent += entries * self.slowness + calls * _CALL

    def is_over(self, share: float = 1.0) -> bool:
        """Whether this share of the work is done, or the clock says to stop. A share below 1 also leaves some time."""
        clock = self._early if share < 1 else self.clock
        return self.spent >= share * self.total or clock.expired(self.spent / self.total)
