"""A sweep as one HTML page, with charts in inline SVG. It has no script, and loads nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape

from geoweber.planning.figures import Figure, figures_of, verdict

from .exchange import Request, Swept

_WIDTH, _HEIGHT = 680, 280
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 660, 26, 232  # of the plot inside a chart
_LINE, _CHOSEN = "#2b6cb8", "#e8861a"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #14181f; background: #fff; max-width: 720px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em } h2 { font-size: 1.05em; margin: 1.6em 0 0.2em }
svg { width: 100%; height: auto } svg text { font-size: 13px; fill: #4a5361 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: 0.3em 0.6em; text-align: right; border-bottom: 1px solid #dde1e7 }
td { white-space: nowrap }
.suggested { background: #fdf0df; font-weight: 600 }
"""


def _round_step(span: float, most_steps: int) -> float:
    rough = span / most_steps
    magnitude = 10.0 ** math.floor(math.log10(rough))
    return next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude >= rough * (1 - 1e-9))


def _chart(figure: Figure, swept: Swept, values: Sequence[float]) -> str:
    ks, title, written = swept.table["k"], escape(figure.heading), figure.text
    step = figure.divisor * _round_step(max(values) / figure.divisor or 1.0, 5)
    steps = max(math.ceil(max(values) / step - 1e-9), 1)

    def x(k: int) -> float:
        return float(_LEFT + (_RIGHT - _LEFT) * (k - ks[0] + 0.5) / (ks[-1] - ks[0] + 1))

    def y(value: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * value / (steps * step)

    def text(across: float, down: float, words: object, anchor: str = "middle") -> str:
        return f'<text x="{across:.1f}" y="{down:.1f}" text-anchor="{anchor}">{words}</text>'

    marks = [text((_LEFT + _RIGHT) / 2, _HEIGHT - 6, "New facilities, k")]
    for level in (count * step for count in range(steps + 1)):
        marks.append(f'<path d="M{_LEFT} {y(level):.1f}H{_RIGHT}" stroke="#dde1e7"/>')
        marks.append(text(_LEFT - 8, y(level) + 4, written(level), "end"))
    every = max(int(_round_step(ks[-1] - ks[0] + 1, 20)), 1)
    marks += [text(x(k), _BOTTOM + 20, k) for k in range(ks[0], ks[-1] + 1) if k % every == 0]
    line = " ".join(f"{x(k):.1f},{y(value):.1f}" for k, value in zip(ks, values, strict=True))
    marks.append(f'<polyline points="{line}" fill="none" stroke="{_LINE}" stroke-width="2"/>')
    for k, value in zip(ks, values, strict=True):
        radius, colour = (7, _CHOSEN) if k == swept.suggested else (3.5, _LINE)
        tip = f"<title>k = {k}: {written(value)}</title>"
        marks.append(f'<circle cx="{x(k):.1f}" cy="{y(value):.1f}" r="{radius}" fill="{colour}">{tip}</circle>')
    frame = f'viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}"'
    return f"<h2>{title}</h2>\n<svg {frame}>{''.join(marks)}</svg>"


def sweep_report(swept: Swept, request: Request) -> str:
    shown = {name: figure for name, figure in figures_of(swept.summary).items() if name in swept.table}
    optimised = {"coverage": "within", "worst": "worst"}.get(request.options["objective"], "total_cost")
    charted = [name for name in dict.fromkeys((optimised, "cost", "total_cost", "within")) if name in shown]
    charts = [_chart(shown[name], swept, swept.table[name]) for name in charted]
    rows = ["<tr>" + "".join(f"<th>{escape(figure.heading)}</th>" for figure in shown.values()) + "</tr>"]
    for row, k in enumerate(swept.table["k"]):
        cells = "".join(f"<td>{figure.text(swept.table[name][row])}</td>" for name, figure in shown.items())
        rows.append(f'<tr class="suggested">{cells}</tr>' if k == swept.suggested else f"<tr>{cells}</tr>")

    customers = request.layers["customers"]
    by = request.fields.get(("customers", "by"))
    notes = [f"Customers: {customers.title}. Cost is the sum of {shown['cost'].unit}."]
    if by:
        notes.append(f"Each group of {by} gets k facilities.")
    if not swept.converged:
        notes.append("A limit cut the run short, so better plans may exist.")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>How many facilities? {escape(customers.title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>How many facilities?</h1>\n<p><strong>{escape(verdict(swept.suggested, swept.rule))}</strong></p>",
            f"<p>{escape(' '.join(notes))}</p>",
            *charts,
            "<h2>Figures</h2>\n<table>",
            *rows,
            "</table></body></html>\n",
        ]
    )
