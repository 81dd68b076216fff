"""Which columns may open together, and what it costs to open them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Opening:
    fees: Floats | None = None  # of each column
    addresses: Ints | None = None  # at most one column opens at each
    any_number: bool = False  # otherwise as many open as in the choice that a search starts from

    @property
    def for_free(self) -> Opening:
        return replace(self, fees=None)

    def among(self, columns: Ints, first_new: int = 0) -> Opening:
        """For these columns alone, after so many existing sites."""
        fees = None if self.fees is None else np.append(np.zeros(first_new), self.fees[columns])
        if self.addresses is None:
            return replace(self, fees=fees)
        return replace(self, fees=fees, addresses=np.append(np.arange(first_new), first_new + self.addresses[columns]))

    def of(self, columns: Ints) -> Floats:
        return np.zeros(len(columns)) if self.fees is None else self.fees[columns]

    def cost(self, chosen: Ints) -> float:
        return 0.0 if self.fees is None else float(self.fees[chosen].sum())

    def net(self, takings: Floats) -> Floats:
        return takings if self.fees is None else takings - self.fees

    def best(self, merits: Floats, k: int) -> Ints:
        """The columns that may open together and have the greatest sum of merits."""
        if self.addresses is not None:
            leaders = self.distinct(np.argsort(-merits, kind="stable"))
            return leaders[merits[leaders] > 0] if self.any_number else leaders[:k]
        if self.any_number:
            return np.flatnonzero(merits > 0)
        return merits.argpartition(len(merits) - k)[len(merits) - k :]

    def favourites(self, usage: Floats, k: int) -> Ints:
        """A choice from the share of a relaxation's steps in which each column opened."""
        count = round(float(np.clip(usage, 0, 1).sum())) if self.any_number else k
        return self.distinct(np.argsort(-usage, kind="stable"))[:count]

    def distinct(self, columns: Ints) -> Ints:
        """Without those whose address an earlier one has."""
        if self.addresses is None:
            return columns
        return columns[np.sort(np.unique(self.addresses[columns], return_index=True)[1])]

    def excluded_by(self, chosen: Ints) -> Ints:
        """The columns that cannot be added to these, themselves included."""
        return chosen if self.addresses is None else np.flatnonzero(np.isin(self.addresses, self.addresses[chosen]))

    def greatest(self, values: Floats) -> Floats:
        """The greatest value at each address, in falling order."""
        return values[self.distinct(np.argsort(-values, kind="stable"))]


PLAIN = Opening()
