"""Coasts, borders and towns, under a figure."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.patheffects import withStroke

from ...core.arrays import Floats
from ..backdrop import LAND, PROVINCE, SEA, SHORE, Backdrop, Outlines
from .contours import path_of
from .furniture import GREY, as_typed

_UNDER_ALL = -1  # also under tiles that a user adds, as contextily does
_TYPE_SIZE = 7.0
_SPOTS = ((0, -7), (0, 7), (0, -15), (0, 15))  # where a town's name may stand, in points from it


def draw_outlines(ax: Axes, outlines: Outlines, view: Floats, over_colours: bool) -> None:
    """`over_colours` repeats the coasts on top of something that fills the whole figure."""
    land, (width, height) = path_of(outlines.land), np.ptp(view, axis=0)
    ax.add_artist(Rectangle(tuple(view[0]), width, height, facecolor=SEA, linewidth=0, zorder=_UNDER_ALL))
    ax.add_artist(PathPatch(land, facecolor=LAND, edgecolor=SHORE, linewidth=0.45, zorder=_UNDER_ALL, gid="land"))
    if over_colours:
        ax.add_artist(PathPatch(land, facecolor="none", edgecolor=GREY, linewidth=0.5, zorder=1.6))
    for lines, colour, dashes in ((outlines.provinces, PROVINCE, "solid"), (outlines.disputed, SHORE, "dotted")):
        paths = [shapely.get_coordinates(line) for line in lines]
        drawn = LineCollection(paths, colors=colour, linewidths=0.4, linestyles=dashes, zorder=_UNDER_ALL + 0.1)
        ax.add_collection(drawn, autolim=False)


def draw_towns(ax: Axes, backdrop: Backdrop, view: Floats, points: Floats, sites: Floats) -> None:
    """The largest first, each where it has room. `points` is the size of a unit of x and of y, in points of type."""
    badges, (low, high) = sites[np.isfinite(sites).all(axis=1)] * points, view * points
    named = np.empty((0, 3))  # the middle of each name, and half its width
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _TYPE_SIZE, "color": "#39424e", "zorder": 5.5}
    style |= {"textcoords": "offset points", "path_effects": [withStroke(linewidth=2, foreground="white", alpha=0.85)]}
    for name, xy in zip(backdrop.town_names, backdrop.town_xy, strict=True):
        spot, half = xy * points, np.array([0.29 * _TYPE_SIZE * len(name), 4])
        apart = np.abs(named[:, :2] - spot)
        if ((apart[:, 0] < named[:, 2] + half[0] + 22) & (apart[:, 1] < 34)).any():
            continue
        for offset in _SPOTS:
            middle = spot + offset
            # The scale bar and the credit are along the bottom.
            is_inside = (low + half + [8, 26] < middle).all() and (middle < high - half - 8).all()
            if is_inside and not (np.abs(badges - middle) < half + 9).all(axis=1).any():
                named = np.vstack([named, [*middle, half[0]]])
                as_typed(ax.annotate(name, tuple(xy), offset, gid="town", **style))
                ax.plot(*xy, "s", markersize=0.8, color="#39424e", zorder=5.5, scalex=False, scaley=False)
                break


def add_credit(ax: Axes, credit: str) -> None:
    ax.text(0.995, 0.005, credit, transform=ax.transAxes, ha="right", va="bottom", fontsize=5.5, color=GREY, zorder=8)
