"""Plans and sweeps as plain text."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..geo.crs import in_degrees, parse_crs


def figure(value: float) -> str:
    """At least four significant digits, with thousands grouped."""
    if value == 0 or (float(value).is_integer() and abs(value) < 1e15):
        return f"{value:,.0f}"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.4g}"
    return f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"


def length(value: float, unit: str | None) -> str:
    if unit is None:
        return figure(value)
    if value < 999.5:
        return f"{value:.3g} m" if value >= 0.001 else "0 m"
    return f"{value / 1000:,.{1 if value >= 10_000 else 2}f} km"


def _rounded_up(value: float) -> float:
    """To one digit. A bound that is rounded down would claim too much."""
    unit = 10.0 ** math.floor(math.log10(value))
    return math.ceil(value / unit - 1e-9) * unit


def table(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Right-aligned, with control characters in users' text made harmless to a terminal."""
    cells = [
        ["".join(c if c.isprintable() else " " for c in cell) for cell in (name, *rest)]
        for name, rest in columns.items()
    ]
    widths = [max(map(len, column)) for column in cells]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in zip(*cells, strict=True)]


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def describe(summary: Mapping[str, Any], most_rows: int | None = None) -> str:
    sites, unit = summary["facilities"], summary["unit"]
    shown = sites[:most_rows]
    degrees = summary["crs"] is not None and in_degrees(parse_crs(summary["crs"]))
    columns = {"facility": [str(site["facility"]) for site in shown]}
    if "group" in sites[0]:
        columns["group"] = [str(site["group"]) for site in shown]
    for axis, name in zip("xy", ("longitude", "latitude") if degrees else "xy", strict=True):
        columns[name] = [format(site[axis], ".6f" if degrees else ".1f" if unit else ".7g") for site in shown]
    columns |= {name: [figure(site[name]) for site in shown] for name in ("customers", "demand")}
    columns |= {name: [length(site[name], unit) for site in shown] for name in ("mean_dist", "max_dist")}
    if any(site["existing"] for site in sites):
        columns["existing"] = ["yes" if site["existing"] else "no" for site in shown]

    heading = f"Plan: {counted(len(sites), 'facility', 'facilities')}"
    heading += f" for {counted(summary['customers'], 'customer', 'customers')}"
    if summary["left_out"]:
        heading += f" ({summary['left_out']:,} more left out)"
    totals = f"Mean distance {length(summary['mean_distance'], unit)}, cost {figure(summary['cost'])}"
    if summary["gap"] is not None:
        totals += f", proven within {_rounded_up(max(summary['gap'], 1e-14)):.0e} of the optimum"
    lines = [heading, totals, *table(columns)]
    if len(shown) < len(sites):
        lines.append(f"... and {len(sites) - len(shown):,} more")
    if not summary["converged"]:
        lines.append("A limit cut the run short. This is the best plan found by then.")
    return "\n".join(lines)


def describe_sweep(columns: Mapping[str, Any], unit: str | None, suggested: int | None, rule: str) -> str:
    def cell(name: str, value: float) -> str:
        if name in ("mean_dist", "max_dist"):
            return length(value, unit)
        return f"{100 * value:.1f} %" if name == "within" else figure(value)

    lines = table({name: [cell(name, value) for value in values] for name, values in columns.items()})
    verdict = f"No suggestion: {rule}." if suggested is None else f"Suggested: k = {suggested}, {rule}."
    return "\n".join([*lines, verdict])
