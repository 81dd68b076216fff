"""The cost of each number of facilities, as a chart."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...planning.sweep import SweepResult
from ...units import amount_text, length_text, round_length_text
from .. import wording
from ..colours import PALETTE
from ..roads import RoadScene
from ..scene import Scene
from .furniture import FAINT, GREY, INK, add_titles, as_typed, axes_for, fit_figure, quieten

_BLUE, _ORANGE, _GREEN = PALETTE[:3]


def draw_sweep(result: SweepResult, ax: Any = None, weight_name: str | None = None) -> Axes:
    axes, table = axes_for(ax, (6.5, 3.8)), result.table
    plan = next(iter(result.plans.values()))
    divisor, unit = wording.cost_scale(
        Scene(
            plan.facilities.xy,
            plan.crs,
            weight_name=weight_name,
            options=plan.options,
            roads=RoadScene(timed=plan.unit == "min"),
        )
    )
    ks, deciding = table["k"], table.get("total_cost", table["cost"]) / divisor
    marks: dict[str, Any] = {"marker": "o", "markersize": 4.5 if len(ks) <= 40 else 2, "clip_on": False}
    lines = axes.plot(ks, table["cost"] / divisor, color=_BLUE, label="Travel cost", **marks)
    if "total_cost" in table:
        lines += axes.plot(ks, deciding, color=_ORANGE, label="With the facilities' cost", **marks)
    if "within" in table:
        lines += _draw_service(axes, result, plan.unit, marks)

    if result.suggested is not None:
        row = int(np.flatnonzero(ks == result.suggested)[0])
        axes.axvline(result.suggested, color=GREY, linewidth=0.8, linestyle=":", zorder=1)
        axes.scatter(ks[row], deciding[row], 150, facecolors="none", edgecolors=INK, zorder=4, gid="suggested")
        mean = length_text(table["mean_dist"][row], plan.length_unit).replace(" ", "\N{NO-BREAK SPACE}")
        verdict = f"Suggested: {result.suggested}, {result.rule}. The mean distance is then {mean}."
    else:
        verdict = f"No suggestion: {result.rule}."
    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    add_titles(axes, "Cost by number of facilities", textwrap.fill(verdict, max(int(15 * width), 30)))

    quieten(axes)
    axes.set_ylim(0, 1.08 * deciding.max() or 1.0)
    axes.grid(axis="y", color=FAINT, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount_text(value)))
    each = " in each group" if len(plan.inputs.group_names) > 1 else ""
    axes.set_xlabel(
        f"{'New facilities' if plan.facilities.existing.any() else 'Facilities'}{each} (k)", fontsize=9, color=INK
    )
    as_typed(axes.set_ylabel(f"Cost ({unit})", fontsize=9, color=INK))
    if len(lines) > 1:
        where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)} if ax is None else {}
        axes.legend(handles=lines, fontsize=9, frameon=False, ncols=3 if ax is None else 1, **where)
    if ax is None:
        fit_figure(axes)
    return axes


def _draw_service(axes: Axes, result: SweepResult, unit: str | None, marks: dict[str, Any]) -> list[Any]:
    shares: Any = axes.twinx()
    label = f"Demand within {round_length_text(next(iter(result.plans.values())).service_limit or 0.0, unit)}"
    lines: list[Any] = shares.plot(result.table["k"], result.table["within"], color=_GREEN, label=label, **marks)
    if result.options.service_share is not None:
        shares.axhline(result.options.service_share, color=_GREEN, linewidth=0.8, linestyle="--")
    quieten(shares)
    shares.set_ylim(0, 1.08)
    shares.spines["top"].set_visible(False)
    shares.yaxis.set_major_formatter(PercentFormatter(1.0, symbol=" %"))
    shares.set_ylabel(label, fontsize=9, color=_GREEN)
    return lines
