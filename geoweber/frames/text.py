"""Plans and sweeps as plain text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..geo.crs import in_degrees, parse_crs
from ..planning.figures import Figure, figures_of, site_figures, sweep_figures, verdict
from ..planning.sentences import cost_sentence, outcome_sentences, proof_sentences
from ..units import counted

_WORDS = ("group", "site", "near")


def table(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """With numbers on the right of their columns, and words on the left."""
    padded = []
    for name, rest in columns.items():
        cells = [harmless(cell) for cell in (name, *rest)]
        width = max(map(len, cells))
        padded.append([cell.ljust(width) if name in _WORDS else cell.rjust(width) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def harmless(text: str) -> str:
    """Without the control characters that users' text could send to a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def headline(summary: Mapping[str, Any]) -> str:
    sites = counted(len(summary["facilities"]), "facility", "facilities")
    left_out = f" ({summary['left_out']:,} more left out)" if summary["left_out"] else ""
    return f"{sites} for {counted(summary['customers'], 'customer', 'customers')}{left_out}"


def describe(summary: Mapping[str, Any], most_rows: int | None = None) -> str:
    count, outcome = len(summary["facilities"]), " ".join(outcome_sentences(summary))
    totals = [cost_sentence(summary), outcome]
    if outcome == " ".join(proof_sentences(summary)):
        totals = [" ".join(totals).rstrip()]
    lines = [f"Plan: {headline(summary)}", *map(harmless, totals), *table(_site_columns(summary, most_rows))]
    if most_rows is not None and most_rows < count:
        lines.append(f"... and {count - most_rows:,} more")
    if not summary["converged"]:
        lines.append("A limit cut the run short. This is the best plan found by then.")
    return "\n".join(lines)


def _site_columns(summary: Mapping[str, Any], most_rows: int | None) -> dict[str, list[str]]:
    sites, figures = summary["facilities"], figures_of(summary)
    shown = sites[:most_rows]
    columns = {"facility": [str(site["facility"]) for site in shown]}
    for name in ("group", "site"):
        if any(site.get(name) is not None for site in sites):
            columns[name] = ["" if site[name] is None else str(site[name]) for site in shown]
    if any(site["x"] is not None for site in sites):
        degrees = summary["crs"] is not None and in_degrees(parse_crs(summary["crs"]))
        digits = ".6f" if degrees else ".1f" if summary["crs"] else ".7g"
        for axis, name in zip("xy", ("longitude", "latitude") if degrees else "xy", strict=True):
            columns[name] = ["" if site[axis] is None else format(site[axis], digits) for site in shown]
    columns |= _written({name: values[:most_rows] for name, values in site_figures(summary).items()}, figures)
    if any(site["existing"] for site in sites):
        columns["existing"] = ["yes" if site["existing"] else "no" for site in shown]
    if any(site["near"] for site in sites):
        columns["near"] = [site["near"] or "" for site in shown]
    return columns


def _written(columns: Mapping[str, Any], figures: Mapping[str, Figure]) -> dict[str, list[str]]:
    shown = [(figures[name], values) for name, values in columns.items()]
    return {
        figure.heading[0].lower() + figure.heading[1:]: ["" if one is None else figure.text(one) for one in values]
        for figure, values in shown
    }


def describe_sweep(columns: Mapping[str, Any], summary: Mapping[str, Any], suggested: int | None, rule: str) -> str:
    """`summary` is that of any of its plans."""
    return "\n".join([*table(_written(sweep_figures(columns), figures_of(summary))), verdict(suggested, rule)])
