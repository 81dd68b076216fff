"""`Sweep`: the result of `sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import pandas as pd

from ..io import is_workbook, write_layers
from ..planning.result import PlanResult
from ..planning.sweep import SweepResult
from .arguments import UserFrames
from .plan import Plan
from .text import describe_sweep
from .workbook.sweeps import sweep_design


class Sweep:
    """Plans for several numbers of facilities.

    Attributes
    ----------
    table : a row for each `k`, with `cost`, `mean_dist`, `max_dist`, `joint_dist` and `uncertain`; `within`, the
        share of demand within `service_distance`; `total_cost`, with `facility_cost`; and `gap`, with `prove`.
    plans : the `Plan` for each k.
    suggested : the best k by `rule`, or None when no k meets the service target.
    rule : why, in words.
    """

    def __init__(
        self, result: SweepResult, frames: UserFrames, plan_of: Callable[[PlanResult], Plan] | None = None
    ) -> None:
        self._result, self._frames = result, frames
        # k is a column for files and charts, and the row label for `table.loc[k]`.
        self.table = pd.DataFrame(result.table, index=result.table["k"])
        self.plans = {k: plan_of(plan) if plan_of else Plan(plan, frames) for k, plan in result.plans.items()}
        self.suggested, self.rule = result.suggested, result.rule

    def summary(self) -> dict[str, Any]:
        """The table and the suggestion, ready for JSON."""
        return {"suggested": self.suggested, "rule": self.rule, "table": self.table.to_dict("records")}

    def plot(self, ax: Any = None) -> Any:
        """Draw cost against k, with the suggested k marked, and return the matplotlib axes."""
        from ..maps.figures import draw_sweep

        return draw_sweep(self._result, ax, self._frames.name_of("weight"))

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the table, in the format that the extension names. A workbook also gets a summary and the sites."""
        table = self.table.reset_index(drop=True)
        design = sweep_design(self._result, table, self._frames) if is_workbook(path) else None
        write_layers(path, {"sweep": table}, inputs=self._frames.files, design=design)

    def __repr__(self) -> str:
        plan = next(iter(self._result.plans.values()))
        return describe_sweep(self._result.table, plan.summary(), self.suggested, self.rule)
