"""Costs of customers and sites, with only the pairs that matter, each customer's cheapest first."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Table:
    """A row is a customer, and a column a site. A row pays its cheapest open entry, or else its fallback."""

    starts: Ints  # row i has the entries from starts[i] up to starts[i + 1]
    columns: Ints  # 32 bits each
    costs: Floats  # rising in each row, and never above its fallback
    fallback: Floats
    width: int

    @classmethod
    def of(cls, costs: Floats) -> Table:
        """Of a full array."""
        count, width = costs.shape
        order = np.argsort(costs, axis=1)
        rising = np.take_along_axis(costs, order, axis=1)
        starts = np.arange(count + 1) * width
        return cls(starts, order.astype(np.int32).ravel(), rising.ravel(), rising[:, -1].copy(), width)

    def with_costs(self, costs: Floats, fallback: Floats) -> Table:
        """The same pairs at other costs, which rise as these do. Pairs that do not beat the fallback are dropped."""
        return self.only(costs < self.spread(fallback), costs, fallback)

    def only(self, kept: Bools, costs: Floats, fallback: Floats) -> Table:
        if kept.all():
            return Table(self.starts, self.columns, costs, fallback, self.width)
        entries = np.flatnonzero(kept)
        return Table(np.searchsorted(entries, self.starts), self.columns[entries], costs[entries], fallback, self.width)

    def spread(self, values: Floats) -> Floats:
        """For each entry, the value of its row."""
        return values.repeat(np.diff(self.starts))

    @cached_property
    def least(self) -> Floats:
        """What each row pays when all columns are open."""
        least, filled = self.fallback.copy(), np.diff(self.starts) > 0
        least[filled] = self.costs[self.starts[:-1][filled]]
        return least

    @cached_property
    def rows(self) -> Ints:
        """Of each entry."""
        return np.arange(len(self.fallback), dtype=np.int32).repeat(np.diff(self.starts))

    @cached_property
    def by_column(self) -> tuple[Ints, Ints, Floats]:
        """Where each column starts, and the rows and costs of the entries in that order."""
        from scipy.sparse import csr_matrix

        turned = csr_matrix((self.costs, self.columns, self.starts), (len(self.fallback), self.width)).tocsc()
        return turned.indptr.astype(np.int64), turned.indices.astype(np.int32, copy=False), turned.data

    @cached_property
    def keys(self) -> NDArray[np.complex128]:
        """Complex numbers sort by their real part first, so one binary search of these serves all rows."""
        return self.rows + 1j * self.costs
