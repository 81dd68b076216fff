"""What each number of facilities achieves, as a chart."""

from __future__ import annotations

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...planning.figures import verdict
from ...planning.sweep import SweepResult
from ...units import amount_text
from ..colours import PALETTE
from ..curves import Curve, curve_of, k_label, objective_curves
from .furniture import FAINT, GREY, INK, add_titles, as_typed, axes_for, fit_figure, quieten

_BLUE, _ORANGE, _GREEN = PALETTE[:3]


def draw_sweep(result: SweepResult, ax: Any = None, title: str | None = None) -> Axes:
    axes, ks, curves = axes_for(ax, (6.5, 3.8)), result.table["k"], objective_curves(result)
    deciding, figure, is_coverage = curves[-1], curves[-1].figure, result.options.objective == "coverage"
    marks: dict[str, Any] = {"marker": "o", "markersize": 4.5 if len(ks) <= 40 else 2, "clip_on": False}
    lines: list[Any] = []
    for curve, colour in zip(curves, (_GREEN,) if is_coverage else (_BLUE, _ORANGE), strict=False):
        lines += axes.plot(ks, curve.values / figure.divisor, color=colour, label=curve.figure.label, **marks)
    quieten(axes)
    axes.grid(axis="y", color=FAINT, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.set_xlabel(f"{k_label(result)} (k)", fontsize=9, color=INK)
    axes.set_ylim(0, 1.08 * deciding.values.max() / figure.divisor or 1.0)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount_text(value)))
    name = figure.label if len(curves) == 1 else "Cost"
    as_typed(axes.set_ylabel(name if figure.unit is None else f"{name} ({figure.unit})", fontsize=9, color=INK))
    if is_coverage:
        _as_shares(axes, result)
    elif "within" in result.table:
        shares, service = axes.twinx(), curve_of(result, "within")
        lines += shares.plot(ks, service.values, color=_GREEN, label=service.figure.label, **marks)
        _as_shares(shares, result)

    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    subtitle = textwrap.fill(_marked_suggestion(axes, result, deciding), max(int(15 * width), 30))
    add_titles(axes, title or f"{name} by number of facilities", subtitle)
    if len(lines) > 1:
        where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12)} if ax is None else {}
        axes.legend(handles=lines, fontsize=9, frameon=False, ncols=3 if ax is None else 1, **where)
    if ax is None:
        fit_figure(axes)
    return axes


def _marked_suggestion(axes: Axes, result: SweepResult, deciding: Curve) -> str:
    """Returns it in words."""
    suggestion = verdict(result.suggested, result.rule)
    if result.suggested is None:
        return suggestion
    row, (mean, distances) = list(result.plans).index(result.suggested), curve_of(result, "mean_dist")
    height = deciding.values[row] / deciding.figure.divisor
    axes.axvline(result.suggested, color=GREY, linewidth=0.8, linestyle=":", zorder=1)
    axes.scatter(result.suggested, height, 150, facecolors="none", edgecolors=INK, zorder=4, gid="suggested")
    distance = mean.text(distances[row]).replace(" ", "\N{NO-BREAK SPACE}")
    return f"{suggestion} The {mean.label.lower()} is then {distance}."


def _as_shares(axes: Axes, result: SweepResult) -> None:
    if result.options.service_share is not None:
        axes.axhline(result.options.service_share, color=_GREEN, linewidth=0.8, linestyle="--")
    quieten(axes)
    axes.set_ylim(0, 1.08)
    axes.spines["top"].set_visible(False)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0, symbol=" %"))
    axes.set_ylabel(curve_of(result, "within").figure.label, fontsize=9, color=_GREEN)
