"""What a sweep achieves with each k, as its figure and its web page draw it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..core.arrays import Floats
from ..planning.result import PlanResult
from ..planning.sweep import SweepResult
from ..units import CostUnit, amount_text, length_text, reading_unit, round_length_text, share_text


class Curve(NamedTuple):
    name: str
    unit: str | None  # of the values, for an axis
    values: Floats  # one for each k
    written: Callable[[float], str]

    @property
    def label(self) -> str:
        return self.name if self.unit is None else f"{self.name} ({self.unit})"


def first_plan(result: SweepResult) -> PlanResult:
    return next(iter(result.plans.values()))


def objective_curves(result: SweepResult, weight_name: str | None) -> list[Curve]:
    """They share an axis. The last is the one that decides."""
    plan, table, options = first_plan(result), result.table, result.options
    unit = options.shown(plan.unit)
    if options.objective == "coverage":
        return [service_curve(result)]
    if options.objective == "worst":
        size, symbol = reading_unit(unit)
        name = "Worst time" if unit == "min" else "Worst distance"
        return [Curve(name, symbol, table["worst"] / size, lambda value: length_text(value * size, unit))]
    cost = CostUnit.of(unit, options.power, weight_name)
    divisor, label = (cost.divisor, cost.label) if options.transport_cost is None else (1.0, None)
    curve = partial(Curve, unit=label, written=amount_text)
    if "total_cost" not in table:
        return [curve("Cost", values=table["cost"] / divisor)]
    total = curve("Total cost", values=table["total_cost"] / divisor)
    travel = table["total_cost"] - table["site_cost"] if "site_cost" in table else table["cost"]
    return [total] if (travel == table["total_cost"]).all() else [curve("Travel cost", values=travel / divisor), total]


def service_curve(result: SweepResult) -> Curve:
    """Of a sweep with a service distance."""
    plan = first_plan(result)
    limit = round_length_text(plan.service_limit or 0.0, result.options.shown(plan.unit))
    return Curve(f"Demand within {limit}", None, result.table["within"], share_text)


def k_label(result: SweepResult) -> str:
    plan = first_plan(result)
    each = " in each group" if len(plan.inputs.group_names) > 1 else ""
    return f"{'New facilities' if plan.facilities.existing.any() else 'Facilities'}{each}"


def verdict(result: SweepResult) -> str:
    if result.suggested is None:
        return f"No suggestion: {result.rule}."
    return f"Suggested: {result.suggested}, {result.rule}."
