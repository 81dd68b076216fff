"""What every method for several facilities takes and returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ..arrays import Floats, Ints
from ..clock import Clock
from ..land import Land
from ..space import Space

EFFORTS = ("quick", "normal", "thorough")


@dataclass(frozen=True, eq=False)
class Siting:
    """Place `k` new sites. In every array of sites, the `fixed` ones come first and the new ones follow."""

    space: Space
    k: int
    fixed: Floats  # may have no rows
    land: Land | None = None

    @classmethod
    def free(cls, space: Space, k: int) -> Siting:
        return cls(space, k, np.empty((0, space.points.shape[1])))


@dataclass(frozen=True, eq=False)
class MultiRun:
    effort: str = "normal"
    seed: int = 0
    start: Floats | None = None  # the first of the new sites, or all of them
    record: bool = False
    clock: Clock = field(default_factory=Clock)


@dataclass(frozen=True, eq=False)
class MultiWeberResult:
    """The best sites found for several facilities.

    Attributes
    ----------
    centers : one row for each site.
    labels : the row in `centers` of each customer's site.
    distances : from each customer to its site.
    cost : the sum of weight x distance ** power.
    iterations : steps taken; for `auto`, the moves tried.
    converged : False when a limit stopped the method. True does not mean that no better sites exist.
    iterates : with `record=True`, the sites at the start and after each step, shape (steps + 1, k, d).
        For `auto`, each plan that was the best so far.
    """

    centers: Floats
    labels: Ints = field(repr=False)
    distances: Floats = field(repr=False)
    cost: float
    iterations: int
    converged: bool
    iterates: Floats | None = field(default=None, repr=False)


class MultiMethod(ABC):
    """A method for several facilities. Subclasses are frozen dataclasses whose fields are its paper's parameters."""

    name: ClassVar[str]
    ends_exact: ClassVar[bool] = True  # whether each site ends as the exact optimum for its own customers

    @abstractmethod
    def _solve(self, siting: Siting, run: MultiRun) -> MultiWeberResult:
        """Raises `InputError` for a problem that this method cannot serve."""

    def _refuse(self, what: str) -> InputError:
        return InputError(f"method={self.name!r} cannot serve {what}. Use method='auto'.")
