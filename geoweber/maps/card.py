"""A plan as still HTML, with no script: for notebooks, and for a web map whose scripts cannot run."""

from __future__ import annotations

import html
import zlib

import numpy as np
import shapely

from ..core.arrays import Floats
from ..geo.places import towns as places
from ..geo.shapes import Geometries
from . import wording
from .backdrop import LAND, SEA, SHORE, Outlines
from .colours import ink_on
from .layout import Layout, rings_of
from .scene import Scene
from .sheet import Sheet

_SIDE = 320  # pixels
_MOST_DOTS = 1500
_MOST_LABELS = 30
MOST_SKETCHED = 500  # sites
_CELL = "padding:2px 8px;text-align:right;white-space:pre-wrap"


def escaped(text: str) -> str:
    """For HTML, in ASCII. Dollars and backslashes are spelt out as well, or a notebook would look for formulas."""
    text = html.escape(text).replace("$", "&#36;").replace("\\", "&#92;")
    return text.encode("ascii", "xmlcharrefreplace").decode()


def summary_card(scene: Scene, most_rows: int = 12, layout: Layout | None = None, title: str | None = None) -> str:
    """The totals, a sketch of the plan, and a table of its first sites."""
    totals = " &middot; ".join(f"{escaped(label)} <b>{escaped(value)}</b>" for label, value in wording.totals(scene))
    heading = "<br>".join(escaped(line) for line in (title, wording.headline(scene)) if line)
    notes = [*wording.findings(scene), *wording.cautions(scene)]
    if len(scene.sites) > most_rows:
        notes.insert(0, f"The table shows {most_rows} of {len(scene.sites):,} facilities.")
    if scene.roads is not None and scene.roads.credit is not None:
        notes.append(f"Roads {scene.roads.credit}.")
    if any(scene.near):
        notes.append(f"{places.CREDIT}.")
    sketch = ""
    if len(scene.sites) <= MOST_SKETCHED:
        layout = layout or Layout(scene, Sheet.for_web(scene))
        backdrop = layout.backdrop(layout.bounds, 0.05)
        sketch = _sketch(layout, None if backdrop is None else backdrop.outlines)
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="font:13px/1.5 system-ui,sans-serif">'
        f'<div dir="auto" style="font-size:16px;font-weight:600;white-space:pre-wrap">{heading}</div>'
        f"<div>{totals}</div>"
        '<div style="display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start;margin:8px 0">'
        f'{sketch}<div style="overflow-x:auto">{_table(scene, most_rows)}</div></div>'
        f"<div>{escaped(' '.join(notes))}</div></div>"
    )


def _table(scene: Scene, most_rows: int) -> str:
    columns = [*wording.site_details(scene), *wording.site_places(scene), *wording.site_table(scene).values()]
    if scene.existing.any():
        columns.insert(0, ("Kind", ["existing" if existing else "new" for existing in scene.existing]))
    rows = ["".join(f'<th style="{_CELL}">{escaped(name)}</th>' for name in ["Facility", *(n for n, _ in columns)])]
    for site, (name, colour) in enumerate(zip(scene.numbers[:most_rows], scene.colours, strict=False)):
        chip = f'<b style="background:{colour};color:{ink_on(colour)};padding:1px 7px;border-radius:9px">'
        cells = [f"{chip}{escaped(wording.cell_text(name))}</b>", *(escaped(values[site]) for _, values in columns)]
        rows.append("".join(f'<td dir="auto" style="{_CELL}">{cell}</td>' for cell in cells))
    return f'<table style="border-collapse:collapse;font:inherit"><tr>{"</tr><tr>".join(rows)}</tr></table>'


def _sketch(layout: Layout, outlines: Outlines | None) -> str:
    scene, (low, high) = layout.scene, layout.bounds
    scale = np.array([1.0, layout.sheet.aspect((low[1] + high[1]) / 2)])
    scale *= (_SIDE - 20) / ((high - low) * scale).max()
    width, height = (high - low) * scale + 20

    def pixels(points: Floats) -> Floats:
        placed: Floats = (points - [low[0], high[1]]) * scale * [1, -1] + 10
        return placed.round(1)

    def path_of(shapes: Geometries) -> str:
        simple = shapely.simplify(shapes, 0.5 / scale.max(), preserve_topology=False)
        rings = (ring for shape in simple for ring in rings_of(shape))
        return "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in pixels(ring)) + "Z" for ring in rings)

    parts, clip = [], ""
    if outlines is not None:
        home, abroad = path_of(outlines.land[outlines.is_home]), path_of(outlines.land[~outlines.is_home])
        name = f"gw-home-{zlib.crc32(home.encode()):x}"  # a notebook holds many sketches in one page
        parts.append(
            f'<path d="M0 0H{width:.0f}V{height:.0f}H0Z" fill="{SEA}"/><g fill="{LAND}" stroke="{SHORE}" '
            f'stroke-width=".5"><path d="{abroad}"/><path id="{name}" d="{home}"/></g>'
            f'<clipPath id="{name}-clip"><use href="#{name}"/></clipPath>'
        )
        clip = f' clip-path="url(#{name}-clip)"' if home else ""
    for site, colour in enumerate(scene.colours if layout.territories is not None else ()):
        path = path_of(np.asarray(layout.territories)[site : site + 1])
        parts.append(f'<path d="{path}" fill="{colour}" fill-opacity=".2" stroke="{colour}" stroke-width=".6"{clip}/>')
    some = slice(None, None, len(layout.dots.xy) // _MOST_DOTS + 1)
    dots, labels, names = pixels(layout.dots.xy[some]), layout.dots.labels[some], scene.numbers
    for site, colour in enumerate(scene.colours):
        path = "".join(f"M{x:g} {y:g}h0" for x, y in dots[labels == site])
        parts.append(f'<path d="{path}" stroke="{colour}" stroke-width="2" stroke-linecap="round" opacity=".6"/>')
    half = 8 if len(layout.sites) <= _MOST_LABELS else 3
    for site, (x, y) in reversed(list(enumerate(pixels(layout.sites)))):
        colour, corner = scene.colours[site], 1 if scene.existing[site] else half
        parts.append(
            f'<rect x="{x - half:g}" y="{y - half:g}" width="{2 * half}" height="{2 * half}" rx="{corner}" '
            f'fill="{colour}" stroke="#fff" stroke-width="1.5"/>'
        )
        if half == 8:
            name = escaped(wording.cell_text(names[site]))
            parts.append(f'<text x="{x:g}" y="{y + 3.5:g}" fill="{ink_on(colour)}">{name}</text>')
    return (
        f'<svg width="{width:.0f}" height="{height:.0f}" role="img" aria-label="Sketch of the plan" font-size="10" '
        f'font-weight="700" text-anchor="middle">{"".join(parts)}</svg>'
    )
