"""Contours over a plan: of cost, and of joint distance and uncertainty as in Iyigun and Ben-Israel's Figure 6."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ...core.arrays import Floats
from ...core.diagnostics import joint_distance_of, uncertainty_of
from ...errors import InputError
from ...geo.shapes import Geometries, polygonal
from ...limits import LARGEST_VALUE
from ...planning.contours import Contours
from ...units import round_length_text
from ...values import number
from ..layout import Layout, rings_of
from .furniture import FAINT, GREY

FIELDS = {
    "joint_distance": (joint_distance_of, "Joint distance", "from a customer at each place to all facilities."),
    "uncertainty": (
        uncertainty_of,
        "Uncertainty",
        "is how close a call the facility is: 0 at a site, 1 if all are as far.",
    ),
}
_SHADES = ("#fffdf0", "#e4f2cf", "#b9e0cd", "#98c6dc", "#93a6d6")  # all light enough to show black dots


def path_of(shape: Any) -> Path:
    rings = [Path(ring, closed=True) for ring in rings_of(shape)]
    return Path.make_compound_path(*rings) if rings else Path(np.empty((0, 2)))


def draw_costs(ax: Axes, layout: Layout, costs: Contours, regions: Geometries) -> list[tuple[Any, str]]:
    """Each region is a wash of its facility's colour, so that the inner ones come out darker."""
    levels = np.unique(costs.levels)
    wash = 1 - 0.4 ** (1 / max(len(levels), 2))
    colours = to_rgba_array(layout.scene.colours)[costs.facilities]
    paths = [path_of(region) for region in regions]
    faces = colours * [1, 1, 1, wash]
    shapes = PathCollection(paths, facecolors=faces, edgecolors=colours, linewidths=0.8, zorder=5, gid="cost")
    ax.add_collection(shapes, autolim=False)
    key = layout.scene.colours[0] if len(layout.sites) == 1 else GREY
    legend: list[tuple[Any, str]] = [(Patch(visible=False), "Extra cost")]
    for inside, level in enumerate(levels):
        face = tuple(to_rgba_array(key, 1 - (1 - wash) ** (len(levels) - inside))[0])
        legend.append((Patch(facecolor=face, edgecolor=key, linewidth=0.8), f"up to {100 * level:g} %"))
    return legend


def draw_field(ax: Axes, layout: Layout, view: Floats, name: str, levels: Floats | None, key: bool) -> str:
    """Returns a sentence on what was drawn."""
    formula, label, meaning = FIELDS[name]
    if name == "uncertainty" and not layout.has_rivals:
        return "There is no uncertainty: each customer has only one facility to go to."
    patches = list(_sampled(layout, view, formula))
    if not patches:
        return f"{label} is measured within territories, and none is in view."
    known = np.concatenate([values.compressed() for _, _, values, _ in patches])
    edges = _even_levels(known) if levels is None else levels
    shades = LinearSegmentedColormap.from_list(name, _SHADES)
    for x, y, values, clip in patches:
        drawn = [ax.contour(x, y, values, edges, colors=GREY, linewidths=0.35, alpha=0.7, zorder=1.5)]
        drawn[0].set_gid(name)
        if len(edges) > 1:
            norm = BoundaryNorm(edges, shades.N, extend="both")
            drawn.append(ax.contourf(x, y, values, edges, cmap=shades, norm=norm, extend="both", zorder=0.4))
        for contours in drawn if clip is not None else []:
            contours.set_clip_path(path_of(clip), ax.transData)
    if key and len(edges) > 1:
        bar = ax.figure.colorbar(drawn[1], cax=ax.inset_axes((1.04, 0.0, 0.03, 0.4)), ticks=list(edges))
        unit = layout.scene.unit if name == "joint_distance" else None
        bar.ax.set_yticklabels([round_length_text(edge, unit) for edge in edges])
        bar.ax.tick_params(labelsize=8, colors=GREY, length=0)
        bar.ax.set_title(label, fontsize=9, fontweight="bold", loc="left")
        bar.ax.spines["outline"].set_color(FAINT)
    return f"{label} {meaning}"


def _sampled(layout: Layout, view: Floats, formula: Any) -> Iterator[tuple[Floats, Floats, Any, Any]]:
    """Grids of x, y and values, and what to clip each to. With `by`, each group has one, over its own territories."""
    sizes = np.bincount(layout.groups)
    side = int(np.clip(np.sqrt(2e7 / sizes.max()), 60, 300) / min(len(sizes) ** 0.25, 4))
    for group in np.flatnonzero(sizes):
        clip = None
        if len(sizes) > 1 and layout.territories is not None:
            own = shapely.union_all([polygonal(shape) for shape in layout.territories[layout.groups == group]])
            if (clip := polygonal(own.intersection(shapely.box(*view.ravel())))).is_empty:
                continue
        low, high = view if clip is None else np.reshape(clip.bounds, (2, 2))
        x, y = np.meshgrid(*np.linspace(low, high, side).T)
        values = layout.field(formula, np.column_stack([x.ravel(), y.ravel()]), np.full(x.size, group))
        yield x, y, np.ma.masked_invalid(values.reshape(x.shape)), clip


def _even_levels(values: Floats) -> Floats:
    """Round levels over the bulk of the values. The rest lies in the last few steps to a site."""
    low, high = np.quantile(values, [0.03, 0.99])
    levels = np.asarray(MaxNLocator(10, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    inner: Floats = levels[(levels > values.min()) & (levels < values.max())]
    return inner if len(inner) else levels


def checked_values(levels: Any) -> Floats:
    listed = list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    if not listed:
        raise InputError("levels is empty. Give the values at which to draw contours, or leave it out.")
    return np.unique([number(level, "levels", 0, LARGEST_VALUE) for level in listed])
