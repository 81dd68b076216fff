"""`Sweep`: the result of `sweep`."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import pandas as pd

from ..io import check_output, is_workbook, write_layers
from ..maps.web import DEFAULT_TILES, sweep_page
from ..planning.result import PlanResult
from ..planning.sweep import SweepResult
from .arguments import UserFrames
from .drawing import MAP_SUFFIXES, scenes_of, write_page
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

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the objective against k, with the suggested k marked, and return the matplotlib axes."""
        from ..maps.figures import draw_sweep

        return draw_sweep(self._result, ax, title)

    def to_html(
        self,
        path: str | os.PathLike[str],
        *,
        title: str | None = None,
        tiles: Any = DEFAULT_TILES,
        columns: Hashable | Iterable[Hashable] = (),
        offline: bool = False,
        leaflet: str | os.PathLike[str] | None = None,
    ) -> None:
        """Write one web map, with a control that steps through k beside the curve. The options are a plan's."""
        check_output(path, overwrite=True, inputs=self._frames.files, suffixes=MAP_SUFFIXES)
        scenes = scenes_of(self.plans.values(), columns)
        write_page(path, sweep_page(self._result, scenes, title=title, tiles=tiles, offline=offline, leaflet=leaflet))

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write the table, in the format that the extension names. A workbook also gets a summary and the sites."""
        table = self.table.reset_index(drop=True)
        design = sweep_design(self._result, table, self._frames) if is_workbook(path) else None
        write_layers(path, {"sweep": table}, inputs=self._frames.files, design=design)

    def __repr__(self) -> str:
        plan = next(iter(self._result.plans.values()))
        return describe_sweep(self._result.table, plan.summary(), self.suggested, self.rule)
