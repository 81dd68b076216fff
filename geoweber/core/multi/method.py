"""What the methods for several facilities have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from ..problem import Problem, Run
from ..solution import Solution


class MultiMethod(ABC):
    """A method for several facilities. Subclasses are frozen dataclasses whose fields are its paper's parameters."""

    name: ClassVar[str]
    ends_exact: ClassVar[bool] = True  # whether each site ends as the exact optimum for its own customers

    @abstractmethod
    def solve(self, problem: Problem, run: Run) -> Solution:
        """For sites anywhere, with no capacities. `combinations` says which problems a method serves."""
