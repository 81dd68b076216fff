"""Iyigun and Ben-Israel's diagnostics, for a plan."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ..core import diagnostics
from ..core.arrays import Floats
from ..core.space import Space
from ..geo.network import Network

_BEST_WITHIN = 1e-6


class PlanDiagnosis:
    """Each figure is computed on first use. Customers that were left out get NaN.

    With `by`, a customer is measured against the facilities of its own group.
    """

    def __init__(self, network: Network, index: pd.Index) -> None:
        self._network, self._index = network, index
        self._parts = list(network.parts())
        self._numbers = pd.Index(network.figures["facility"], name="facility")

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability that each customer (row) belongs to each facility (column)."""
        table = np.zeros((len(self._index), len(self._numbers)))
        table[self._network.labels < 0] = np.nan
        for part in self._parts:
            table[np.ix_(part.rows, part.facilities)] = diagnostics.memberships(part.space, part.sites)
        return pd.DataFrame(table, self._index, self._numbers)

    @cached_property
    def joint_distance(self) -> pd.Series:
        """Of each customer: weight x the harmonic mean of its distances / k. `.sum()` is that of the whole set."""
        return self._per_customer(diagnostics.joint_distance)

    @cached_property
    def uncertainty(self) -> pd.Series:
        """Of each customer, from 0 on a site to 1 where all are equally far. `.mean()` is that of the whole set."""
        return self._per_customer(diagnostics.uncertainty)

    @cached_property
    def cost_bounds(self) -> tuple[float, float]:
        """Bounds, from the memberships alone, on what these sites cost when every customer goes to its nearest."""
        lower, upper = np.sum([diagnostics.cost_bounds(part.space, part.sites) for part in self._parts], axis=0)
        return float(lower), float(upper)

    @cached_property
    def sites(self) -> pd.DataFrame:
        """Each facility's `cost`, the least that its customers could cost (`dual_value`), and if they agree (`best`).

        That each site is best for its own customers does not make the plan the global optimum. The dual lets a site
        stand anywhere, so for one that is existing, a candidate or held back by land, it shows what that costs.
        """
        costs, values = (np.concatenate([getattr(dual, name) for dual in self._duals]) for name in ("costs", "values"))
        best = costs - values <= _BEST_WITHIN * costs
        return pd.DataFrame({"cost": costs, "dual_value": values, "best": best}, self._numbers)

    @cached_property
    def dual_variables(self) -> pd.DataFrame:
        """The proof of `dual_value`: each customer's force on its site, along `x` and `y` (east and north there)."""
        forces = np.full((len(self._index), 2), np.nan)
        for part, dual in zip(self._parts, self._duals, strict=True):
            forces[part.rows] = dual.variables
        return pd.DataFrame(forces, self._index, ["x", "y"])

    @cached_property
    def _duals(self) -> list[diagnostics.DualCheck]:
        return [diagnostics.dual_check(part.space, part.sites, part.labels) for part in self._parts]

    def _per_customer(self, formula: Callable[[Space, Floats], Floats]) -> pd.Series:
        values = np.full(len(self._index), np.nan)
        for part in self._parts:
            values[part.rows] = formula(part.space, part.sites)
        return pd.Series(values, self._index, name=formula.__name__)
