"""The user's own table of distances, times or costs."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints
from .distances import DistanceSource, Sites


class Matrix(DistanceSource):
    """A row for each customer. A site is the position of its column, and infinity means that there is no route."""

    pair_work = 1.0

    def __init__(self, values: Floats) -> None:
        self.values = values  # never copied or changed; single precision will do

    def __len__(self) -> int:
        return len(self.values)

    def columns(self, sites: Sites, rows: Ints | slice = slice(None)) -> Floats:
        if isinstance(rows, slice):
            return np.asarray(self.values[rows, sites], dtype=np.float64)
        if 8 * len(sites) > self.values.shape[1]:  # whole rows are quicker to copy
            return np.asarray(self.values[rows].take(sites, axis=1), dtype=np.float64)
        return np.asarray(self.values[np.ix_(rows, sites)], dtype=np.float64)

    def to_assigned(self, sites: Sites, labels: Ints) -> Floats:
        return np.asarray(self.values[np.arange(len(labels)), sites[labels]], dtype=np.float64)
