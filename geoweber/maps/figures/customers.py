"""A figure's customers."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Patch

from ...core.arrays import Floats
from ...units import number_text
from .. import wording
from ..layout import Layout
from ..scene import BEYOND, STAYS, UNSERVED
from ..sheet import round_down
from .contours import FIELDS
from .furniture import GREY, INK, MOST_VECTOR_DOTS, NEUTRAL, Legend, symbol

_STAYING = "#98a0ab"


def draw_customers(ax: Axes, layout: Layout, points: Floats, size: Floats, contours: str | None) -> Legend:
    """Circles whose area is the demand, and which together cover a fixed share of the plan."""
    dots, scene = layout.dots, layout.scene
    served, legend = dots.labels >= 0, _draw_those_without_facility(ax, layout)
    if not served.any():
        return legend
    weights = dots.weights[served]
    largest = float(weights.max()) or 1.0
    varied = bool(weights.min() < weights.max())
    area = float(np.prod(np.ptp(layout.bounds, axis=0) * points))
    share = 0.1 if contours is None else 0.025
    full = min(2 * np.sqrt(share * area / (np.pi * max(weights.sum() / largest, 1))), size.min() / 18 if varied else 5)
    least = float(np.clip(np.sqrt(share * area / len(weights)) / 1.6, 0.9, 3.0))
    widths = np.maximum(full * np.sqrt(weights / largest), least)
    colours, keys = _colours(layout, 0.68 if contours is None else 0.4)
    legend += [] if contours in FIELDS else keys
    ax.scatter(
        dots.xy[served, 0],
        dots.xy[served, 1],
        widths**2,
        facecolors=to_rgba_array(INK, 0.35) if contours in FIELDS else colours[served],
        edgecolors="white",
        linewidths=np.where(widths > 4, 0.4, 0.0).tolist(),
        zorder=4,
        gid="customers",
        rasterized=len(weights) > MOST_VECTOR_DOTS,
    )
    if not varied:
        return [*legend, (symbol("o", max(full, 2), NEUTRAL), "Customer" if dots.counts is None else "Customers")]
    legend.append((Patch(visible=False), textwrap.fill(wording.demand_label(scene), 24)))
    for value in round_down(largest) / np.array([1, 10, 100]):
        if (width := full * np.sqrt(value / largest)) >= least or value > largest / 5:
            legend.append((symbol("o", max(width, least), "#b4bac3"), " " + number_text(value)))
    return legend


def _colours(layout: Layout, opacity: float) -> tuple[Floats, Legend]:
    """Of each dot: its facility's, unless it is marked."""
    scene, dots = layout.scene, layout.dots
    colours, legend = to_rgba_array(scene.colours, opacity)[dots.labels], []
    if scene.baseline is not None:
        legend.append((symbol("o", 5, scene.colours[0]), "In colour: changes facility"))
    for mark, colour, label in ((STAYS, _STAYING, "Keeps its facility"), (BEYOND, INK, wording.limit_labels(scene)[1])):
        if (marked := dots.marks & mark > 0).any():
            colours[marked] = to_rgba(colour, opacity)
            legend.append((symbol("o", 5, colour), label))
    return colours, legend


def _draw_those_without_facility(ax: Axes, layout: Layout) -> Legend:
    dots, legend = layout.dots, []
    if (unserved := dots.marks == UNSERVED).any():
        x, y = dots.xy[unserved].T
        size, line = (22, 1.0) if len(x) <= 300 else (6, 0.5)
        ax.scatter(x, y, size, INK, marker="x", linewidths=line, zorder=4.5, gid="unserved")
        legend.append((symbol("x", 5, INK, INK), "Not served"))
    if (left_out := (dots.labels < 0) & ~unserved).any():
        x, y = dots.xy[left_out].T
        size, line = (14, 0.7) if len(x) <= 300 else (2, 0.2)  # many would bury the rest
        ax.scatter(x, y, size, facecolors="none", edgecolors=GREY, linewidths=line, zorder=4, gid="left_out")
        legend.append((symbol("o", 4, "none", GREY), "Left out"))
    return legend
