"""`Sweep`: the result of `sweep`."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd

from ..geo.sweep import SweepResult
from ..io import write_layers
from .arguments import Tables
from .plan import Plan
from .text import describe_sweep


class Sweep:
    """Plans for several numbers of facilities.

    Attributes
    ----------
    table : a row for each `k`, with `cost`, `mean_dist`, `max_dist`, `joint_dist` and `uncertain`; `within`, the
        share of demand within `service_distance`; and `total_cost`, with `facility_cost`.
    plans : the `Plan` for each k.
    suggested : the best k by `rule`, or None when no k meets the service target.
    rule : why, in words.
    """

    def __init__(self, result: SweepResult, tables: Tables) -> None:
        self._result, self._tables = result, tables
        # k is a column for files and charts, and the row label for `table.loc[k]`.
        self.table = pd.DataFrame(result.table, index=result.table["k"])
        self.plans = {k: Plan(network, tables) for k, network in result.networks.items()}
        self.suggested, self.rule = result.suggested, result.rule

    def summary(self) -> dict[str, Any]:
        """The table and the suggestion, ready for JSON."""
        return {"suggested": self.suggested, "rule": self.rule, "table": self.table.to_dict("records")}

    def plot(self, ax: Any = None) -> Any:
        """Draw cost against k, with the suggested k marked, and return the matplotlib axes."""
        from ..maps.figures import draw_sweep

        return draw_sweep(self._result, ax, None if self._tables.weight is None else str(self._tables.weight))

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the table, in the format that the extension names."""
        write_layers(path, {"sweep": self.table.reset_index(drop=True)}, inputs=self._tables.files)

    def __repr__(self) -> str:
        unit = next(iter(self._result.networks.values())).unit
        return describe_sweep(self._result.table, unit, self.suggested, self.rule)
