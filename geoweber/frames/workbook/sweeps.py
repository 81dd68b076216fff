"""A sweep's workbook: its table, a summary with a chart, and the sites for each k."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ...io.sheet_design import Block, Cell, Facts, Grid, Heading, Page, Paragraph, WorkbookDesign
from ...planning.assumptions import assumptions
from ...planning.figures import Summary, figures_of, sweep_figures, verdict
from ...planning.sentences import cost_sentence, outcome_sentences
from ...planning.sweep import SweepResult
from ..arguments import UserFrames
from .blocks import assumption_blocks, figure_columns, site_columns, warning_blocks
from .styles import layer_style

_DIAGNOSTICS = {
    "joint_dist": "A smooth stand-in for the sum of demand times distance. It decides nothing here.",
    "uncertain": "How much customers lie between facilities: 0 if each is at one, 1 if all are equally far from each.",
}


def sweep_design(result: SweepResult, table: pd.DataFrame, frames: UserFrames) -> WorkbookDesign:
    summaries: dict[int, Summary] = {k: plan.summary() for k, plan in result.plans.items()}
    style = layer_style(table, {name: name for name in table.columns}, summaries[max(summaries)])
    pages = [
        Page("sweep", "summary", _summary(result, summaries, frames)),
        Page("sites", "sites", _sites(result, summaries)),
    ]
    return WorkbookDesign({"sweep": style}, pages)


def _summary(result: SweepResult, summaries: dict[int, Summary], frames: UserFrames) -> list[Block]:
    last = max(summaries)
    blocks: list[Block] = [Heading("How many facilities?", is_title=True)]
    blocks.append(Paragraph(verdict(result.suggested, result.rule)))
    if result.suggested is not None:
        chosen = summaries[result.suggested]
        blocks += map(Paragraph, [cost_sentence(chosen), *outcome_sentences(chosen)])
    blocks += [Heading("For each number of new facilities, k"), _curve(result, summaries[last])]
    blocks += warning_blocks(frames.warnings, all(plan.converged for plan in result.plans.values()))
    asked = replace(result.plans[last], options=replace(result.options, k=last))
    blocks += assumption_blocks(assumptions(asked, summaries[last], frames.name_of("by")), summaries[last], frames)
    if terms := [(name, meaning) for name, meaning in _DIAGNOSTICS.items() if name in result.table]:
        blocks += [Heading("Terms on the sheet 'sweep'"), Facts(terms)]
    return blocks


def _curve(result: SweepResult, summary: Summary) -> Grid:
    figures, ks = figures_of(summary), result.table["k"].tolist()
    deciding = {"coverage": "within", "worst": "worst"}.get(result.options.objective, "cost")
    deciding = "total_cost" if "total_cost" in result.table else deciding
    columns = figure_columns(sweep_figures(result.table), figures) | {"k": ks}
    return Grid(columns, [row for row, k in enumerate(ks) if k == result.suggested], figures[deciding].heading)


def _sites(result: SweepResult, summaries: dict[int, Summary]) -> list[Block]:
    ks: list[Cell] = [k for k, summary in summaries.items() for _ in summary["facilities"]]
    marked = [row for row, k in enumerate(ks) if k == result.suggested]
    return [Grid({"k": ks, **site_columns(list(summaries.values()))}, marked)]
