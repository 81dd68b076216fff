"""A plan as a figure."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.patheffects import withStroke

from ...core.arrays import Floats, Ints, lengths
from ...errors import InputError
from ...geo.links import link_lines
from ...geo.shapes import Geometries
from ...planning.contours import Contours
from ...values import choice, whole_number
from .. import wording
from ..colours import ink_on
from ..layout import Layout
from ..scene import Scene
from ..sheet import Sheet
from .backdrop import add_credit, draw_outlines, draw_towns
from .contours import FIELDS, checked_values, draw_costs, draw_field, path_of
from .customers import draw_customers
from .furniture import (
    GREY,
    INK,
    MOST_VECTOR_DOTS,
    NEUTRAL,
    Legend,
    add_legend,
    add_scale_bar,
    add_titles,
    as_typed,
    axes_for,
    fit_figure,
    frame_map,
    symbol,
)
from .roads import draw_roads

_MOST_LISTED = 12  # sites in the legend
_MOST_LABELS = 300


@dataclass(frozen=True)
class PlotOptions:
    contours: str | None = None
    levels: Any = None
    facility: int | None = None
    links: bool = False
    title: str | None = None
    legend: bool = True
    backdrop: bool = True

    def __post_init__(self) -> None:
        if self.contours is not None:
            choice(self.contours, ("cost", *FIELDS), "contours")
        elif self.levels is not None:
            raise InputError("levels needs contours: 'cost', 'joint_distance' or 'uncertainty'.")
        if self.contours in FIELDS and self.levels is not None:
            object.__setattr__(self, "levels", checked_values(self.levels))
        if not (self.title is None or isinstance(self.title, str)):
            raise InputError(f"title must be text, not {self.title!r:.60}.")


def draw_plan(scene: Scene, options: PlotOptions, costs: Contours | None = None, ax: Any = None) -> Axes:
    layout, own_figure = Layout(scene, Sheet.for_figure(scene)), ax is None
    regions = None if costs is None else layout.sheet.polygons(costs.polygons, layout.span / 20)
    view = _view(layout, options.facility, costs, regions)
    shape = np.ptp(view, axis=0) * [1, layout.sheet.aspect(view[:, 1].mean())]
    inches = shape * min(9 / shape[0], 7 / shape[1])
    axes = axes_for(ax, inches)
    if not own_figure:
        room = np.array(axes.get_position(original=True).size) * axes.figure.bbox.size / axes.figure.dpi
        inches = shape * (room / shape).min()
    frame_map(axes, layout.sheet, view)

    points = 72 * inches / np.ptp(view, axis=0)  # of type, in one unit of x and of y
    is_field = options.contours in FIELDS
    home = _draw_backdrop(axes, layout, view, points, is_field) if options.backdrop else None
    legend = _draw_sites(axes, layout, points, aside=options.contours is not None)
    legend += _draw_other_sites(axes, layout) + _draw_supply(axes, layout)
    legend += _draw_territories(axes, layout, home, filled=options.contours is None, plain=is_field)
    legend += _draw_reach(axes, layout) if options.contours is None else []
    legend += _draw_land(axes, layout)
    legend += draw_roads(axes, layout)
    legend += _draw_links(axes, layout) if options.links and scene.roads is None else []
    legend += draw_customers(axes, layout, points, 72 * inches, options.contours)
    totals = " ".join(f"{label}: {value}." for label, value in wording.totals(scene)[:2])
    notes = [totals, " ".join([*wording.findings(scene), *scene.proof])]
    if costs is not None and regions is not None:
        legend += draw_costs(axes, layout, costs, regions)
        notes = ["Where each facility could stand and serve its own customers for a little more."]
    elif is_field:
        notes = [draw_field(axes, layout, view, str(options.contours), options.levels, options.legend)]
    elif own_figure:
        legend += _site_list(scene)
    notes += wording.aggregation(layout) + wording.cautions(scene)
    if options.title != "":
        subtitle = "\n".join(textwrap.fill(note, max(int(15 * inches[0]), 30)) for note in notes if note)
        add_titles(axes, options.title or wording.headline(scene), subtitle)
    add_scale_bar(axes, layout.sheet, view, scene.ground_unit)
    if options.legend:
        add_legend(axes, legend, beside=own_figure)
    if own_figure:
        fit_figure(axes)
    return axes


def _view(layout: Layout, facility: int | None, costs: Contours | None, regions: Any) -> Floats:
    corners, margin = layout.bounds, 0.03
    if facility is not None:
        if whole_number(facility, "facility", 1) > len(layout.sites):
            raise InputError(f"There is no facility {facility}: the plan has {len(layout.sites):,}.")
        corners = np.vstack([layout.sites[facility - 1], layout.dots.xy[layout.dots.labels == facility - 1]])
        margin = 0.06
    if costs is not None:
        outlines = shapely.get_coordinates(regions if facility is None else regions[costs.facilities == facility - 1])
        if facility is not None and len(outlines):
            corners, margin = corners[:1], 0.6
        corners = np.vstack([corners, outlines])
    low, high = corners.min(axis=0), corners.max(axis=0)
    stretch = np.array([1, layout.sheet.aspect((low[1] + high[1]) / 2)])
    longest = ((high - low) * stretch).max() or layout.span / 10
    half = (np.maximum((high - low) * stretch, 0.4 * longest) / 2 + margin * longest) / stretch  # never a thin strip
    view: Floats = (low + high) / 2 + [-half, half]
    middle = layout.sheet.middle
    return view.clip([middle - 180, -90], [middle + 180, 90]) if layout.sheet.kind == "degrees" else view


def _draw_backdrop(ax: Axes, layout: Layout, view: Floats, points: Floats, over_colours: bool) -> Geometries | None:
    """Returns the land to keep the territories to, if there is any."""
    if (backdrop := layout.backdrop(view, 0.02)) is None:
        return None
    draw_towns(ax, backdrop, view, points, np.vstack([layout.sites, layout.old_sites]))
    add_credit(ax, backdrop.credit)
    if (outlines := backdrop.outlines) is None:
        return None
    draw_outlines(ax, outlines, view, over_colours)
    return outlines.land[outlines.is_home] if outlines.is_home.any() else None


def _site_list(scene: Scene) -> Legend:
    titles = [textwrap.fill(textwrap.shorten(", ".join(title), 64), 34) for title in wording.site_titles(scene)]
    if len(titles) > _MOST_LISTED or not any(titles):
        return []
    marks = [
        symbol("s" if old else "o", 7, colour, INK) for old, colour in zip(scene.existing, scene.colours, strict=True)
    ]
    rows = [f"{number}: {title}" for number, title in zip(scene.numbers, titles, strict=True)]
    return [(Patch(visible=False), "Facilities"), *zip(marks, rows, strict=True)]


def _draw_other_sites(ax: Axes, layout: Layout) -> Legend:
    legend: Legend = []
    style: dict[str, Any] = {"facecolors": "white", "edgecolors": INK}
    if layout.scene.baseline is not None and layout.scene.baseline.closed.any():
        x, y = layout.old_sites[layout.scene.baseline.closed].T
        ax.scatter(x, y, 100, marker="X", linewidths=0.9, zorder=5.8, gid="old_sites", **style)
        legend.append((symbol("X", 9, "white", INK), "Old site, closed"))
    if len(layout.unchosen):
        x, y = layout.unchosen.T
        size, line = (14, 0.6) if len(x) <= 300 else (3, 0.25)
        ax.scatter(x, y, size, marker="D", linewidths=line, zorder=5, gid="unchosen", **style)
        legend.append((symbol("D", 4, "white", INK), "Candidate, not chosen"))
    return legend


def _draw_sites(ax: Axes, layout: Layout, points: Floats, aside: bool) -> Legend:
    """Numbered badges, or with `aside`, small marks with the number beside them, which hide no contour."""
    scene, places = layout.scene, layout.sites * points
    low, high = ax.viewLim.get_points()
    in_view = np.flatnonzero(((low <= layout.sites) & (layout.sites <= high)).all(axis=1))
    size = 15.0 if np.prod((high - low) * points) > 7000 * len(in_view) else 11.5
    labelled: list[int] = []
    for site in in_view[:_MOST_LABELS]:
        if lengths((places[labelled] - places[site]).T).min(initial=np.inf) > 0.9 * size:
            labelled.append(site)
    sizes = np.full(len(places), 4.0)
    sizes[labelled] = 4.5 if aside else size
    colours, names, legend = np.array(scene.colours), scene.numbers, []
    for mine, marker, name in ((~scene.existing, "o", "New facility"), (scene.existing, "s", "Existing facility")):
        if mine.any():
            x, y = layout.sites[mine].T
            areas = (sizes[mine] * (0.92 if marker == "s" else 1)) ** 2
            halo = [withStroke(linewidth=2.6, foreground="white")]
            style: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.8, "path_effects": halo, "zorder": 6}
            ax.scatter(x, y, areas, colours[mine], marker=marker, gid=name.split()[0].lower(), **style)
            legend.append((symbol(marker, 5 if aside else 10, NEUTRAL, INK), name))
    for site in labelled:
        name = wording.cell_text(names[site])
        if aside:
            style = {"xytext": (4, 4), "color": INK, "path_effects": [withStroke(linewidth=2.2, foreground="white")]}
        else:
            style = {"xytext": (0, 0), "color": ink_on(colours[site]), "ha": "center", "va": "center_baseline"}
        style["fontsize"] = size * (0.56 if len(name) < 3 or aside else 0.4)
        as_typed(ax.annotate(name, layout.sites[site], textcoords="offset points", weight="bold", zorder=7, **style))
    return legend


def _draw_territories(ax: Axes, layout: Layout, home: Geometries | None, filled: bool, plain: bool) -> Legend:
    if layout.territories is None:
        return []
    colours = layout.scene.colours
    fill = (0.17 if layout.scene.site_groups is None and layout.reach is None else 0.11) if filled else 0.0
    shapes = PathCollection(
        [path_of(shape) for shape in layout.territories],
        facecolors=to_rgba_array(colours, fill),
        edgecolors=to_rgba_array(GREY if plain else colours, 0.7),
        linewidths=0.6,
        zorder=2,
        gid="territories",
    )
    ax.add_collection(shapes, autolim=False)
    if home is not None:
        shapes.set_clip_path(path_of(home), ax.transData)
    return [(Patch(facecolor="#e8eaed" if filled else "none", edgecolor=NEUTRAL, linewidth=0.6), "Territory")]


def _draw_reach(ax: Axes, layout: Layout) -> Legend:
    """Areas on roads have ragged edges, which an outline would make a tangle of."""
    if layout.reach is None:
        return []
    colours, (fill, line) = layout.scene.colours, (0.12, 0.9) if layout.scene.roads is None else (0.25, 0.0)
    paths, dashes = [path_of(shape) for shape in layout.reach], "dashed" if line else "solid"
    style: dict[str, Any] = {"linewidth": line, "linestyle": dashes}
    shapes = PathCollection(paths, facecolors=to_rgba_array(colours, fill), edgecolors=colours, zorder=2.2, **style)
    ax.add_collection(shapes, autolim=False).set_gid("reach")
    return [(Patch(facecolor="#d5d9df", edgecolor=GREY, **style), wording.limit_labels(layout.scene)[0])]


def _draw_land(ax: Axes, layout: Layout) -> Legend:
    legend: Legend = []
    for area, name, hatch, colour in (
        (layout.scene.allowed, "Allowed land", "\\\\", "#15803d38"),
        (layout.scene.excluded, "Excluded land", "////", "#3f3f4680"),
    ):
        if (shape := layout.land(area)) is not None:
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "hatch": hatch, "linewidth": 0.7}
            ax.add_artist(PathPatch(path_of(shape), zorder=2.5, gid=name.split()[0].lower(), **style))
            legend.append((Patch(**style), name))
    return legend


def _segments(layout: Layout, starts: Floats, sites: Ints) -> tuple[list[Floats], Ints]:
    """Of the lines from places on the sheet to these sites, and the line that each is of."""
    scene, sheet = layout.scene, layout.sheet
    lines = link_lines(sheet.to_scene(starts), scene.sites[sites], scene.crs, scene.on_ground)
    parts, owners = shapely.get_parts(lines, return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    vertices = sheet.points(vertices)
    joined = part[1:] == part[:-1]
    if sheet.kind == "degrees":
        joined &= np.abs(np.diff(vertices[:, 0])) < 180
    return list(np.stack([vertices[:-1], vertices[1:]], axis=1)[joined]), owners[part[1:][joined]]


def _draw_supply(ax: Axes, layout: Layout) -> Legend:
    if (supply := layout.supply) is None:
        return []
    segments, flows = _segments(layout, supply.xy[supply.suppliers], supply.sites)
    colour = to_rgba_array(INK, 0.2 if len(supply.sites) > 50 else 0.5)
    lines = LineCollection(segments, colors=colour, linewidths=0.7 * supply.widths[flows], zorder=4.8, gid="flows")
    ax.add_collection(lines, autolim=False)
    x, y = supply.xy.T
    is_behind_badge = np.isin(supply.xy @ [1, 1j], layout.sites @ [1, 1j])
    sizes = np.where(is_behind_badge, 900, 110 if len(x) <= 50 else 20)
    ax.scatter(x, y, sizes, INK, marker="^", edgecolors="white", zorder=5.9, gid="suppliers")
    return [(symbol("^", 9, INK), "Supplier"), (Line2D([], [], color=GREY, linewidth=2), "Supplies, by demand")]


def _draw_links(ax: Axes, layout: Layout) -> Legend:
    scene, dots = layout.scene, layout.dots
    labels = dots.labels[dots.labels >= 0]
    segments, links = _segments(layout, dots.xy[dots.labels >= 0], labels)
    opacity = float(np.clip(4 / np.sqrt(len(labels) / len(scene.sites) + 1), 0.06, 0.6))
    lines = LineCollection(
        segments,
        colors=to_rgba_array(scene.colours, opacity)[labels[links]],
        linewidths=0.4,
        zorder=3,
        gid="links",
        rasterized=len(labels) > MOST_VECTOR_DOTS,
    )
    ax.add_collection(lines, autolim=False)
    return [(Line2D([], [], color=NEUTRAL, linewidth=0.8), "Link")]
