"""The parts that the pages of a plan and of a sweep share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...geo.crs import in_degrees, parse_crs
from ...geo.places.towns import CREDIT
from ...io.sheet_design import Block, Cell, Facts, Heading, Paragraph
from ...planning.figures import Figure, Summary, figures_of, site_figures
from ...planning.sentences import site_name
from ..arguments import UserFrames
from .styles import as_read

CUT_SHORT = "A limit cut the run short. This is the best that was found by then."


def figure_columns(columns: Mapping[str, Any], figures: Mapping[str, Figure]) -> dict[str, list[Cell]]:
    return {figures[name].heading: as_read(name, figures[name], values) for name, values in columns.items()}


def site_columns(summaries: Sequence[Summary]) -> dict[str, list[Cell]]:
    """The facilities of these plans for one request, one after the other."""
    summary = {**summaries[0], "facilities": [site for one in summaries for site in one["facilities"]]}
    sites, degrees = summary["facilities"], summary["crs"] is not None and in_degrees(parse_crs(summary["crs"]))
    words: dict[str, list[Cell]] = {
        "Facility": [_called(site) for site in sites],
        "Near": [site["near"] for site in sites],
        "Group": [None if site.get("group") is None else str(site["group"]) for site in sites],
        "Position": [_position(site["x"], site["y"], degrees) for site in sites],
    }
    words = {heading: cells for heading, cells in words.items() if any(cells)}
    return words | figure_columns(site_figures(summary), figures_of(summary))


def _called(site: Mapping[str, Any]) -> Cell:
    if site["site"] is None and not site["existing"]:
        return int(site["facility"])
    name = "" if site["site"] is None else f": {site_name(site)}"
    return f"{site['facility']}{name}{' (existing)' * site['existing']}"


def _position(x: float | None, y: float | None, degrees: bool) -> str | None:
    """In one cell, which a map's search box takes. Two columns would make the sheet look like a layer of sites."""
    if x is None or y is None:
        return None
    if degrees:
        return f"{abs(y):.5f} {'NS'[y < 0]}, {abs(x):.5f} {'EW'[x < 0]}"
    return ", ".join(np.format_float_positional(axis, 8, fractional=False, trim="-") for axis in (x, y))


def warning_blocks(warnings: Sequence[str], converged: bool) -> list[Block]:
    texts = dict.fromkeys([*warnings, *([] if converged else [CUT_SHORT])])
    return [Heading("Warnings"), *(Paragraph(text, is_warning=True) for text in texts)] if texts else []


def assumption_blocks(assumed: Mapping[str, str], summary: Summary, frames: UserFrames) -> list[Block]:
    credits = [CREDIT] * any(site["near"] for site in summary["facilities"])
    credits += [summary["roads"]["credit"]] if summary["roads"] and summary["roads"]["credit"] else []
    sources = {
        "Files": ", ".join(dict.fromkeys(Path(file).name for file in frames.files)),
        "Coordinates": summary["crs"],
        "Credits": ". ".join(credits),
    }
    return [Heading("Assumptions"), Facts([fact for fact in {**assumed, **sources}.items() if fact[1]])]
