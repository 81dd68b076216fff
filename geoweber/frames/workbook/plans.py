"""A plan's workbook: its layers, and a summary."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import pandas as pd

from ...io.sheet_design import Block, Cell, Facts, Grid, Heading, Number, Page, Paragraph, SheetStyle, WorkbookDesign
from ...planning.assumptions import assumptions, question
from ...planning.bands import distance_bands
from ...planning.figures import Summary, figures_of, only_counts
from ...planning.money import PARTS
from ...planning.outputs import customers_output, given_names
from ...planning.result import PlanResult
from ...planning.sentences import cost_sentence, outcome_sentences
from ..arguments import UserFrames
from ..comparison import Comparison
from ..layers import assignment_names
from ..saved import SavedLayers
from ..text import headline
from .blocks import assumption_blocks, site_columns, warning_blocks
from .styles import SHARE, as_read, layer_style, link_names, number_format

_MOST_SITES = 100  # on the summary


class Baseline(NamedTuple):
    comparison: Comparison
    summary: Summary


def plan_design(
    result: PlanResult, frames: UserFrames, saved: SavedLayers, baseline: Baseline | None
) -> WorkbookDesign:
    summary = result.summary()
    blocks: list[Block] = [Heading(question(summary), is_title=True)]
    blocks += map(Paragraph, [f"{headline(summary)}. {cost_sentence(summary)}", *outcome_sentences(summary)])
    blocks += [Paragraph("It is not proven how close this plan is to the best possible.")] * _lacks_proof(summary)
    blocks += _site_blocks(summary)
    blocks += [] if baseline is None else _baseline_blocks(summary, baseline)
    blocks += [
        *_total_blocks(summary),
        *_band_blocks(result, summary),
        *warning_blocks(frames.warnings, result.converged),
    ]
    blocks += assumption_blocks(assumptions(result, summary, frames.name_of("by")), summary, frames)
    styles = {name: _style(name, result, frames, saved, summary) for name in saved.layers}
    return WorkbookDesign(styles, [Page("plan", "summary", blocks)])


def _lacks_proof(summary: Summary) -> bool:
    return summary["gap"] is None and summary["options"]["k"] != 0


def _style(name: str, result: PlanResult, frames: UserFrames, saved: SavedLayers, summary: Summary) -> SheetStyle:
    frame: pd.DataFrame = saved.layers[name]
    ours: Mapping[str, Hashable]
    if name == "customers":
        ours = assignment_names(frames.customers, customers_output(result).columns)
    else:
        labels = saved.figure_names if name == "facilities" else set(frame.columns) - {frames.name_of("by")}
        ours = {figure: found[0] for figure in figures_of(summary) if (found := given_names(figure, labels))}
    added = link_names(frames.customers, result.labels >= 0) if name == "links" else None
    return layer_style(frame, ours, summary, added)


def _site_blocks(summary: Summary) -> list[Block]:
    columns = {heading: cells[:_MOST_SITES] for heading, cells in site_columns([summary]).items()}
    more = len(summary["facilities"]) - _MOST_SITES
    rest = [Paragraph(f"... and {more:,} more, on the sheet 'facilities'.")] * (more > 0)
    return [Heading("Sites"), Grid(columns), *rest]


def _totals(summary: Summary) -> dict[str, float]:
    """Those that this plan has, under the names of their figures."""
    keys = {"customers": "customers", **({} if only_counts(summary) else {"demand": "demand"})}
    keys |= {"mean_dist": "mean_distance", "max_dist": "max_distance"}
    keys |= {} if summary["roads"] is None else {"mean_min": "mean_minutes", "max_min": "max_minutes"}
    keys |= {"within": "within", "cost": "cost"}
    if "total_cost" in summary["facilities"][0]:
        keys |= {name: key for name, key in PARTS.items() if summary[key] or name == "total_cost"}
    return {name: summary[key] for name, key in keys.items() if summary[key] is not None}


def _total_blocks(summary: Summary) -> list[Block]:
    figures, totals = figures_of(summary), _totals(summary)
    totals |= {name: summary[name] for name in ("unserved",) if summary[name]}
    rows = [(figures[name].heading, as_read(name, figures[name], [value])[0]) for name, value in totals.items()]
    return [Heading("Totals"), Facts(rows)]


def _baseline_blocks(summary: Summary, baseline: Baseline) -> list[Block]:
    figures, before, after = figures_of(summary), _totals(baseline.summary), _totals(summary)
    if baseline.summary["options"]["service_distance"] != summary["options"]["service_distance"]:
        before.pop("within", None)
    counts = [len(one["facilities"]) for one in (baseline.summary, summary)]
    rows: list[Sequence[Cell]] = [["Facilities", *(Number(count, "0") for count in counts)]]
    for name in (name for name in after if name in before and name not in ("customers", "demand")):
        rows.append([figures[name].heading, *as_read(name, figures[name], [before[name], after[name]])])
    money, comparison = figures["total_cost"], baseline.comparison
    saving = [
        (money._replace(label="Saving").heading, as_read("total_cost", money, [comparison.saving])[0]),
        ("Saving, as a share", Number(comparison.saving_share, SHARE)),
    ]
    columns = dict(zip(("Figure", "Baseline", "This plan"), zip(*rows, strict=True), strict=True))
    blocks: list[Block] = [Heading("Against the baseline"), Paragraph(repr(comparison)), Facts(saving), Grid(columns)]
    totals = baseline.summary["total_cost"], summary["total_cost"]
    if "total_cost" in after and (kept := abs(totals[0] - totals[1] - comparison.saving)) > 1e-9 * max(totals):
        blocks.append(
            Paragraph(
                f"The total costs count {money.in_full(kept)} for existing facilities in only one of the plans. "
                "Those stay open in both, so that is no part of the saving."
            )
        )
    return blocks


def _band_blocks(result: PlanResult, summary: Summary) -> list[Block]:
    labels, counts, demand = zip(*distance_bands(result), strict=True)
    what, total = "Time" if result.unit == "min" else "Distance", sum(demand)
    columns: dict[str, Sequence[Cell]] = {what: labels, "Customers": [Number(count, "#,##0") for count in counts]}
    if not only_counts(summary):
        columns[figures_of(summary)["demand"].heading] = [Number(part, number_format(demand)) for part in demand]
    columns["Share"] = [Number(part / total, SHARE) for part in demand]
    columns["Share so far"] = [Number(part / total, SHARE) for part in accumulate(demand)]
    return [Heading(f"Demand by {what.lower()} to its facility"), Grid(columns)]
