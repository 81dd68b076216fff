"""Plans and sweeps as plain text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..geo.crs import in_degrees, parse_crs
from ..planning.facilities import LIMIT, MINUTE_FIGURES
from ..planning.result import PlanResult
from ..planning.sentences import money_sentences, proof_sentences, road_sentences, service_sentences
from ..units import counted, gap_text, length_text, number_text, share_text


def table(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Right-aligned, with control characters in users' text made harmless to a terminal."""
    cells = [
        ["".join(c if c.isprintable() else " " for c in cell) for cell in (name, *rest)]
        for name, rest in columns.items()
    ]
    widths = [max(map(len, column)) for column in cells]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in zip(*cells, strict=True)]


def describe(summary: Mapping[str, Any], most_rows: int | None = None) -> str:
    sites = summary["facilities"]
    heading = f"Plan: {counted(len(sites), 'facility', 'facilities')}"
    heading += f" for {counted(summary['customers'], 'customer', 'customers')}"
    if summary["left_out"]:
        heading += f" ({summary['left_out']:,} more left out)"
    totals = (
        f"Mean distance {length_text(summary['mean_distance'], summary['unit'])}, cost {number_text(summary['cost'])}"
    )
    service, proof = (
        road_sentences(summary) + service_sentences(summary) + money_sentences(summary),
        proof_sentences(summary),
    )
    lines = [heading, totals, " ".join(service + proof)] if service else [heading, ". ".join([totals, *proof])]
    lines += table(_site_columns(summary, sites[:most_rows]))
    if most_rows is not None and most_rows < len(sites):
        lines.append(f"... and {len(sites) - most_rows:,} more")
    if not summary["converged"]:
        lines.append("A limit cut the run short. This is the best plan found by then.")
    return "\n".join(lines)


def _site_columns(summary: Mapping[str, Any], shown: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
    sites, unit = summary["facilities"], summary["unit"]
    columns = {"facility": [str(site["facility"]) for site in shown]}
    for name in ("group", "site"):
        if any(site.get(name) is not None for site in sites):
            columns[name] = ["" if site[name] is None else str(site[name]) for site in shown]
    if any(site["x"] is not None for site in sites):
        degrees = summary["crs"] is not None and in_degrees(parse_crs(summary["crs"]))
        digits = ".6f" if degrees else ".1f" if summary["crs"] else ".7g"
        for axis, name in zip("xy", ("longitude", "latitude") if degrees else "xy", strict=True):
            columns[name] = ["" if site[axis] is None else format(site[axis], digits) for site in shown]
    weighted = any(site["demand"] != site["customers"] for site in sites)  # or else demand is only their count
    counts = ("customers", "demand") if weighted else ("customers",)
    columns |= {name: [number_text(site[name]) for site in shown] for name in counts}
    columns |= {name: [length_text(site[name], unit) for site in shown] for name in ("mean_dist", "max_dist")}
    columns |= {name: [length_text(site[name], "min") for site in shown] for name in MINUTE_FIGURES if name in sites[0]}
    if any(site["capacity"] is not None for site in sites):
        columns[LIMIT] = ["" if site["capacity"] is None else number_text(site["capacity"]) for site in shown]
    if "total_cost" in sites[0]:
        columns["total_cost"] = [number_text(site["total_cost"]) for site in shown]
    if any(site["existing"] for site in sites):
        columns["existing"] = ["yes" if site["existing"] else "no" for site in shown]
    if any(site["near"] for site in sites):
        columns["near"] = [site["near"] or "" for site in shown]
    return columns


def describe_sweep(columns: Mapping[str, Any], plan: PlanResult, suggested: int | None, rule: str) -> str:
    units = {"mean_dist": plan.length_unit, "max_dist": plan.length_unit, "worst": plan.unit}
    units |= dict.fromkeys(MINUTE_FIGURES, "min")

    def cell(name: str, value: float) -> str:
        if name in units:
            return length_text(value, units[name])
        return {"within": share_text, "gap": gap_text}.get(name, number_text)(value)

    lines = table({name: [cell(name, value) for value in values] for name, values in columns.items()})
    verdict = f"No suggestion: {rule}." if suggested is None else f"Suggested: k = {suggested}, {rule}."
    return "\n".join([*lines, verdict])
