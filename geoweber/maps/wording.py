"""A plan's figures in words, with their units, for readers who did not make it."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from ..core.metrics import METRICS
from ..planning.facilities import LIMIT
from ..units import MISSING, amount_text, counted, length_text, number_text, proof_text, round_length_text
from .layout import Layout
from .scene import Scene

TIMES = "\N{MULTIPLICATION SIGN}"


def cell_text(value: Any) -> str:
    """A user's value as text. Strings stay exactly as they are."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if value is None or (isinstance(value, float | np.floating | datetime.date) and value != value):
        return MISSING
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def demand_label(scene: Scene) -> str:
    return "Demand" if scene.weight_name is None else f"Demand ({scene.weight_name})"


def _only_counts(scene: Scene) -> bool:
    """Whether the demand is merely the number of customers."""
    demand, customers = (scene.site_figures.get(name) for name in ("demand", "customers"))
    return (
        scene.weight_name is None and demand is not None and customers is not None and np.array_equal(demand, customers)
    )


def cost_scale(scene: Scene) -> tuple[float, str]:
    """What to divide a cost by, and the unit that it then has."""
    power = scene.options.power if scene.options else 1.0
    timed = scene.roads is not None and scene.roads.timed
    distance = "min" if timed else "distance" if scene.crs is None else "km"
    distance += {1.0: "", 2.0: "²"}.get(power, f"^{power:g}")
    return 1.0 if scene.crs is None or timed else 1000.0**power, f"{scene.weight_name or 'demand'} {TIMES} {distance}"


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
    figures, length_unit, found = scene.site_figures, scene.unit, []
    if "demand" in figures and (demand := float(np.nansum(figures["demand"]))) > 0:
        if not _only_counts(scene):
            found.append((demand_label(scene), amount_text(demand)))
        if "mean_min" in figures:
            found.append(("Mean time", length_text(np.nansum(figures["mean_min"] * figures["demand"]) / demand, "min")))
        if "mean_dist" in figures:
            found.append(
                (
                    "Mean distance",
                    length_text(np.nansum(figures["mean_dist"] * figures["demand"]) / demand, length_unit),
                )
            )
    if "max_min" in figures:
        found.append(("Longest time", length_text(np.nan_to_num(figures["max_min"]).max(), "min")))
    if "max_dist" in figures:
        found.append(("Longest distance", length_text(np.nan_to_num(figures["max_dist"]).max(), length_unit)))
    if "cost" in figures:
        divisor, unit = cost_scale(scene)
        found.append((f"Cost ({unit})", amount_text(np.nansum(figures["cost"]) / divisor)))
    return found


def site_table(scene: Scene) -> dict[str, tuple[str, list[str]]]:
    """For each figure that the scene has: its label, and its value at each site."""
    length_unit, (divisor, unit) = scene.unit, cost_scale(scene)
    formats: dict[str, tuple[str, Any]] = {
        "customers": ("Customers", number_text),
        "demand": (demand_label(scene), number_text),
        LIMIT: ("Capacity", number_text),
        "mean_min": ("Mean time", lambda value: length_text(value, "min")),
        "max_min": ("Longest time", lambda value: length_text(value, "min")),
        "mean_dist": ("Mean distance", lambda value: length_text(value, length_unit)),
        "max_dist": ("Longest distance", lambda value: length_text(value, length_unit)),
        "cost": (f"Cost ({unit})", lambda value: amount_text(value / divisor)),
    }
    return {
        name: (label, [written(value) for value in scene.site_figures[name].tolist()])
        for name, (label, written) in formats.items()
        if name in scene.site_figures and not (name == "demand" and _only_counts(scene))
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
        note += f", about {round_length_text(float(f'{dots.cell * (metres or 1):.2g}'), layout.scene.unit)} wide"
    return [note + "."]


def measurement(scene: Scene) -> str:
    """How distances were measured, as far as the scene says."""
    options = scene.options
    if scene.crs is None:
        return "The data have no coordinate system, so distances are in their own units."
    if options is None:
        return ""
    kind = "straight lines" if METRICS[options.metric].is_round else f"{options.metric.title()} distances"
    note = f"Distances are {kind}{'' if options.crs is None else f' in {options.crs.name}'}, not routes."
    note = note if scene.roads is None else scene.roads.note
    proof = [] if scene.gap is None else [proof_text(scene.gap, sites_given=options.k == 0) + "."]
    return " ".join([note, *_limits(scene), *proof])


def _limits(scene: Scene) -> list[str]:
    """A sentence that is true of every facility that it speaks of, or none."""
    if (limits := scene.site_figures.get(LIMIT)) is None:
        return []
    for subject, shared in (("A facility", limits), ("A new facility", limits[~scene.existing])):
        if len(shared) and (shared == shared[0]).all():
            return [f"{subject} serves a demand of at most {number_text(shared[0])}."]
    return ["Facilities have capacities of their own."]
