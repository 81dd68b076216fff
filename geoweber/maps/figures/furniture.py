"""What surrounds the data: axes, titles, ticks, the scale bar and the legend."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, TextArea, VPacker
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...core.arrays import Floats
from ...errors import InputError
from ...units import round_length_text, unit_named
from ..sheet import Sheet, latitude_text, longitude_text, round_down

Legend = list[tuple[Any, str]]
INK, GREY, NEUTRAL, FAINT = "#1c2430", "#566070", "#8b93a0", "#d9dce1"
MOST_VECTOR_DOTS = 5_000  # more would make an SVG or PDF slow, so they go into it as a picture
_OTHER_SCRIPTS = (  # fonts for what matplotlib's own lacks, on Linux, Windows and macOS
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "PingFang SC", "Arial Unicode MS"),
)


def axes_for(ax: Any, inches: Floats | tuple[float, float]) -> Axes:
    """The user's, or new ones of this size, around which `fit_figure` then makes room."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=(inches[0], inches[1]), layout="none").add_subplot(position=(0, 0, 1, 1))
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def fit_figure(ax: Axes) -> None:
    """Grow a figure of our own to hold the labels. matplotlib's layout engines clip those of a map of fixed shape."""
    figure: Any = ax.figure
    to_inches = figure.dpi_scale_trans.inverted()
    whole, inner = figure.get_tightbbox().padded(0.18), ax.get_window_extent().transformed(to_inches)
    figure.set_size_inches(whole.size)
    for each in figure.axes:
        each.set_position((*((inner.p0 - whole.p0) / whole.size), *(inner.size / whole.size)))


def as_typed(text: Text) -> None:
    """Keep dollars and backslashes from being read as formulas, and find fonts for other scripts."""
    text.set_parse_math(False)
    text.set_usetex(False)
    if max(text.get_text(), default="") > "\u06ff":
        installed = {font.name for font in font_manager.fontManager.ttflist}
        text.set_fontfamily([*rcParams["font.family"], *(name for name in _OTHER_SCRIPTS if name in installed)])


def add_titles(ax: Axes, title: str, subtitle: str) -> None:
    lines = subtitle.count("\n") + 1 if subtitle else 0
    as_typed(ax.set_title(title, fontsize=13, fontweight="bold", color=INK, pad=9 + 12 * lines, x=0, ha="left"))
    where: dict[str, Any] = {"xycoords": "axes fraction", "xytext": (0, 6), "textcoords": "offset points"}
    as_typed(ax.annotate(subtitle, (0, 1), va="bottom", fontsize=9, color=GREY, **where))


def quieten(ax: Axes) -> None:
    ax.tick_params(labelsize=8, colors=GREY, length=3, color=FAINT)
    for spine in ax.spines.values():
        spine.set_color(FAINT)


def frame_map(ax: Axes, sheet: Sheet, view: Floats) -> None:
    (west, south), (east, north) = view
    ax.set(xlim=(west, east), ylim=(south, north), aspect=sheet.aspect((south + north) / 2))
    quieten(ax)
    if sheet.kind == "polar":
        ax.set(xticks=[], yticks=[])
        _add_graticule(ax, sheet, view)
        return
    for axis, in_degrees in ((ax.xaxis, longitude_text), (ax.yaxis, latitude_text)):
        written = in_degrees if sheet.kind == "degrees" else lambda value: f"{value + 0.0:,.10g}"
        steps = [1, 3, 6, 10] if sheet.kind == "degrees" and east - west > 100 else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(7 if sheet.kind == "degrees" else 5, steps=steps))
        axis.set_major_formatter(FuncFormatter(lambda value, _, written=written: written(value)))


def _add_graticule(ax: Axes, sheet: Sheet, view: Floats) -> None:
    for name, line in sheet.polar_graticule(float(np.abs(view).max())):
        ax.plot(*line.T, color=FAINT, linewidth=0.5, zorder=0.5, scalex=False, scaley=False)
        path = np.linspace(line[0], line[1], 100) if len(line) == 2 else line
        inside = path[(np.abs(path - view.mean(axis=0)) < 0.46 * (view[1] - view[0])).all(axis=1)]
        if len(inside):
            ax.text(*inside[-1], name, fontsize=7, color=GREY, ha="center", va="center", clip_on=True)  # type: ignore[call-arg]


def add_scale_bar(ax: Axes, sheet: Sheet, view: Floats, unit: str | None) -> None:
    """True in the middle of the view. A map of half the world has no one scale, and gets none."""
    middle, width = view.mean(axis=0), float(view[1, 0] - view[0, 0])
    metres = sheet.ground_metres(middle, width / 100)
    if metres is None or not 0 < width * metres < 1.5e7:
        return
    size = 1.0 if unit != "mi" else float(unit_named("mi" if width * metres > 650 else "ft", "unit").size)
    length = size * round_down(width * metres / 4 / size)
    bar = AuxTransformBox(ax.get_xaxis_transform())
    bar.add_artist(Rectangle((0, 0), length / metres, 0.004, color=INK, linewidth=0.5))
    label = TextArea(round_length_text(length, unit), textprops={"fontsize": 8, "color": INK})
    box = AnchoredOffsetbox("lower left", child=VPacker(children=[label, bar], align="left", pad=0, sep=2), pad=0.3)
    box.patch.set(alpha=0.8, linewidth=0)
    ax.add_artist(box)


def symbol(marker: str, size: float, face: str, edge: str = "none") -> Line2D:
    return Line2D([], [], linestyle="", marker=marker, markersize=size, markerfacecolor=face, markeredgecolor=edge)


def add_legend(ax: Axes, entries: Legend, beside: bool) -> None:
    """Beside a figure of our own, and otherwise inside the user's axes."""
    where: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    legend = ax.legend(
        *zip(*entries, strict=True),
        fontsize=9 if beside else 7,
        labelspacing=1.1 if beside and len(entries) < 14 else 0.7,
        labelcolor=INK,
        **(where if beside else {"loc": "upper right"}),
    )
    legend.set_zorder(9)  # over the names of towns
    for text, (mark, _) in zip(legend.get_texts(), entries, strict=True):
        as_typed(text)
        if not mark.get_visible():  # a heading
            text.set_fontweight("bold")
