"""How far the customers are from sites: the one interface that every source of distances has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

from .arrays import Floats, Ints
from .kernels import Kernels

Sites = NDArray[Any]  # one in each row, in whatever terms the source knows a place by; for a `Space`, coordinates


class DistanceSource(ABC):
    """It knows where the customers are, and nothing of their demand or of what a distance costs."""

    @abstractmethod
    def columns(self, sites: Sites, rows: Ints | slice = slice(None)) -> Floats:
        """Distances with a row for each of these customers, and a column for each site."""

    @abstractmethod
    def nearest(self, sites: Sites, kernels: Kernels | None = None) -> Ints:
        """The nearest site of each customer. `kernels` are those of the job that asks."""

    @abstractmethod
    def to_assigned(self, sites: Sites, labels: Ints) -> Floats:
        """From each customer to the site that its label names."""
