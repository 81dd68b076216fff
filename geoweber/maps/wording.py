"""A plan's figures in words, with their units, for readers who did not make it."""

from __future__ import annotations

import datetime
import math
from typing import Any

import numpy as np

from .layout import Layout
from .scene import Scene

MISSING = "\N{EN DASH}"
TIMES = "\N{MULTIPLICATION SIGN}"
_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def number(value: float) -> str:
    """Grouped, and rounded to three digits or to a whole number, whichever keeps more.

    >>> number(1234567.8), number(0.012345), number(2.5)
    ('1,234,568', '0.0123', '2.5')
    """
    if not math.isfinite(value):
        return MISSING
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def amount(value: float) -> str:
    """As `number`, with words for large ones.

    >>> amount(81_234_567)
    '81.2 million'
    """
    for size, name in _LARGE:
        if 0.9995 * size <= abs(value) < 999.5 * size:
            return f"{value / size:.3g} {name}"
    return number(value)


def length(value: float, metric: bool) -> str:
    if not metric or not math.isfinite(value):
        return number(value)
    if value < 999.5:
        return f"{number(round(value, 2))} m"
    return f"{value / 1000:,.{1 if value < 99_950 else 0}f} km"


def cell_text(value: Any) -> str:
    """A user's value as text. Strings stay exactly as they are."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if value is None or (isinstance(value, float | np.floating | datetime.date) and value != value):
        return MISSING
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def demand_label(scene: Scene) -> str:
    return "Demand" if scene.weight_name is None else f"Demand ({scene.weight_name})"


def cost_scale(scene: Scene) -> tuple[float, str]:
    """What to divide a cost by, and the unit that it then has."""
    power = scene.options.power if scene.options else 1.0
    distance = "distance" if scene.crs is None else "km"
    distance += {1.0: "", 2.0: "²"}.get(power, f"^{power:g}")
    return 1.0 if scene.crs is None else 1000.0**power, f"{scene.weight_name or 'demand'} {TIMES} {distance}"


def headline(scene: Scene) -> str:
    sites, existing = counted(len(scene.sites), "facility", "facilities"), int(scene.existing.sum())
    if 0 < existing < len(scene.sites):
        sites = (
            f"{len(scene.sites) - existing:,} new and {counted(existing, 'existing facility', 'existing facilities')}"
        )
    served = scene.site_figures.get("customers")
    return sites if served is None else f"{sites} for {counted(int(np.nansum(served)), 'customer', 'customers')}"


def totals(scene: Scene) -> list[tuple[str, str]]:
    """Labels and values, for as many as the scene has figures."""
    figures, metric, found = scene.site_figures, scene.crs is not None, []
    if "demand" in figures and (demand := float(np.nansum(figures["demand"]))) > 0:
        found.append((demand_label(scene), amount(demand)))
        if "mean_dist" in figures:
            found.append(
                ("Mean distance", length(np.nansum(figures["mean_dist"] * figures["demand"]) / demand, metric))
            )
    if "max_dist" in figures:
        found.append(("Longest distance", length(np.nan_to_num(figures["max_dist"]).max(), metric)))
    if "cost" in figures:
        divisor, unit = cost_scale(scene)
        found.append((f"Cost ({unit})", amount(np.nansum(figures["cost"]) / divisor)))
    return found


def site_table(scene: Scene) -> dict[str, tuple[str, list[str]]]:
    """For each figure that the scene has: its label, and its value at each site."""
    metric, (divisor, unit) = scene.crs is not None, cost_scale(scene)
    formats: dict[str, tuple[str, Any]] = {
        "customers": ("Customers", number),
        "demand": (demand_label(scene), number),
        "mean_dist": ("Mean distance", lambda value: length(value, metric)),
        "max_dist": ("Longest distance", lambda value: length(value, metric)),
        "cost": (f"Cost ({unit})", lambda value: amount(value / divisor)),
    }
    return {
        name: (label, [written(value) for value in scene.site_figures[name].tolist()])
        for name, (label, written) in formats.items()
        if name in scene.site_figures
    }


def site_details(scene: Scene) -> list[tuple[str, list[str]]]:
    """The user's own columns, and the group."""
    columns = dict(scene.site_columns)
    if scene.site_groups is not None:
        columns.setdefault(scene.by_name or "Group", [scene.group_names[group] for group in scene.site_groups])
    return [(str(name), [cell_text(value) for value in values]) for name, values in columns.items()]


def cautions(scene: Scene) -> list[str]:
    """What a reader must know before trusting the plan."""
    notes, left_out = [], scene.left_out
    if left_out is None and (customers := scene.customers) is not None:
        out = np.asarray(customers.labels) < 0
        left_out = int(out.sum() if customers.counts is None else customers.counts[out].sum())
    if left_out:
        notes.append(f"{counted(left_out, 'row was', 'rows were')} left out of the plan.")
    if not scene.converged:
        notes.append("A limit cut the search short. This is the best plan found by then.")
    return notes


def aggregation(layout: Layout) -> list[str]:
    """A sentence if dots stand for several customers, or none."""
    dots, metres = layout.dots, layout.sheet.metres
    if dots.counts is None:
        return []
    note = f"The customers are aggregated into {counted(len(dots.counts), 'cell', 'cells')}"
    if dots.cell is not None:
        note += f", about {length(float(f'{dots.cell * (metres or 1):.2g}'), metres is not None)} wide"
    return [note + "."]


def measurement(scene: Scene) -> str:
    """How distances were measured, as far as the scene says."""
    options = scene.options
    if scene.crs is None:
        return "The data have no coordinate system, so distances are in their own units."
    if options is None:
        return ""
    kind = "straight lines" if options.metric == "euclidean" else f"{options.metric.title()} distances"
    note = f"Distances are {kind}{'' if options.crs is None else f' in {options.crs.name}'}, not routes."
    if options.capacity is not None:
        note += f" A facility serves a demand of at most {number(options.capacity)}."
    if scene.gap is not None:
        note += f" The cost is proven within {max(math.ceil(scene.gap * 1e4), 1) / 100:g} % of the least possible."
    return note
