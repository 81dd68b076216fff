"""The routes and the credit of a plan on roads, in a figure."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from ..layout import Layout
from .furniture import GREY

_MOST_VECTOR_LINES = 20_000


def draw_roads(ax: Axes, layout: Layout) -> list[tuple[Any, str]]:
    """Returns the entries for the legend."""
    roads, colours = layout.scene.roads, layout.scene.colours
    legend: list[tuple[Any, str]] = []
    if roads is None:
        return legend
    if roads.credit is not None:
        style: dict[str, Any] = {"ha": "right", "va": "bottom", "fontsize": 5.5, "color": GREY, "zorder": 8}
        # Above the credit for the names of places.
        ax.annotate(
            f"Roads {roads.credit}", (0.995, 0.005), (0, 8), "axes fraction", "offset points", gid="credit", **style
        )
    if layout.routes:
        bundles = [bundle for bundle in layout.routes for _ in bundle.paths]
        lines = LineCollection(
            [path for bundle in layout.routes for path in bundle.paths],
            colors=[to_rgba(colours[bundle.site], 0.95 if bundle.width else 0.6) for bundle in bundles],
            linewidths=[0.35 + 0.45 * bundle.width for bundle in bundles],
            capstyle="round",
            zorder=3,
            gid="links",
            rasterized=len(bundles) > _MOST_VECTOR_LINES,
        )
        ax.add_collection(lines, autolim=False)
        legend.append((Line2D([], [], color=GREY, linewidth=1.6), "Routes, by demand"))
    return legend
