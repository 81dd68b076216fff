"""What a sweep achieves with each k, as its figure and its web page draw it."""

from __future__ import annotations

from typing import NamedTuple

from ..core.arrays import Floats
from ..planning.figures import Figure, figures_of
from ..planning.result import PlanResult
from ..planning.sweep import SweepResult


class Curve(NamedTuple):
    figure: Figure
    values: Floats  # one for each k, as the table holds them


def first_plan(result: SweepResult) -> PlanResult:
    return next(iter(result.plans.values()))


def curve_of(result: SweepResult, column: str) -> Curve:
    return Curve(figures_of(first_plan(result).summary())[column], result.table[column])


def objective_curves(result: SweepResult) -> list[Curve]:
    """They share a unit. The last is the one that decides."""
    table = result.table
    if result.options.objective != "total":
        return [curve_of(result, "worst" if result.options.objective == "worst" else "within")]
    if "total_cost" not in table:
        return [curve_of(result, "cost")]
    total = curve_of(result, "total_cost")
    travel = table["out_cost"] + table["in_cost"] if "out_cost" in table else table["cost"]
    return (
        [total]
        if (travel == total.values).all()
        else [Curve(total.figure._replace(label="Travel cost"), travel), total]
    )


def k_label(result: SweepResult) -> str:
    plan = first_plan(result)
    each = " in each group" if len(plan.inputs.group_names) > 1 else ""
    return f"{'New facilities' if plan.facilities.existing.any() else 'Facilities'}{each}"
