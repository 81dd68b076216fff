"""Iyigun and Ben-Israel's diagnostics, for a plan."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from ..core import diagnostics
from ..core.arrays import Floats
from ..core.problem import Problem
from ..planning.result import PlanResult

_BEST_WITHIN = 1e-6


class PlanDiagnosis:
    """Each figure is computed on first use. Customers that were left out get NaN.

    With `by`, a customer is measured against the facilities of its own group.
    """

    def __init__(self, result: PlanResult, index: pd.Index) -> None:
        self._result, self._index = result, index
        self._groups = list(result.measured_groups())
        self._numbers = pd.Index(result.figures["facility"], name="facility")

    @cached_property
    def memberships(self) -> pd.DataFrame:
        """The probability that each customer (row) belongs to each facility (column)."""
        table = np.zeros((len(self._index), len(self._numbers)))
        table[self._result.labels < 0] = np.nan
        for group in self._groups:
            table[np.ix_(group.rows, group.facilities)] = diagnostics.memberships(group.problem, group.sites)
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
        lower, upper = np.sum([diagnostics.cost_bounds(group.problem, group.sites) for group in self._groups], axis=0)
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
        for group, dual in zip(self._groups, self._duals, strict=True):
            forces[group.rows] = dual.variables
        return pd.DataFrame(forces, self._index, ["x", "y"])

    @cached_property
    def _duals(self) -> list[diagnostics.DualCheck]:
        return [diagnostics.dual_check(group.problem, group.sites, group.labels) for group in self._groups]

    def _per_customer(self, formula: Callable[[Problem, Floats], Floats]) -> pd.Series:
        values = np.full(len(self._index), np.nan)
        for group in self._groups:
            values[group.rows] = formula(group.problem, group.sites)
        return pd.Series(values, self._index, name=formula.__name__)
