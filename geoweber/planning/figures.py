"""What each figure is called, and in which unit people read it. The terminal, the workbook and QGIS all ask here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from ..units import (
    CostUnit,
    amount_text,
    gap_text,
    length_text,
    number_text,
    reading_unit,
    round_length_text,
    share_text,
    shown_unit,
)

Summary = Mapping[str, Any]


class Figure(NamedTuple):
    label: str
    text: Callable[[float], str] = number_text  # of a value as the layers hold it
    unit: str | None = None
    divisor: float = 1.0  # from such a value to one in `unit`
    is_cost: bool = False  # whose unit is too long to repeat, so that `text` leaves it out

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.is_cost and self.unit else self.label

    def in_full(self, value: float) -> str:
        return f"{self.text(value)} {self.unit}" if self.is_cost and self.unit else self.text(value)


def measure_unit(summary: Summary) -> str | None:
    """Of what was optimised, and so of the service limit, as `length_text` takes it."""
    return shown_unit(summary["measure_unit"], summary["options"]["units"])


def only_counts(summary: Summary) -> bool:
    """Whether the demand is merely the number of customers."""
    return summary["weight"] is None and all(site["demand"] == site["customers"] for site in summary["facilities"])


def figures_of(summary: Summary) -> dict[str, Figure]:
    """Under the names of their columns, in a plan's layers and in a sweep's table."""
    options, weight, measured = summary["options"], summary["weight"], measure_unit(summary)
    return figures_in(
        shown_unit(summary["unit"], options["units"]),
        measured,
        CostUnit.of(measured, options["power"], "customers" if only_counts(summary) else weight),
        weight=weight,
        limit=options["service_distance"],
        in_money=options["transport_cost"] is not None,
    )


def figures_in(
    lengths: str | None,
    measured: str | None,
    in_cost: CostUnit,
    *,
    weight: str | None,
    limit: float | None,
    in_money: bool,
) -> dict[str, Figure]:
    """The same for a map, which may have only layers to go by."""
    cost = Figure("Cost", in_cost.amount, in_cost.label, in_cost.divisor, is_cost=True)
    money = Figure("Cost", amount_text, is_cost=True) if in_money else cost
    return {
        "k": Figure("k"),
        "customers": Figure("Customers"),
        "demand": Figure("Demand" if weight is None or weight.casefold() == "demand" else f"Demand ({weight})"),
        "cost": cost,
        "distance": _length("", lengths),
        "mean_dist": _length("Mean", lengths),
        "max_dist": _length("Longest", lengths),
        "minutes": _length("", "min"),
        "mean_min": _length("Mean", "min"),
        "max_min": _length("Longest", "min"),
        "max_load": Figure("Capacity"),
        "worst": _length("Worst", measured),
        "within": Figure(f"Demand within {round_length_text(limit or 0, measured)}", share_text),
        "out_cost": money._replace(label="Outbound cost"),
        "in_cost": money._replace(label="Inbound cost"),
        "site_cost": money._replace(label="Facility cost"),
        "total_cost": money._replace(label="Total cost"),
        "unserved": Figure("Not served"),
        "gap": Figure("Proven within", gap_text),
    }


def _length(adjective: str, unit: str | None) -> Figure:
    divisor, symbol = reading_unit(unit)
    label = f"{adjective} {'time' if unit == 'min' else 'distance'}".strip().capitalize()
    return Figure(label, partial(length_text, unit=unit), symbol, divisor)


def site_figures(summary: Summary) -> dict[str, list[float | None]]:
    """The columns that a table of the facilities shows."""
    sites = summary["facilities"]
    names = ["customers", *([] if only_counts(summary) else ["demand"])]
    names += [name for name in ("mean_dist", "max_dist", "mean_min", "max_min", "total_cost") if name in sites[0]]
    columns = {name: [site[name] for site in sites] for name in names}
    limits = [site["capacity"] for site in sites]
    return columns | ({"max_load": limits} if any(limit is not None for limit in limits) else {})


def sweep_figures(table: Mapping[str, Any]) -> dict[str, Any]:
    """The columns that people are shown: not the papers' diagnostics, nor a part of the cost that does not arise."""
    idle = [name for name in ("in_cost", "site_cost") if name in table and not any(table[name])]
    return {name: values for name, values in table.items() if name not in ("joint_dist", "uncertain", *idle)}


def verdict(suggested: int | None, rule: str) -> str:
    """Of a sweep."""
    return f"No suggestion: {rule}." if suggested is None else f"Suggested: k = {suggested}, {rule}."
