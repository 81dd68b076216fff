"""A sweep as one HTML page, with charts in inline SVG. It has no script, and loads nothing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from html import escape

from geoweber.units import amount_text, gap_text, length_text, number_text, round_length_text, share_text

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


def verdict(swept: Swept) -> str:
    if swept.suggested is None:
        return f"No suggestion: {swept.rule}."
    return f"Suggested: k = {swept.suggested}, {swept.rule}."


def _round_step(span: float, most_steps: int) -> float:
    rough = span / most_steps
    magnitude = 10.0 ** math.floor(math.log10(rough))
    return next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude >= rough * (1 - 1e-9))


def _chart(title: str, swept: Swept, values: Sequence[float], written: Callable[[float], str]) -> str:
    ks = swept.table["k"]
    step = _round_step(max(values) or 1.0, 5)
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
    def distance(value: float) -> str:
        return length_text(value, swept.length_unit)

    limit = round_length_text(swept.service_limit or 0, swept.unit)
    known: dict[str, tuple[str, Callable[[float], str]]] = {
        "k": ("k", str),
        "cost": ("Cost", amount_text),
        "mean_dist": ("Mean distance", distance),
        "max_dist": ("Longest distance", distance),
        "mean_min": ("Mean time", lambda value: length_text(value, "min")),
        "max_min": ("Longest time", lambda value: length_text(value, "min")),
        "worst": ("Worst distance", lambda value: length_text(value, swept.unit)),
        "within": (f"Demand within {limit}", share_text),
        "total_cost": ("Cost with facilities", amount_text),
        "unserved": ("Not served", number_text),
        "gap": ("Proven within", gap_text),
    }
    shown = {name: known[name] for name in known if name in swept.table}
    optimised = {"coverage": "within", "worst": "worst"}.get(request.options["objective"], "cost")
    charted = [name for name in dict.fromkeys((optimised, "cost", "total_cost", "within")) if name in shown]
    charts = [_chart(shown[name][0], swept, swept.table[name], shown[name][1]) for name in charted]
    rows = ["<tr>" + "".join(f"<th>{title}</th>" for title, _ in shown.values()) + "</tr>"]
    for row, k in enumerate(swept.table["k"]):
        cells = "".join(f"<td>{written(swept.table[name][row])}</td>" for name, (_, written) in shown.items())
        rows.append(f'<tr class="suggested">{cells}</tr>' if k == swept.suggested else f"<tr>{cells}</tr>")

    customers = request.layers["customers"]
    weight, by = (request.fields.get(("customers", name)) for name in ("weight", "by"))
    power = request.options.get("power", 1)
    own_unit = "distance in the layer's units" if request.matrix is None else "the matrix's entries"
    unit = {"m": "metres", "min": "minutes", None: own_unit}[swept.unit]
    cost = f"the sum of {weight} times {unit}" if weight else f"the sum of {unit}"
    notes = [f"Customers: {customers.title}. Cost is {cost}{f' to the power {power:g}' * (power != 1)}."]
    if by:
        notes.append(f"Each group of {by} gets k facilities.")
    if not swept.converged:
        notes.append("A limit cut the run short, so better plans may exist.")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>How many facilities? {escape(customers.title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>How many facilities?</h1>\n<p><strong>{escape(verdict(swept))}</strong></p>",
            f"<p>{escape(' '.join(notes))}</p>",
            *charts,
            "<h2>Figures</h2>\n<table>",
            *rows,
            "</table></body></html>\n",
        ]
    )
